"""One version of a part type: what its slots draw their fates from, and who serves them."""

import math
from collections.abc import Iterator
from itertools import repeat

from meandyn.scenario.versions import Version
from sim.agents.courier import Courier
from sim.agents.depot import Depot, Workshop
from sim.runs.streams import checks_passed, first_check_delay, first_life


class PartType:
    def __init__(self, depot: Depot, version: Version) -> None:
        world, part, key = depot.world, version.part, version.key
        self.version, self.essential, self.load_factor = version, part.essential, part.load_factor
        self.log, self.env = world.log, world.env
        load = world.scenario.load
        self.ageing = load.clock(part.load_factor) if load and part.load_factor != 1 else None
        self.lives = world.stream(f"{key}.life", version.life)
        self.first_lives = world.stream(f"{key}.first_life", first_life(version)) if world.run.aged else self.lives
        delay = first_check_delay(version) if world.run.aged else None
        self.first_delays = world.stream(f"{key}.first_delay", delay) if delay else repeat(0.0)
        self.workshop = Workshop(depot, version)
        self.courier = Courier(depot, version, self.workshop) if part.exchanged else None
        self.working, self.undetected, self.removals = (
            world.account(name) for name in (f"{key}.working", f"{key}.undetected", f"parts.{version.name}.removals")
        )
        self._check = check = part.check
        self._detections = world.stream(f"{key}.detect", part.detect) if part.detect else None
        self._alarms = self._misses = None
        if check:
            self._misses = world.stream(f"{key}.miss", checks_passed(1 - check.miss))
            self._alarms = world.stream(f"{key}.alarm", checks_passed(check.false_alarm)) if check.false_alarm else None

    def draw_fate(self, lives: Iterator[float]) -> tuple[float, str]:
        """The age at which a new part will be removed, and why."""
        life = next(lives)
        if self._check and self._alarms:
            rejected = (math.floor(next(self._alarms)) + 1) * self._check.every
            if rejected < life:
                return rejected, "false_alarm"
        return life, "failure"

    def draw_hidden_time(self, life: float) -> float:
        if self._check and self._misses:
            every = self._check.every
            return max((math.ceil(life / every) + math.floor(next(self._misses))) * every - life, 0.0)
        return next(self._detections) if self._detections else 0.0
