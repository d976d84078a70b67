"""From a work-order export to the figures of a scenario's history."""
