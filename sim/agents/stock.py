"""The shelf of spares for one part, and pools of sub-assemblies."""

from heapq import heappop, heappush

from sim.agents.crew import Crew, Queue
from sim.agents.jobs import Job
from sim.agents.world import Steps, World


class Stock:
    def __init__(self, world: World, key: str, shelf: int) -> None:
        self._env = world.env
        self.shelf = shelf
        self._claims, self._short = 0, world.account(f"{key}.short")
        self._held: dict[Crew, Queue] = {}
        self._in_stock = world.account(f"{key}.stock")
        self._in_stock.change(shelf, 0.0)

    def note(self, claims: int = 0, shelf: int = 0) -> None:
        """Change the number of jobs that wait for an item, or of items on the shelf."""
        self._claims += claims
        self.shelf += shelf
        self._short.change((0 if self.shelf else self._claims) - self._short.level, self._env.now)

    def hold(self, job: Job) -> None:
        """Keep a job that was passed over because the shelf is empty."""
        heappush(self._held.setdefault(job.task.crew, []), (job.place, job))

    def use_up(self) -> None:
        """An item taken from the shelf has been fitted."""
        self._in_stock.change(-1, self._env.now)

    def receive(self) -> None:
        self.note(shelf=+1)
        self._in_stock.change(+1, self._env.now)
        for crew, jobs in self._held.items():
            if jobs:
                crew.enqueue(heappop(jobs)[1])


class Pool(Stock):
    def __init__(self, world: World, name: str) -> None:
        spec = world.scenario.pools[name]
        super().__init__(world, f"pools.{name}", spec.spares or 0)
        self._turnarounds = world.stream(f"pools.{name}.turnaround", spec.turnaround)
        self._away = world.account(f"pools.{name}.away")

    def use_up(self) -> None:
        super().use_up()
        self._env.process(self._turn_around(next(self._turnarounds)))

    def _turn_around(self, hours: float) -> Steps:
        self._away.change(+1, self._env.now)
        yield self._env.timeout(hours)
        self._away.change(-1, self._env.now)
        self.receive()
