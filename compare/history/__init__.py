"""Holding a scenario against what really happened, and estimating one from it."""
