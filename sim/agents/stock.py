"""A shelf of spares for one part, and pools of sub-assemblies."""

from collections.abc import Callable
from heapq import heappop, heappush

from meandyn.model import names, resources
from sim.agents.world import Steps, Total, World


class Stock:
    """A stock counts the items on one shelf, and holds the jobs that were passed over for want of one."""

    def __init__(self, world: World, spec: resources.Shelf) -> None:
        self._env = world.env
        self.shelf = world.run.size_of(spec)
        self.claims = 0
        """Jobs that wait and will take an item if there is one, planned ones apart."""
        self._held: dict[object, list[tuple[tuple[int, int], Callable[[], None]]]] = {}
        self._in_stock, self._empty = world.books[spec.stock], world.books[spec.empty]
        self._in_stock.change(self.shelf, 0.0)
        self._empty.change(int(not self.shelf), 0.0)

    @property
    def has_free_item(self) -> bool:
        return self.shelf > self.claims

    def count_waiting(self, total: Total, step: int) -> None:
        """Count a waiting job in or out, in a total that runs only while the shelf is empty."""
        total.change(step, self._empty.at(self._env.now))

    def ask(self) -> None:
        """A job wants an item. Only a pool may do anything about that."""

    def take(self) -> None:
        self.shelf -= 1
        if not self.shelf:
            self._empty.change(+1, self._env.now)

    def hold(self, crew: object, place: tuple[int, int], release: Callable[[], None]) -> None:
        """Keep a job that its crew passed over because the shelf is empty."""
        heappush(self._held.setdefault(crew, []), (place, release))

    def use_up(self) -> None:
        """An item taken from the shelf has been fitted, or has reached a site."""
        self._in_stock.change(-1, self._env.now)

    def receive(self) -> None:
        if not self.shelf:
            self._empty.change(-1, self._env.now)
        self.shelf += 1
        self._in_stock.change(+1, self._env.now)
        for crew in self._held:
            self.release_next(crew)

    def release_next(self, crew: object) -> None:
        if self.shelf and (jobs := self._held.get(crew)):
            _, release = heappop(jobs)
            release()


class Pool(Stock):
    """A pool is a stock whose items come back by themselves, a turnaround after they are used or asked for."""

    def __init__(self, world: World, spec: resources.Pool) -> None:
        super().__init__(world, spec)
        self._turnarounds = world.stream(names.stream(spec.stem, "turnaround"), spec.turnaround)
        self._away, self._on_demand = world.books[spec.away], spec.on_demand

    def ask(self) -> None:
        if self._on_demand:
            self._send_away()

    def use_up(self) -> None:
        super().use_up()
        if not self._on_demand:
            self._send_away()

    def _send_away(self) -> None:
        self._env.process(self._turn_around(next(self._turnarounds)))

    def _turn_around(self, hours: float) -> Steps:
        self._away.change(+1, self._env.now)
        yield self._env.timeout(hours)
        self._away.change(-1, self._env.now)
        self.receive()
