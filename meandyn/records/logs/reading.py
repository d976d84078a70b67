"""Durations from a maintenance log, and an account of how it was read."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meandyn import limits
from meandyn.errors import about
from meandyn.records.logs import companions, orders, wording
from meandyn.records.logs.flags import find_flag
from meandyn.records.logs.histories import doubt_readings, gaps
from meandyn.records.logs.layout import Layout, listed
from meandyn.records.logs.options import ROLES, LogOptions, option
from meandyn.records.logs.outcomes import Flag, Outcome
from meandyn.records.logs.rows import Places, Rows
from meandyn.records.logs.scales import Units
from meandyn.records.logs.spells import Spells, from_exposure, one_for_each_row
from meandyn.records.logs.times import durations, find_times
from meandyn.records.logs.units import doubt_the_unit
from meandyn.records.questions import asking_all
from meandyn.records.sheets.lives import OF_A_UNIT, OF_A_UNIT_BY_CALENDAR
from meandyn.records.tables.cells import is_faulty, require_sound, rough_number
from meandyn.records.tables.headers import words_of
from meandyn.records.tables.table import read_table
from meandyn.sources import FIRST_ROWS, NOT_USED, ColumnUse, Reading
from meandyn.values.distributions import Floats
from meandyn.values.quantities import HOURS_PER_UNIT

_ROWS_COMPARED = 200
_SAME_WITHIN = 0.05
_WORDINGS = {"failed": ("failed", "status", "cause"), "count": ("count", "quantity"), "entry": ("entry",)}


@dataclass(frozen=True)
class Log:
    groups: dict[str | None, Spells]
    """Under None, if the log is not split."""
    measures: str | None
    """"life" or "repair time", if the log makes that plain."""
    life_basis: str | None
    """Whose time between failures the durations are, if they are not those of one part."""
    is_summary: bool
    """Whether it gives only totals of time and failures, which show no shape."""
    reading: Reading
    notes: list[str]


def read_log(path: Path, options: LogOptions, resampled: bool = False, unused: Collection[str] = ()) -> Log:
    """Durations that are `resampled` may be zero. No role is given to the `unused` columns."""
    said = {word for role in ROLES for word in words_of(getattr(options, role) or "")}
    table = read_table(path, options, wording.HEADER_WORDS | said)

    def read(answered: LogOptions) -> Log:
        return _read(path.name, Layout(table.with_decimal(answered.decimal), answered, unused), resampled)

    return asking_all(read, options)


def _read(file: str, layout: Layout, resampled: bool) -> Log:
    flag = None if companions.find_exposure(layout) else _find_roles(layout)
    rows = Rows(layout.table, layout.options.where)
    if rows.filters:
        layout.notes.append(f"--where keeps {rows.chosen.sum():,} of {len(rows.chosen):,} rows.")
    orders.leave_out_cancelled(layout, rows)
    units = Units(layout, rows)
    groups, names = rows.names(layout.roles["by"]) if "by" in layout else (np.zeros(len(rows.numbers), np.intp), [])
    spells = _spells(layout, rows, units, _outcomes(rows, flag), groups)
    rows.refuse_odd_durations(spells.hours, spells.places, zero_allowed=~spells.failed | resampled)
    left_out = rows.report(layout.options.skip_bad_rows, may_skip=not resampled)
    spells = spells[rows.usable[spells.places]]
    _review(layout, rows, units, spells, groups)
    uses, first_rows = _uses(layout, rows, units, flag), _first_rows(layout, rows, spells, names)
    reading = Reading(file, uses, first_rows, (*layout.table.cautions, *dict.fromkeys(layout.cautions)))
    notes = [*layout.table.notes, *layout.notes, *left_out]
    return Log(
        _split(layout, spells, names), _measures(layout), _life_basis(layout), "exposure" in layout, reading, notes
    )


def _spells(layout: Layout, rows: Rows, units: Units, outcomes: Floats, groups: Places) -> Spells:
    every_row = np.arange(len(groups))
    firsts = orders.first_rows_of_orders(layout.roles["order"], rows, groups) if "order" in layout else every_row
    if "asset" in layout:
        rows.leave_out(firsts != every_row)
        spells = gaps(layout, rows, units, outcomes, groups)
    elif "exposure" in layout:
        spells = from_exposure(layout, rows, units).in_groups(groups)
    else:
        spells = one_for_each_row(layout, rows, units, outcomes).in_groups(groups)
    spells = spells[rows.usable[spells.places] & (spells.counts > 0)]
    if "order" in layout and "asset" not in layout:
        spells = orders.one_for_each_order(layout, spells, firsts)
    return spells


def _review(layout: Layout, rows: Rows, units: Units, spells: Spells, groups: Places) -> None:
    """Hold the durations against each other, and against the other columns."""
    doubt_readings(layout, rows, spells)
    _doubt_the_span(layout, spells)
    orders.doubt_repeats(layout, rows, groups)
    orders.doubt_open_jobs(layout, rows, spells)
    orders.doubt_group_sums(layout, rows, spells)
    orders.doubt_outliers(layout, rows, spells)
    companions.doubt_totals(layout)
    if (time := layout.roles.get("time")) and time in units.used:
        doubt_the_unit(layout, time, units.used[time])


def _find_roles(layout: Layout) -> Flag | None:
    find_times(layout)
    companions.find_tallies(layout)
    companions.doubt_exposure(layout)
    flag = find_flag(layout)
    companions.find_entry(layout)
    companions.find_unit_column(layout)
    companions.doubt_inspections(layout)
    companions.find_count(layout)
    companions.doubt_entry(layout)
    _require_legible(layout)
    return flag


def _require_legible(layout: Layout) -> None:
    """A column that is empty or full of errors fits no role, and so would be passed over."""
    for role, wordings in _WORDINGS.items():
        columns = [column for name in wordings for column in layout.named(name) if layout.is_open(role)]
        for column in columns:
            if not column.sample and not layout.of_jobs:
                layout.notes.append(f"The column {column} is empty, and so is not used.")
            elif 2 * sum(map(is_faulty, column.sample)) > len(column.sample):
                with about(f"column {column} (or say {option(role)} none)"):
                    require_sound(next(filter(is_faulty, column.sample)))


def _outcomes(rows: Rows, flag: Flag | None) -> Floats:
    if flag is None:
        return np.full(len(rows.numbers), float(Outcome.ENDED))
    return rows.read(flag.column, flag.read, "status", blank=flag.key.get(""))


def _doubt_the_span(layout: Layout, spells: Spells) -> None:
    """A log may give a duration beside its start and end, and mean something else by it."""
    if "end" not in layout or "asset" in layout or layout.is_said("start") or layout.is_said("end"):
        return
    ended = spells[np.flatnonzero(spells.failed)[:_ROWS_COMPARED]]
    others = []
    for column in durations(layout):
        stated = np.array([rough_number(column.cells[place]) for place in ended.places], dtype=float)
        stated *= HOURS_PER_UNIT.get(column.header.unit or "h", 1.0)
        if np.nansum(np.abs(stated - ended.hours)) > _SAME_WITHIN * ended.hours.sum():
            others.append(column)
    if others:
        layout.notes.append(
            f"The durations run from {layout.roles['start']} to {layout.roles['end']}, and differ from "
            f"{listed(others)}. To fit such a column, give it as --time."
        )


def _split(layout: Layout, spells: Spells, names: list[str]) -> dict[str | None, Spells]:
    if "by" not in layout:
        return {None: spells}
    present = np.unique(spells.groups)
    limits.require_within(len(present), limits.GROUPS, f"groups in the column {layout.roles['by']}")
    return {names[group]: spells[spells.groups == group] for group in present}


def _measures(layout: Layout) -> str | None:
    if layout.of_lives:
        return "life"
    return "repair time" if layout.words("time", "exposure", "start", "end") & wording.OF_REPAIRS else None


def _life_basis(layout: Layout) -> str | None:
    if "asset" not in layout:
        return None
    return OF_A_UNIT_BY_CALENDAR if layout.on_calendar else OF_A_UNIT


def _uses(layout: Layout, rows: Rows, units: Units, flag: Flag | None) -> tuple[ColumnUse, ...]:
    words = ROLES | ({"time": "time of the failure"} if "asset" in layout else {})
    if flag:
        words["failed"] = str(flag)
    uses = []
    for column in layout.table.columns:
        roles = [words[role] for role, taken in layout.roles.items() if taken is column]
        if column in rows.filters:
            roles.append(f"only rows with {rows.filters[column]}")
        if roles or column.title or column.kind != "empty":
            uses.append(ColumnUse(column.name, "; ".join(roles) or NOT_USED, units.used.get(column)))
    return tuple(uses)


def _first_rows(layout: Layout, rows: Rows, spells: Spells, names: list[str]) -> tuple[dict[str, Any], ...]:
    shown = []
    for index, place in enumerate(spells.places[:FIRST_ROWS]):
        row: dict[str, Any] = {"row": int(rows.numbers[place])}
        if names:
            row["group"] = names[spells.groups[index]]
        if "entry" in layout:
            row["watched from, h"] = float(spells.entry[index])
        row["duration, h"] = float(spells.hours[index])
        row["outcome"] = "ended" if spells.failed[index] else "still running"
        if not np.isnan(spells.last_good[index]):
            row["outcome"] = f"ended between {spells.last_good[index]:g} h and then"
        if "count" in layout:
            row["units"] = int(spells.counts[index])
        shown.append(row)
    return tuple(shown)
