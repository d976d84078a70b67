"""The same rules as `sim.agents`, as an event-scheduling simulation that numba compiles over flat tables."""
