"""A field unit: whether it is operable, and for how long it has been down, as some parts do not age then."""

import math

import simpy

from meandyn.model.positions import Position
from sim.agents.monitor import GroupMonitor, Monitor
from sim.agents.world import Total


class FieldUnit:
    """A field unit counts its slots down, and tells the monitor when it stops and restarts."""

    def __init__(
        self, monitor: Monitor, groups: list[GroupMonitor], number: int, operable: Total, fully_working: Total
    ) -> None:
        self._monitor, self._groups, self.number = monitor, groups, number
        self._operable, self._fully_working = operable, fully_working
        operable.change(+1, 0.0)
        fully_working.change(+1, 0.0)
        self._down = self._essentials_down = self._bursts_missed = 0
        self._slots_down: dict[Position, int] = {}
        self._stopped_at = self._calm_lost = self._burst_lost = 0.0
        self._restart: simpy.Event | None = None

    @property
    def operable(self) -> bool:
        return not self._essentials_down

    def _count_slot(self, position: Position, step: int) -> bool:
        """Count a slot of the position down or up again, and tell whether the unit cannot do without it."""
        if position.needed == position.count:
            return position.essential
        before = self._slots_down.get(position, 0)
        self._slots_down[position] = before + step
        return max(before, before + step) == position.count - position.needed + 1

    def lose(self, position: Position, now: float) -> None:
        monitor, essential = self._monitor, self._count_slot(position, +1)
        monitor.slots_down += 1
        self._down += 1
        if self._down == 1:
            self._fully_working.change(-1, now)
        self._essentials_down += essential
        if essential and self._essentials_down == 1:
            self._operable.change(-1, now)
            self._stopped_at = now
            for group in self._groups:
                group.unit_stops(
                    now, on_mission=now < monitor.burst_ends and self._bursts_missed < monitor.bursts_begun
                )
            monitor.follow_spread(now)

    def regain(self, position: Position, now: float) -> None:
        monitor, essential = self._monitor, self._count_slot(position, -1)
        monitor.slots_down -= 1
        if monitor.slots_down <= monitor.recovery_threshold and math.isnan(monitor.recovered_at):
            monitor.recovered_at = now
        self._down -= 1
        if not self._down:
            self._fully_working.change(+1, now)
        if essential and self._essentials_down == 1:
            self._operable.change(+1, now)
            for group in self._groups:
                group.unit_restarts(now, outage=now - self._stopped_at)
            monitor.follow_spread(now)
            self._bursts_missed = monitor.bursts_begun
            if monitor.has_pauses:
                self._calm_lost, self._burst_lost = self._hours_lost(now)
            if self._restart:
                self._restart.succeed()
                self._restart = None
        self._essentials_down -= essential

    def restart(self) -> simpy.Event:
        """Return an event that happens when the unit is next operable."""
        self._restart = self._restart or self._monitor.env.event()
        return self._restart

    def age_lost(self, load_factor: float, now: float) -> float:
        """Return the age that a part has not gained, if it does not age while this unit is down."""
        calm, in_bursts = self._hours_lost(now)
        return calm + load_factor * in_bursts

    def _hours_lost(self, now: float) -> tuple[float, float]:
        """Hours inoperable so far: outside load bursts, and in them."""
        if self.operable:
            return self._calm_lost, self._burst_lost
        clock, hours = self._monitor.calm_clock, now - self._stopped_at
        calm = clock.reading(now) - clock.reading(self._stopped_at) if clock else hours
        return self._calm_lost + calm, self._burst_lost + (hours - calm)
