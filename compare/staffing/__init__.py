"""The search for crews and spares. Start reading at `search`, which has the whole algorithm."""
