"""The event log: every replication of an experiment replayed on SimPy, and written as CSV."""

import csv
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any

from meandyn.errors import InputError
from meandyn.writing import as_text, probe_folder, replacing
from sim.agents.crew import Crew
from sim.agents.jobs import Job
from sim.agents.replication import Replication
from sim.agents.slot import Slot
from sim.experiments.experiment import Experiment

COLUMNS = ("replication", "hours", "event", "part", "unit", "slot", "job", "task", "crew", "crew_hours")


def require_writable(path: Path) -> None:
    """Refuse before the simulation, not after it, and never replace a file that is not a log."""
    header = ",".join(COLUMNS).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        probe_folder(path.parent)
        if not path.exists():
            return
        if path.is_file():
            with path.open("rb") as existing:
                if existing.read(len(header)) in (header, b""):
                    return
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
    raise InputError(f"{path}: exists and is not an event log; choose another name")


def write_events(experiment: Experiment, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        write = csv.writer(file).writerow
        write(COLUMNS)
        for replication in range(experiment.replications):
            experiment.runner.settings.report("Writing the event log", replication, experiment.replications)
            _Replay(experiment, replication, write).play()


class _Replay:
    """A replay runs one replication again on SimPy, and writes a row for each event."""

    def __init__(self, experiment: Experiment, replication: int, write: Callable[[Iterable[Any]], Any]) -> None:
        self._window, self._replication, self._write = experiment.window, replication, write
        self._open: dict[Job, tuple[int, Crew | None]] = {}
        self._numbers = count()
        self._now: float | None = 0.0
        self._agents = Replication(
            self._window.run(experiment.model, experiment.plan, experiment.seed), replication, self._log
        )

    def play(self) -> None:
        window = self._window
        self._run_until(window.warmup)
        self._mark("measure_from")
        self._run_until(None if window.length is None else window.warmup + window.length)
        for job, (_, crew) in self._open.items():
            self._log("open" if job.timer else "waiting", job=job, crew=crew)
        self._mark("measure_to")
        # An upgrade may outlast the horizon.
        self._run_until(None)

    def _run_until(self, time: float | None) -> None:
        self._now = None
        self._agents.run_until(self._window.patience if time is None else time, only_while_upgrading=time is None)
        self._now = time

    def _mark(self, event: str) -> None:
        """A row for each crew too, with its own clock, so that staffed hours can be read off."""
        self._log(event)
        for spec in self._agents.world.model.crews:
            self._log(event, crew=self._agents.resources.crews[spec])

    def _log(
        self, event: str, slot: Slot | None = None, job: Job | None = None, part: str = "", crew: Crew | None = None
    ) -> None:
        now = self._agents.env.now if self._now is None else self._now
        row: dict[str, Any] = {"replication": self._replication, "hours": now, "event": event, "part": part}
        if slot:
            row |= {"part": slot.part.name, "unit": slot.unit.number, "slot": slot.number}
        if job:
            if event == "queued":
                self._open[job] = next(self._numbers), crew
            number, _ = self._open.pop(job) if event in ("end", "dropped") else self._open[job]
            row |= {"part": job.job_type.part, "job": number, "task": job.name}
        if crew and crew.name:
            row |= {"crew": crew.name, "crew_hours": crew.hours_on_shift(now)}
        self._write([as_text(row.get(column, "")) for column in COLUMNS])
