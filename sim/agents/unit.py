"""A field unit: whether it is operable, and what its outages spare its auxiliary parts."""

import math

import simpy

from meandyn.model.positions import Position
from sim.agents.watch import Muster, Watch
from sim.agents.world import Total


class FieldUnit:
    def __init__(self, watch: Watch, musters: list[Muster], number: int, operable: Total, fully_working: Total) -> None:
        self._watch, self._musters, self.number = watch, musters, number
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
            self._stopped_at = now
            for muster in self._musters:
                muster.unit_stops(now, on_mission=now < watch.burst_ends and self._bursts_missed < watch.bursts_begun)
            watch.follow_spread(now)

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
            for muster in self._musters:
                muster.unit_restarts(now, outage=now - self._stopped_at)
            watch.follow_spread(now)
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
