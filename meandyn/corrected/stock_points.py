"""A stock point is one part type at one shelf: its loops, its backorders, and the units that it keeps down.

A part that is repaired in place is a stock point with no stock. A stock point has up to three loops.

- The *pipeline* holds the parts in repair. Under `wait` the couriers' queue is in it too, as a trip needs a spare.
- The *trip loop* holds the slots that wait for a courier who needs no spare to set out, as under `collect`. Each
  removal that finds the shelf empty then needs a second trip, or a rush order.
- The *planned loop* holds the planned jobs that wait for people, behind all others.

Each loop counts the time in the others as think time. That split is our own approximation. Units down follow from the
backorders as in METRIC (Sherbrooke 2004), with the slots that lack a part spread over the units at random.
"""

import math
from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from meandyn.corrected import redundancy, shifts, tagged_unit, weights
from meandyn.corrected.age_replacement import PlannedJobs
from meandyn.corrected.aggregation import User
from meandyn.corrected.backorders import Backorders, backorders_of
from meandyn.corrected.demand import Demand
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.relaxation import UnderRelaxation
from meandyn.dynamics.removals import hidden_time
from meandyn.model.positions import Position, Step, Task
from meandyn.model.resources import Crew
from meandyn.values.distributions import Floats

# So few removals enter the pipeline even at an empty shelf, which leaves it a flow to divide by.
_MAX_RUSHED = 1 - 1e-9


class TimeInService(NamedTuple):
    """This is a part's time in a slot, on average over removals. Each field is a number, or a column by stock."""

    working: Floats | float
    undetected: Floats | float
    """The hours for which it has failed and nobody knows."""
    planned_share: Floats | float
    """The share of removals that are planned."""


class Running(NamedTuple):
    """These two factors slow the ageing of a working slot, on average."""

    own: float
    """That of the same part's slots in its unit, which keep it on standby or stop the unit."""
    by_others: float
    """The share of the rest of the time in which no other part stops its unit, if the part does not age then."""


class StockPoint:
    """A stock point holds one shelf's loops, and turns their solution into backorders and units down."""

    # `solve` sets these. Times are in hours for each removal.
    uptime: float
    undetected_time: float
    planned_share: float
    in_service: TimeInService
    backorders: Backorders
    expected_backorders: float
    stockout_probability: float

    def __init__(self, demand: Demand, stock: int) -> None:
        self.demand: Demand = demand
        self.position = demand.position
        self.users = [copy(user) for user in demand.users]
        slots, exchange = self.position.slots, self.position.exchange
        self.emergency = self.position.emergency
        self.collects = bool(exchange and (self.emergency or not exchange.waits))
        """Whether a removal goes ahead at an empty shelf."""

        self.pipeline = Loop(slots, stock, demand.repair_visits())
        if exchange and not self.collects and not demand.centre:
            self.pipeline.turnaround_variance = demand.turnaround_variance()
        self.courier: Visit | None = demand.courier_visit()
        self.trip_loop: Loop | None = None
        if self.courier and demand.has_trip_loop:
            self.trip_loop = Loop(slots, 0, [self.courier])
        elif self.courier:
            self.courier.in_slot = True
            self.pipeline.visits.append(self.courier)
        self.planned_loop = Loop(slots, 0, visits) if (visits := demand.planned_visits()) else None
        self.loops = [loop for loop in (self.pipeline, self.trip_loop, self.planned_loop) if loop]

        self.planned_jobs = PlannedJobs(demand.policy, slots, demand.ageing) if demand.policy else None
        self.backlog_delays: dict[Crew, Floats] = {}
        """For each crew on shifts, the hours that its backlog adds to a job, in each bin of the week."""
        self.second_trips = 0.0
        self.share_down = 0.0
        """The share of units with one of these slots down, in the fleet where it is greatest."""
        self._backorder_wait = 0.0
        # These are the hours down for each removal that the pipeline's own count misses, or has too many.
        self._backorder_adjustment = 0.0
        self.relaxations = [UnderRelaxation() for _ in range(3)]
        self._trip_relaxation, self._lateness_relaxation, self._deferral_relaxation = self.relaxations

    def start_from(self, other: "StockPoint") -> None:
        """Take over the solution of the same stock point under another plan."""
        self.backlog_delays, self.second_trips = dict(other.backlog_delays), other.second_trips
        self._backorder_wait, self._backorder_adjustment = other._backorder_wait, other._backorder_adjustment
        self.planned_jobs = copy(other.planned_jobs)
        for user, old_user in zip(self.users, other.users, strict=True):
            user.own_unit_relief = old_user.own_unit_relief
        for loop, old in zip(self.loops, other.loops, strict=True):
            loop.start_from(old)

    # One iteration.

    def solve(self, speeds: Mapping[Position, Running]) -> None:
        """Solve the loops with the waits as they last were, given how fast each position's working slots age."""
        running = self._update_running_share(speeds)
        if self.planned_jobs:
            self._update_planned_jobs(self.planned_jobs, running)
        self._update_time_in_service(running)
        self._solve_pipeline()
        self._update_units_down()
        if self.collects:
            self.second_trips = self._trip_relaxation.step(self.second_trips, self.stockout_probability)
        self._solve_trip_loop()
        self._solve_planned_loop()

    def _update_running_share(self, speeds: Mapping[Position, Running]) -> float:
        """Return the share of the time for which the part ages, and set each user's speed relative to that."""
        for user in self.users:
            user.own_running, by_others = speeds[user.position]
            user.running = user.own_running * by_others
        running = sum(user.usage * user.position.slots * user.running for user in self.users) / self.position.slots
        for user in self.users:
            user.speed = user.usage * user.running / running
        return running

    def _update_planned_jobs(self, jobs: PlannedJobs, running: float) -> None:
        """Bring the mix of failures and planned removals up to date with the waits that planned jobs last had."""
        demand, speed = self.demand, self.demand.ageing * running
        wait = sum(share * demand.week.opening_waits.get(task, 0.0) for task, share in demand.planned_tasks.items())
        if self.planned_loop:
            wait += sum(visit.jobs * visit.wait for visit in self.planned_loop.visits)
        # A wait matters as a share of the planned age, and not at all past the longest life.
        age = jobs.policy.age / speed
        wait = min(wait, jobs.policy.longest_life / speed)
        log_growth = self._lateness_relaxation.step(math.log1p(jobs.lateness / age), math.log1p(wait / age))
        renewal_rate = (demand.alarm_rate + demand.overhaul_rate / running) / demand.ageing
        before = copy(jobs)
        jobs.wait_for_crew(age * math.expm1(log_growth), speed, renewal_rate)
        if self.position.exchange and len(self.pipeline.log_weights) > 1:
            jobs.wait_for_spares(*self.pipeline.as_rows())
            self._deferral_relaxation.step(before.cycle.planned.item(), jobs.cycle.planned.item())
            jobs.under_relax(before, self._deferral_relaxation.factor)
        self.demand = demand.with_renewal_cycle(jobs.cycle, running)
        self._refresh_visits()

    def _refresh_visits(self) -> None:
        # The courier's visit, if it is in this loop, comes last and stays.
        for visit, new in zip(self.pipeline.visits, self.demand.repair_visits(), strict=False):
            visit.jobs, visit.service_time, visit.second_moment = new.jobs, new.service_time, new.second_moment

    def _update_time_in_service(self, running: float) -> None:
        demand = self.demand
        self.uptime = 1 / (running * demand.rate_by_age + demand.overhaul_rate)
        self.undetected_time = hidden_time(self.position.original) * running * demand.failure_rate * self.uptime
        self.planned_share = running * demand.planned_rate * self.uptime
        self.in_service = TimeInService(self.uptime, self.undetected_time, self.planned_share)
        if self.emergency:
            sudden = running * (demand.failure_rate + demand.alarm_rate)
            self.pipeline.rushed = min(sudden / (sudden + demand.overhaul_rate), _MAX_RUSHED)

    def _solve_pipeline(self) -> None:
        pipeline = self.pipeline
        if self.courier and not self.trip_loop:
            self.courier.jobs = self.unplanned_share
        pipeline.delay, pipeline.second_trips = self._pipeline_delay(), self.second_trips
        think_time = self.uptime + max(float(self.downtime(self.second_trips)) + self._backorder_adjustment, 0.0)
        if self.planned_jobs and self.position.exchange:
            pipeline.deferral = self.planned_jobs.deferral_factors(think_time, self.uptime)
        pipeline.update(think_time)
        self._update_backorders()
        unadjusted = self.backorders.unadjusted.item()
        self._backorder_wait = self.expected_backorders / self.throughput
        self._backorder_adjustment = (self.expected_backorders - unadjusted) / self.throughput

    def _update_backorders(self) -> None:
        self.backorders = self.backorders_at(self.pipeline, *self.pipeline.as_rows())
        self.expected_backorders = self.backorders.expected.item()
        self.stockout_probability = self.backorders.stockout_probability.item()

    def _update_units_down(self) -> None:
        if len(self.users) > 1:
            self._share_out_removals()
        for user in self.users:
            if user.position.has_standby:
                user.takeover_hazard = tagged_unit.takeover_hazard(user.position, self.demand.ageing * self.time_down)
            down, inoperable = self.units_down(user, self.backorders)
            user.share_down, user.share_inoperable = down.item(), inoperable.item()
        self.share_down = max(user.share_down for user in self.users)

    def _share_out_removals(self) -> None:
        down = self.time_down
        rates = [1 / (self.uptime / user.speed + max(down + user.extra_trip, 0.0)) for user in self.users]
        removals = sum(rate * user.position.slots for rate, user in zip(rates, self.users, strict=True))
        for user, rate in zip(self.users, rates, strict=True):
            user.relative_rate = rate / (removals / self.position.slots)

    def _solve_trip_loop(self) -> None:
        if not (self.trip_loop and self.courier):
            return
        self.courier.jobs = self.unplanned_share * (1 + self.second_trips * self.collected_share)
        shift_delay = self.unplanned_share * (self.trip_from_removal - self.trip_queued)
        outside_the_queue = shift_delay + self.planned_share * self.trip_unqueued
        outside_the_queue += self.unplanned_share * self.second_trips * self.rush_time
        self.trip_loop.update(self.uptime + self.undetected_time + outside_the_queue + self._backorder_wait)

    def _solve_planned_loop(self) -> None:
        if not (self.planned_loop and self.planned_jobs):
            return
        between_removals = self.uptime + float(self.downtime(self.second_trips)) + self._backorder_wait
        between_planned = between_removals / self.planned_share
        think_time = between_planned - self.planned_jobs.lateness - self.planned_loop.unqueued_turnaround
        self.planned_loop.update(max(think_time, self.uptime))

    # Backorders and units down. `in_service` is given only for other stocks than the plan's.

    @property
    def unplanned_share(self) -> float:
        """Return the share of removals that are not planned."""
        return 1 - self.planned_share

    @property
    def removal_rate(self) -> float:
        """Return the removals an hour at the plan's stock."""
        return self.removal_rates(self.backorders).item()

    @property
    def throughput(self) -> float:
        """Return the removals an hour as the pipeline has them, and with those that are rushed, which it lacks."""
        return max(self.removal_rate, weights.TINY) if self.emergency else self.pipeline.throughput

    @property
    def time_down(self) -> float:
        """Return the hours for which a removal keeps its slot down, at the plan's stock."""
        return float(self.downtime(self.stockout_probability)) + self._backorder_wait

    @property
    def rushed_share(self) -> float:
        """Return the share of all removals that are rushed, at the plan's stock."""
        return self.unplanned_share * self.stockout_probability * self.pipeline.rushed

    @property
    def collected_share(self) -> float:
        """Return the share of the removals at an empty shelf that need a second trip."""
        exchange = self.position.exchange
        return 1 - self.pipeline.rushed if exchange and not exchange.waits else 0.0

    @property
    def rush_time(self) -> float:
        """Return the hours that a removal at an empty shelf waits for a rush order, on average."""
        return self.pipeline.rushed * self.emergency.delivery.time.average if self.emergency else 0.0

    def backorders_at(self, loop: Loop, stocks: Floats, logs: Floats, returns: Floats) -> Backorders:
        """Return the backorders at a column of stocks, given the pipeline's weights and return rates at each."""
        # While its part is being collected, a slot is down on the couriers' account. That shortens its wait
        # for a spare, unless planned swaps take those that come back meanwhile.
        overlap = self.unplanned_share * self.trip_unqueued if self.collects else 0.0
        if self.demand.centre:
            # The first order's rate is an average with all that never wait. Those that do go at the next one's.
            returns = np.minimum(returns, np.column_stack([returns[:, 1:], returns[:, -1]]))
        return backorders_of(loop, stocks, logs, returns, self.weekly_pipeline(), overlap)

    def removal_rates(self, backorders: Backorders, in_service: TimeInService | None = None) -> Floats:
        """Return the removals an hour at each stock, by Little's law on the slots that have a part."""
        uptime = in_service.working if in_service else self.uptime
        cycle = uptime + self.downtime(backorders.stockout_probability, in_service)
        return np.asarray(np.maximum(self.position.slots - backorders.expected, 0.0) / cycle)

    def downtime(self, stockouts: Floats | float, in_service: TimeInService | None = None) -> Floats:
        """Return the hours down for each removal, backorders apart, if this share of removals finds no spare."""
        _, undetected, planned = in_service or self.in_service
        trips: Floats | float = self.trip_from_removal
        if self.collects:
            trips = trips + stockouts * (self.collected_share * self.trip_queued + self.rush_time)
        return np.asarray(undetected + (1 - planned) * trips + planned * self.trip_unqueued)

    def odds_down(self, user: User, stockouts: Floats | float, in_service: TimeInService | None = None) -> Floats:
        """Return the odds that one of the user's slots is down, given that it is not a backorder."""
        uptime = in_service.working if in_service else self.uptime
        hours = self.downtime(stockouts, in_service) + user.extra_trip * (1 + stockouts * self.collected_share)
        return np.asarray(np.maximum(hours, 0.0) * user.speed / uptime)

    def units_down(
        self, user: User, backorders: Backorders, in_service: TimeInService | None = None
    ) -> tuple[Floats, Floats]:
        """Return the shares of the user's units with one of these slots down, and with too many down to be operable."""
        layout = user.layout
        odds = self.odds_down(user, backorders.stockout_probability, in_service)
        if user.position.is_coupled and (layout.in_unit > 1 or user.own_unit_relief):
            lost = self._coupled_slots_down(user, backorders, odds)
            return lost[:, 1:].sum(axis=1, keepdims=True), lost[:, layout.reserve + 1 :].sum(axis=1, keepdims=True)
        for_backorders = _scale_probability(backorders.share_of_units(layout.in_unit), user.relative_rate)
        otherwise = -np.expm1(-layout.in_unit * np.log1p(odds))
        down = np.minimum(for_backorders + (1 - for_backorders) * otherwise, 1.0)
        if not layout.reserve:
            return down, down * self.position.essential
        each_down = odds / (user.relative_rate + odds)
        at_mean_rate = redundancy.share_inoperable(layout, backorders.distribution(), each_down, self._extra_variance())
        inoperable = _scale_probability(at_mean_rate, user.relative_rate ** (layout.reserve + 1))
        return down, np.minimum(inoperable, down)

    @property
    def visits_in_slot(self) -> list[Visit]:
        """Return the visits during which a slot is down whatever the shelf holds."""
        if not self.position.exchange:
            return self.pipeline.visits
        return [self.courier] if self.courier else []

    def own_running(self, user: User) -> float:
        """Return the factor by which the user's slots, as they now stand, slow each other's ageing."""
        odds = self.odds_down(user, self.backorders.stockout_probability)
        return tagged_unit.mean_speed(user, self._coupled_slots_down(user, self.backorders, odds)[0])

    def _coupled_slots_down(self, user: User, backorders: Backorders, odds: Floats) -> Floats:
        each_down, variance = odds / (user.relative_rate + odds), self._extra_variance() if user.layout.reserve else 0.0
        at_mean_speed = redundancy.slots_down(user.layout, backorders.distribution(), each_down, variance)
        return tagged_unit.reweighted(user, at_mean_speed)

    def _extra_variance(self) -> float:
        """Return what shifts and the couriers' queue add to the variance of the slots down."""
        variance = float(self.weekly_slots_down().var())
        return variance + self.queue_deviation(self.courier) ** 2 if self.courier else variance

    def queue_deviation(self, visit: Visit) -> float:
        """Return the standard deviation that a queue adds to the number of this stock point's jobs there."""
        jobs_from = self.throughput if visit is self.courier else self.pipeline.throughput
        return math.sqrt(visit.overdispersion) * jobs_from * visit.residence_time

    # The times of trips and steps, in hours.

    @property
    def trip_unqueued(self) -> float:
        """Return the time of a trip from the moment that it starts."""
        return self.demand.time_from_start(self.demand.trip) if self.demand.trip else 0.0

    @property
    def trip_queued(self) -> float:
        """Return the time of a trip that is called for on shift, with its wait for a courier."""
        if not self.demand.trip:
            return 0.0
        wait = self.courier.wait + self.courier.preempted_time if self.courier else 0.0
        return shifts.effective_time(self.demand.trip) + wait

    @property
    def trip_from_removal(self) -> float:
        """Return the time of a removal's first trip. It alone may have to wait for the morning."""
        trip = self.demand.trip
        if not trip:
            return 0.0
        return self.trip_queued + max(self.demand.week.delays.get(trip, 0.0) + self._backlog_delay(trip), 0.0)

    def time_at(self, step: Step) -> float:
        """Return the time at a step for each removal, with its waits. A planned job's wait does not count."""
        resources = (step.crew, step.pool)
        visits = [visit for visit in self.pipeline.visits if visit.resource in resources and visit is not self.courier]
        wait = sum(visit.wait + visit.preempted_time for visit in visits)
        return self._unqueued_time_at(step) + self.demand.queued_steps[step] * wait

    def _unqueued_time_at(self, step: Step) -> float:
        demand = self.demand
        queued = demand.queued_steps[step]
        planned = demand.steps[step] - queued
        return queued * (demand.elapsed_time(step) + self._backlog_delay(step)) + planned * demand.time_from_start(step)

    def _backlog_delay(self, task: Task) -> float:
        if task.crew not in self.backlog_delays:
            return 0.0
        return float(self.backlog_delays[task.crew].mean())

    def _pipeline_delay(self) -> float:
        """Return the part of the pipeline's turnaround that none of its visits counts."""
        demand = self.demand
        steps = sum(map(self._unqueued_time_at, demand.steps))
        in_service = sum(visit.service_demand for visit in self.pipeline.visits)
        delay = self.time_to_route + steps - in_service
        if not demand.centre:
            return delay
        if not self.position.supply:
            # The fleets at the centre get a part the moment that the centre has one.
            return 0.0
        # An order is under way before the courier is.
        delay -= demand.ordered_share * self.removal_time
        if not self.collects:
            # Under `wait`, a local repair starts only once a spare has come.
            delay += (1 - demand.ordered_share) * self._backorder_wait
        return delay

    @property
    def time_to_route(self) -> float:
        """Return a spare's time away outside the routes. With rush orders, a removal claims it at once."""
        return self.removal_time if self.emergency else self.trip_unqueued + self.demand.week.shelf_delay

    @property
    def removal_time(self) -> float:
        """Return the time from the call for a courier, or the start of a planned swap, until the part is out."""
        return self.unplanned_share * self.trip_from_removal + self.planned_share * self.trip_unqueued

    # Through the week, under shifts.

    def weekly_slots_down(self) -> Floats:
        """Return the slots down beyond their mean in each bin of the week, backorders apart."""
        demand = self.demand
        jobs = {demand.trip: self.unplanned_share} if demand.trip else demand.queued_steps
        hours = self.unplanned_share * demand.week.slots_down
        for task, share in jobs.items():
            if task.crew in self.backlog_delays:
                hours = hours + share * self.backlog_delays[task.crew]
        return np.asarray(self.throughput * (hours - hours.mean()))

    def weekly_pipeline(self) -> Floats | None:
        """Return by how many hours of removals the pipeline exceeds its mean in each bin of the week, if it varies."""
        if not (self.position.exchange and self.demand.week.has_shifts):
            return None
        hours = self.demand.week.pipeline.copy()
        for step, share in self.demand.steps.items():
            if step.crew in self.backlog_delays:
                hours += share * self.backlog_delays[step.crew]
        # Near an empty shelf planned swaps are deferred, and only the other removals vary.
        return np.asarray(self.unplanned_share * (hours - hours.mean()))

    def people_at_work(self, visit: Visit) -> Floats:
        """Return the people that a visit to a crew on shifts would keep busy through its hours, at unit rate."""
        demand = self.demand
        if visit is self.courier and demand.trip:
            return visit.jobs * demand.week.busy[demand.trip]
        steps = [(step, share) for step, share in demand.queued_steps.items() if step.crew is visit.resource]
        return sum((share * demand.week.busy[step] for step, share in steps), np.zeros(shifts.BINS))


def _scale_probability(probability: Floats, factor: float) -> Floats:
    """Return 1 - (1 - probability)^factor, which multiplies a small probability and keeps a large one below 1."""
    if factor == 1:
        return probability
    return -np.expm1(factor * weights.log(1 - probability))
