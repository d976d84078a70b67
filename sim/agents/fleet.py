"""One replication: builds the agents, runs the calendars and campaigns, and reads the books."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from meandyn.scenario.parts import Overhaul, Upgrade
from meandyn.scenario.schema import versions
from meandyn.scenario.versions import UPGRADE_RANK
from sim.agents.depot import Depot
from sim.agents.jobs import Job, Task
from sim.agents.part import PartType
from sim.agents.slot import Slot
from sim.agents.unit import FieldUnit, Watch
from sim.agents.world import Log, Steps, World
from sim.runs.run import Run, Tally
from sim.runs.streams import CHANCE


def replicate(run: Run, replications: range) -> Iterator[Tally]:
    for replication in replications:
        yield Fleet(run, replication).simulate()


class _UpgradeJob(Job):
    def __init__(self, task: Task, order: int, fit: Callable[[], None]) -> None:
        super().__init__(task, order)
        self._fit = fit

    def finish(self) -> None:
        # At once, not as an event: the old part could fail in between, at the same moment.
        self._fit()


class Fleet:
    def __init__(self, run: Run, replication: int, log: Log | None = None) -> None:
        scenario = run.scenario
        self.world = World(run, replication, log)
        self.env, self.depot, self._watch = self.world.env, Depot(self.world), Watch(self.world)
        self._units = [FieldUnit(self._watch, number) for number in range(scenario.units)]
        self._originals: dict[str, int] = {}
        self._upgraded_at = dict.fromkeys(scenario.parts, math.nan)
        self._totals = np.zeros((len(run.marks) + 1, len(self.world.books)))
        types = {version.key: PartType(self.depot, version) for version in versions(scenario)}
        for place, (name, part) in enumerate(scenario.parts.items()):
            slots = self._fit_out(types[f"parts.{name}"])
            if part.overhaul and part.overhaul.share:
                self.env.process(self._overhauls(name, part.overhaul, slots))
            if part.upgrade:
                self._start_campaign(place, part.upgrade, slots, types[f"parts.{name}.upgraded"])

    def simulate(self) -> Tally:
        for row, mark in enumerate(self.world.run.marks):
            self.run_until(mark)
            self._totals[row] = self._read_books(mark)
        self.run_until(self.world.run.patience, only_while_upgrading=True)
        return Tally(self._totals, np.array(list(self._upgraded_at.values())), self._watch.recovered_at)

    def run_until(self, time: float, only_while_upgrading: bool = False) -> None:
        env, dispatcher = self.env, self.depot.dispatcher
        while self._originals or not only_while_upgrading:
            following = env.peek()
            if dispatcher.called and following > env.now:
                dispatcher.dispatch()
            elif following < time:
                env.step()
            else:
                return

    def _fit_out(self, part: PartType) -> list[Slot]:
        spec, units = part.version.part, len(self._units)
        slots = [
            Slot(part, self._units[index % units], index // units, failed=index < spec.failed_at_start)
            for index in range(units * spec.count)
        ]
        for _ in range(self.world.run.away.get(part.version.name, 0)):
            self.env.process(self._start_in_repair(part))
        return slots

    @staticmethod
    def _start_in_repair(part: PartType) -> Steps:
        assert part.courier
        yield from part.courier.restock(part.workshop.draw_route())

    def _overhauls(self, name: str, overhaul: Overhaul, slots: list[Slot]) -> Steps:
        chances = self.world.stream(f"parts.{name}.overhaul", CHANCE)
        for number in count(1):
            yield self.env.timeout(number * overhaul.every - self.env.now)
            for slot in slots:
                if next(chances) < overhaul.share and slot.working:
                    slot.overhaul()

    def _start_campaign(self, place: int, upgrade: Upgrade, slots: list[Slot], upgraded: PartType) -> None:
        name, parts = upgraded.version.name, self.world.scenario.parts.values()
        task = self.depot.task(f"parts.{name}.upgrade", name, upgrade.crew, UPGRADE_RANK, upgrade.time)
        counts = [part.count for part in parts]
        per_unit, before = sum(counts), sum(counts[:place])
        self._originals[name] = len(slots)
        for slot in slots:
            order = slot.unit.number * per_unit + before + slot.number
            slot.upgrade = task.crew.submit(_UpgradeJob(task, order, partial(self._upgrade, slot, upgraded)))

    def _upgrade(self, slot: Slot, upgraded: PartType) -> None:
        name = upgraded.version.name
        slot.fit_upgrade(upgraded)
        if self.world.log:
            self.world.log("upgraded", slot=slot)
        self._originals[name] -= 1
        if not self._originals[name]:
            del self._originals[name]
            self._upgraded_at[name] = self.env.now
            self._totals[-1] = self._read_books(self.env.now)

    def _read_books(self, now: float) -> list[float]:
        self._watch.close_burst(now)
        totals = {name: account.total(now) for name, account in self.world.books.items()} | {"hours": now}
        for name in self.world.scenario.crews:
            crew = self.depot.crews[name]
            totals[f"crews.{name}.staffed"] = staffed = crew.hours_on_shift(now)
            totals[f"crews.{name}.busy"] = crew.busy.total(staffed)
        return list(totals.values())
