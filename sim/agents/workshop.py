"""The routes of repair, and the crews and pools that their steps use."""

from bisect import bisect_right
from itertools import accumulate

from meandyn.model import names
from meandyn.model.positions import Position, Version
from sim.agents.crew import Crew
from sim.agents.jobs import Job, JobType
from sim.agents.resources import Resources
from sim.agents.world import Steps
from sim.runs.streams import CHANCE


class Workshop:
    """A workshop takes the removed parts of one version through their routes."""

    def __init__(self, resources: Resources, position: Position, version: Version) -> None:
        world = resources.world
        self._env, self._books, self._tickets, self._resources = (
            world.env,
            world.books,
            resources.dispatcher.tickets,
            resources,
        )
        self._routes = [
            [
                (step, JobType(world, step, position.part, *([step.pool.short] if step.pool else [])))
                for step in route.steps
            ]
            for route in version.routes
        ]
        self._thresholds = list(accumulate(route.share for route in version.routes))[:-1]
        self._chances = world.stream(names.stream(version.stem, "route"), CHANCE)

    def draw_route(self) -> int:
        return bisect_right(self._thresholds, next(self._chances)) if self._thresholds else 0

    def job_at(self, route: int, place: int) -> tuple[Crew, Job]:
        step, job_type = self._routes[route][place]
        pool = self._resources.pools[step.pool] if step.pool else None
        return self._resources.crews[step.crew], Job(job_type, next(self._tickets), needs=pool)

    def repair(self, route: int, begun: Job | None = None) -> Steps:
        """The first step may have `begun` already, as planned work."""
        for place, (step, _) in enumerate(self._routes[route]):
            self._books[step.present].change(+1, self._env.now)
            yield begun if begun and place == 0 else Crew.submit(*self.job_at(route, place))
            self._books[step.present].change(-1, self._env.now)
            self._books[step.spent].booked += step.cost
            if step.pool:
                self._resources.pools[step.pool].use_up()
