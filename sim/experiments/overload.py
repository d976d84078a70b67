"""Whether a crew with other work has more hours of work than it is staffed for.

Units need not show it, since the jobs that pile up may be those that stop none.
"""

import math

from meandyn.model.model import Model
from meandyn.model.resources import Crew, Plan
from meandyn.results.metrics import show_share
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate

# A crew that is busy for this share of the long run leaves some work undone, such as planned jobs or less urgent parts.
_ALWAYS_BUSY = 0.995
# The standard deviation of the work that one removal brings, over its mean, with a Poisson number of removals.
_SPREAD_OF_WORK = math.sqrt(2)
_ROUNDING = 1 + 1e-9


def crew_loads(model: Model, plan: Plan, counts: Floats, removals: int) -> dict[Crew, Estimate]:
    """Return the hours of work over the staffed hours, with a rough 95% interval, for each crew with other work.

    `counts` has a simulation's totals for one hour, and `removals` is the number that it saw in all.
    """
    loads = {}
    for crew in model.other_tasks:
        size = plan[crew.number]
        on_units = _people_on_units(model, crew, counts) / size
        load = (crew.other_load / size + on_units) * _ROUNDING
        noise = 2 * on_units * _SPREAD_OF_WORK / math.sqrt(max(removals, 1))
        if model.is_long_run and counts[crew.busy] > _ALWAYS_BUSY * size * counts[crew.staffed]:
            load, noise = max(load, 1.0), 0.0
        loads[crew] = Estimate(load, load - noise, load + noise)
    return loads


def overload_in_words(crew: Crew, load: float) -> str:
    return (
        f"The crew {crew.name} cannot keep up: with its other work, its hours of work come to {show_share(load)} of "
        "its staffed hours. Such a plan meets no target, however few units are down."
    )


def _people_on_units(model: Model, crew: Crew, counts: Floats) -> float:
    """Return the mean number on shift who are busy with parts."""
    assert crew.other_work
    if crew in model.upgrade_crews:
        # An upgrade takes all the time that is left by design, so the busy hours say nothing.
        hours = sum(counts[p.removals] * p.hours_of_work().get(crew, 0.0) for p in model.positions)
        return float(hours / crew.duty)
    if not counts[crew.staffed]:
        return 0.0
    return float(max(counts[crew.busy] - counts[crew.other_work.busy], 0.0) / counts[crew.staffed])
