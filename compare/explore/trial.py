"""One set of entries, and all that is worked out from it: first the estimates, and then the simulation."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Lock
from typing import Any

import compare
import meandyn
from compare.explore.inputs import Input, Texts
from compare.explore.jobs import Job, Progress
from compare.explore.outputs import Shown, shown
from compare.report.tables.ladder import ladder_so_far
from compare.report.tables.table import Table
from meandyn.errors import InputError, MethodUnavailable
from meandyn.scenario.schema import Scenario
from meandyn.solution import Method

Entries = Mapping[str, Texts]
"""The texts of each input that the planner has changed, by its key."""

_READING, _ESTIMATING, _SIMULATING, _EXPLAINING = "Reading the inputs", "Estimating", "Simulating", "Finding the cause"
# A slider makes many trials in a second. Each stage takes one at a time, and passes over those that were replaced.
_TURNS = {stage: Lock() for stage in (_READING, _ESTIMATING, _SIMULATING, _EXPLAINING)}
# With more parts than this, summed over the fleets, the simulation answers about as soon as the corrected method.
_MOST_POSITIONS = 500


@dataclass(frozen=True)
class Basis:
    """The scenario as it was opened, its inputs by their keys, and the cautions of its draft."""

    today: Scenario
    inputs: Mapping[str, Input]
    cautions: Sequence[str]

    def changes(self, entries: Entries) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for key, texts in entries.items():
            changes |= self.inputs[key].changes(texts)
        return changes

    def scenario(self, entries: Entries) -> Scenario:
        return self.today.with_changes(self.changes(entries)) if entries else self.today


class Trial:
    """A trial never changes its entries, so its results cannot come to stand beside other inputs."""

    def __init__(self, basis: Basis, entries: Entries, precision: float | None = None) -> None:
        self._basis, self.entries, self.precision = basis, entries, precision
        self.errors: dict[str, str] = {}
        """What is wrong with an input, by its key."""
        self.scenario: Scenario | None = None
        self.figures: Table | None = None
        """The figures so far, until the job has its result."""
        self.is_read = Event()
        """This is set once there is a scenario, or there are errors."""
        self.job: Job[Shown | None] = Job(self._work)

    def _work(self, progress: Progress) -> Shown | None:
        with _turn(_READING, progress):
            self._read()
        if (scenario := self.scenario) is None:
            return None
        results: dict[str, meandyn.Solution | compare.Simulation] = {}
        for method in _quick_methods(scenario):
            with _turn(_ESTIMATING, progress), suppress(MethodUnavailable):
                results[method] = meandyn.solve(scenario, method)
                self.figures = ladder_so_far(scenario, results)
        with _turn(_SIMULATING, progress):
            results["simulation"] = compare.simulate(scenario, engine="fast", progress=progress)
            self.figures = ladder_so_far(scenario, results)
        with _turn(_EXPLAINING, progress):
            validation = compare.validate(scenario, engine="fast", precision=self.precision, progress=progress)
            return shown(validation, self._basis.cautions)

    def _read(self) -> None:
        try:
            self.scenario = self._basis.scenario(self.entries)
        except InputError:
            self.errors = self._errors()
        finally:
            self.is_read.set()

    def _errors(self) -> dict[str, str]:
        """Add the entries one by one, so that each error goes to the input that brings it in."""
        sound: dict[str, Texts] = {}
        errors = {}
        for key, texts in self.entries.items():
            try:
                self._basis.scenario(sound | {key: texts})
            except InputError as error:
                errors[key] = str(error)
            else:
                sound[key] = texts
        return errors


def _quick_methods(scenario: Scenario) -> tuple[Method, ...]:
    if any(part.upgrade for part in scenario.parts.values()):
        # The formulas of an upgrade choose their own crew, so they would not describe the one that is entered.
        return ("ode",)
    if len(scenario.parts) * len(scenario.fleets) > _MOST_POSITIONS:
        return ("formula",)
    return "formula", "corrected"


@contextmanager
def _turn(stage: str, progress: Progress) -> Iterator[None]:
    progress(stage, 0, 0)
    with _TURNS[stage]:
        progress(stage, 0, 0)
        yield
