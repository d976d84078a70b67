"""A scenario resolved once, for every method to read: its structure, a plan for it, and its public names."""
