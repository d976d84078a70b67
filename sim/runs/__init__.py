"""What both engines start from: the run asked for, its random streams and its rough size."""
