"""From a table with one row for each named thing to scenario keys."""
