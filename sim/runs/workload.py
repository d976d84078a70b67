"""Rough upper bounds on how much happens in a scenario, for planning runs.

They decide how long to simulate and from where a pilot starts. No reported number uses them.
"""

import math
from dataclasses import dataclass

import numpy as np

from meandyn.scenario.schema import Scenario, periods, slot_count, versions
from meandyn.scenario.versions import Version
from meandyn.values.distributions import Distribution, Exponential


@dataclass(frozen=True)
class _Stage:
    """One trip or step, weighted by the share of removals that pass through it."""

    crew: str | None
    pool: str | None
    time: Distribution
    share: float


class Workload:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._duty = {None: 1.0} | {name: crew.duty for name, crew in scenario.crews.items()}
        self._hazards: dict[str, float] = {}
        self._originals = [version for version in versions(scenario) if not version.upgraded]
        self._stages = {version.name: self._stages_of(version) for version in self._originals}
        self._rates = {version.name: self._removal_rate(version) for version in self._originals}
        self._uses = {name: self._resources(name) for name in self._stages}
        self._loads = self._resource_loads()
        # What a shop cannot mend does not come back to fail again.
        self.removals_per_hour = sum(rate / max(self._peak_load(name), 1) for name, rate in self._rates.items())
        upgraded = [version for version in versions(scenario) if version.upgraded]
        speed_up = max([1.0, *(self._hazard(version) / self._hazards[f"parts.{version.name}"] for version in upgraded)])
        self.events_per_hour = speed_up * self.removals_per_hour + self._calendar_events()
        self.slots = slot_count(scenario)

    def backlog(self, name: str) -> int:
        """More of this part than the long run would usually have out of service."""
        load, stages = self._peak_load(name), self._stages[name]
        if load >= 1:
            return 2**60
        in_hand = self._rates[name] * self._downtime(stages)
        rivals = sum(
            rate for other, rate in self._rates.items() if self._uses[other] & self._uses[name] or other == name
        )
        spread = 1 + max(stage.time.variation for stage in stages) ** 2
        return math.ceil(2 * in_hand + 3 * spread / (1 - load) * self._rates[name] / rivals)

    def memory(self) -> float:
        """Hours for which the start still shows, queues apart: calendars, long delays and ages."""
        scenario = self._scenario
        times = [(stage.time, self._duty[stage.crew]) for stages in self._stages.values() for stage in stages]
        times += [(pool.turnaround, 1.0) for pool in scenario.pools.values()]
        times += [(part.detect, 1.0) for part in scenario.parts.values() if part.detect]
        delays = [3 * time.average * (1 + time.variation**2) / duty for time, duty in times]
        delays += [6 * part.check.every / (1 - part.check.miss) for part in scenario.parts.values() if part.check]
        return max([*delays, *periods(scenario), *map(self._ageing_memory, self._originals)])

    def upgrade_hours(self) -> float:
        """How long the upgrade would take if its crews did nothing else."""
        scenario, hours = self._scenario, 0.0
        for part in scenario.parts.values():
            if upgrade := part.upgrade:
                slots = scenario.units * part.count
                people = min(scenario.crews[upgrade.crew].size or 1, slots) if upgrade.crew else slots
                hours += (slots / people + math.log(people)) * upgrade.time.average / self._duty[upgrade.crew]
        return hours

    def _ageing_memory(self, version: Version) -> float:
        part, life = version.part, version.life
        if isinstance(life, Exponential):
            return 0.0
        if any(other.failed_at_start for other in self._scenario.parts.values()):
            # All start new, and then fail in waves until chance has mixed their ages.
            return max(4.0, 0.5 / max(life.variation, 0.05) ** 2, 4 * life.variation**2) / self._hazard(version)
        renewed_early = part.overhaul or (part.check and part.check.false_alarm)
        return 4 / self._hazard(version) if renewed_early or life.variation < 0.3 else 0.0

    def _stages_of(self, version: Version) -> list[_Stage]:
        part, named = version.part, (version.alarm_way, version.overhaul_way)
        alarms, overhauls = (
            self._alarm_hazard(version),
            part.overhaul.share / part.overhaul.every if part.overhaul else 0.0,
        )
        caused = list(zip(named, (alarms / self._hazard(version), overhauls / self._hazard(version)), strict=True))
        drawn = 1 - sum(share for way, share in caused if way is not None)
        stages = [_Stage(part.trip.crew, None, part.trip.time, 1.0)] if part.exchanged else []
        for index, way in enumerate(version.ways):
            share = drawn * way.share + sum(share for named_way, share in caused if named_way == index)
            stages += [_Stage(step.crew, step.pool, step.time, share) for step in way.steps]
        return stages

    def _speed(self, version: Version) -> float:
        load = self._scenario.load
        return load.clock(version.part.load_factor).mean_speed if load else 1.0

    def _alarm_hazard(self, version: Version) -> float:
        check = version.part.check
        return self._speed(version) * check.false_alarm / check.every if check else 0.0

    def _hazard(self, version: Version) -> float:
        """Removals for each hour at work."""
        if version.key not in self._hazards:
            life, overhaul, speed = version.life, version.part.overhaul, self._speed(version)
            early = self._alarm_hazard(version) + (overhaul.share / overhaul.every if overhaul else 0.0)
            failures = speed / life.average
            if early and not isinstance(life, Exponential):
                # Renewing a part that tends to die young makes it fail more often than its mean life says.
                lives = life.quantile((np.arange(2000) + 0.5) / 2000) / speed
                renewed = float(np.mean(-np.expm1(-early * lives)))
                failures = max(failures, 1.2 * early * (1 - renewed) / renewed)
            self._hazards[version.key] = failures + early
        return self._hazards[version.key]

    def _downtime(self, stages: list[_Stage]) -> float:
        return sum(stage.share * stage.time.average / self._duty[stage.crew] for stage in stages)

    def _removal_rate(self, version: Version) -> float:
        part, stages = version.part, self._stages[version.name]
        slots, hazard = self._scenario.units * part.count, self._hazard(version)
        circulating = (slots + (part.spares or 0)) / (1 / hazard + self._downtime(stages))
        return min(slots * hazard, circulating)

    def _resources(self, name: str) -> set[str]:
        stages = self._stages[name]
        return {f"crew {s.crew}" for s in stages if s.crew} | {f"pool {s.pool}" for s in stages if s.pool}

    def _resource_loads(self) -> dict[str, float]:
        scenario, loads = self._scenario, dict[str, float]()
        for name, stages in self._stages.items():
            for stage in stages:
                rate, hours = self._rates[name] * stage.share, stage.time.average / self._duty[stage.crew]
                if stage.crew:
                    key = f"crew {stage.crew}"
                    loads[key] = loads.get(key, 0.0) + rate * hours / (scenario.crews[stage.crew].size or 1)
                if stage.pool:
                    key, pool = f"pool {stage.pool}", scenario.pools[stage.pool]
                    loads[key] = loads.get(key, 0.0) + rate * (hours + pool.turnaround.average) / (pool.spares or 1)
        return loads

    def _peak_load(self, name: str) -> float:
        return max((self._loads[resource] for resource in self._uses[name]), default=0.0)

    def _calendar_events(self) -> float:
        scenario = self._scenario
        bursts = 1 / scenario.load.every if scenario.load else 0.0
        # Passing a slot over at an overhaul costs far less than a removal does.
        visits = sum(scenario.units * p.count / p.overhaul.every / 20 for p in scenario.parts.values() if p.overhaul)
        return bursts + visits
