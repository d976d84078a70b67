"""What shifts do beyond slowing the work: parts wait for the doors to open, and pile up over nights and weekends.

The queues take a crew on shifts as always there, with each job longer by 1 / duty. The rest is found by following
removals from every moment of the week through the real calendars, with unlimited people. That gives the offered load of
an infinite-server queue (Eick, Massey and Whitt 1993). What a crew of limited size cannot do at once is the backlog of
a fluid queue (Newell 1982). Adding these to a stationary queue's waits is our own approximation.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from meandyn.model.positions import Position, Task
from meandyn.values.calendars import SLACK, Clock
from meandyn.values.distributions import Distribution, Floats
from meandyn.values.quantities import WEEK

# The week, or its hours on shift, is cut into this many equal bins: one for each hour of the week.
BINS = 168
# This many removals are followed. It is a prime, so that every stride below visits each quantile once.
_PATHS = 1009
# The removals form a rank-1 lattice: each step pairs its quantiles with the moments of the week by a stride of its own.
# These strides spread the pairs evenly.
_STRIDES = (390, 282, 417, 154, 228, 311, 119, 444)
_MIDPOINTS = (np.arange(_PATHS) + 0.5) / _PATHS


def effective_time(task: Task) -> float:
    """Return the mean time of a job if its crew's hours were spread over the whole week."""
    return task.time.average / (task.crew.duty if task.crew else 1.0)


def stratified_times(time: Distribution) -> Floats:
    """Return evenly spaced quantiles, scaled to make up for the share of the mean that lies in the far tail."""
    times = time.quantile(_MIDPOINTS)
    if times.mean() > SLACK:
        return np.asarray(times * (time.average / times.mean()))
    return np.full(_PATHS, time.average)


@dataclass
class WeeklyProfile:
    """A weekly profile describes one stock point's week with unlimited people, at one removal an hour."""

    delays: dict[Task, float] = field(default_factory=dict)
    """The hours that a job on shifts takes beyond its effective time."""
    opening_waits: dict[Task, float] = field(default_factory=dict)
    """The hours that it waits for its crew's shift to begin."""
    busy: dict[Task, Floats] = field(default_factory=dict)
    """The people at work in each bin of the hours on shift, at one job an hour."""
    shelf_delay: float = 0.0
    """The hours that a mended part waits for the couriers' shift."""
    pipeline: Floats = field(default_factory=lambda: np.zeros(BINS))
    """The parts away in each bin of the week."""
    slots_down: Floats = field(default_factory=lambda: np.zeros(BINS))
    """The slots down in each bin of the week, if spares never run out."""

    @property
    def has_shifts(self) -> bool:
        """Tell whether any job is done on shifts."""
        return bool(self.delays)


def weekly_profile(position: Position, route_shares: list[float]) -> WeeklyProfile:
    """Follow removals from every moment of the week through the position's trip and routes."""
    profile = WeeklyProfile()
    if not any(task.crew and task.crew.shift for task in position.tasks):
        return profile
    trip = position.exchange.trip if position.exchange else None
    removed = set_out = arrived = _MIDPOINTS * WEEK
    if trip:
        set_out = _next_on_shift(trip, removed)
        arrived = _follow_jobs(trip, 0, removed, profile)
    for share, route in zip(route_shares, position.original.routes, strict=True):
        mended = arrived
        for place, step in enumerate(route.steps, 1):
            mended = _follow_jobs(step, place, mended, profile)
        # With rush orders a spare is spoken for from the removal on, and is free again as soon as it is mended.
        taken = removed if position.emergency else set_out
        usable = _next_on_shift(trip, mended) if trip and not position.emergency else mended
        profile.shelf_delay += share * float(np.mean(usable - mended))
        profile.pipeline += share * _number_present(taken, usable, WEEK)
    profile.slots_down = _number_present(removed, arrived, WEEK) if trip else profile.pipeline
    return profile


@lru_cache(maxsize=256)
def people_at_work(task: Task) -> Floats:
    """Return the people busy in each bin of the hours on shift, if one job an hour arrives around the clock."""
    profile = WeeklyProfile()
    _follow_jobs(task, 0, _MIDPOINTS * WEEK, profile)
    return profile.busy[task]


def backlog(busy: Floats, size: int, shift: Clock) -> Floats:
    """Return the hours of work by which a crew is behind in each bin of the week, if `busy` people would keep up."""
    hours_on_shift = shift.readings[-1]
    # What an overloaded crew cannot do at all is the queue's to count.
    capacity = max(size, busy.mean())
    # This is Lindley's recursion over two weeks. The second has the backlog that the first leaves.
    net_work = np.cumsum(np.tile(busy - capacity, 2)) * hours_on_shift / BINS
    behind = (net_work - np.minimum.accumulate(net_work))[BINS - 1 :]
    readings = _shift_hours_by(shift, (np.arange(BINS) + 0.5) * WEEK / BINS)
    return np.asarray(np.interp(readings, np.linspace(0, hours_on_shift, BINS + 1), behind))


def _follow_jobs(task: Task, place: int, arrivals: Floats, profile: WeeklyProfile) -> Floats:
    """Return when each job is done, and add the task to the profile if it is done on shifts."""
    stride = _STRIDES[place % len(_STRIDES)] + place // len(_STRIDES)
    times = stratified_times(task.time)[np.arange(_PATHS) * (stride % _PATHS or 1) % _PATHS]
    if not (task.crew and task.crew.shift):
        return arrivals + times
    shift = task.crew.shift
    starts = _shift_hours_by(shift, arrivals)
    ends = _moment_after(shift, starts + np.maximum(times, 2 * SLACK) - SLACK)
    profile.delays[task] = float(np.mean(ends - arrivals)) - effective_time(task)
    profile.opening_waits[task] = float(np.mean(_next_on_shift(task, arrivals) - arrivals))
    profile.busy[task] = _number_present(starts, starts + times, shift.readings[-1]) / task.crew.duty
    return ends


def _next_on_shift(task: Task, moments: Floats) -> Floats:
    if not (task.crew and task.crew.shift):
        return moments
    return _moment_after(task.crew.shift, _shift_hours_by(task.crew.shift, moments) + SLACK)


def _shift_hours_by(shift: Clock, moments: Floats) -> Floats:
    weeks, hours = np.divmod(moments, WEEK)
    return np.asarray(weeks * shift.readings[-1] + np.interp(hours, shift.edges, shift.readings))


def _moment_after(shift: Clock, shift_hours: Floats) -> Floats:
    weeks, hours = np.divmod(shift_hours, shift.readings[-1])
    return np.asarray(weeks * WEEK + np.interp(hours, shift.readings, shift.edges))


def _number_present(starts: Floats, ends: Floats, period: float) -> Floats:
    """Return the mean number between start and end in each bin of the period, at one start an hour."""
    changes = np.zeros(BINS)
    for moments, sign in ((starts, 1), (ends, -1)):
        bins, fraction = np.divmod(moments % period * (BINS / period), 1)
        changes += sign * np.bincount(bins.astype(int) % BINS, 1 - fraction, BINS)
        changes += sign * np.bincount((bins.astype(int) + 1) % BINS, fraction, BINS)
    present = np.cumsum(changes) * period / _PATHS
    # The changes give the shape, and Little's law the level.
    return np.asarray(present - present.mean() + np.mean(ends - starts))
