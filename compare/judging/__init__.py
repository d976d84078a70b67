"""Whether a simulated plan meets its target, what is to blame if not, and how to say so."""
