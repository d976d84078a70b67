"""One simulated plan: what it delivers, whether that meets its target, and what is to blame if not."""
