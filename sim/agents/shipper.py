"""A site's orders for one part, shipped from the centre's shelf."""

from meandyn.model.positions import Position, Supply
from sim.agents.jobs import Job, JobType
from sim.agents.resources import Resources
from sim.agents.stock import Stock
from sim.agents.world import Steps


class Shipper:
    """A shipper fills one site's orders for one part, one for one."""

    def __init__(self, resources: Resources, position: Position, supply: Supply, site: Stock) -> None:
        world, shipping = resources.world, supply.shipping
        self._env, self._tickets = world.env, resources.dispatcher.tickets
        self._centre, self._site, self._crew = resources.shelves[supply.centre], site, resources.crews[shipping.crew]
        self._job_type, self._cost = JobType(world, shipping, position.part, supply.short), shipping.cost
        self._on_order, self._spent = world.books[shipping.present], world.books[shipping.spent]

    def order(self) -> None:
        self._on_order.change(+1, self._env.now)
        self._env.process(
            self._deliver(self._crew.submit(Job(self._job_type, next(self._tickets), needs=self._centre)))
        )

    def _deliver(self, shipment: Job) -> Steps:
        yield shipment
        self._on_order.change(-1, self._env.now)
        self._spent.booked += self._cost
        self._centre.use_up()
        self._site.receive()
