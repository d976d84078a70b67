"""How fast each flow runs in a given state. Mean counts stand in for the random ones."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from meandyn.dynamics.network import Network, Trips, Work
from meandyn.dynamics.removals import removal_rate
from meandyn.dynamics.sharing import ON_ARRAYS, ON_FLOATS, TINY, Arithmetic, left_over, share_out
from meandyn.scenario.schema import Scenario
from meandyn.values.distributions import Floats

_LARGEST_DENSE = 60


@dataclass(frozen=True)
class Regime:
    """What the calendars say. Fractions stand for a calendar's average."""

    on_shift: Mapping[str | None, float]
    """Crews that are left out are always on."""
    burst: float = 0.0
    overhauling: float = 0.0
    """1 spreads overhauls evenly over time; otherwise they are jumps."""


ALWAYS_ON = Regime({})


class Flows:
    def __init__(self, scenario: Scenario, unlimited: Collection[str] = (), integer: bool = False) -> None:
        """`unlimited` lists staffing keys that never run out; such a stock may go below zero."""
        self.scenario, self.network, self._integer = scenario, Network(scenario), integer
        net = self.network
        self._people: dict[str | None, float] = {None: math.inf}
        for name, crew in scenario.crews.items():
            self._people[name] = math.inf if f"crews.{name}.size" in unlimited else crew.size or 0
        stocks = {f"{label.removesuffix('.stock')}.spares": state for state, label in enumerate(net.labels)}
        self.bottomless = {stocks[key] for key in unlimited if key in stocks}
        self._tiers = [_Tier(list(jobs)) for _, jobs in groupby(sorted(net.jobs, key=_rank), _rank)]
        self._parts = [
            (part, scenario.units * part.count, [wear for wear in net.wear if wear.version.name == name])
            for name, part in scenario.parts.items()
        ]
        self.change, self.counts, self._levels = net.change_matrix(), net.count_matrix(), net.level_matrix()
        self._quick_change = self.change.toarray() if len(net.labels) <= _LARGEST_DENSE else self.change

    def derivative(self, state: Floats, regime: Regime) -> Floats:
        change: Floats = self._quick_change @ np.array(self._drivers(state.tolist(), regime, ON_FLOATS))
        return change

    def drivers(self, states: Floats, regime: Regime) -> Floats:
        """For many states at once, one in each column."""
        return np.array(np.broadcast_arrays(*self._drivers(list(states), regime, ON_ARRAYS)))

    def turnover(self, state: Floats, regime: Regime) -> Floats:
        """The gross flow through each state."""
        gross: Floats = abs(self.change) @ np.abs(self.drivers(state[:, None], regime))[:, 0]
        return gross

    def growth(self, states: Floats, regime: Regime) -> Floats:
        """The rate at which each total grows, for one state in each column."""
        drivers, row = self.drivers(states, regime), self.network.totals
        rates: Floats = self._levels @ states + self.counts @ drivers
        operable, intact = self._unit_shares(list(states), ON_ARRAYS)
        rates[row["hours"]] = 1.0
        rates[row["units.operable"]] = self.scenario.units * operable
        rates[row["units.fully_working"]] = self.scenario.units * operable * intact
        for name in self.scenario.crews:
            rates[row[f"crews.{name}.staffed"]] = regime.on_shift.get(name, 1.0)
        for job in self.network.jobs:
            if isinstance(job, Trips) and not job.collects:
                spare = (states[job.stock] > states[job.failed].sum(axis=0)) | (job.stock in self.bottomless)
                removals = rates[row[f"parts.{job.name}.removals"]]
                rates[row[f"parts.{job.name}.asked"]] = removals
                rates[row[f"parts.{job.name}.filled"]] = removals * spare
        return rates

    def mission(self, state: Floats, lasts: float) -> tuple[float, float]:
        """The share of units operable now, and the share that stays so through a burst."""
        ready = survives = 1.0
        for part, slots, wears in self._parts:
            if part.essential:
                ready *= (sum(state[wear.working] for wear in wears) / slots) ** part.count
                exposures = [(w.working, removal_rate(w.version) * part.load_factor * lasts) for w in wears]
                survives *= (sum(state[working] * math.exp(-x) for working, x in exposures) / slots) ** part.count
        return ready, survives

    def _unit_shares(self, x: Sequence[Any], ops: Arithmetic) -> tuple[Any, Any]:
        """The shares of units with all their essential parts working, and with all the others."""
        operable = intact = 1.0
        for part, slots, wears in self._parts:
            working = sum([x[wear.working] for wear in wears])
            if self._integer:
                # A unit's slots are drawn from the working ones without replacement.
                share = math.prod(ops.most(working - n, 0.0) / (slots - n) for n in range(part.count))
            else:
                share = ops.least(ops.most(working / slots, 0.0), 1.0) ** part.count
            if part.essential:
                operable = operable * share
            else:
                intact = intact * share
        return operable, intact

    def _drivers(self, x: Sequence[Any], regime: Regime, ops: Arithmetic) -> list[Any]:
        drivers: list[Any] = [0.0] * self.network.driver_count
        operable = self._unit_shares(x, ops)[0]
        for part, _, wears in self._parts:
            speed = (1 + regime.burst * (part.load_factor - 1)) * (1.0 if part.essential else operable)
            for wear in wears:
                drivers[wear.ageing] = x[wear.working] * speed
                drivers[wear.overhauled] = x[wear.working] * regime.overhauling
        for driver, state in self.network.delays:
            drivers[driver] = x[state]
        people = {crew: size if regime.on_shift.get(crew, 1) else 0.0 for crew, size in self._people.items()}
        items = {stock: self._supply(x, stock) for stock, _ in self.network.pools.values()}
        for tier in self._tiers:
            wanted = [self._wanted(job, x, items, ops) for job in tier.jobs]
            for job, granted in zip(tier.jobs, tier.hand_out(wanted, people, items, ops), strict=True):
                duty = regime.on_shift.get(job.crew, 1.0)
                if isinstance(job, Work):
                    drivers[job.driver] = granted * duty
                else:
                    self._send_couriers(job, x, granted, duty, drivers, ops)
        return drivers

    def _supply(self, x: Sequence[Any], stock: int) -> Any:
        return math.inf if stock in self.bottomless else x[stock]

    def _wanted(self, job: Work | Trips, x: Sequence[Any], items: Mapping[int, Any], ops: Arithmetic) -> Any:
        """The jobs that could be in progress if people were no limit."""
        if isinstance(job, Work):
            return x[job.state] if job.pool is None else ops.least(x[job.state], items[job.pool])
        failed, stock = sum([x[state] for state in job.failed]), self._supply(x, job.stock)
        return ops.least(x[job.empty], stock) + failed if job.collects else ops.least(failed, stock)

    def _send_couriers(
        self, job: Trips, x: Sequence[Any], left: Any, duty: float, drivers: list[Any], ops: Arithmetic
    ) -> None:
        failed, stock = sum([x[state] for state in job.failed]), self._supply(x, job.stock)
        deliver = ops.least(ops.least(x[job.empty], stock), left) if job.collects else 0.0
        swap = ops.least(ops.least(failed, stock - deliver), left - deliver)
        collect = left - deliver - swap if job.collects else 0.0
        drivers[job.deliver] = deliver * duty
        weights = [ops.most(x[state], 0.0) + TINY for state in job.failed]
        whole = sum(weights)
        for weight, swapping, collecting in zip(weights, job.swap, job.collect, strict=True):
            share = duty * (weight / whole)
            drivers[swapping], drivers[collecting] = swap * share, collect * share


def _rank(job: Work | Trips) -> int:
    return job.rank


class _Tier:
    """The jobs of one priority, grouped by the crew and by the pool that they compete for."""

    def __init__(self, jobs: list[Work | Trips]) -> None:
        self.jobs = jobs
        self._by_crew, self._by_pool = self._grouped("crew"), self._grouped("pool")

    def _grouped(self, resource: str) -> list[tuple[Any, list[int], list[float]]]:
        rivals: dict[Any, list[int]] = {}
        for index, job in enumerate(self.jobs):
            if getattr(job, resource) is not None:
                rivals.setdefault(getattr(job, resource), []).append(index)
        return [(name, group, [self.jobs[index].time for index in group]) for name, group in rivals.items()]

    def hand_out(
        self, wanted: list[Any], people: dict[str | None, Any], items: dict[int, Any], ops: Arithmetic
    ) -> list[Any]:
        """Return the jobs in progress, and take what they use from `people` and `items`."""
        granted = list(wanted)
        self._ration(self._by_crew, granted, people, ops)
        if self._by_pool:
            self._ration(self._by_pool, granted, items, ops)
            # People whose jobs lost a shared pool to a rival turn to the tier's other jobs.
            granted = [
                want if job.pool is None else got for job, want, got in zip(self.jobs, wanted, granted, strict=True)
            ]
            for crew, group, _ in self._by_crew:
                plain = [index for index in group if self.jobs[index].pool is None]
                left = left_over(people[crew], [granted[index] for index in group if index not in plain], ops)
                self._ration([(crew, plain, [self.jobs[index].time for index in plain])], granted, {crew: left}, ops)
        for groups, supplies in ((self._by_crew, people), (self._by_pool, items)):
            for name, group, _ in groups:
                supplies[name] = left_over(supplies[name], [granted[index] for index in group], ops)
        return granted

    @staticmethod
    def _ration(
        groups: list[tuple[Any, list[int], list[float]]],
        granted: list[Any],
        supplies: Mapping[Any, Any],
        ops: Arithmetic,
    ) -> None:
        for name, group, times in groups:
            shares = share_out([granted[index] for index in group], times, supplies[name], ops)
            for index, share in zip(group, shares, strict=True):
                granted[index] = share
