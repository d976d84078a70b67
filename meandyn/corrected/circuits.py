"""The way of one position's parts, as closed loops.

A part that is repaired in place has one loop and no stock. Under `wait` the couriers are in the spares' loop. Under
`collect` they need no spare to set out, so they have a loop of their own, with a second trip for each empty shelf.
Planned jobs wait for people in one more loop, behind all the others.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from meandyn.corrected import redundancy, week
from meandyn.corrected.damping import Damper
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.planned import Overdue
from meandyn.corrected.shortages import Shortage, shortage
from meandyn.corrected.work import Work
from meandyn.dynamics.removals import hidden_time
from meandyn.model.positions import Step, Task
from meandyn.model.resources import Crew
from meandyn.values.distributions import Floats


class Stint(NamedTuple):
    """A part's time in a slot, on average over removals: numbers, or columns with one for each stock."""

    life: Floats | float
    hidden: Floats | float
    planned: Floats | float
    """The share of removals."""


class Circuit:
    def __init__(self, work: Work, stock: int) -> None:
        self.work: Work = work
        self.position = work.position
        exchange = self.position.exchange
        self.collects = bool(exchange and not exchange.waits)
        self.repair = Loop(self.position.slots, stock, work.repair_visits())
        if exchange and exchange.waits:
            self.repair.cycle_variance = work.cycle_variance()
        self.courier: Visit | None = work.courier_visit()
        self.field: Loop | None = None
        if self.courier and work.couriers_apart:
            self.field = Loop(self.position.slots, 0, [self.courier])
        elif self.courier:
            self.courier.in_slot = True
            self.repair.visits.append(self.courier)
        self.overdue = Overdue(work.wear, self.position.slots, work.ageing) if work.wear else None
        self.due = Loop(self.position.slots, 0, visits) if (visits := work.due_visits()) else None
        self.loops = [loop for loop in (self.repair, self.field, self.due) if loop]
        self.late_damper, self.shelf_damper = Damper(), Damper()
        # For each crew on shifts, the hours by which jobs are behind through the week, while it catches up.
        self.behind: dict[Crew, Floats] = {}
        self.second_trips = 0.0
        # Hours for each removal that the repair loop counts as down and should not, or the other way round.
        self._miscounted = 0.0

    def resume(self, other: "Circuit") -> None:
        self.behind, self.second_trips, self._miscounted = dict(other.behind), other.second_trips, other._miscounted
        self.overdue = copy(other.overdue)
        for loop, old in zip(self.loops, other.loops, strict=True):
            loop.resume(old)

    def settle_repair(self, operable: float) -> None:
        """With the queues as they last were."""
        repair, running = self.repair, 1.0 if self.position.essential else operable
        if self.overdue:
            self._follow_planned(self.overdue, running)
        work = self.work
        self.life = 1 / (running * (work.failures + work.alarms + work.planned) + work.overhauls)
        self.hidden = hidden_time(self.position.original) * running * work.failures * self.life
        self.planned: float = running * work.planned * self.life
        self.unplanned = 1 - self.planned
        self.stint = Stint(self.life, self.hidden, self.planned)
        if self.courier and not self.field:
            self.courier.jobs = self.unplanned
        repair.delay, repair.second_trips = self._delay(), self.second_trips
        outside = self.life + max(float(self.hours_down(self.second_trips)) + self._miscounted, 0.0)
        if self.overdue and self.position.exchange:
            repair.holding = self.overdue.holding(outside, self.life)
        repair.settle(outside)
        self.found = found = self.shortage(repair, *repair.as_rows())
        self.short, self.unfilled = found.slots.item(), found.unfilled.item()
        self._miscounted = (self.short - found.beyond_stock.item()) / repair.throughput
        self.share_down, self.share_inoperable = (share.item() for share in self.units_down(found))

    def _follow_planned(self, overdue: Overdue, running: float) -> None:
        """Bring the mix of failures and planned jobs up to date with the waits that planned jobs last had."""
        work, speed = self.work, self.work.ageing * running
        late = sum(share * work.rhythm.openings.get(task, 0.0) for task, share in work.due.items())
        if self.due:
            late += sum(visit.jobs * visit.wait for visit in self.due.visits)
        # A wait matters as a share of the planned age, and not at all past the longest life.
        age, late = overdue.wear.age / speed, min(late, overdue.wear.longest / speed)
        growth = self.late_damper.towards(math.log1p(overdue.late / age), math.log1p(late / age))
        before = copy(overdue)
        overdue.wait_for_crew(age * math.expm1(growth), speed, (work.alarms + work.overhauls / running) / work.ageing)
        if self.position.exchange and len(self.repair.logs) > 1:
            overdue.wait_for_spares(*self.repair.as_rows())
            self.shelf_damper.towards(before.fates.planned.item(), overdue.fates.planned.item())
            overdue.hold_back(before, self.shelf_damper.step)
        self.work = work.with_fates(overdue.fates, running)
        # The courier's visit, if it is in this loop, comes last and stays.
        for visit, new in zip(self.repair.visits, self.work.repair_visits(), strict=False):
            visit.jobs, visit.hours, visit.square = new.jobs, new.hours, new.square

    def settle_field(self) -> None:
        short = self.short / self.repair.throughput
        if self.field and self.courier:
            self.courier.jobs = self.unplanned * (1 + self.second_trips)
            lag = self.unplanned * (self.first_trip - self.one_trip) + self.planned * self.on_the_road
            self.field.settle(outside=self.life + self.hidden + lag + short)
        if self.due and self.overdue:
            cycle = (self.life + float(self.hours_down(self.second_trips)) + short) / self.planned
            self.due.settle(outside=max(cycle - self.overdue.late - self.due.least_cycle, self.life))

    def flow(self, found: Shortage, stint: Stint | None = None) -> Floats:
        """Removals an hour. Here and below, `stint` is given only for other stocks than the plan's."""
        cycle = (stint or self.stint).life + self.hours_down(found.unfilled, stint)
        return np.asarray(np.maximum(self.position.slots - found.slots, 0.0) / cycle)

    def hours_down(self, unfilled: Floats | float, stint: Stint | None = None) -> Floats:
        """For each removal. A slot that is not short of a part may be failed unnoticed, or waiting for a courier."""
        _, hidden, planned = stint or self.stint
        trips = self.first_trip + (unfilled * self.one_trip if self.collects else 0.0)
        return np.asarray(hidden + (1 - planned) * trips + planned * self.on_the_road)

    def swing(self) -> Floats:
        """The slots down through the week beyond their mean, for shifts alone: stock-outs have a swing of their own."""
        jobs = {self.work.trip: self.unplanned} if self.work.trip else self.work.queued
        hours = self.unplanned * self.work.rhythm.down
        for task, share in jobs.items():
            if task.crew in self.behind:
                hours = hours + share * self.behind[task.crew]
        return np.asarray(self.repair.throughput * (hours - hours.mean()))

    def surge(self, visit: Visit) -> float:
        """The standard deviation that a queue adds to the number of the position's jobs there."""
        return math.sqrt(visit.bunching) * self.repair.throughput * (visit.stay + visit.jobs * visit.wait)

    @property
    def one_trip(self) -> float:
        """Hours, with the wait for a courier."""
        if not self.work.trip:
            return 0.0
        return week.stretched(self.work.trip) + (self.courier.wait + self.courier.paused if self.courier else 0.0)

    @property
    def first_trip(self) -> float:
        """It alone waits for the morning, as deliveries are called for on shift."""
        trip = self.work.trip
        return self.one_trip + max(self.work.rhythm.lags.get(trip, 0.0) + self._behind(trip), 0.0) if trip else 0.0

    def hours_at(self, step: Step) -> float:
        """For each removal, from joining the step's queue to its end. A planned job's wait does not count."""
        visits = [v for v in self.repair.visits if v.resource in (step.crew, step.pool) and v is not self.courier]
        return self._unqueued(step) + self.work.queued[step] * sum(visit.wait + visit.paused for visit in visits)

    def busy(self, visit: Visit) -> Floats:
        """The people that a visit to a crew on shifts would keep at work through its hours, at one removal an hour."""
        busy = self.work.rhythm.busy
        if visit is self.courier and self.work.trip:
            return visit.jobs * busy[self.work.trip]
        steps = self.work.queued.items()
        return sum((share * busy[step] for step, share in steps if step.crew is visit.resource), np.zeros(week.BINS))

    def _behind(self, task: Task) -> float:
        return float(self.behind[task.crew].mean()) if task.crew in self.behind else 0.0

    @property
    def on_the_road(self) -> float:
        return self.work.hours_begun(self.work.trip) if self.work.trip else 0.0

    def _unqueued(self, step: Step) -> float:
        work, queued = self.work, self.work.queued[step]
        return queued * (work.hours(step) + self._behind(step)) + (work.steps[step] - queued) * work.hours_begun(step)

    def _delay(self) -> float:
        steps = sum(map(self._unqueued, self.work.steps))
        in_hand = sum(visit.stay for visit in self.repair.visits)
        return self.on_the_road + steps + self.work.rhythm.on_shelf - in_hand

    def shortage(self, loop: Loop, stocks: Floats, logs: Floats, returns: Floats) -> Shortage:
        swing = None
        if self.position.exchange and self.work.rhythm.lags:
            away = self.work.rhythm.away.copy()
            for step, share in self.work.steps.items():
                if step.crew in self.behind:
                    away += share * self.behind[step.crew]
            # Near an empty shelf planned swaps hold back, and only the others swing.
            swing = self.unplanned * (away - away.mean())
        # While its part is being collected, a slot is down on the couriers' account. That shortens its wait
        # for a spare, unless planned swaps take those that come back meanwhile.
        overlap = self.unplanned * self.on_the_road if self.collects else 0.0
        return shortage(loop, stocks, logs, returns, self.position.count, swing, overlap)

    def units_down(self, found: Shortage, stint: Stint | None = None) -> tuple[Floats, Floats]:
        """The shares of units with one of these slots down, and with too many down to be operable."""
        position, odds = self.position, self.hours_down(found.unfilled, stint) / (stint or self.stint).life
        otherwise = -np.expm1(-position.count * np.log1p(odds))
        down = np.minimum(found.units + (1 - found.units) * otherwise, 1.0)
        if position.needed < position.count:
            bunched = float(self.swing().var()) + (self.surge(self.courier) ** 2 if self.courier else 0.0)
            return down, redundancy.share_inoperable(position, found.chances(), odds / (1 + odds), bunched)
        return down, down if position.essential else np.zeros_like(down)
