"""The page's screens, in NiceGUI. They hold no state, so a reloaded page shows all that it showed before."""
