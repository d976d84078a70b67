"""A site's orders for one part, shipped from the centre's shelf."""

from meandyn.model.positions import Position, Supply
from sim.agents.depot import Depot
from sim.agents.jobs import Duty, Job
from sim.agents.stock import Stock
from sim.agents.world import Steps


class Shipper:
    def __init__(self, depot: Depot, position: Position, supply: Supply, site: Stock) -> None:
        world, shipping = depot.world, supply.shipping
        self._env, self._tickets = world.env, depot.dispatcher.tickets
        self._centre, self._site, self._crew = depot.shelves[supply.centre], site, depot.crews[shipping.crew]
        self._duty, self._cost = Duty(world, shipping, position.part, supply.short), shipping.cost
        self._on_order, self._spent = world.books[shipping.present], world.books[shipping.spent]

    def order(self) -> None:
        self._on_order.change(+1, self._env.now)
        self._env.process(self._deliver(self._crew.submit(Job(self._duty, next(self._tickets), needs=self._centre))))

    def _deliver(self, shipment: Job) -> Steps:
        yield shipment
        self._on_order.change(-1, self._env.now)
        self._spent.booked += self._cost
        self._centre.use_up()
        self._site.receive()
