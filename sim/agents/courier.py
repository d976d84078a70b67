"""Exchanging a failed part for a spare: swap, collect and delivery trips."""

from meandyn.model.positions import Exchange, Position
from sim.agents.crew import Crew
from sim.agents.depot import Depot, Workshop
from sim.agents.jobs import Duty, Job
from sim.agents.world import Steps


class Visit(Job):
    """The first trip to a failed part."""

    def __init__(self, courier: "Courier", order: int) -> None:
        super().__init__(courier.trip, order, needs=courier.stock if courier.waits else None)
        self._courier = courier
        self.swaps = True

    def join(self) -> None:
        super().join()
        if not self.needs:
            self._courier.stock.note(visits=+1)

    def begin(self) -> None:
        self.swaps = self._courier.look_at_shelf()
        self.name += ".swap" if self.swaps else ".collect"
        if not self.needs:
            self._courier.stock.note(visits=-1, shelf=-1 if self.swaps else 0)
        super().begin()


class Courier:
    """The courier service of one part type. Its trips are made by the people of a crew."""

    def __init__(self, depot: Depot, position: Position, exchange: Exchange, workshop: Workshop) -> None:
        world, books = depot.world, depot.world.books
        self._env, self._log, self._tickets = world.env, world.log, depot.dispatcher.tickets
        self._workshop, self._cost, self.waits = workshop, exchange.trip.cost, exchange.waits
        self.trip, self.stock = Duty(world, exchange.trip, position.part), depot.shelves[exchange.shelf]
        self._crew = depot.crews[exchange.trip.crew]
        self._visits_ahead = 0
        self.stock.backorders = books[exchange.backorders]
        self._failed, self._empty = books[exchange.failed], books[exchange.empty]
        self._asked, self._filled = books[exchange.asked], books[exchange.filled]
        self._spent = books[world.model.books.spent_on_trips]

    def planned_swap(self) -> tuple[Crew, Job]:
        swap = Job(self.trip, next(self._tickets), needs=self.stock)
        swap.name += ".swap"
        return self._crew, swap

    def exchange(self, route: int, begun: Job | None = None) -> Steps:
        """Ends when the slot holds a spare. A planned swap has `begun` already."""
        env, visit = self._env, begun or self._send_for_courier()
        self._failed.change(+1, env.now)
        yield visit
        self._spent.booked += self._cost
        self._failed.change(-1, env.now)
        env.process(self._restock(route))
        if isinstance(visit, Visit) and not visit.swaps:
            self._empty.change(+1, env.now)
            delivery = Job(self.trip, visit.place[1], needs=self.stock)
            delivery.name += ".delivery"
            yield self._crew.submit(delivery)
            self._spent.booked += self._cost
            self._empty.change(-1, env.now)
        self.stock.use_up()

    def _send_for_courier(self) -> Job:
        if self.waits:
            self._count_demand(filled=self.stock.shelf > self._visits_ahead)
        self._visits_ahead += 1
        return self._crew.submit(Visit(self, next(self._tickets)))

    def look_at_shelf(self) -> bool:
        """A courier takes a visit. Is there a spare to take along?"""
        self._visits_ahead -= 1
        if not self.waits:
            self._count_demand(filled=self.stock.shelf > 0)
        return self.stock.shelf > 0

    def start_in_repair(self) -> None:
        """One of the spares is not on the shelf at time 0."""
        self.stock.note(shelf=-1)
        self.stock.use_up()
        self._env.process(self._restock_by_chance())

    def _restock_by_chance(self) -> Steps:
        yield from self._restock(self._workshop.draw_route())

    def _restock(self, route: int) -> Steps:
        yield from self._workshop.repair(route)
        self.stock.receive()

    def _count_demand(self, filled: bool) -> None:
        self._asked.booked += 1
        self._filled.booked += filled
        if self._log:
            self._log("filled" if filled else "short", part=self.trip.part)
