"""The event log: every replication of an experiment replayed on SimPy, and written as CSV."""

import csv
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any

from meandyn.errors import InputError
from meandyn.writing import as_text, replacing
from sim.agents.fleet import Fleet
from sim.agents.jobs import Job
from sim.agents.slot import Slot
from sim.experiments.experiment import Experiment

COLUMNS = ("replication", "hours", "event", "part", "unit", "slot", "job", "task", "crew", "crew_hours")


def require_writable(path: Path) -> None:
    """Refuse before the simulation, not after it, and never replace a file that is not a log."""
    header = ",".join(COLUMNS).encode()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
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
    def __init__(self, experiment: Experiment, replication: int, write: Callable[[Iterable[Any]], Any]) -> None:
        self._window, self._replication, self._write = experiment.window, replication, write
        self._open: dict[Job, int] = {}
        self._numbers = count()
        self._now: float | None = 0.0
        self._fleet = Fleet(self._window.run(experiment.scenario, experiment.seed), replication, self._log)

    def play(self) -> None:
        window = self._window
        self._run_until(window.warmup)
        self._mark("measure_from")
        self._run_until(None if window.length is None else window.warmup + window.length)
        for job in list(self._open):
            self._log("open" if job.timer else "waiting", job=job)
        self._mark("measure_to")
        # An upgrade may outlast the horizon.
        self._run_until(None)

    def _run_until(self, time: float | None) -> None:
        self._now = None
        self._fleet.run_until(self._window.patience if time is None else time, only_while_upgrading=time is None)
        self._now = time

    def _mark(self, event: str) -> None:
        """A row for each crew too, with its own clock, so that staffed hours can be read off."""
        self._log(event)
        for name in self._fleet.world.scenario.crews:
            self._log(event, crew=name)

    def _log(
        self,
        event: str,
        slot: Slot | None = None,
        job: Job | None = None,
        part: str = "",
        crew: str | None = None,
    ) -> None:
        now = self._fleet.env.now if self._now is None else self._now
        row: dict[str, Any] = {"replication": self._replication, "hours": now, "event": event, "part": part}
        if slot:
            row |= {"part": slot.part.version.name, "unit": slot.unit.number, "slot": slot.number}
        if job:
            if event == "queued":
                self._open[job] = next(self._numbers)
            number = self._open.pop(job) if event == "end" else self._open[job]
            row |= {"part": job.task.part, "job": number, "task": job.name}
        team = job.task.crew if job else self._fleet.depot.crews[crew] if crew else None
        if team and team.name:
            row |= {"crew": team.name, "crew_hours": team.hours_on_shift(now)}
        self._write([as_text(row.get(column, "")) for column in COLUMNS])
