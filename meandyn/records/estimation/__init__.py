"""From durations to distributions."""
