"""Simulated records of a scenario, as long as its history and measured in the same way."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meandyn.dynamics.formulas import stated_plan
from meandyn.model import names
from meandyn.model.model import Model
from meandyn.model.resources import Plan
from meandyn.results.outages import Failures, measure
from meandyn.scenario.history import History, Log
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from meandyn.values.distributions import Floats
from meandyn.values.quantities import WEEK
from sim.experiments.records import CAUSES, Record, simulate_records
from sim.experiments.warmup import plan_window
from sim.runs.options import Settings
from sim.workers.batches import Window
from sim.workers.executors import Runner

_FEWEST, _MOST, _EVENTS = 30, 1000, 4e6
# With ranges on the inputs, each draw of them serves so many records.
_RECORDS_PER_DRAW = 4
_DAY = 24.0
# If the history has this many times fewer orders of a part, its mean outage scatters more than a whole record's.
_FAR_FEWER = 2
# An order is opened for a false alarm too. Overhauls and planned work are other work.
_UNPLANNED = [CAUSES.index("failure"), CAUSES.index("false_alarm")]


@dataclass(frozen=True)
class SimulatedRecord:
    """One period of a simulated fleet, as its export would show it."""

    failures: Failures
    totals: Floats
    """The period's total for each of the model's accounts."""


class Recorder:
    """Simulates records of a scenario that has a history. Each starts from the settled state."""

    def __init__(self, scenario: Scenario, history: History, settings: Settings) -> None:
        self._scenario, self._history, self._settings = _in_the_long_run(scenario), history, settings
        self._log = history.log or Log()
        self.model = resolve(self._scenario)
        self.plan: Plan = stated_plan(self.model)
        self.window = self._window()
        self.count = settings.replications or int(np.clip(_EVENTS / self.window.events, _FEWEST, _MOST))
        self.parts = [names.ALL] if names.ALL in history.failures else list(self.model.parts)
        self._fleets = [name for name in scenario.fleets if names.of_fleet(name, "units_down") in self._log.figures]
        self._part_of = np.array([_place(p.part, self.parts) for p in self.model.positions])
        self._fleet_of = np.array([_place(p.fleet.name, self._fleets) for p in self.model.positions])

    def records(self) -> Iterator[SimulatedRecord]:
        for model, numbers in self._models():
            for number, record in zip(
                numbers, simulate_records(model, self.plan, self.window, self._settings.seed, numbers), strict=True
            ):
                self._settings.report("Simulating records", number, self.count)
                yield SimulatedRecord(self._as_logged(record), record.totals)

    def figures(self, record: SimulatedRecord) -> dict[str, float]:
        """Measure a record as the history was measured."""
        model, period, totals = self.model, self._history.period, record.totals
        figures = measure(record.failures, self.parts, self._fleets, period)
        for number, part in enumerate(self.parts):
            logged = self._history.failures.get(part, 0)
            if 0 < _FAR_FEWER * logged < figures[names.figure("parts", part, "failures")]:
                own = record.failures[record.failures.part == number]
                figures[names.figure("parts", part, "outage")] = _mean_outage_of_a_sample(own, logged)
        if self._history.operable is not None:
            figures["units_down"] = model.units - sum(totals[fleet.operable] for fleet in model.fleets) / period
        labour = {crew.name: totals[crew.busy] for crew in model.crews}
        for crew in model.crews:
            # An export with no other orders is one of failures alone, whatever else the crew does.
            if crew.other_work and self._history.log and not any(self._log.other_labour.values()):
                labour[crew.name] -= totals[crew.other_work.busy]
        labour[names.ALL] = sum(labour.values())
        return figures | {names.figure("crews", crew, "labour"): hours for crew, hours in labour.items()}

    def _window(self) -> Window:
        """Find the warm-up, and lengthen it so that the period begins at the same hour of the week as the real one."""
        settings = replace(self._settings, engine="fast", length=self._history.period, replications=None)
        with Runner(settings) as runner:
            window = plan_window(self.model, self.plan, runner, settings.work_cap / 10)
        return replace(window, warmup=(math.ceil(window.warmup / WEEK) + 1) * WEEK + self._log.begins)

    def _models(self) -> Iterator[tuple[Model, range]]:
        uncertainty = uncertainty_of(self._scenario) if self._history.held_out else None
        if uncertainty is None:
            yield self.model, range(self.count)
            return
        draws = np.random.default_rng(self._settings.seed)
        size = max(min(_RECORDS_PER_DRAW, self.count // _FEWEST), 1)
        for first in range(0, self.count, size):
            inputs = draws.standard_normal(len(uncertainty.inputs))
            yield uncertainty.model_in(inputs), range(first, min(first + size, self.count))

    def _as_logged(self, record: Record) -> Failures:
        period = self._history.period
        logged = np.isin(record.cause, _UNPLANNED) & (record.known >= 0)
        times = [record.known[logged], record.started[logged], record.restored[logged]]
        if self._log.whole_days:
            times = [hours // _DAY * _DAY for hours in times]
        positions = record.position[logged]
        assets = record.unit[logged] if self._log.by_asset else np.arange(len(positions))
        opened, started, closed = times
        return Failures(
            self._part_of[positions],
            self._fleet_of[positions],
            assets,
            opened,
            started,
            np.nan_to_num(closed, nan=period),
        )


def _mean_outage_of_a_sample(failures: Failures, size: int) -> float:
    """Take a systematic sample, which spreads over the whole period as the logged orders do."""
    outages = failures.closed - failures.opened
    places = (np.arange(size) + 0.5) * len(outages) / size
    return float(outages[places.astype(int)].mean())


def _in_the_long_run(scenario: Scenario) -> Scenario:
    """A history is of ordinary running, before any upgrade and with no backlog at its start."""
    parts = {
        name: part.model_copy(update={"upgrade": None, "failed_at_start": 0}) for name, part in scenario.parts.items()
    }
    return scenario.model_copy(update={"horizon": None, "parts": parts})


def _place(name: str | None, known: list[str]) -> int:
    return known.index(name) if name in known else 0
