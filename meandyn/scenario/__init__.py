"""The validated, immutable description of a fleet and its service system."""
