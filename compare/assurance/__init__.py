"""The probability of meeting a target, given the ranges of the inputs, and plans for a required probability."""
