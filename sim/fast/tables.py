"""A scenario turned into the kernel's tables."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meandyn.scenario import distributions as dist
from meandyn.scenario.parts import Part
from meandyn.scenario.schema import stocks, versions
from meandyn.scenario.versions import UPGRADE_RANK, Version, Way
from meandyn.states import total_names
from meandyn.values.calendars import Clock
from sim.fast import records
from sim.fast.records import NONE, TABLES
from sim.runs.run import Run
from sim.runs.streams import CHANCE, Interpolated, checks_passed, first_check_delay, first_life
from sim.runs.workload import Workload

Table = NDArray[np.void]
_LIVES_PER_BUCKET = 4


class Blueprint:
    """The small tables as they stand at time 0, and the sizes of those that grow with the fleet."""

    def __init__(self, run: Run) -> None:
        self._run, scenario = run, run.scenario
        self._rows: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
        self._accounts = {name: row for row, name in enumerate(total_names(scenario))}
        # One more account takes what the scenario does not report.
        self._rows["account"] = [{} for _ in range(len(self._accounts) + 1)]
        self._numbers = list(run.marks)
        self._gates: dict[tuple[int, int], int] = {}
        self.stream_names: list[str] = []
        self._crews = {name: self._add_crew(name) for name in [*scenario.crews, None]}
        self._pools = {name: self._add_pool(name) for name in scenario.pools}
        for version in versions(scenario):
            if not version.upgraded:
                self._add_part(version)
            self._add_version(version)
        self.sizes = self._sizes()
        self.world = _table(records.WORLD, [self._world()])
        self.tables = {name: _table(TABLES[name], rows) for name, rows in self._rows.items() if name not in self.sizes}
        self.tables["number"] = np.array(self._numbers, dtype=float).view(TABLES["number"])

    def _add(self, table: str, **fields: Any) -> int:
        self._rows[table].append(fields)
        return len(self._rows[table]) - 1

    def _account(self, name: str, level: int = 0) -> int:
        row = self._accounts.get(name, len(self._accounts))
        if level:
            self._rows["account"][row]["level"] = level
        return row

    def _add_stream(self, name: str, time: dist.Distribution | None) -> int:
        if time is None:
            return NONE
        kind, parameters, values = _encode(time)
        self.stream_names.append(name)
        first = len(self._numbers)
        self._numbers += values
        return self._add(
            "stream", kind=kind, first=first, count=len(values), **dict(zip("abc", parameters, strict=False))
        )

    def _add_clock(self, clock: Clock | None) -> int:
        if clock is None:
            return NONE
        first = len(self._rows["piece"])
        for edge, reading, speed in zip(clock.edges, clock.readings, [*clock.speeds, 0.0], strict=True):
            self._add("piece", edge=edge, reading=reading, speed=speed)
        return self._add("clock", period=clock.period, gain=clock.readings[-1], first=first, count=len(clock.speeds))

    def _add_crew(self, name: str | None) -> int:
        crew = self._run.scenario.crews[name] if name else None
        return self._add(
            "crew",
            size=crew.size if crew else 2**62,
            preempts=crew is not None and crew.preempt,
            clock=self._add_clock(crew.clock() if crew else None),
            queue=NONE,
            in_hand=NONE,
            **{
                what: self._account(f"crews.{name}.{what}" if name else "")
                for what in ("busy", "staffed", "started", "waited")
            },
        )

    def _add_stock(self, key: str, shelf: int, **fields: int) -> int:
        return self._add(
            "stock",
            shelf=shelf,
            in_stock=self._account(f"{key}.stock", shelf),
            short=self._account(f"{key}.short"),
            first_gate=NONE,
            **fields,
        )

    def _add_pool(self, name: str) -> int:
        pool, key = self._run.scenario.pools[name], f"pools.{name}"
        turnarounds = self._add_stream(f"{key}.turnaround", pool.turnaround)
        return self._add_stock(key, pool.spares or 0, away=self._account(f"{key}.away"), turnarounds=turnarounds)

    def _add_task(
        self, name: str, crew: str | None, time: dist.Distribution, stock: int = NONE, **fields: float
    ) -> int:
        team = self._crews[crew]
        if stock != NONE and (stock, team) not in self._gates:
            shelf = self._rows["stock"][stock]
            shelf["first_gate"] = self._gates[stock, team] = self._add("gate", held=NONE, next=shelf["first_gate"])
        gate, part = self._gates.get((stock, team), NONE), len(self._rows["part"]) - 1
        return self._add(
            "task", crew=team, times=self._add_stream(name, time), stock=stock, gate=gate, part=part, **fields
        )

    def _add_part(self, version: Version) -> None:
        scenario, part, key = self._run.scenario, version.part, version.key
        first_slot, slots = sum(row["slots"] for row in self._rows["part"]), scenario.units * part.count
        ageing = scenario.load.clock(part.load_factor) if scenario.load and part.load_factor != 1 else None
        self._account(f"{key}.working", slots)
        row = self._add(
            "part",
            essential=part.essential,
            waits=part.waits_for_spare,
            load_factor=part.load_factor,
            check_every=part.check.every if part.check else 0,
            failed_at_start=part.failed_at_start,
            away=self._run.away.get(version.name, 0),
            first_slot=first_slot,
            first_in_unit=first_slot // scenario.units,
            slots=slots,
            originals=slots,
            upgraded_at=math.nan,
            version=len(self._rows["version"]),
            clock=self._add_clock(ageing),
            **{what: self._account(f"{key}.{what}") for what in ("removals", "failed", "empty", "asked", "filled")},
        )
        self._rows["part"][row] |= self._services(version, part, self._rows["part"][row]["away"])

    def _services(self, version: Version, part: Part, away: int) -> dict[str, Any]:
        key, fields = version.key, dict[str, Any](trip=NONE, stock=NONE, upgrade=NONE)
        if part.exchanged:
            trip, stock = part.trip, self._add_stock(key, (part.spares or 0) - away)
            task = self._add_task(f"{key}.replace", trip.crew, trip.time, stock, rank=version.rank, cost=trip.cost)
            fields |= {"stock": stock, "trip": task}
        if part.upgrade:
            fields["upgrade"] = self._add_task(
                f"{key}.upgrade", part.upgrade.crew, part.upgrade.time, rank=UPGRADE_RANK
            )
        if part.overhaul:
            fields |= {"overhaul_every": part.overhaul.every, "overhaul_share": part.overhaul.share}
            fields["overhaul_chances"] = self._add_stream(f"{key}.overhaul", CHANCE)
        return fields

    def _add_version(self, version: Version) -> None:
        key, check, first_way = version.key, version.part.check, len(self._rows["way"])
        for way, threshold in zip(version.ways, accumulate(way.share for way in version.ways), strict=True):
            self._add("way", threshold=threshold, task=self._add_route(version, way))
        lives = self._add_stream(f"{key}.life", version.life)
        if not version.upgraded:
            self._rows["part"][-1] |= self._first_streams(version, lives)
        self._add(
            "version",
            part=len(self._rows["part"]) - 1,
            lives=lives,
            detections=self._add_stream(f"{key}.detect", version.part.detect),
            alarms=self._add_stream(
                f"{key}.alarm", checks_passed(check.false_alarm) if check and check.false_alarm else None
            ),
            misses=self._add_stream(f"{key}.miss", checks_passed(1 - check.miss) if check else None),
            route_chances=self._add_stream(f"{key}.route", CHANCE if len(version.ways) > 1 else None),
            first_way=first_way,
            ways=len(version.ways),
            alarm_way=NONE if version.alarm_way is None else first_way + version.alarm_way,
            overhaul_way=NONE if version.overhaul_way is None else first_way + version.overhaul_way,
            working=self._account(f"{key}.working"),
            undetected=self._account(f"{key}.undetected"),
        )

    def _first_streams(self, version: Version, lives: int) -> dict[str, int]:
        if not self._run.aged:
            return {"first_lives": lives, "first_delays": NONE}
        return {
            "first_lives": self._add_stream(f"{version.key}.first_life", first_life(version)),
            "first_delays": self._add_stream(f"{version.key}.first_delay", first_check_delay(version)),
        }

    def _add_route(self, version: Version, way: Way) -> int:
        task = NONE
        for step, state in reversed(list(zip(way.steps, way.states, strict=True))):
            pool = self._pools[step.pool] if step.pool else NONE
            fields = {
                "rank": version.rank,
                "cost": step.cost,
                "account": self._account(state),
                "following": task,
            }
            task = self._add_task(state, step.crew, step.time, pool, **fields)
        return task

    def _sizes(self) -> dict[str, int]:
        """Room for the worst case. Rows that are never reached take no memory."""
        scenario = self._run.scenario
        slots = sum(row["slots"] for row in self._rows["part"])
        loose = sum(stock.spares or 0 for stock in stocks(scenario))
        # Each slot has at most a job of its own and one more: its upgrade, or its last part's repair.
        jobs = 2 * slots + loose + 1
        timers = 2 * (jobs + len(self._crews) + len(scenario.parts)) + 32
        snapshots = (len(self._run.marks) + 1) * len(self._accounts)
        return {
            "unit": scenario.units,
            "slot": slots,
            "job": jobs,
            "timer": timers,
            "snapshot": snapshots,
            "bucket": 1 << slots.bit_length(),
        }

    def _world(self) -> dict[str, Any]:
        scenario, load = self._run.scenario, self._run.scenario.load
        parts = scenario.parts.values()
        books = ("hours", "spent.repairs", "spent.trips", "bursts.seen", "bursts.ready", "bursts.survived")
        return {
            "units": scenario.units,
            "slots_per_unit": sum(part.count for part in parts),
            "parts": len(parts),
            "crews": len(scenario.crews),
            "totals": len(self._accounts),
            "marks": len(self._run.marks),
            "timer_capacity": self.sizes["timer"] - 8,
            "turns_per_hour": Workload(scenario).removals_per_hour / _LIVES_PER_BUCKET,
            "patience": self._run.patience,
            "campaigns": sum(part.upgrade is not None for part in parts),
            "has_auxiliaries": not all(part.essential for part in parts),
            "recovery_bar": sum(part.failed_at_start for part in parts) // 10,
            "recovered_at": math.nan,
            "burst_every": load.every if load else 0,
            "burst_lasts": load.lasts if load else 0,
            "burst_ends": -math.inf,
            "calm_clock": self._add_clock(load.clock(0.0) if load else None),
            "free_job": NONE,
            "first_called": NONE,
            **{name: self._account(f"units.{name}", scenario.units) for name in ("operable", "fully_working")},
            **{name.replace(".", "_"): self._account(name) for name in books},
        }


def _encode(time: dist.Distribution) -> tuple[int, Sequence[float], Sequence[float]]:
    """The kind, parameters and table of values by which `draws.draw` knows a distribution."""
    match time:
        case dist.Exponential():
            return records.EXPONENTIAL, [time.mean], []
        case dist.Triangular():
            return records.TRIANGULAR, [time.min, time.mode, time.max], []
        case dist.Uniform():
            return records.UNIFORM, [time.min, time.max], []
        case dist.Fixed():
            return records.FIXED, [time.value], []
        case dist.Lognormal():
            return records.LOGNORMAL, [time.median, time.sigma], []
        case dist.Gamma():
            return records.GAMMA, [time.mean / time.shape, time.shape], []
        case dist.Weibull():
            return records.WEIBULL, [time.characteristic_life, 1 / time.shape], []
        case dist.Empirical():
            return records.EMPIRICAL, [], sorted(time.values)
    assert isinstance(time, Interpolated)
    return records.INTERPOLATED, [], time.values


def _table(layout: np.dtype[np.void], rows: list[dict[str, Any]]) -> Table:
    return np.array([tuple(row.get(name, 0) for name in layout.names or ()) for row in rows], dtype=layout)
