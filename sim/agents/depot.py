"""The service side: crews and pools, and the routes of repair that use them."""

from bisect import bisect_right
from itertools import accumulate

from meandyn.model import names
from meandyn.model.positions import Position, Version
from sim.agents.crew import Crew, Dispatcher
from sim.agents.jobs import Duty, Job
from sim.agents.stock import Pool, Stock
from sim.agents.world import Steps, World
from sim.runs.streams import CHANCE


class Depot:
    def __init__(self, world: World) -> None:
        self.world, self.dispatcher = world, Dispatcher()
        self.crews = {spec: Crew(world, self.dispatcher, spec) for spec in [*world.model.crews, None]}
        self.shelves = {spec: Stock(world, spec) for spec in world.model.shelves}
        self.pools = {spec: Pool(world, spec) for spec in world.model.pools}


class Workshop:
    """The routes by which one version of a part is repaired."""

    def __init__(self, depot: Depot, position: Position, version: Version) -> None:
        world = depot.world
        self._env, self._books, self._tickets, self._depot = world.env, world.books, depot.dispatcher.tickets, depot
        self._routes = [
            [
                (step, Duty(world, step, position.part, *([step.pool.short] if step.pool else [])))
                for step in route.steps
            ]
            for route in version.routes
        ]
        self._thresholds = list(accumulate(route.share for route in version.routes))[:-1]
        self._chances = world.stream(names.stream(version.stem, "route"), CHANCE)

    def draw_route(self) -> int:
        return bisect_right(self._thresholds, next(self._chances)) if self._thresholds else 0

    def job_at(self, route: int, place: int) -> tuple[Crew, Job]:
        step, duty = self._routes[route][place]
        pool = self._depot.pools[step.pool] if step.pool else None
        return self._depot.crews[step.crew], Job(duty, next(self._tickets), needs=pool)

    def repair(self, route: int, begun: Job | None = None) -> Steps:
        """The first step may have `begun` already, as planned work."""
        for place, (step, _) in enumerate(self._routes[route]):
            self._books[step.present].change(+1, self._env.now)
            yield begun if begun and place == 0 else Crew.submit(*self.job_at(route, place))
            self._books[step.present].change(-1, self._env.now)
            self._books[step.spent].booked += step.cost
            if step.pool:
                self._depot.pools[step.pool].use_up()
