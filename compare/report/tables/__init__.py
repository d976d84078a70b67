"""The tables of a page, as text."""
