"""The same rules as `sim.agents`, compiled by numba over flat tables."""
