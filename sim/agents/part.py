"""One version of a part type: the random streams of its slots, and who serves them."""

import math
from collections.abc import Iterator
from itertools import repeat

from meandyn.model.names import stream
from meandyn.model.positions import Position, Version
from sim.agents.courier import Courier
from sim.agents.resources import Resources
from sim.agents.workshop import Workshop
from sim.runs.streams import checks_passed, first_delay, first_life


class PartType:
    """A part type holds what all the slots of one version in one fleet share."""

    def __init__(self, resources: Resources, position: Position, version: Version) -> None:
        world, stem, load = resources.world, version.stem, resources.world.model.load
        self.name, self.load_factor = position.part, position.load_factor
        self.position, self.fallen_due = position, resources.dispatcher.fallen_due
        self.log, self.env = world.log, world.env
        self.ageing = load.clock(self.load_factor) if load and self.load_factor != 1 else None
        self.lives = self.first_lives = world.stream(stream(stem, "life"), version.life)
        self.first_delays: Iterator[float] = repeat(0.0)
        if world.run.aged:
            self.first_lives = world.stream(stream(stem, "first_life"), first_life(position))
            if delay := first_delay(position):
                self.first_delays = world.stream(stream(stem, "first_delay"), delay)
        self.named_routes = {
            "overhaul": version.overhaul_route,
            "false_alarm": version.alarm_route,
            "planned": version.planned_route,
        }
        self.workshop = Workshop(resources, position, version)
        self.courier = Courier(resources, position, position.exchange, self.workshop) if position.exchange else None
        self.working, self.removals = world.books[version.working], world.books[position.removals]
        self.undetected = None if version.undetected is None else world.books[version.undetected]
        self._check = check = version.check
        self._detections = world.stream(stream(stem, "detect"), version.detect) if version.detect else None
        self._alarms = self._misses = None
        if check:
            self._misses = world.stream(stream(stem, "miss"), checks_passed(1 - check.miss))
        if check and check.false_alarm:
            self._alarms = world.stream(stream(stem, "alarm"), checks_passed(check.false_alarm))

    def draw_removal(self, lives: Iterator[float]) -> tuple[float, str]:
        """The age at which a new part will be removed, and why."""
        life = next(lives)
        if self._check and self._alarms:
            rejected = (math.floor(next(self._alarms)) + 1) * self._check.every
            if rejected < life:
                return rejected, "false_alarm"
        return life, "failure"

    def route_for(self, cause: str) -> int:
        named = self.named_routes.get(cause)
        return self.workshop.draw_route() if named is None else named

    def draw_hidden_time(self, life: float) -> float:
        if self._check and self._misses:
            every = self._check.every
            return (
                max((math.ceil(life / every) + math.floor(next(self._misses))) * every - life, 0.0) * self._check.usage
            )
        return next(self._detections) if self._detections else 0.0
