"""A run's own numbers written into a copy of its model's tables."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from meandyn.model.model import Model
from meandyn.model.resources import Plan
from sim.fast.records import TABLES
from sim.fast.tables import Blueprint, Table, blueprint_of
from sim.runs.run import Run
from sim.runs.workload import Workload

_LIVES_PER_BUCKET = 4
_SPARE_TIMERS = 8


@dataclass(frozen=True)
class Setup:
    """A setup holds the small tables as they stand at time 0, and the sizes of those that grow with the fleet."""

    world: Table
    tables: dict[str, Table]
    sizes: dict[str, int]
    stream_names: list[str]


def setup_of(run: Run, journal_rows: int = 0) -> Setup:
    blueprint = blueprint_of(run.model, run.aged)
    tables = {name: table.copy() for name, table in blueprint.tables.items()}
    _write_plan(tables, run)
    _write_marks(tables, run)
    tables["part"]["failed_at_start"] = [run.failed_at_start(position) for position in run.model.positions]
    tables["part"]["away"] = [
        run.away_at_start(position) if position.exchange else 0 for position in run.model.positions
    ]
    sizes = _sizes(run, blueprint) | {"entry": journal_rows}
    world = blueprint.world.copy()
    world["marks"] = len(run.marks)
    world["patience"] = run.patience
    world["timer_capacity"] = sizes["timer"] - _SPARE_TIMERS
    world["turns_per_hour"] = _removals_per_hour(run.model, run.plan) / _LIVES_PER_BUCKET
    return Setup(world, tables, sizes, blueprint.stream_names)


def _write_plan(tables: dict[str, Table], run: Run) -> None:
    """Size the crews and fill the shelves and pools, whose rows are in the order of the plan."""
    model = run.model
    people, items = np.split(np.array(run.plan, dtype=np.int64), [len(model.crews)])
    tables["crew"]["size"][: len(people)] = people
    stocks, levels = tables["stock"], tables["account"]["level"]
    stocks["shelf"] = items
    np.add.at(levels, stocks["in_stock"], items)
    np.add.at(levels, stocks["empty"], items == 0)


def _write_marks(tables: dict[str, Table], run: Run) -> None:
    """Put the marks first among the numbers, before the distributions' values."""
    marks = np.array(run.marks, dtype=float).view(TABLES["number"])
    tables["number"] = np.concatenate([marks, tables["number"]])
    tables["stream"]["first"] += len(marks)


def _sizes(run: Run, blueprint: Blueprint) -> dict[str, int]:
    """Leave room for the worst case. Rows that are never reached take no memory."""
    model = run.model
    # Each slot has at most a job of its own and one more: its upgrade, or its last part's repair.
    jobs = 2 * model.slots + sum(map(run.size_of, (*model.shelves, *model.pools))) + 1
    # A site has at most its stock on order, and a part for each slot.
    jobs += sum(position.slots for position in model.positions if position.supply)
    jobs += sum(run.size_of(shelf) for shelf in model.shelves if shelf.site is not None)
    jobs += sum(crew.other_work.most_jobs for crew in model.crews if crew.other_work)
    return {
        "unit": model.units,
        "group": blueprint.groups,
        "roster": sum(position.slots for position in model.positions if position.has_standby),
        "slot": model.slots,
        "job": jobs,
        "timer": 2 * (jobs + 2 * len(blueprint.tables["crew"]) + len(model.positions)) + 32,
        "snapshot": (len(run.marks) + 1) * model.accounts,
        "bucket": 1 << model.slots.bit_length(),
    }


@lru_cache(maxsize=4)
def _removals_per_hour(model: Model, plan: Plan) -> float:
    """Work this out once for all the batches of a plan."""
    return Workload(model, plan).removals_per_hour
