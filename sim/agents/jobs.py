"""A piece of work for one person."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import simpy

if TYPE_CHECKING:
    from sim.agents.crew import Crew
    from sim.agents.stock import Stock


@dataclass(frozen=True, slots=True)
class Task:
    """A kind of job: one repair step, the trips for one part, or its upgrade."""

    name: str
    part: str
    crew: "Crew"
    rank: int
    times: Iterator[float]


class Job(simpy.Event):
    """An event that succeeds when the work is done."""

    def __init__(self, task: Task, order: int, needs: "Stock | None" = None) -> None:
        super().__init__(task.crew.env)
        self.task = task
        self.name = task.name
        self.place = (task.rank, order)
        """Its place in any queue: by priority, then oldest first."""
        self.needs = needs
        """It can start only with an item from this stock."""
        if needs:
            needs.note(claims=+1)
        self.joined = self.env.now
        self.work: float | None = None
        """Hours of work left; None until it first starts."""
        self.timer: simpy.Timeout | None = None
        self.ends = 0.0
        self.queued = self.set_aside = False

    def begin(self) -> None:
        """A person has taken the job for the first time."""
        if self.needs:
            self.needs.note(claims=-1, shelf=-1)
            self.needs = None

    def finish(self) -> None:
        self.succeed()
