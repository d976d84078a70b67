"""Signs that a scenario is not the fleet that its writer has in mind, whatever the wording of its files."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from meandyn.errors import first_few
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import Crew
from meandyn.results.yearly import rounded
from meandyn.scenario.schema import Scenario
from meandyn.scenario.walking import sections
from meandyn.sources import sources_of
from meandyn.values.quantities import YEAR

# A crew may really be somewhat short of people. With this many times the work that it can do, an input is wrong.
_FAR_TOO_MUCH = 3
_MOST_NAMED = 5
_QUANTILES = (np.arange(200) + 0.5) / 200


def cautions_of(scenario: Scenario, model: Model) -> list[str]:
    """List what must be settled before anyone acts on a result: first in the files, then in the model."""
    found = [*_idle_crews(scenario, model), *_overloaded_crews(model), *_short_lives(model)]
    return [*sources_of(scenario).cautions, *found]


def _idle_crews(scenario: Scenario, model: Model) -> Iterator[str]:
    paid = [crew for crew in model.idle_crews if crew.price]
    if not paid:
        return
    named = {vars(section).get("crew") for _, section in sections("parts", scenario.parts)}
    for crew in paid:
        # A crew that stand-ins replace at every site needs no people of its own.
        if crew.stated == 0 or (crew.stated is None and crew.name in named and scenario.sites):
            continue
        if sources_of(scenario).files:
            how = f'beside the parts sheet\'s path, write crew = "{crew.name}", and map the column of its hands-on time'
        else:
            how = "name it as the crew of a part's repair or replace, with a time"
        yield f"crews.{crew.name} is paid, but no part gives it any work. To give it work, {how}."


def _overloaded_crews(model: Model) -> Iterator[str]:
    work = defaultdict[Crew, dict[str, float]](lambda: defaultdict(float))
    for position in model.positions:
        failures = YEAR * _failure_rate(position)
        for crew, hours in position.hours_of_work().items():
            work[crew][position.part] += failures * hours
    for crew in model.other_tasks:
        work[crew]["its other work"] = crew.other_load * crew.duty * YEAR
    for crew, by_part in work.items():
        hours, on_duty = sum(by_part.values()), (crew.stated or 0) * crew.duty * YEAR
        if on_duty and hours > _FAR_TOO_MUCH * on_duty:
            yield (
                f"crews.{crew.name} is given {rounded(hours)} h of work a year, "
                f"and is on duty for {rounded(on_duty)} h: a load of {hours / on_duty:,.0%}. "
                f"The most comes from {max(by_part, key=by_part.__getitem__)}. Check how often that comes, "
                "and that its time is hands-on work, without waiting or a supplier's turnaround."
            )


def _short_lives(model: Model) -> Iterator[str]:
    """A slot that is down for longer than it works, even with no queue, most often has a life in the wrong unit."""
    short = [p.part for p in model.positions if p.original.life.average < _time_down(p)]
    if parts := [f"parts.{part}.life" for part in dict.fromkeys(short)]:
        yield (
            f"{first_few(parts, _MOST_NAMED)}: this is shorter than the time that it takes to restore the part. "
            "Check the unit, and that the life is that of one part, not of the whole fleet."
        )


def _failure_rate(position: Position) -> float:
    """Work out the failures an hour with no queues, by renewal theory. Planned work ends some lives early."""
    life = position.original.life
    failing, working = 1.0, life.average
    if position.planned:
        lives = life.quantile(_QUANTILES)
        failing = float(np.mean(lives < position.planned.age))
        working = float(np.minimum(lives, position.planned.age).mean())
    return position.slots * failing / (working / position.share_ageing + failing * _time_down(position))


def _time_down(position: Position) -> float:
    """Work out for how long a failure keeps its slot down, if nothing queues."""
    if position.exchange:
        return position.exchange.trip.time.average
    return sum(route.share * step.time.average for route in position.original.routes for step in route.steps)
