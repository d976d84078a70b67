"""What a planner has done with one scenario: the entries, the options kept, their comparison and the search."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import compare
from compare.explore.inputs import PURCHASES, VALUE, StaffingInput, Texts, groups_of
from compare.explore.jobs import Job, Progress
from compare.explore.outputs import Shown, shown
from compare.explore.trial import Basis, Entries, Trial
from meandyn.errors import InputError
from meandyn.model.model import Staffing
from meandyn.scenario.schema import Scenario, without_history
from meandyn.sources import Change, sources_of

# The precision for a verdict that was undecided.
FINER_PRECISION = 0.01


@dataclass(frozen=True)
class Search:
    """A search, with the entries that it was started for."""

    entries: Entries
    job: Job[Shown]


class Session:
    """`today` is the scenario as it was opened, and `draft` its check if it came from an export."""

    def __init__(self, today: Scenario, draft: Shown | None = None) -> None:
        self.today, self.draft = today, draft
        self.groups = groups_of(today)
        members = (inputs for group in self.groups for inputs in group.members.values())
        inputs = {each.key: each for inputs in members for each in inputs}
        self._basis = Basis(today, inputs, draft.result.cautions if draft else ())
        self.trial = Trial(self._basis, {})
        self.kept: dict[str, Trial] = {}
        self.comparison: Job[Shown] | None = None
        self.search: Search | None = None
        self.view: dict[str, Any] = {}
        """Which tab, crew and part are on show, and a name that is being typed."""

    def texts(self, key: str) -> Texts:
        return self.trial.entries.get(key, self._basis.inputs[key].initial)

    def enter(self, key: str, name: str, text: str) -> None:
        """Take the new text of one field."""
        others = {other: texts for other, texts in self.trial.entries.items() if other != key}
        self.try_out(others | {key: {**self.texts(key), name: text}})

    def try_out(self, entries: Entries) -> None:
        changed = {key: texts for key, texts in entries.items() if texts != self._basis.inputs[key].initial}
        if changed != self.trial.entries:
            self.trial.job.stop()
            self.trial = Trial(self._basis, changed)

    def simulate_for_longer(self) -> None:
        self.trial = Trial(self._basis, self.trial.entries, FINER_PRECISION)

    def adopt(self, staffing: Staffing) -> None:
        """Enter a plan's numbers."""
        self.try_out({**self.trial.entries, **{key: {VALUE: str(size)} for key, size in staffing.items()}})

    def keep(self, name: str) -> None:
        """Keep the entries as an option, and go back to today's, so that the next option does not include them."""
        self._entered_scenario()
        if not (name := name.strip()):
            raise InputError("Give the option a name.")
        if name in self.kept:
            raise InputError("An option has that name already. Remove it first, or give another name.")
        if not self.trial.entries:
            raise InputError("Change something first. Today's scenario is always compared.")
        self.kept[name] = self.trial
        self._drop_the_comparison()
        self.try_out({})

    def remove(self, name: str) -> None:
        self.kept.pop(name, None)
        self._drop_the_comparison()

    def changes_of(self, trial: Trial) -> tuple[Change, ...]:
        changes = sources_of(trial.scenario or self.today).changes
        return changes[len(sources_of(self.today).changes) :]

    def compare_options(self) -> None:
        self._drop_the_comparison()
        options = {name: self._basis.changes(trial.entries) for name, trial in self.kept.items()}
        self.comparison = Job(partial(self._compared, options))

    @property
    def entries_to_search_with(self) -> Entries:
        """Leave out the numbers that the search chooses. Spares that were only tried must not count as owned."""
        keeps_people = bool(self.texts(PURCHASES)[VALUE].strip())
        return {
            key: texts
            for key, texts in self.trial.entries.items()
            if not isinstance(self._basis.inputs[key], StaffingInput) or (keeps_people and key.startswith("crews."))
        }

    def find_plan(self) -> None:
        self._entered_scenario()
        if self.search:
            self.search.job.stop()
        entries = self.entries_to_search_with
        self.search = Search(entries, Job(partial(self._staffed, entries)))

    def scenario_file(self) -> str:
        """Write the scenario as it is entered. The history describes today's fleet, so a changed one has none."""
        scenario = self._entered_scenario()
        if not all(change.is_of_the_goal for change in self.changes_of(self.trial)):
            scenario = without_history(scenario)
        return scenario.to_toml()

    def jobs(self) -> list[Job[Any]]:
        jobs: list[Job[Any] | None] = [self.trial.job, self.comparison, self.search.job if self.search else None]
        return [job for job in jobs if job]

    def _entered_scenario(self) -> Scenario:
        self.trial.is_read.wait()
        if self.trial.scenario is None:
            raise InputError("\n".join(self.trial.errors.values()) or self.trial.job.error)
        return self.trial.scenario

    def _drop_the_comparison(self) -> None:
        if self.comparison:
            self.comparison.stop()
        self.comparison = None

    def _compared(self, options: dict[str, dict[str, Any]], progress: Progress) -> Shown:
        return shown(compare.alternatives(self.today, options, progress=progress), self._basis.cautions)

    def _staffed(self, entries: Entries, progress: Progress) -> Shown:
        try:
            return shown(compare.staff(self._basis.scenario(entries), progress=progress), self._basis.cautions)
        except compare.Interrupted as interruption:
            return shown(interruption.partial, self._basis.cautions)
