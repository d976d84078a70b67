"""One slot of a field unit, and the life cycle of the parts in it."""

from collections.abc import Generator, Iterator
from functools import partial
from typing import Any

import simpy

from meandyn.values.calendars import SLACK
from sim.agents.crew import Crew
from sim.agents.jobs import Job
from sim.agents.part import PartType
from sim.agents.standby import Roster
from sim.agents.unit import FieldUnit
from sim.agents.world import Steps


class Slot:
    """A slot is a process in which a part works, is removed, and is mended or exchanged, over and over."""

    __slots__ = ("_planned", "_process", "_roster", "number", "part", "unit", "upgrade", "working")

    def __init__(self, part: PartType, unit: FieldUnit, number: int, roster: Roster | None, failed: bool) -> None:
        self.part, self.unit, self.number, self._roster = part, unit, number, roster
        self.working = True
        self.upgrade: tuple[Crew, Job] | None = None
        self._planned: tuple[Crew, Job, int] | None = None
        """The job that will replace the part for its age, and the route that awaits the part."""
        part.working.change(+1, 0.0)
        if roster and not failed:
            roster.join(number)
        self._process = part.env.process(self._cycle(failed))

    @property
    def _place(self) -> tuple[int, int, int]:
        return self.part.position.number, self.number, self.unit.number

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
        (age, cause), planned = part.draw_removal(lives), part.position.planned
        try:
            if planned and planned.age < age:
                yield from self._age_by(planned.age + delay)
                part.fallen_due[self._place] = partial(self._plan_replacement, planned.rank)
                yield from self._age_by(age - planned.age)
            else:
                yield from self._age_by(age + delay)
        except simpy.Interrupt as interrupt:
            return str(interrupt.cause), 0.0
        return cause, part.draw_hidden_time(age) if cause == "failure" else 0.0

    def _plan_replacement(self, rank: int) -> None:
        part, route = self.part, self.part.route_for("planned")
        crew, job = part.courier.planned_swap() if part.courier else part.workshop.job_at(route, 0)
        job.plan(rank, stops_slot=partial(self._remove_as_planned, route))
        self._planned = crew, crew.submit(job), route

    def _remove_as_planned(self, route: int) -> None:
        self._process.interrupt("planned")
        if self.part.courier:
            self.part.courier.reorder(route)

    def _age_by(self, age: float) -> Steps:
        while self._roster and (takeover := self._roster.reserves.get(self.number)):
            age = yield from self._age_in_reserve(age, takeover)
            if not age:
                return
        if self.part.position.ages_when_down:
            yield self._ageing(age)
        else:
            yield from self._age_while_operable(age)

    def _age_in_reserve(self, age: float, takeover: simpy.Event) -> Generator[simpy.Event, Any, float]:
        """Age at the standby speed, for no longer than until the slot takes over. Returns the age still to go."""
        env, position = self.part.env, self.part.position
        gained, lost = self._age_offered(), self._age_lost()
        if not position.standby:
            yield takeover
        elif not (position.ages_when_down or self.unit.operable):
            yield takeover | self.unit.restart()
        else:
            timer = self._ageing(age / position.standby)
            yield env.any_of([takeover, timer])
            if timer.processed:
                owed = self._age_lost() - lost
                return position.standby * owed if owed > SLACK else 0.0
        return max(age - position.standby * (self._age_offered() - gained - (self._age_lost() - lost)), 0.0)

    def _age_offered(self) -> float:
        """Return the age of a part that had been on duty since time 0, in a unit that was never down."""
        now, clock = self.part.env.now, self.part.ageing
        return clock.reading(now) if clock else now

    def _age_lost(self) -> float:
        part = self.part
        return 0.0 if part.position.ages_when_down else self.unit.age_lost(part.load_factor, part.env.now)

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
        planned, self._planned = self._planned, None
        self._stop(cause)
        if part.fallen_due:
            part.fallen_due.pop(self._place, None)
        if planned and cause != "planned":
            planned[0].drop(planned[1])
        if hidden and part.undetected:
            part.undetected.change(+1, env.now)
            yield env.timeout(hidden)
            part.undetected.change(-1, env.now)
            if part.log:
                part.log("detected", slot=self)
        if part.courier and part.courier.must_rush(cause):
            yield from part.courier.rush()
        else:
            begun, route = planned[1:] if planned and cause == "planned" else (None, part.route_for(cause))
            yield from part.courier.exchange(route, begun) if part.courier else part.workshop.repair(route, begun)
        self._restore()

    def _stop(self, cause: str) -> None:
        part, now = self.part, self.part.env.now
        self.working = False
        part.working.change(-1, now)
        part.removals.booked += 1
        self.unit.lose(part.position, now)
        if self._roster:
            self._roster.leave(self.number)
        if part.log:
            part.log(cause, slot=self)
        if self.upgrade:
            crew, job = self.upgrade
            crew.set_aside(job)

    def _restore(self) -> None:
        part, now = self.part, self.part.env.now
        self.working = True
        part.working.change(+1, now)
        self.unit.regain(part.position, now)
        if self._roster:
            self._roster.join(self.number)
        if part.log:
            part.log("restored", slot=self)
        if self.upgrade:
            crew, job = self.upgrade
            crew.enqueue(job)
