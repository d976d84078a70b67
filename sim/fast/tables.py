"""A model turned into the kernel's tables. What differs from run to run is left to `sim.fast.setups`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meandyn.model.model import Group, Model
from meandyn.model.names import stream
from meandyn.model.positions import Fleet, Position, Route, Step, Task, Version
from meandyn.model.resources import Crew, Pool, Shelf
from meandyn.values import distributions as dist
from meandyn.values.calendars import Clock
from sim.fast import records
from sim.fast.records import NONE, TABLES
from sim.runs.caching import once_per_model
from sim.runs.streams import CHANCE, Interpolated, checks_passed, first_delay, first_life

Table = NDArray[np.void]
# These start empty, and their sizes depend on the run.
_SIZED_BY_THE_RUN = ("unit", "group", "roster", "slot", "job", "timer", "snapshot", "bucket", "entry")


@dataclass(frozen=True)
class Blueprint:
    """A blueprint holds a model's small tables with nobody hired and nothing in stock. All its runs share it."""

    world: Table
    tables: dict[str, Table]
    stream_names: list[str]
    groups: int
    """The rows that the table of redundant groups needs."""


def blueprint_of(model: Model, aged: bool) -> Blueprint:
    """Return the blueprint for parts that start at mixed ages, or else new. It is built only once."""
    built = _blueprints(model)
    if aged not in built:
        built[aged] = _Builder(model, aged).blueprint()
    return built[aged]


@once_per_model
def _blueprints(_: Model) -> dict[bool, Blueprint]:
    return {}


class _Builder:
    """A builder walks through a model, and adds a row for each thing that it meets."""

    def __init__(self, model: Model, aged: bool) -> None:
        self._model, self._aged = model, aged
        self._rows: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES if name not in _SIZED_BY_THE_RUN}
        self._rows["account"] = [{"level": 0} for _ in range(model.accounts)]
        self._numbers: list[float] = []
        self._gates: dict[tuple[int, int], int] = {}
        self._stream_names: list[str] = []
        self._crews = {crew: self._add_crew(crew) for crew in [*model.crews, None]}
        self._stocks = {shelf: self._add_stock(shelf) for shelf in (*model.shelves, *model.pools)}
        self._first_units = dict(
            zip(model.fleets, accumulate((f.units for f in model.fleets), initial=0), strict=False)
        )
        self._slots = self._slots_per_unit = self._groups = self._rostered = 0
        # A named fleet's own monitor comes after that of all units.
        self._monitors: dict[Fleet, int] = {}
        for group in model.groups:
            self._monitors |= dict.fromkeys(group.fleets, self._add_monitor(group))
        self._add_watches()
        for fleet in model.fleets:
            self._open(fleet.operable, fleet.units)
            self._open(fleet.fully_working, fleet.units)
        for position in model.positions:
            self._add_part(position)
        for crew in model.crews:
            self._rows["crew"][self._crews[crew]] |= self._other_work(crew)

    def blueprint(self) -> Blueprint:
        # The world adds a clock, so it comes before the tables.
        world = _table(records.WORLD, [self._world()])
        tables = {name: _table(TABLES[name], rows) for name, rows in self._rows.items()}
        tables["number"] = np.array(self._numbers, dtype=float).view(TABLES["number"])
        return Blueprint(world, tables, self._stream_names, self._groups)

    def _add(self, table: str, **fields: Any) -> int:
        self._rows[table].append(fields)
        return len(self._rows[table]) - 1

    def _open(self, account: int, level: int) -> None:
        self._rows["account"][account]["level"] += level

    def _add_monitor(self, group: Group) -> int:
        service = group.service
        self._open(service.enough, 1)
        levels = {"operable": group.units, "units": service.units or NONE, "within": service.within or 0}
        return self._add("monitor", **vars(service) | levels)

    def _add_watches(self) -> None:
        model = self._model
        self._open(model.spread.hours[0], 1)
        for least, hours in zip(model.spread.least, model.spread.hours, strict=True):
            self._add("band", least=least, hours=hours)
        self._add("band", least=model.units + 1)
        for account, shelf in model.while_empty:
            self._add("empty_wait", account=account, empty=shelf.empty)

    def _add_stream(self, name: str, time: dist.Distribution | None) -> int:
        if time is None:
            return NONE
        time, delay = (time.time, time.delay) if isinstance(time, dist.Delayed) else (time, 0.0)
        kind, parameters, values = _encode(time)
        self._stream_names.append(name)
        first = len(self._numbers)
        self._numbers += values
        return self._add(
            "stream",
            kind=kind,
            first=first,
            count=len(values),
            delay=delay,
            **dict(zip("abc", parameters, strict=False)),
        )

    def _add_clock(self, clock: Clock | None) -> int:
        if clock is None:
            return NONE
        first = len(self._rows["piece"])
        for edge, reading, speed in zip(clock.edges, clock.readings, [*clock.speeds, 0.0], strict=True):
            self._add("piece", edge=edge, reading=reading, speed=speed)
        return self._add("clock", period=clock.period, gain=clock.readings[-1], first=first, count=len(clock.speeds))

    def _add_crew(self, crew: Crew | None) -> int:
        if crew is None:
            # Work that needs nobody is booked in accounts of its own, past those that are read.
            accounts = {what: self._add("account") for what in ("busy", "started", "waited")}
            return self._add("crew", size=2**62, clock=NONE, queue=NONE, in_hand=NONE, **accounts)
        accounts = {"busy": crew.busy, "staffed": crew.staffed, "started": crew.started, "waited": crew.waited}
        clock = self._add_clock(crew.shift)
        return self._add("crew", preempts=crew.preempts, clock=clock, queue=NONE, in_hand=NONE, **accounts)

    def _other_work(self, crew: Crew) -> dict[str, int]:
        if not (other := crew.other_work):
            return {"other_task": NONE}
        return {
            "other_task": self._add_task(None, self._model.other_tasks[crew], account=other.present),
            "other_gaps": self._add_stream(stream(crew.stem, "other_work.arrival"), other.gap),
            "other_busy": other.busy,
            "most_other": other.most_jobs,
        }

    def _add_stock(self, shelf: Shelf) -> int:
        fields: dict[str, int] = {"in_stock": shelf.stock, "empty": shelf.empty}
        if isinstance(shelf, Pool):
            fields |= {
                "away": shelf.away,
                "turnarounds": self._add_stream(stream(shelf.stem, "turnaround"), shelf.turnaround),
            }
        return self._add("stock", first_gate=NONE, **fields)

    def _add_task(self, position: Position | None, task: Task, shelf: Shelf | None = None, **fields: int) -> int:
        crew, stock = self._crews[task.crew], self._stocks[shelf] if shelf else NONE
        if shelf and (stock, crew) not in self._gates:
            row = self._rows["stock"][stock]
            row["first_gate"] = self._gates[stock, crew] = self._add("gate", held=NONE, next=row["first_gate"])
        fields |= {"crew": crew, "stock": stock, "gate": self._gates.get((stock, crew), NONE)}
        fields["part"] = position.number if position else NONE
        fields.setdefault("backorders", NONE)
        return self._add("task", times=self._add_stream(task.name, task.time), rank=task.rank, cost=task.cost, **fields)

    def _add_part(self, position: Position) -> None:
        load, fleet, check = self._model.load, position.fleet, position.original.check
        self._open(position.original.working, position.slots)
        services = self._services(position)
        first_version, *_ = [self._add_version(position, version) for version in position.versions]
        self._add(
            "part",
            essential=position.essential,
            pauses=not position.ages_when_down,
            has_standby=position.has_standby,
            standby=position.standby,
            needed=position.needed,
            first_roster=self._rostered,
            load_factor=position.load_factor,
            check_every=check.every if check else 0,
            check_usage=check.usage if check else 0,
            monitor=self._monitors[fleet],
            first_unit=self._first_units[fleet],
            units=fleet.units,
            reserve=position.count - position.needed,
            first_group=self._groups,
            first_slot=self._slots,
            first_in_unit=self._slots_per_unit,
            slots=position.slots,
            originals=position.slots,
            upgraded_at=math.nan,
            version=first_version,
            clock=self._add_clock(load.clock(position.load_factor) if load and position.load_factor != 1 else None),
            removals=position.removals,
            operable=fleet.operable,
            fully_working=fleet.fully_working,
            **services,
            **self._first_streams(position, self._rows["version"][first_version]["lives"]),
        )
        self._slots += position.slots
        self._slots_per_unit += position.count
        if position.needed < position.count:
            self._groups += fleet.units
        if position.has_standby:
            self._rostered += position.slots

    def _services(self, position: Position) -> dict[str, Any]:
        fields = dict[str, Any](trip=NONE, stock=NONE, rush=NONE, upgrade=NONE, planned_age=math.inf)
        if exchange := position.exchange:
            stock = fields["stock"] = self._stocks[exchange.shelf]
            waiting = {"short": exchange.short, "backorders": exchange.backorders}
            fields["trip"] = self._add_task(position, exchange.trip, exchange.shelf, **waiting)
            if supply := exchange.supply:
                fields["shipping"] = self._add_step(position, supply.shipping, supply.centre, supply.short, NONE, stock)
            if rush := exchange.emergency:
                swap = self._add_task(position, rush.swap)
                fields["rush"] = self._add_step(position, rush.delivery, None, NONE, swap, NONE)
                fields["rush_orders"] = rush.orders
            fields |= {name: getattr(exchange, name) for name in ("waits", "failed", "empty", "asked", "filled")}
        if position.upgrade:
            fields["upgrade"] = self._add_task(position, position.upgrade.task)
        if position.planned:
            fields |= {"planned_age": position.planned.age, "planned_rank": position.planned.rank}
        if position.overhaul:
            fields |= {"overhaul_every": position.overhaul.every, "overhaul_share": position.overhaul.share}
            fields["overhaul_chances"] = self._add_stream(stream(position.stem, "overhaul"), CHANCE)
            # The part's first position has the timer for all, so that the fleets' jobs queue in their order.
            positions = self._model.parts[position.part]
            fields["overhaul_fleets"] = len(positions) if position is positions[0] else 0
        return fields

    def _add_version(self, position: Position, version: Version) -> int:
        stem, check, routes, first_route = version.stem, version.check, version.routes, len(self._rows["route"])
        for route, threshold in zip(routes, accumulate(route.share for route in routes), strict=True):
            self._add("route", threshold=threshold, task=self._add_steps(position, route))
        named = {cause: getattr(version, cause) for cause in ("alarm_route", "overhaul_route", "planned_route")}
        alarms = checks_passed(check.false_alarm) if check and check.false_alarm else None
        return self._add(
            "version",
            part=position.number,
            lives=self._add_stream(stream(stem, "life"), version.life),
            detections=self._add_stream(stream(stem, "detect"), version.detect),
            alarms=self._add_stream(stream(stem, "alarm"), alarms),
            misses=self._add_stream(stream(stem, "miss"), checks_passed(1 - check.miss) if check else None),
            route_chances=self._add_stream(stream(stem, "route"), CHANCE if len(routes) > 1 else None),
            first_route=first_route,
            routes=len(routes),
            **{cause: NONE if place is None else first_route + place for cause, place in named.items()},
            working=version.working,
            undetected=NONE if version.undetected is None else version.undetected,
        )

    def _first_streams(self, position: Position, lives: int) -> dict[str, int]:
        if not self._aged:
            return {"first_lives": lives, "first_delays": NONE}
        return {
            "first_lives": self._add_stream(stream(position.stem, "first_life"), first_life(position)),
            "first_delays": self._add_stream(stream(position.stem, "first_delay"), first_delay(position)),
        }

    def _add_steps(self, position: Position, route: Route) -> int:
        """Returns the task of the first."""
        task, end = NONE, self._stocks[position.exchange.end_of(route)] if position.exchange else NONE
        for step in reversed(route.steps):
            task = self._add_step(position, step, step.pool, step.pool.short if step.pool else NONE, task, end)
        return task

    def _add_step(
        self, position: Position, step: Step, needs: Shelf | None, short: int, following: int, end: int
    ) -> int:
        fields = {"account": step.present, "spent": step.spent, "short": short, "following": following, "end": end}
        if step.pool:
            fields["refill"] = records.ON_DEMAND if step.pool.on_demand else records.AFTER_USE
        return self._add_task(position, step, needs, **fields)

    def _world(self) -> dict[str, Any]:
        model, load = self._model, self._model.load
        return {
            "units": model.units,
            "slots_per_unit": self._slots_per_unit,
            "parts": len(model.positions),
            "crews": len(model.crews),
            "totals": model.accounts,
            "campaigns": len(model.upgraded),
            "has_pauses": model.has_pauses,
            "recovery_bar": model.backlog // 10,
            "recovered_at": math.nan,
            "burst_every": load.every if load else 0,
            "burst_lasts": load.lasts if load else 0,
            "burst_ends": -math.inf,
            "calm_clock": self._add_clock(load.clock(0.0) if load else None),
            "free_job": NONE,
            "fallen_due": NONE,
            "first_called": NONE,
            **vars(model.books),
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
    """Make a table of the rows. A field that a row leaves out is 0."""
    table = np.zeros(len(rows), dtype=layout)
    for name in layout.names or ():
        table[name] = [row.get(name, 0) for row in rows]
    return table
