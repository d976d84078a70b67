"""The service side: crews and pools, and the routes of repair that use them."""

from bisect import bisect_right
from itertools import accumulate

from meandyn.scenario.versions import Version
from meandyn.values.distributions import Distribution
from sim.agents.crew import Crew, Dispatcher
from sim.agents.jobs import Job, Task
from sim.agents.stock import Pool
from sim.agents.world import Steps, World
from sim.runs.streams import CHANCE


class Depot:
    def __init__(self, world: World) -> None:
        self.world, self.dispatcher = world, Dispatcher()
        self.crews = {name: Crew(world, self.dispatcher, name) for name in [*world.scenario.crews, None]}
        self.pools = {name: Pool(world, name) for name in world.scenario.pools}

    def task(self, name: str, part: str, crew: str | None, rank: int, time: Distribution) -> Task:
        return Task(name, part, self.crews[crew], rank, self.world.stream(name, time))


class Workshop:
    """The routes by which one version of a part is repaired."""

    def __init__(self, depot: Depot, version: Version) -> None:
        world = depot.world
        self._env, self._tickets, self._spent = (
            world.env,
            depot.dispatcher.tickets,
            world.account("spent.repairs"),
        )
        self._routes = [
            [
                (
                    depot.task(state, version.name, step.crew, version.rank, step.time),
                    depot.pools[step.pool] if step.pool else None,
                    world.account(state),
                    step.cost,
                )
                for step, state in zip(way.steps, way.states, strict=True)
            ]
            for way in version.ways
        ]
        self._thresholds = list(accumulate(way.share for way in version.ways))[:-1]
        self._chances = world.stream(f"{version.key}.route", CHANCE)

    def draw_route(self) -> int:
        return bisect_right(self._thresholds, next(self._chances)) if self._thresholds else 0

    def repair(self, route: int) -> Steps:
        for task, pool, at_step, cost in self._routes[route]:
            at_step.change(+1, self._env.now)
            yield task.crew.submit(Job(task, next(self._tickets), needs=pool))
            at_step.change(-1, self._env.now)
            self._spent.booked += cost
            if pool:
                pool.use_up()
