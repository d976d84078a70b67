"""The way of the parts that one shelf serves, or of one position's that are repaired in place, as closed loops.

A part that is repaired in place has one loop and no stock. Under `wait` the couriers are in the spares' loop. Under
`collect` they need no spare to set out, so they have a loop of their own, with a second trip for each empty shelf.
Planned jobs wait for people in one more loop, behind all the others.
"""

import math
from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from meandyn.corrected import redundancy, week, weights
from meandyn.corrected.damping import Damper
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.planned import Overdue
from meandyn.corrected.pooling import Member
from meandyn.corrected.shortages import Shortage, shortage
from meandyn.corrected.work import Work
from meandyn.dynamics.removals import hidden_time
from meandyn.model.positions import Fleet, Step, Task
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
        self.members = [copy(member) for member in work.members]
        if exchange and exchange.waits and not work.centre:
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
        self.second_trips = self._short_hours = self.share_down = 0.0
        # Hours for each removal that the repair loop counts as down and should not, or the other way round.
        self._miscounted = 0.0

    def resume(self, other: "Circuit") -> None:
        self.behind, self.second_trips, self._miscounted = dict(other.behind), other.second_trips, other._miscounted
        self.overdue, self._short_hours = copy(other.overdue), other._short_hours
        for loop, old in zip(self.loops, other.loops, strict=True):
            loop.resume(old)

    def settle_repair(self, operable: Mapping[Fleet, float]) -> None:
        """With the queues as they last were."""
        repair, running = self.repair, self._running(operable)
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
        self._short_hours = self.short / repair.throughput
        self._miscounted = (self.short - found.beyond_stock.item()) / repair.throughput
        self._share_out_removals()
        for member in self.members:
            member.share_down, member.share_inoperable = (share.item() for share in self.units_down(member, found))
        self.share_down = max(member.share_down for member in self.members)

    def _running(self, operable: Mapping[Fleet, float]) -> float:
        """The share of the time for which the part ages."""
        own = [1.0 if self.position.essential else operable[member.position.fleet] for member in self.members]
        running = sum(m.usage * m.position.slots * share for m, share in zip(self.members, own, strict=True))
        running /= self.position.slots
        for member, share in zip(self.members, own, strict=True):
            member.speed = member.usage * share / running
        return running

    def _share_out_removals(self) -> None:
        if len(self.members) > 1:
            down = float(self.hours_down(self.unfilled)) + self.short / self.repair.throughput
            rates = [1 / (self.life / m.speed + max(down + m.extra_trip, 0.0)) for m in self.members]
            mean = (
                sum(rate * m.position.slots for rate, m in zip(rates, self.members, strict=True)) / self.position.slots
            )
            for member, rate in zip(self.members, rates, strict=True):
                member.pace = rate / mean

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
        self._refresh_visits()

    def _refresh_visits(self) -> None:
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
        delay = self.on_the_road + steps + self.work.rhythm.on_shelf - in_hand
        if not self.work.centre:
            return delay
        if not self.position.supply:
            return 0.0
        # An order is under way before the courier is. Under `wait`, a local repair starts only once a spare has come.
        delay -= self.work.ordered * (self.unplanned * self.first_trip + self.planned * self.on_the_road)
        return delay + (0.0 if self.collects else (1 - self.work.ordered) * self._short_hours)

    def swing_away(self) -> Floats | None:
        """By how many hours of removals the parts away exceed their mean, through the week."""
        if not (self.position.exchange and self.work.rhythm.lags):
            return None
        away = self.work.rhythm.away.copy()
        for step, share in self.work.steps.items():
            if step.crew in self.behind:
                away += share * self.behind[step.crew]
        # Near an empty shelf planned swaps hold back, and only the others swing.
        return np.asarray(self.unplanned * (away - away.mean()))

    def shortage(self, loop: Loop, stocks: Floats, logs: Floats, returns: Floats) -> Shortage:
        # While its part is being collected, a slot is down on the couriers' account. That shortens its wait
        # for a spare, unless planned swaps take those that come back meanwhile.
        overlap = self.unplanned * self.on_the_road if self.collects else 0.0
        if self.work.centre:
            # The first order's rate is an average with all that never wait. Those that do go at the next one's.
            returns = np.minimum(returns, np.column_stack([returns[:, 1:], returns[:, -1]]))
        return shortage(loop, stocks, logs, returns, self.swing_away(), overlap)

    def odds_down(self, member: Member, unfilled: Floats | float, stint: Stint | None = None) -> Floats:
        """Of one of the member's slots that is not short of a part."""
        hours = self.hours_down(unfilled, stint) + member.extra_trip * (1 + unfilled * self.collects)
        return np.asarray(np.maximum(hours, 0.0) * member.speed / (stint or self.stint).life)

    def units_down(self, member: Member, found: Shortage, stint: Stint | None = None) -> tuple[Floats, Floats]:
        """The shares of its units with one of these slots down, and with too many down to be operable."""
        layout, odds = member.layout, self.odds_down(member, found.unfilled, stint)
        short, otherwise = _times(member.pace, found.units(layout.in_unit)), -np.expm1(-layout.in_unit * np.log1p(odds))
        down = np.minimum(short + (1 - short) * otherwise, 1.0)
        if layout.needed == layout.in_unit:
            return down, down if self.position.essential else np.zeros_like(down)
        bunched = float(self.swing().var()) + (self.surge(self.courier) ** 2 if self.courier else 0.0)
        at_the_mean_pace = redundancy.share_inoperable(layout, found.chances(), odds / (member.pace + odds), bunched)
        return down, np.minimum(_times(member.pace ** (layout.in_unit - layout.needed + 1), at_the_mean_pace), down)


def _times(factor: float, share: Floats) -> Floats:
    """A small share times the factor, and none above 1."""
    return share if factor == 1 else -np.expm1(factor * weights.log(1 - share))
