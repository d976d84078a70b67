"""The wait that a part is spared if it does not age in a unit that is down. It is our own approximation.

The queues take the stock points as independent, so a job may find there another part's job from its own unit. But such
a part fails only in an operable unit, which has no job that stops it. As in the arrival theorem, its wait is then that
of a queue without the unit's share of those jobs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from meandyn.corrected import weights
from meandyn.corrected.aggregation import User
from meandyn.corrected.loops import Visit
from meandyn.corrected.queues import Queue
from meandyn.corrected.stock_points import StockPoint
from meandyn.model.positions import Fleet


def set_relief(queues: list[Queue], point_of: Mapping[Visit, StockPoint]) -> None:
    """Tell each essential part that does not age in a stopped unit what share of its time down it is spared."""
    spared = defaultdict[tuple[StockPoint, int], float](float)
    for queue in queues:
        for point, place, hours in _hours_spared(queue, point_of):
            spared[point, place] += hours
    for (point, place), hours in spared.items():
        point.users[place].own_unit_relief = hours / max(point.time_down, hours, weights.TINY)


def _hours_spared(queue: Queue, point_of: Mapping[Visit, StockPoint]) -> Iterator[tuple[StockPoint, int, float]]:
    """Yield a stock point, the place of one of its users, and the hours for each removal."""
    load, stopping = queue.utilisation * queue.size, defaultdict[Fleet, float](float)
    in_one_unit: list[tuple[StockPoint, int, Visit, float]] = []
    for loop, visit in queue.visits:
        point = point_of[visit]
        for place, user in enumerate(point.users if visit in point.visits_in_slot else ()):
            in_one_unit.append((point, place, visit, _stopping_load(user, loop.load(visit))))
            stopping[user.position.fleet] += in_one_unit[-1][-1]
    for point, place, visit, own in in_one_unit:
        position = point.users[place].position
        if position.essential and not position.ages_when_down:
            absent = min((stopping[position.fleet] - own) / max(load - own, weights.TINY), 1.0)
            # A wait grows by about this power of the load. It is empirical.
            power = queue.size + min(load, queue.size)
            yield point, place, visit.jobs * (visit.wait + visit.preempted_time) * (1 - (1 - absent) ** power)


def _stopping_load(user: User, load: float) -> float:
    """Return one unit's part of a stock point's load, if each of those jobs stops the unit."""
    stops = user.position.essential and not user.layout.reserve
    return stops * load * user.share / user.position.fleet.units
