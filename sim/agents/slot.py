"""One slot of a field unit, and the life cycle of the parts in it."""

from collections.abc import Generator, Iterator
from typing import Any

import simpy

from meandyn.values.calendars import SLACK
from sim.agents.crew import Crew
from sim.agents.jobs import Job
from sim.agents.part import PartType
from sim.agents.unit import FieldUnit
from sim.agents.world import Steps


class Slot:
    __slots__ = ("_process", "number", "part", "unit", "upgrade", "working")

    def __init__(self, part: PartType, unit: FieldUnit, number: int, failed: bool) -> None:
        self.part, self.unit, self.number = part, unit, number
        self.working = True
        self.upgrade: tuple[Crew, Job] | None = None
        part.working.change(+1, 0.0)
        self._process = part.env.process(self._cycle(failed))

    def overhaul(self) -> None:
        self._process.interrupt("overhaul")

    def fit_upgrade(self, upgraded: PartType) -> None:
        now = self.part.env.now
        self.part.working.change(-1, now)
        upgraded.working.change(+1, now)
        self.part, self.upgrade = upgraded, None
        self._process.interrupt("upgraded")

    def _cycle(self, failed: bool) -> Steps:
        if failed:
            yield from self._mend("failed_at_start", hidden=0.0)
        lives, delay = (self.part.lives, 0.0) if failed else (self.part.first_lives, next(self.part.first_delays))
        while True:
            cause, hidden = yield from self._serve(lives, delay)
            if cause != "upgraded":
                yield from self._mend(cause, hidden)
            lives, delay = self.part.lives, 0.0

    def _serve(self, lives: Iterator[float], delay: float) -> Generator[simpy.Event, Any, tuple[str, float]]:
        """A new part works until it is removed. Returns why, and how long that goes unnoticed."""
        part = self.part
        age, cause = part.draw_fate(lives)
        try:
            if part.essential:
                yield self._ageing(age + delay)
            else:
                yield from self._age_while_operable(age + delay)
        except simpy.Interrupt as interrupt:
            return str(interrupt.cause), 0.0
        return cause, part.draw_hidden_time(age) if cause == "failure" else 0.0

    def _ageing(self, age: float) -> simpy.Timeout:
        env, clock = self.part.env, self.part.ageing
        return env.timeout(clock.after(env.now, age) - env.now if clock else age)

    def _age_while_operable(self, age: float) -> Steps:
        """Rather than stop at every outage of the unit, make up for them at the end."""
        env, unit, factor = self.part.env, self.unit, self.part.load_factor
        while True:
            lost = unit.age_lost(factor, env.now)
            yield self._ageing(age)
            age = unit.age_lost(factor, env.now) - lost
            if age <= SLACK:
                return
            if not unit.operable:
                yield unit.restart()

    def _mend(self, cause: str, hidden: float) -> Steps:
        part, env = self.part, self.part.env
        self._stop(cause)
        if hidden and part.undetected:
            part.undetected.change(+1, env.now)
            yield env.timeout(hidden)
            part.undetected.change(-1, env.now)
            if part.log:
                part.log("detected", slot=self)
        named = part.named_routes.get(cause)
        route = part.workshop.draw_route() if named is None else named
        yield from part.courier.exchange(route) if part.courier else part.workshop.repair(route)
        self._restore()

    def _stop(self, cause: str) -> None:
        part, now = self.part, self.part.env.now
        self.working = False
        part.working.change(-1, now)
        part.removals.booked += 1
        self.unit.lose(part.essential, now)
        if part.log:
            part.log(cause, slot=self)
        if self.upgrade:
            crew, job = self.upgrade
            crew.set_aside(job)

    def _restore(self) -> None:
        part, now = self.part, self.part.env.now
        self.working = True
        part.working.change(+1, now)
        self.unit.regain(part.essential, now)
        if part.log:
            part.log("restored", slot=self)
        if self.upgrade:
            crew, job = self.upgrade
            crew.enqueue(job)
