"""A piece of work for one person."""

import simpy

from meandyn.model.positions import Task
from sim.agents.stock import Stock
from sim.agents.world import World


class Duty:
    """A task of the model, with the times that it will take in this replication."""

    def __init__(self, world: World, task: Task, part: str) -> None:
        self.env, self.name, self.part, self.rank = world.env, task.name, part, task.rank
        self.times = world.stream(task.name, task.time)


class Job(simpy.Event):
    """An event that succeeds when the work is done."""

    def __init__(self, duty: Duty, order: int, needs: Stock | None = None) -> None:
        super().__init__(duty.env)
        self.duty = duty
        self.name = duty.name
        self.place = (duty.rank, order)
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
