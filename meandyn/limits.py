"""Sizes past which input is refused before any memory or time is spent on it."""

from meandyn.errors import InputError

SCENARIO_BYTES = 30_000_000
TABLE_BYTES = 200_000_000
TABLE_ROWS = 3_000_000
TABLE_CELLS = 30_000_000
GROUPS = 500
EMPIRICAL_VALUES = 200_000
NESTING = 20
SLOTS = 10_000_000
SIMPY_SLOTS = 500_000
PART_TYPES = 1_000
STEPS = 10_000
FLEETS, SITES = 200, 100
# Each fleet's parts, and their steps, count again.
POSITIONS, STEPS_IN_ALL = 20_000, 100_000
OTHER_JOBS = 10_000_000
RESOURCE_SIZE = 10_000_000
SWEEP_POINTS = 10_000
ALTERNATIVES = 30
REPLICATIONS = 1_000_000
SIMULATED_EVENTS = {"simpy": 200_000_000, "fast": 50_000_000_000}
KOLMOGOROV_STATES = 250_000
ODE_PIECES = 50_000
ODE_STEPS = 200_000
ODE_OPERATIONS = 100_000_000
SHORTEST_HOURS = 1e-6
LONGEST_HOURS = 1e12
MONEY = 1e15


def require_within(amount: float, limit: float, what: str, mend: str = "") -> None:
    if amount > limit:
        advice = f"; {mend}" if mend else ""
        raise InputError(f"{what}: {amount:,.0f} is past the limit of {limit:,.0f}{advice}")
