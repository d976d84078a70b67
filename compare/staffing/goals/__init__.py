"""What a search can look for. Each goal says which plans are feasible, and which of two is better."""
