"""One replication: builds the agents, runs the calendars and campaigns, and reads the books."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, product

import numpy as np

from meandyn.model import names
from meandyn.model.positions import Fleet, Overhaul, Position, Upgrade
from meandyn.model.resources import Crew, OtherWork
from sim.agents.jobs import Job, JobType, OtherJob
from sim.agents.monitor import Monitor
from sim.agents.part import PartType
from sim.agents.resources import Resources
from sim.agents.slot import Slot
from sim.agents.standby import Roster
from sim.agents.unit import FieldUnit
from sim.agents.world import Log, Steps, World
from sim.runs.run import Run, Tally
from sim.runs.streams import CHANCE


def replicate(run: Run, replications: range) -> Iterator[Tally]:
    for replication in replications:
        yield Replication(run, replication).simulate()


class _UpgradeJob(Job):
    """This job turns an original part into an upgraded one as it ends."""

    def __init__(self, job_type: JobType, order: int, fit: Callable[[], None]) -> None:
        super().__init__(job_type, order)
        self._fit = fit

    def finish(self) -> None:
        # At once, not as an event: the old part could fail in between, at the same moment.
        self._fit()


class Replication:
    """A replication is one run of the model, with random streams of its own."""

    def __init__(self, run: Run, replication: int, log: Log | None = None) -> None:
        model = run.model
        self.world = World(run, replication, log)
        self.env, self.resources, self._monitor = self.world.env, Resources(self.world), Monitor(self.world)
        self._unit_numbers = count()
        self._units = {fleet: self._create_units(fleet) for fleet in model.fleets}
        self._originals: dict[Position, int] = {}
        self._upgraded_at = np.full(len(model.positions), math.nan)
        self._totals = np.zeros((len(run.marks) + 1, model.accounts))
        for position in model.positions:
            slots = self._create_slots(position)
            if position.overhaul:
                self.env.process(self._overhauls(position, position.overhaul, slots))
            if position.upgrade:
                self._start_campaign(position, position.upgrade, slots)
        for crew in model.crews:
            if crew.other_work:
                self.env.process(self._other_work(crew, crew.other_work))

    def simulate(self) -> Tally:
        for row, mark in enumerate(self.world.run.marks):
            self.run_until(mark)
            self._totals[row] = self._read_books(mark)
        self.run_until(self.world.run.patience, only_while_upgrading=True)
        return Tally(self._totals, self._upgraded_at, self._monitor.recovered_at)

    def run_until(self, time: float, only_while_upgrading: bool = False) -> None:
        env, dispatcher = self.env, self.resources.dispatcher
        while self._originals or not only_while_upgrading:
            following = env.peek()
            if (dispatcher.called or dispatcher.fallen_due) and following > env.now:
                dispatcher.dispatch()
            elif following < time:
                env.step()
            else:
                return

    def _create_units(self, fleet: Fleet) -> list[FieldUnit]:
        totals = self.world.books[fleet.operable], self.world.books[fleet.fully_working]
        groups = self._monitor.groups_of(fleet)
        return [FieldUnit(self._monitor, groups, next(self._unit_numbers), *totals) for _ in range(fleet.units)]

    def _create_slots(self, position: Position) -> list[Slot]:
        part, units = PartType(self.resources, position, position.original), self._units[position.fleet]
        failed = self.world.run.failed_at_start(position)
        rosters = {unit: Roster(self.env, position.needed) for unit in units if position.has_standby}
        slots = [
            Slot(part, unit, number, rosters.get(unit), failed=index < failed)
            for index, (number, unit) in enumerate(product(range(position.count), units))
        ]
        for _ in range(self.world.run.away_at_start(position)):
            assert part.courier
            self.env.process(part.courier.start_in_repair())
        return slots

    def _overhauls(self, position: Position, overhaul: Overhaul, slots: list[Slot]) -> Steps:
        chances = self.world.stream(names.stream(position.stem, "overhaul"), CHANCE)
        for number in count(1):
            yield self.env.timeout(number * overhaul.every - self.env.now)
            for slot in slots:
                if next(chances) < overhaul.share and slot.working:
                    slot.overhaul()

    def _other_work(self, crew: Crew, other: OtherWork) -> Steps:
        world, resources, most = self.world, self.resources, other.most_jobs
        job_type, present = JobType(world, world.model.other_tasks[crew], part=""), world.books[other.present]
        for gap in world.stream(names.stream(crew.stem, "other_work.arrival"), other.gap):
            yield self.env.timeout(gap)
            if present.level < most:
                resources.crews[crew].submit(OtherJob(job_type, next(resources.dispatcher.tickets), present))

    def _start_campaign(self, position: Position, upgrade: Upgrade, slots: list[Slot]) -> None:
        job_type, crew = JobType(self.world, upgrade.task, position.part), self.resources.crews[upgrade.task.crew]
        upgraded = PartType(self.resources, position, position.versions[1])
        counts = [other.count for other in self.world.model.positions]
        per_unit, before = sum(counts), sum(counts[: position.number])
        self._originals[position] = len(slots)
        for slot in slots:
            order = slot.unit.number * per_unit + before + slot.number
            job = _UpgradeJob(job_type, order, partial(self._upgrade, position, slot, upgraded))
            slot.upgrade = crew, crew.submit(job)

    def _upgrade(self, position: Position, slot: Slot, upgraded: PartType) -> None:
        slot.fit_upgrade(upgraded)
        if self.world.log:
            self.world.log("upgraded", slot=slot)
        self._originals[position] -= 1
        if not self._originals[position]:
            del self._originals[position]
            self._upgraded_at[position.number] = self.env.now
            self._totals[-1] = self._read_books(self.env.now)

    def _read_books(self, now: float) -> list[float]:
        self._monitor.close_burst(now)
        books = self.world.books
        totals = [total.at(now) for total in books]
        totals[self.world.model.books.hours] = now
        for crew in self.world.model.crews:
            totals[crew.staffed] = self.resources.crews[crew].hours_on_shift(now)
            totals[crew.busy] = books[crew.busy].at(totals[crew.staffed])
            if crew.other_work:
                totals[crew.other_work.busy] = books[crew.other_work.busy].at(totals[crew.staffed])
        for account, shelf in self.world.model.while_empty:
            totals[account] = books[account].at(totals[shelf.empty])
        return totals
