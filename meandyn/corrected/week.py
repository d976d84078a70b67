"""What shifts do beyond slowing the work: parts wait for the doors to open, and pile up over nights and weekends.

The queues take a crew on shifts as always there, with each job longer by 1 / duty. The rest is found by following
removals from every moment of the week through the real calendars.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from meandyn.model.positions import Position, Task
from meandyn.values.calendars import SLACK, Clock
from meandyn.values.distributions import Distribution, Floats
from meandyn.values.quantities import WEEK

# The week, or its hours on shift, in this many equal pieces.
BINS = 168
# The removals that are followed. A prime, so that every stride below visits each quantile once.
_PATHS = 1009
# Each step pairs its quantiles with the moments of the week by a stride of its own. These spread the pairs evenly.
_STRIDES = (390, 282, 417, 154, 228, 311, 119, 444)
_MOMENTS = (np.arange(_PATHS) + 0.5) / _PATHS


def stretched(task: Task) -> float:
    """The mean time of a job if its crew's hours were spread over the whole week."""
    return task.time.average / (task.crew.duty if task.crew else 1.0)


def typical_times(time: Distribution) -> Floats:
    """Evenly spaced quantiles, scaled to make up for the share of the mean that lies in the far tail."""
    times = time.quantile(_MOMENTS)
    return times * (time.average / times.mean()) if times.mean() > SLACK else np.full(_PATHS, time.average)


@dataclass
class Rhythm:
    """One position's week with unlimited people, at one removal an hour."""

    lags: dict[Task, float] = field(default_factory=dict)
    """The hours that a job takes beyond its stretched time."""
    busy: dict[Task, Floats] = field(default_factory=dict)
    """The people at work in each bin of the hours on shift, at one job an hour."""
    openings: dict[Task, float] = field(default_factory=dict)
    """The part of that lag that is spent waiting for the crew's shift."""
    on_shelf: float = 0.0
    """How long a mended part waits for the couriers' shift."""
    away: Floats = field(default_factory=lambda: np.zeros(BINS))
    """The parts away in each bin of the week."""
    down: Floats = field(default_factory=lambda: np.zeros(BINS))
    """The slots down in each, if spares never run out."""


def follow(position: Position, shares: list[float]) -> Rhythm:
    rhythm = Rhythm()
    if not any(task.crew and task.crew.shift for task in position.tasks):
        return rhythm
    trip = position.exchange.trip if position.exchange else None
    removed = left = arrived = _MOMENTS * WEEK
    if trip:
        left = _next_on_shift(trip, removed)
        arrived = _do(trip, 0, removed, rhythm)
    for share, route in zip(shares, position.original.routes, strict=True):
        mended = arrived
        for place, step in enumerate(route.steps, 1):
            mended = _do(step, place, mended, rhythm)
        usable = _next_on_shift(trip, mended) if trip else mended
        rhythm.on_shelf += share * float(np.mean(usable - mended))
        rhythm.away += share * _presence(left, usable, WEEK)
    rhythm.down = _presence(removed, arrived, WEEK) if trip else rhythm.away
    return rhythm


@lru_cache(maxsize=256)
def people_at_work(task: Task) -> Floats:
    """Return the people busy in each bin of the hours on shift, if one job an hour arrives around the clock."""
    rhythm = Rhythm()
    _do(task, 0, _MOMENTS * WEEK, rhythm)
    return rhythm.busy[task]


def backlog(busy: Floats, size: int, shift: Clock) -> Floats:
    """The hours of work by which a crew is behind unlimited people in each bin of the week, chance apart."""
    on_shift = shift.readings[-1]
    # What an overloaded crew cannot do at all is the queue's to count.
    behind = np.cumsum(np.tile(busy - max(size, busy.mean()), 2)) * on_shift / BINS
    behind = (behind - np.minimum.accumulate(behind))[BINS - 1 :]
    readings = _reading(shift, (np.arange(BINS) + 0.5) * WEEK / BINS)
    return np.asarray(np.interp(readings, np.linspace(0, on_shift, BINS + 1), behind))


def _do(task: Task, place: int, arrivals: Floats, rhythm: Rhythm) -> Floats:
    """When each job is done."""
    stride = _STRIDES[place % len(_STRIDES)] + place // len(_STRIDES)
    times = typical_times(task.time)[np.arange(_PATHS) * (stride % _PATHS or 1) % _PATHS]
    if not (task.crew and task.crew.shift):
        return arrivals + times
    shift = task.crew.shift
    starts = _reading(shift, arrivals)
    ends = _moment(shift, starts + np.maximum(times, 2 * SLACK) - SLACK)
    rhythm.lags[task] = float(np.mean(ends - arrivals)) - stretched(task)
    rhythm.openings[task] = float(np.mean(_next_on_shift(task, arrivals) - arrivals))
    rhythm.busy[task] = _presence(starts, starts + times, shift.readings[-1]) / task.crew.duty
    return ends


def _next_on_shift(task: Task, moments: Floats) -> Floats:
    if not (task.crew and task.crew.shift):
        return moments
    return _moment(task.crew.shift, _reading(task.crew.shift, moments) + SLACK)


def _reading(shift: Clock, moments: Floats) -> Floats:
    weeks, hours = np.divmod(moments, WEEK)
    return np.asarray(weeks * shift.readings[-1] + np.interp(hours, shift.edges, shift.readings))


def _moment(shift: Clock, readings: Floats) -> Floats:
    weeks, hours = np.divmod(readings, shift.readings[-1])
    return np.asarray(weeks * WEEK + np.interp(hours, shift.readings, shift.edges))


def _presence(starts: Floats, ends: Floats, period: float) -> Floats:
    """The mean number between start and end in each bin of the period, at one start an hour."""
    changes = np.zeros(BINS)
    for moments, sign in ((starts, 1), (ends, -1)):
        bins, late = np.divmod(moments % period * (BINS / period), 1)
        changes += sign * np.bincount(bins.astype(int) % BINS, 1 - late, BINS)
        changes += sign * np.bincount((bins.astype(int) + 1) % BINS, late, BINS)
    present = np.cumsum(changes) * period / _PATHS
    return np.asarray(present - present.mean() + np.mean(ends - starts))
