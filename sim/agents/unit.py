"""Field units, and the fleet-wide watch on how many are up."""

import math

import simpy

from meandyn.model.positions import Position
from meandyn.values.calendars import SLACK
from sim.agents.world import Steps, Total, World


class Watch:
    """Counts units and slots that are up, through load bursts and back from an initial backlog."""

    def __init__(self, world: World) -> None:
        model = world.model
        self.env, self._world = world.env, world
        self.calm_clock = model.load.clock(0.0) if model.load else None
        self.has_auxiliaries = not all(position.essential for position in model.positions)
        self.slots_down, self._units_operable = 0, model.units
        world.books[model.service.enough].change(+1, 0.0)
        self.recovered_at = math.nan
        self.recovery_bar = model.backlog // 10
        self.bursts_begun = self.survivors = self._ready = 0
        self.burst_ends = -math.inf
        if model.load:
            self.env.process(self._bursts(model.load.every, model.load.lasts))

    def _bursts(self, every: float, lasts: float) -> Steps:
        world = self._world
        while True:
            ends = (self.bursts_begun + 1) * every
            yield self.env.timeout(max(ends - lasts - self.env.now, 0.0))
            self.close_burst(self.env.now)
            self.bursts_begun += 1
            self.burst_ends = ends
            self.survivors = self._ready = self._units_operable
            if world.log:
                world.log("burst")

    def unit_stops(self, now: float) -> None:
        service = self._world.model.service
        if self._units_operable == service.units:
            self._world.books[service.enough].change(-1, now)
        self._units_operable -= 1

    def unit_restarts(self, now: float, outage: float) -> None:
        service, books = self._world.model.service, self._world.books
        self._units_operable += 1
        if self._units_operable == service.units:
            books[service.enough].change(+1, now)
        if service.within:
            books[service.outages].booked += 1
            books[service.outages_in_time].booked += outage <= service.within + SLACK

    def close_burst(self, now: float) -> None:
        """Book the last burst, if it is over."""
        if -math.inf < self.burst_ends <= now + SLACK:
            self.burst_ends = -math.inf
            totals, books = self._world.books, self._world.model.books
            totals[books.bursts_seen].booked += 1
            totals[books.bursts_ready].booked += self._ready
            totals[books.bursts_survived].booked += self.survivors


class FieldUnit:
    def __init__(self, watch: Watch, number: int, operable: Total, fully_working: Total) -> None:
        self._watch, self.number = watch, number
        self._operable, self._fully_working = operable, fully_working
        operable.change(+1, 0.0)
        fully_working.change(+1, 0.0)
        self._down = self._essentials_down = self._bursts_missed = 0
        self._slots_down: dict[Position, int] = {}
        self._stopped_at = self._calm_lost = self._heavy_lost = 0.0
        self._restart: simpy.Event | None = None

    @property
    def operable(self) -> bool:
        return not self._essentials_down

    def _tips(self, position: Position, step: int) -> bool:
        """Count a slot of the position down or up again. Is it the one that the unit cannot do without?"""
        if position.needed == position.count:
            return position.essential
        before = self._slots_down.get(position, 0)
        self._slots_down[position] = before + step
        return max(before, before + step) == position.count - position.needed + 1

    def lose(self, position: Position, now: float) -> None:
        watch, essential = self._watch, self._tips(position, +1)
        watch.slots_down += 1
        self._down += 1
        if self._down == 1:
            self._fully_working.change(-1, now)
        self._essentials_down += essential
        if essential and self._essentials_down == 1:
            self._operable.change(-1, now)
            watch.unit_stops(now)
            self._stopped_at = now
            if now < watch.burst_ends and self._bursts_missed < watch.bursts_begun:
                watch.survivors -= 1

    def regain(self, position: Position, now: float) -> None:
        watch, essential = self._watch, self._tips(position, -1)
        watch.slots_down -= 1
        if watch.slots_down <= watch.recovery_bar and math.isnan(watch.recovered_at):
            watch.recovered_at = now
        self._down -= 1
        if not self._down:
            self._fully_working.change(+1, now)
        if essential and self._essentials_down == 1:
            self._operable.change(+1, now)
            watch.unit_restarts(now, outage=now - self._stopped_at)
            self._bursts_missed = watch.bursts_begun
            if watch.has_auxiliaries:
                self._calm_lost, self._heavy_lost = self._hours_lost(now)
            if self._restart:
                self._restart.succeed()
                self._restart = None
        self._essentials_down -= essential

    def restart(self) -> simpy.Event:
        """Happens when the unit is next operable."""
        self._restart = self._restart or self._watch.env.event()
        return self._restart

    def age_lost(self, load_factor: float, now: float) -> float:
        """How much ageing an auxiliary part has been spared by this unit's outages."""
        calm, heavy = self._hours_lost(now)
        return calm + load_factor * heavy

    def _hours_lost(self, now: float) -> tuple[float, float]:
        """Hours inoperable so far: outside load bursts, and in them."""
        if self.operable:
            return self._calm_lost, self._heavy_lost
        clock, hours = self._watch.calm_clock, now - self._stopped_at
        calm = clock.reading(now) - clock.reading(self._stopped_at) if clock else hours
        return self._calm_lost + calm, self._heavy_lost + (hours - calm)
