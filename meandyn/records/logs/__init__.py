"""From a maintenance log to durations."""
