"""A piece of work for one person."""

from collections.abc import Callable

import simpy

from meandyn.model.positions import Task
from meandyn.model.resources import Account
from sim.agents.stock import Stock
from sim.agents.world import Total, World


class JobType:
    """A job type is a task of the model, with the times that it will take in this replication."""

    def __init__(self, world: World, task: Task, part: str, *short: Account) -> None:
        self.env, self.name, self.part, self.rank = world.env, task.name, part, task.rank
        self.times = world.stream(task.name, task.time)
        self.short: list[Total] = [world.books[account] for account in short]
        """Where its jobs count while they wait for an item."""


class Job(simpy.Event):
    """A job is a SimPy event that succeeds when the work is done."""

    def __init__(self, job_type: JobType, order: int, needs: Stock | None = None) -> None:
        super().__init__(job_type.env)
        self.job_type = job_type
        self.name = job_type.name
        self.place = (job_type.rank, order)
        """Its place in any queue: by priority, then oldest first."""
        self.needs = needs
        """It can start only with an item from this stock."""
        self.joined = self.env.now
        self.work: float | None = None
        """Hours of work left; None until it first starts."""
        self.timer: simpy.Timeout | None = None
        self.ends = 0.0
        self.queued = self.set_aside = self.dropped = False
        self._stops_slot: Callable[[], None] | None = None

    def plan(self, rank: int, stops_slot: Callable[[], None]) -> None:
        """Make it planned work, which waits at a rank of its own while its part works on."""
        self.place, self._stops_slot = (rank, self.place[1]), stops_slot

    def join(self) -> None:
        self._claim(+1)
        if self.needs and not self._stops_slot:
            self.needs.ask()

    def _claim(self, step: int) -> None:
        if self.needs and not self._stops_slot:
            self.needs.claims += step
            for total in self.job_type.short:
                self.needs.count_waiting(total, step)

    def begin(self) -> None:
        """A person has taken the job for the first time."""
        if self.needs:
            self._claim(-1)
            if self._stops_slot:
                self.needs.ask()
            self.needs.take()
            self.needs = None
        if self._stops_slot:
            self.place = (self.job_type.rank, self.place[1])
            self._stops_slot()

    def finish(self) -> None:
        self.succeed()


class OtherJob(Job):
    """This job stops no unit. `present` counts it until it is done."""

    def __init__(self, job_type: JobType, order: int, present: Total) -> None:
        super().__init__(job_type, order)
        self._present = present

    def join(self) -> None:
        self._present.change(+1, self.env.now)

    def finish(self) -> None:
        self._present.change(-1, self.env.now)
