"""What all agents of one replication share: the time, the random streams and the books."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

import simpy

from meandyn.values.distributions import Distribution
from sim.runs.run import Run
from sim.runs.streams import draws

Steps = Generator[simpy.Event, Any, None]
Log = Callable[..., None]


class Total:
    """A total belongs to one account. It is a count of events, or a state's count times hours.

    Each change is booked as if it lasted from time 0, less the hours gone by. That way nothing has to remember when it
    last changed.
    """

    __slots__ = ("booked", "level")

    def __init__(self) -> None:
        self.level = 0
        self.booked = 0.0

    def change(self, step: int, now: float) -> None:
        self.level += step
        self.booked -= step * now

    def at(self, now: float) -> float:
        return self.booked + self.level * now


class World:
    """The world is the environment of one replication, which every agent can reach."""

    def __init__(self, run: Run, replication: int, log: Log | None) -> None:
        self.env = simpy.Environment()
        self.model, self.run, self.log = run.model, run, log
        self.books = [Total() for _ in range(run.model.accounts)]
        self._replication = replication

    def stream(self, name: str, distribution: Distribution) -> Iterator[float]:
        return draws(self.run.seed, self._replication, name, distribution)
