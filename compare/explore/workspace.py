"""All that the page remembers: the uploaded files, the way from them to a scenario, and the session on that."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import meandyn
from compare.explore.interview import Interview
from compare.explore.jobs import Job, Progress
from compare.explore.outputs import Shown, shown
from compare.explore.session import Session
from meandyn.errors import InputError, about
from meandyn.records.tables.text import only_neighbours
from meandyn.scenario.schema import Scenario

Screen = Literal["start", "questions", "session"]
Kind = Literal["scenario", "export", "parts"]

_SCENARIO_ENDINGS = (".toml", ".json")
# On Ctrl-C, a job gets so many seconds to come to its next report of progress.
_SECONDS_TO_STOP = 5


class Workspace:
    """There is one for each run of the command. Uploads go into its own folder, so no file of the user's is touched."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.screen: Screen = "start"
        self.uploads: dict[Kind, list[Path]] = {"scenario": [], "export": [], "parts": []}
        self.interview: Interview | None = None
        self.session: Session | None = None
        self.job: Job[None] | None = None
        """The latest reading or drafting."""

    def store(self, kind: Kind, name: str, content: bytes) -> None:
        """Keep an uploaded file. A scenario has several, and an export or a parts sheet replaces the one before."""
        path = self._folder / kind / Path(name.replace("\\", "/")).name
        with about(name):
            try:
                (self._folder / kind).mkdir(exist_ok=True)
                path.write_bytes(content)
            except (OSError, ValueError):
                raise InputError("cannot be stored under this name; rename it, and upload it again") from None
        earlier = [other for other in self.uploads[kind] if other != path and kind == "scenario"]
        self.uploads[kind] = [*earlier, path]

    def forget(self, kind: Kind) -> None:
        for path in self.uploads[kind]:
            path.unlink(missing_ok=True)
        self.uploads[kind] = []

    def go_to(self, screen: Screen) -> None:
        if self.job:
            self.job.stop()
        self.screen, self.job = screen, None

    def open(self, scenario: Scenario, draft: Shown | None = None) -> None:
        session = Session(scenario, draft)
        for job in self.session.jobs() if self.session else ():
            job.stop()
        self.session, self.screen = session, "session"

    def open_example(self, name: str) -> None:
        self._start(lambda _: self.open(meandyn.example(name)))

    def open_scenario(self) -> None:
        self._start(lambda _: self.open(self._uploaded_scenario()))

    def read_export(self) -> None:
        self._start(self._read_export)

    def submit_answers(self) -> None:
        self._start(self._submit_answers)

    def without_folders(self, message: str) -> str:
        """Name uploaded files as the planner knows them."""
        for kind in self.uploads:
            message = message.replace(str(self._folder / kind / "_")[:-1], "")
        return message

    def close(self) -> None:
        jobs: list[Job[Any]] = [*([self.job] if self.job else ()), *(self.session.jobs() if self.session else ())]
        for job in jobs:
            job.stop()
        for job in jobs:
            job.wait(_SECONDS_TO_STOP)

    def _start(self, work: Callable[[Progress], None]) -> None:
        if not (self.job and self.job.is_running):
            self.job = Job(work)

    def _uploaded_scenario(self) -> Scenario:
        files = [path for path in self.uploads["scenario"] if path.suffix.casefold() in _SCENARIO_ENDINGS]
        if not files:
            raise InputError("Upload a scenario first. Its name ends in .toml, or in .json for a saved result.")
        with only_neighbours():
            return meandyn.load_scenario(files[-1])

    def _read_export(self, progress: Progress) -> None:
        if not self.uploads["export"]:
            raise InputError("Upload a work-order export first.")
        interview = Interview(self.uploads["export"][0], next(iter(self.uploads["parts"]), None))
        if self.interview:
            interview.facts = self.interview.facts
        try:
            interview.find_questions(progress)
        finally:
            # Suggested answers are shown before anything rests on them, and an answer may be what mends an error.
            if interview.choices or interview.is_at_the_facts:
                interview.is_at_the_facts = not interview.choices
                self.interview, self.screen = interview, "questions"

    def _submit_answers(self, progress: Progress) -> None:
        assert self.interview is not None
        if not self.interview.is_at_the_facts:
            self.interview.find_questions(progress)
            if not self.interview.is_at_the_facts:
                raise InputError("Choose an answer to each question.")
        elif draft := self.interview.draft(progress):
            self.open(draft.scenario, shown(draft))
