"""The shelf of spares for one part, and pools of sub-assemblies."""

from collections.abc import Callable
from heapq import heappop, heappush

from meandyn.model import names, resources
from sim.agents.world import Steps, Total, World


class Stock:
    def __init__(self, world: World, spec: resources.Shelf) -> None:
        self._env = world.env
        self.shelf = world.run.size_of(spec)
        self._claims, self._short = 0, world.books[spec.short]
        self._visits = 0
        self.backorders: Total | None = None
        self._held: dict[object, list[tuple[tuple[int, int], Callable[[], None]]]] = {}
        self._in_stock = world.books[spec.stock]
        self._in_stock.change(self.shelf, 0.0)

    def note(self, claims: int = 0, shelf: int = 0, visits: int = 0) -> None:
        """Change the number of jobs that wait for an item, of items on the shelf, or of visits that need none."""
        self._claims += claims
        self._visits += visits
        self.shelf += shelf
        self._short.change((0 if self.shelf else self._claims) - self._short.level, self._env.now)
        if backorders := self.backorders:
            backorders.change((0 if self.shelf else self._claims + self._visits) - backorders.level, self._env.now)

    def hold(self, crew: object, place: tuple[int, int], release: Callable[[], None]) -> None:
        """Keep a job that its crew passed over because the shelf is empty."""
        heappush(self._held.setdefault(crew, []), (place, release))

    def use_up(self) -> None:
        """An item taken from the shelf has been fitted."""
        self._in_stock.change(-1, self._env.now)

    def receive(self) -> None:
        self.note(shelf=+1)
        self._in_stock.change(+1, self._env.now)
        for crew in self._held:
            self.release_next(crew)

    def release_next(self, crew: object) -> None:
        if self.shelf and (jobs := self._held.get(crew)):
            _, release = heappop(jobs)
            release()


class Pool(Stock):
    def __init__(self, world: World, spec: resources.Pool) -> None:
        super().__init__(world, spec)
        self._turnarounds = world.stream(names.stream(spec.stem, "turnaround"), spec.turnaround)
        self._away = world.books[spec.away]

    def use_up(self) -> None:
        super().use_up()
        self._env.process(self._turn_around(next(self._turnarounds)))

    def _turn_around(self, hours: float) -> Steps:
        self._away.change(+1, self._env.now)
        yield self._env.timeout(hours)
        self._away.change(-1, self._env.now)
        self.receive()
