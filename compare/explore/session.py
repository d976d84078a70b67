"""What a planner has done with one scenario: the entries, the options kept, their comparison and the search."""

from dataclasses import dataclass
from typing import Any

import compare
from compare.explore.inputs import VALUE, Texts, groups_of
from compare.explore.jobs import Job, Progress
from compare.explore.outputs import Shown, shown
from compare.explore.trial import Entries, Trial
from meandyn.errors import InputError
from meandyn.model.model import Staffing
from meandyn.scenario.schema import Scenario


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
        self._inputs = {each.key: each for inputs in members for each in inputs}
        self.trial = Trial(today, self._inputs, {})
        self.kept: dict[str, Trial] = {}
        self.comparison: Job[Shown] | None = None
        self.search: Search | None = None
        self.view: dict[str, Any] = {}
        """Which tab, crew and part are on show, and a name that is being typed."""

    def texts(self, key: str) -> Texts:
        return self.trial.entries.get(key, self._inputs[key].initial)

    def enter(self, key: str, name: str, text: str) -> None:
        """Take the new text of one field."""
        others = {other: texts for other, texts in self.trial.entries.items() if other != key}
        self.try_out(others | {key: {**self.texts(key), name: text}})

    def try_out(self, entries: Entries) -> None:
        changed = {key: texts for key, texts in entries.items() if texts != self._inputs[key].initial}
        if changed != self.trial.entries:
            self.trial.job.stop()
            self.trial = Trial(self.today, self._inputs, changed)

    def adopt(self, staffing: Staffing) -> None:
        """Enter a plan's numbers."""
        self.try_out({**self.trial.entries, **{key: {VALUE: str(size)} for key, size in staffing.items()}})

    def keep(self, name: str) -> None:
        """Keep the entries as an option."""
        self.scenario()
        if not (name := name.strip()):
            raise InputError("Give the option a name.")
        if name in self.kept:
            raise InputError("An option has that name already. Remove it first, or give another name.")
        if not self.trial.entries:
            raise InputError("Change something first. Today's scenario is always compared.")
        self.kept[name] = self.trial
        self._drop_the_comparison()

    def remove(self, name: str) -> None:
        self.kept.pop(name, None)
        self._drop_the_comparison()

    def compare_options(self) -> None:
        self._drop_the_comparison()
        options = {name: trial.changes for name, trial in self.kept.items()}
        self.comparison = Job(lambda progress: shown(compare.alternatives(self.today, options, progress=progress)))

    def find_plan(self) -> None:
        scenario = self.scenario()
        if self.search:
            self.search.job.stop()
        self.search = Search(self.trial.entries, Job(lambda progress: _staffed(scenario, progress)))

    def scenario(self) -> Scenario:
        """Give the scenario as it is entered."""
        self.trial.is_read.wait()
        if self.trial.scenario is None:
            raise InputError("\n".join(self.trial.errors.values()) or self.trial.job.error)
        return self.trial.scenario

    def jobs(self) -> list[Job[Any]]:
        jobs: list[Job[Any] | None] = [self.trial.job, self.comparison, self.search.job if self.search else None]
        return [job for job in jobs if job]

    def _drop_the_comparison(self) -> None:
        if self.comparison:
            self.comparison.stop()
        self.comparison = None


def _staffed(scenario: Scenario, progress: Progress) -> Shown:
    try:
        return shown(compare.staff(scenario, progress=progress))
    except compare.Interrupted as interruption:
        return shown(interruption.partial)
