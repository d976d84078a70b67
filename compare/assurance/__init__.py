"""The chance that a plan meets its target, given the ranges of the inputs; and plans that make it high enough."""
