"""Batches of replications, and the threads, processes or cluster that run them."""
