"""Replications to a precision: the warm-up, the estimates and the event log."""
