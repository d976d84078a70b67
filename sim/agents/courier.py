"""Exchanging a failed part for a spare: swap, collect and delivery trips, and rush orders."""

from meandyn.model.positions import Exchange, Position
from sim.agents.crew import Crew
from sim.agents.jobs import Job, JobType
from sim.agents.resources import Resources
from sim.agents.shipper import Shipper
from sim.agents.workshop import Workshop
from sim.agents.world import Steps


class Visit(Job):
    """A visit is the first trip to a failed part."""

    def __init__(self, courier: "Courier", order: int) -> None:
        super().__init__(courier.trip, order, needs=courier.stock if courier.waits else None)
        self._courier = courier
        self.swaps = True

    def join(self) -> None:
        super().join()
        if not self.needs:
            self._count_waiting(+1)

    def _count_waiting(self, step: int) -> None:
        self._courier.stock.claims += step
        self._courier.stock.count_waiting(self._courier.backorders, step)

    def begin(self) -> None:
        self.swaps = self._courier.look_at_shelf()
        self.name += ".swap" if self.swaps else ".collect"
        if not self.needs:
            self._count_waiting(-1)
            if self.swaps:
                self._courier.stock.take()
        super().begin()


class Courier:
    """This is the courier service of one part in one fleet. Its trips are made by the people of a crew."""

    def __init__(self, resources: Resources, position: Position, exchange: Exchange, workshop: Workshop) -> None:
        world, books = resources.world, resources.world.books
        self._env, self._log, self._tickets = world.env, world.log, resources.dispatcher.tickets
        self._workshop, self._cost, self.waits = workshop, exchange.trip.cost, exchange.waits
        self.trip = JobType(world, exchange.trip, position.part, exchange.short, exchange.backorders)
        self.stock, self._crew = resources.shelves[exchange.shelf], resources.crews[exchange.trip.crew]
        self._ends = [resources.shelves[exchange.end_of(route)] for route in position.original.routes]
        self._shipper = Shipper(resources, position, exchange.supply, self.stock) if exchange.supply else None
        self.backorders = books[exchange.backorders]
        self._failed, self._empty = books[exchange.failed], books[exchange.empty]
        self._asked, self._filled = books[exchange.asked], books[exchange.filled]
        self._spent = books[world.model.books.spent_on_trips]
        self._emergency, self._books, self._nobody = exchange.emergency, books, resources.crews[None]
        if rush := exchange.emergency:
            self._rush_jobs = JobType(world, rush.delivery, position.part), JobType(world, rush.swap, position.part)

    def planned_swap(self) -> tuple[Crew, Job]:
        swap = Job(self.trip, next(self._tickets), needs=self.stock)
        swap.name += ".swap"
        return self._crew, swap

    def exchange(self, route: int, begun: Job | None = None) -> Steps:
        """Ends when the slot holds a spare. A planned swap has `begun` already."""
        env, visit = self._env, begun or self._send_for_courier(route)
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

    def must_rush(self, cause: str) -> bool:
        """Tell whether a removal that has just become known has its part rushed in."""
        return bool(self._emergency) and cause not in ("planned", "overhaul") and not self.stock.has_free_item

    def rush(self) -> Steps:
        """Ends when the slot holds the part. The removed one goes to the supplier."""
        assert self._emergency
        env, delivery, (arrival, swap) = self._env, self._emergency.delivery, self._rush_jobs
        self._count_demand(filled=False)
        self._books[self._emergency.orders].booked += 1
        self._books[delivery.spent].booked += delivery.cost
        self._failed.change(+1, env.now)
        self._books[delivery.present].change(+1, env.now)
        yield self._nobody.submit(Job(arrival, next(self._tickets)))
        self._books[delivery.present].change(-1, env.now)
        yield self._crew.submit(Job(swap, next(self._tickets)))
        self._spent.booked += self._cost
        self._failed.change(-1, env.now)

    def _send_for_courier(self, route: int) -> Job:
        if self.waits:
            self._count_demand(filled=self.stock.has_free_item)
        visit = self._crew.submit(Visit(self, next(self._tickets)))
        self.reorder(route)
        return visit

    def reorder(self, route: int) -> None:
        """A site orders a part for each removal that will not come back to its own shelf."""
        if self._shipper and self._ends[route] is not self.stock:
            self._shipper.order()

    def look_at_shelf(self) -> bool:
        """A courier takes a visit. Is there a spare to take along?"""
        if not self.waits:
            self._count_demand(filled=self.stock.shelf > 0)
        return self.stock.shelf > 0

    def start_in_repair(self) -> Steps:
        """A spare is not on the shelf at time 0: the one that its route ends on or, if that is empty, the site's."""
        route = self._workshop.draw_route()
        stock = self._ends[route] if self._ends[route].shelf else self.stock
        if stock.shelf:
            stock.take()
            stock.use_up()
            if stock is self.stock:
                self.reorder(route)
            yield from self._restock(route)

    def _restock(self, route: int) -> Steps:
        yield from self._workshop.repair(route)
        self._ends[route].receive()

    def _count_demand(self, filled: bool) -> None:
        self._asked.booked += 1
        self._filled.booked += filled
        if self._log:
            self._log("filled" if filled else "short", part=self.trip.part)
