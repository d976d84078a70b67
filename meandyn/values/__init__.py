"""The values that scenarios and models are made of: quantities, random times and calendars."""
