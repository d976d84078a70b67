"""Durations from a maintenance log, and an account of how it was read."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from meandyn import limits
from meandyn.errors import about
from meandyn.records.logs import companions, wording
from meandyn.records.logs.flags import find_flag
from meandyn.records.logs.histories import doubt_readings, gaps
from meandyn.records.logs.layout import Layout, listed
from meandyn.records.logs.options import ROLES, LogOptions, option
from meandyn.records.logs.outcomes import Flag, Outcome
from meandyn.records.logs.rows import Places, Rows
from meandyn.records.logs.scales import Units
from meandyn.records.logs.spells import Spells, one_for_each_row
from meandyn.records.logs.times import durations, find_times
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
    reading: Reading
    notes: list[str]


def read_log(path: Path, options: LogOptions, resampled: bool = False, unused: Collection[str] = ()) -> Log:
    """Durations that are `resampled` may be zero. No role is given to the `unused` columns."""
    said = {word for role in ROLES for word in words_of(getattr(options, role) or "")}
    layout = Layout(read_table(path, options, wording.HEADER_WORDS | said), options, unused)
    flag = _find_roles(layout)
    rows = Rows(layout.table, options.where)
    units = Units(layout, rows)
    groups, names = rows.names(layout.roles["by"]) if "by" in layout else (np.zeros(len(rows.numbers), np.intp), [])
    outcomes = _outcomes(rows, flag)
    if "asset" in layout:
        spells = gaps(layout, rows, units, outcomes, groups)
    else:
        spells = one_for_each_row(layout, rows, units, outcomes)
    spells = spells[rows.usable[spells.places] & (spells.counts > 0)]
    rows.refuse_odd_durations(spells.hours, spells.places, zero_allowed=~spells.failed | resampled)
    left_out = rows.report(options.skip_bad_rows, may_skip=not resampled)
    spells = spells[rows.usable[spells.places]]
    doubt_readings(layout, rows, spells)
    _doubt_the_span(layout, spells)
    if rows.filters:
        layout.notes.append(f"--where keeps {rows.chosen.sum():,} of {len(rows.chosen):,} rows.")
    reading = Reading(path.name, _uses(layout, rows, units, flag), _first_rows(layout, rows, spells, groups, names))
    notes = [*layout.table.notes, *layout.notes, *left_out]
    return Log(_split(layout, spells, groups, names), _measures(layout), reading, notes)


def _find_roles(layout: Layout) -> Flag | None:
    find_times(layout)
    companions.find_tallies(layout)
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
        stated *= HOURS_PER_UNIT[column.header.unit or "h"]
        if np.nansum(np.abs(stated - ended.hours)) > _SAME_WITHIN * ended.hours.sum():
            others.append(column)
    if others:
        layout.notes.append(
            f"The durations run from {layout.roles['start']} to {layout.roles['end']}, and differ from "
            f"{listed(others)}. To fit such a column, give it as --time."
        )


def _split(layout: Layout, spells: Spells, groups: Places, names: list[str]) -> dict[str | None, Spells]:
    if "by" not in layout:
        return {None: spells}
    of_spells = groups[spells.places]
    present = np.unique(of_spells)
    limits.require_within(len(present), limits.GROUPS, f"groups in the column {layout.roles['by']}")
    return {names[group]: spells[of_spells == group] for group in present}


def _measures(layout: Layout) -> str | None:
    if layout.of_lives:
        return "life"
    return "repair time" if layout.words("time", "start", "end") & wording.OF_REPAIRS else None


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


def _first_rows(
    layout: Layout, rows: Rows, spells: Spells, groups: Places, names: list[str]
) -> tuple[dict[str, Any], ...]:
    shown = []
    for index, place in enumerate(spells.places[:FIRST_ROWS]):
        row: dict[str, Any] = {"row": int(rows.numbers[place])}
        if names:
            row["group"] = names[groups[place]]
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
