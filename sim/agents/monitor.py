"""Statistics on how many units are operable: of all units, and of each fleet's."""

import math
from bisect import bisect_right

from meandyn.model.model import Group
from meandyn.model.positions import Fleet
from meandyn.values.calendars import SLACK
from sim.agents.world import Steps, World


class GroupMonitor:
    """A group's monitor holds its operable units against its service level."""

    def __init__(self, world: World, group: Group) -> None:
        self._books, self._service, self.fleets = world.books, group.service, group.fleets
        self.operable = group.units
        self._ready = self._survivors = 0
        world.books[group.service.enough].change(+1, 0.0)

    def unit_stops(self, now: float, on_mission: bool) -> None:
        if self.operable == self._service.units:
            self._books[self._service.enough].change(-1, now)
        self.operable -= 1
        self._survivors -= on_mission

    def unit_restarts(self, now: float, outage: float) -> None:
        service, books = self._service, self._books
        self.operable += 1
        if self.operable == service.units:
            books[service.enough].change(+1, now)
        if service.within:
            books[service.outages].booked += 1
            books[service.outages_in_time].booked += outage <= service.within + SLACK

    def open_burst(self) -> None:
        self._survivors = self._ready = self.operable

    def close_burst(self) -> None:
        self._books[self._service.bursts_ready].booked += self._ready
        self._books[self._service.bursts_survived].booked += self._survivors


class Monitor:
    """The monitor counts the units and slots that are up, through load bursts and back from an initial backlog."""

    def __init__(self, world: World) -> None:
        model = world.model
        self.env, self._world = world.env, world
        self.calm_clock = model.load.clock(0.0) if model.load else None
        self.has_pauses = model.has_pauses
        self._groups = [GroupMonitor(world, group) for group in model.groups]
        self._units, self._bands = model.units, [world.books[hours] for hours in model.spread.hours]
        self._band = self._bands[0]
        self._band.change(+1, 0.0)
        self.slots_down = self.bursts_begun = 0
        self.recovered_at = math.nan
        self.recovery_threshold = model.backlog // 10
        self.burst_ends = -math.inf
        if model.load:
            self.env.process(self._bursts(model.load.every, model.load.lasts))

    def groups_of(self, fleet: Fleet) -> list[GroupMonitor]:
        return [group for group in self._groups if fleet in group.fleets]

    def follow_spread(self, now: float) -> None:
        """Book a change in the number of units down."""
        self._band.change(-1, now)
        down = self._units - self._groups[0].operable
        self._band = self._bands[bisect_right(self._world.model.spread.least, down) - 1]
        self._band.change(+1, now)

    def _bursts(self, every: float, lasts: float) -> Steps:
        while True:
            ends = (self.bursts_begun + 1) * every
            yield self.env.timeout(max(ends - lasts - self.env.now, 0.0))
            self.close_burst(self.env.now)
            self.bursts_begun += 1
            self.burst_ends = ends
            for group in self._groups:
                group.open_burst()
            if self._world.log:
                self._world.log("burst")

    def close_burst(self, now: float) -> None:
        """Book the last burst, if it is over."""
        if -math.inf < self.burst_ends <= now + SLACK:
            self.burst_ends = -math.inf
            self._world.books[self._world.model.books.bursts_seen].booked += 1
            for group in self._groups:
                group.close_burst()
