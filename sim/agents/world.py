"""What all agents of one replication share: the time, the random streams and the books."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

import simpy

from meandyn.states import total_names
from meandyn.values.distributions import Distribution
from sim.runs.run import Run
from sim.runs.streams import draws

Steps = Generator[simpy.Event, Any, None]
Log = Callable[..., None]


class Account:
    """One total: a count of events, or a state's count times hours.

    Each change is booked as if it lasted from time 0, less the hours gone by. That way nothing
    has to remember when it last changed.
    """

    __slots__ = ("booked", "level")

    def __init__(self) -> None:
        self.level = 0
        self.booked = 0.0

    def change(self, step: int, now: float) -> None:
        self.level += step
        self.booked -= step * now

    def total(self, now: float) -> float:
        return self.booked + self.level * now


class World:
    def __init__(self, run: Run, replication: int, log: Log | None) -> None:
        self.env = simpy.Environment()
        self.scenario, self.run, self.log = run.scenario, run, log
        self.books = {name: Account() for name in total_names(run.scenario)}
        self._replication = replication

    def stream(self, name: str, distribution: Distribution) -> Iterator[float]:
        return draws(self.run.seed, self._replication, name, distribution)

    def account(self, name: str) -> Account:
        """The named account, or a scrap one for what this scenario does not report."""
        return self.books.get(name) or Account()
