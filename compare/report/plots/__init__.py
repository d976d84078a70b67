"""The plots, and which of them go with each result."""
