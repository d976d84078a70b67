"""What is simulated: two engines, replications and their statistics. Users call it through `compare`."""

__all__: list[str] = []
