"""A bank of staffing problems, and how near `staff` comes to the best plan known for each."""
