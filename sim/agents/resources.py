"""The crews, shelves and pools of one replication."""

from sim.agents.crew import Crew, Dispatcher
from sim.agents.stock import Pool, Stock
from sim.agents.world import World


class Resources:
    """These are the agents of all the model's resources, with the dispatcher that the crews share."""

    def __init__(self, world: World) -> None:
        self.world, self.dispatcher = world, Dispatcher()
        self.crews = {spec: Crew(world, self.dispatcher, spec) for spec in [*world.model.crews, None]}
        self.shelves = {spec: Stock(world, spec) for spec in world.model.shelves}
        self.pools = {spec: Pool(world, spec) for spec in world.model.pools}
