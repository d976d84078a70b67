"""The analyses behind the commands, each with its result."""
