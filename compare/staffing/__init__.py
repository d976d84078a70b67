"""The search for the cheapest staffing that really holds."""
