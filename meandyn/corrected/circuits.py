"""The way of one position's parts, as closed loops.

A part that is repaired in place has one loop and no stock. Under `wait` the couriers are in the spares' loop. Under
`collect` they need no spare to set out, so they have a loop of their own, with a second trip for each empty shelf.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from meandyn.corrected import redundancy, week, weights
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.shortages import Shortage, shortage
from meandyn.corrected.work import Work
from meandyn.dynamics.removals import hidden_time
from meandyn.model.positions import Step, Task
from meandyn.model.resources import Crew
from meandyn.values.distributions import Floats

# Stocks times counts that are worked out at once, for a few megabytes. Past it, stocks in between are interpolated.
_MOST_CELLS = 500_000
_FEWEST_STOCKS = 20
# Under `wait` a scant stock lets the line of failed slots grow far; this much holds its spread in the largest fleet.
_LONG_LINE = 4000
# Another stock has other second trips, which move the throttle and so the second trips again, a little less each time.
_THROTTLE_PASSES, _FAINT_THROTTLE = 4, 0.01


class Curves(NamedTuple):
    """With an entry for each stock from 0 up."""

    down: Floats
    inoperable: Floats
    stockouts: Floats


class Circuit:
    def __init__(self, work: Work, stock: int) -> None:
        self.work, self.position = work, work.position
        exchange = self.position.exchange
        self.collects = bool(exchange and not exchange.waits)
        self.repair = Loop(self.position.slots, stock, work.repair_visits())
        if exchange and exchange.waits:
            self.repair.cycle_variance = work.cycle_variance()
        self.courier = work.courier_visit()
        self.field: Loop | None = None
        if self.courier and work.couriers_apart:
            self.field = Loop(self.position.slots, 0, [self.courier])
        elif self.courier:
            self.courier.in_slot = True
            self.repair.visits.append(self.courier)
        self.loops = [self.repair, self.field] if self.field else [self.repair]
        # For each crew on shifts, the hours by which jobs are behind through the week, while it catches up.
        self.behind: dict[Crew, Floats] = {}
        self.second_trips = 0.0
        # Hours for each removal that the repair loop counts as down and should not, or the other way round.
        self._miscounted = 0.0
        self._curves: dict[int, Curves] = {}

    def resume(self, other: "Circuit") -> None:
        self.behind, self.second_trips, self._miscounted = dict(other.behind), other.second_trips, other._miscounted
        for loop, old in zip(self.loops, other.loops, strict=True):
            loop.resume(old)

    def settle_repair(self, operable: float) -> None:
        """With the queues as they last were."""
        work, repair = self.work, self.repair
        running = 1.0 if self.position.essential else operable
        self.life = 1 / (running * (work.failures + work.alarms) + work.overhauls)
        self.hidden = hidden_time(self.position.original) * running * work.failures * self.life
        otherwise_down = self.hidden + self.first_trip + self.second_trips * self.one_trip
        repair.delay, repair.second_trips = self._delay(), self.second_trips
        repair.settle(outside=self.life + max(otherwise_down + self._miscounted, 0.0))
        found = self._shortage(repair, np.array([[repair.stock]]), repair.logs[np.newaxis], repair.returns[np.newaxis])
        self.short, self.unfilled = found.slots.item(), found.unfilled.item()
        self._miscounted = (self.short - found.beyond_stock.item()) / repair.throughput
        self.share_down, self.share_inoperable = (share.item() for share in self._units_down(found))

    def settle_field(self) -> None:
        if self.field and self.courier:
            self.courier.jobs = 1 + self.second_trips
            lag = self.first_trip - self.one_trip
            self.field.settle(outside=self.life + self.hidden + lag + self.short / self.repair.throughput)

    def curves(self, most: int) -> Curves:
        """For each stock from 0 to `most`, once the circuit has settled."""
        if most not in self._curves:
            self._curves[most] = self._at_other_stocks(most)
        return self._curves[most]

    def _at_other_stocks(self, most: int) -> Curves:
        if not self.position.exchange:
            return Curves(*(np.full(most + 1, value) for value in (self.share_down, self.share_inoperable, 0.0)))
        loop, waits = self.repair, not self.collects
        needed = max(loop.length, weights.reach(min(loop.slots / loop.outside * loop.least_cycle, loop.slots + most)))
        length = needed + max(min(most, needed), _LONG_LINE if waits else 0)
        length = min(length, loop.slots + max(most, loop.stock) + 1, 2 * weights.MOST_COUNTS)
        least = int(waits)
        stocks = _some_stocks(least, max(min(most, 2 * needed), least), loop.stock, _MOST_CELLS // length)
        column = stocks[:, np.newaxis]
        returns = loop.returns_with(column, length)
        for _ in range(_THROTTLE_PASSES if loop.throttle > _FAINT_THROTTLE else 1):
            logs = loop.chain(column, loop.removal_rates(column, length), returns)
            found = self._shortage(loop, column, logs, returns)
            loop = replace(loop, second_trips=found.unfilled)
        # Where the counts run out before the slots do, the removals that they turn away stand for slots down.
        turned_away = np.where(length <= loop.slots + stocks, weights.chances(logs)[:, -1], 0.0)
        down, inoperable = (share[:, 0] for share in self._units_down(found))
        down = down + (1 - down) * (1 - (1 - turned_away) ** self.position.count)
        reserve = self.position.count - self.position.needed
        inoperable = inoperable + (1 - inoperable) * bdtrc(reserve, self.position.count, turned_away)
        stockouts = (self.flow(found.slots, found.unfilled) * found.unfilled)[:, 0]
        # Without a spare, work that waits for one never starts, and every removal would find the shelf empty.
        return Curves(
            _falling(down, stocks, loop.stock, most, at_none=1.0),
            _falling(inoperable, stocks, loop.stock, most, at_none=1.0)
            if self.position.essential
            else np.zeros(most + 1),
            _falling(stockouts, stocks, loop.stock, most, at_none=loop.slots / self.life),
        )

    def flow(self, short: Floats | float, unfilled: Floats | float) -> Floats:
        """Removals an hour, with so many slots short of a part and this share of removals finding no spare."""
        return np.asarray(np.maximum(self.position.slots - short, 0.0) / (self.life + self._hours_down(unfilled)))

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
        """From joining the step's queue to its end."""
        visits = [v for v in self.repair.visits if v.resource in (step.crew, step.pool) and v is not self.courier]
        return self.work.hours(step) + self._behind(step) + sum(visit.wait + visit.paused for visit in visits)

    def busy(self, visit: Visit) -> Floats:
        """The people that a visit to a crew on shifts would keep at work through its hours, at one removal an hour."""
        busy = self.work.rhythm.busy
        if visit is self.courier and self.work.trip:
            return visit.jobs * busy[self.work.trip]
        steps = self.work.steps.items()
        return sum((share * busy[step] for step, share in steps if step.crew is visit.resource), np.zeros(week.BINS))

    def _behind(self, task: Task) -> float:
        return float(self.behind[task.crew].mean()) if task.crew in self.behind else 0.0

    def _on_the_road(self) -> float:
        return max(self.work.hours(self.work.trip) - self.work.rhythm.before_trip, 0.0) if self.work.trip else 0.0

    def _delay(self) -> float:
        steps = sum(share * (self.work.hours(step) + self._behind(step)) for step, share in self.work.steps.items())
        in_hand = sum(visit.stay for visit in self.repair.visits)
        return self._on_the_road() + steps + self.work.rhythm.on_shelf - in_hand

    def _shortage(self, loop: Loop, stocks: Floats, logs: Floats, returns: Floats) -> Shortage:
        swing = None
        if self.position.exchange and self.work.rhythm.lags:
            away = self.work.rhythm.away.copy()
            for step, share in self.work.steps.items():
                if step.crew in self.behind:
                    away += share * self.behind[step.crew]
            swing = away - away.mean()
        # While its part is being collected, a slot is down on the couriers' account.
        overlap = self._on_the_road() if self.collects else 0.0
        return shortage(loop, stocks, logs, returns, self.position.count, swing, overlap)

    def _hours_down(self, unfilled: Floats | float) -> Floats:
        """For each removal. A slot that is not short of a part may be failed unnoticed, or waiting for a courier."""
        return np.asarray(self.hidden + self.first_trip + (unfilled * self.one_trip if self.collects else 0.0))

    def _units_down(self, found: Shortage) -> tuple[Floats, Floats]:
        """The shares of units with one of these slots down, and with too many down to be operable."""
        position, hours = self.position, self._hours_down(found.unfilled)
        otherwise = -np.expm1(-position.count * np.log1p(hours / self.life))
        down = np.minimum(found.units + (1 - found.units) * otherwise, 1.0)
        if position.needed < position.count:
            return down, redundancy.share_inoperable(position, found.chances(), hours / (hours + self.life))
        return down, down if position.essential else np.zeros_like(down)


def _falling(values: Floats, stocks: Floats, own_stock: int, most: int, at_none: float) -> Floats:
    """From values at some stocks to a curve over all up to `most`. `at_none` stands before the first of them."""
    # Far from the plan's stock the waits no longer fit, and must not make a spare seem harmful.
    own, values = int(np.searchsorted(stocks, own_stock)), values.copy()
    values[own:], values[own::-1] = np.minimum.accumulate(values[own:]), np.maximum.accumulate(values[own::-1])
    curve = np.exp(np.interp(np.arange(most + 1), stocks, weights.log(values), left=float(weights.log(at_none))))
    curve.flags.writeable = False
    return curve


def _some_stocks(least: int, most: int, own: int, count: int) -> Floats:
    """All from `least` to `most` if there is room, or else about `count` of them, closest around the plan's own."""
    count = max(count, _FEWEST_STOCKS)
    if most - least < count:
        return np.union1d(np.arange(least, most + 1.0), [own])
    gaps = np.geomspace(1, most, count // 2).round()
    return np.union1d(np.clip(np.concatenate([own - gaps, own + gaps]), least, most), [least, own, most])
