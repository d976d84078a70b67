"""A work-order export, read into one row for each order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import pdtr

from meandyn.errors import InputError, about
from meandyn.records.history import kinds
from meandyn.records.history.columns import DATES, VOCABULARY, find_person, find_roles, role_in
from meandyn.records.history.doubts import cautions_on, notes_on
from meandyn.records.history.options import ROLES, HistoryFile
from meandyn.records.history.repeats import one_row_each, with_continuations_filled
from meandyn.records.logs.layout import Layout
from meandyn.records.logs.options import LogOptions
from meandyn.records.logs.rows import BLANK, Rows
from meandyn.records.logs.scales import SECONDS_PER_HOUR, Moments, Units
from meandyn.records.questions import Question, asking_all
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import scale_of, split_unit, words_of
from meandyn.records.tables.table import Table, read_table
from meandyn.sources import FIRST_ROWS, ColumnUse, Reading
from meandyn.values.distributions import Floats
from meandyn.values.quantities import WEEK, hours_per

_DAY = 24.0
# Hours count from 1 January 2000, which was a Saturday.
_ORIGIN, _FIRST_MONDAY = pd.Timestamp("2000-01-01"), 48.0
_NAMED = ("asset", "part", "crew", "fleet")
_DURATIONS = ("labour", "outage")
_ORDERS_FOR_A_STRAY, _LONG_STRETCH, _BY_CHANCE = 500, 0.05, 1e-3


@dataclass(frozen=True)
class Export:
    """The orders of an export, and the period that they cover."""

    orders: pd.DataFrame
    """Whether each `is_failure`, its `row`, and a column for each role that the export has.

    `opened` is always there: where the export has one date only, it is that date. Times are hours from one origin.
    """
    start: float
    end: float
    whole_days: bool
    hours_at: Callable[[str], float]
    """Reads a date as the export's own were read."""
    reading: Reading
    notes: list[str]

    @property
    def period(self) -> float:
        return self.end - self.start

    @property
    def begins(self) -> float:
        """The hour of the week at which the period begins."""
        return (self.start - _FIRST_MONDAY) % WEEK

    def between(self, start: float, end: float) -> "Export":
        """Keep the orders that were opened from the start on, and before the end."""
        orders = self.orders[self.orders["opened"].between(start, end, inclusive="left")]
        if orders.empty or end <= start:
            raise InputError(f"no order was opened from {in_words(start)} to {in_words(end)}; look at the period")
        return replace(self, orders=orders, start=start, end=end)


def in_words(hours: float) -> str:
    return f"{_ORIGIN + pd.Timedelta(seconds=round(hours * SECONDS_PER_HOUR)):%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def read_export(
    path: Path, source: HistoryFile, lesser: Callable[[Export], Iterable[Question]] = lambda _: ()
) -> Export:
    """Read the orders of the period. `lesser` gives questions to put along with the export's own."""
    said = {word for header in source.columns for word in words_of(header)}
    table = read_table(path, source, VOCABULARY | said)
    return asking_all(lambda answered: _read(table.with_decimal(answered.decimal), answered), source, lesser)


def _read(table: Table, source: HistoryFile) -> Export:
    roles, free = find_roles(table, source.columns)
    table = with_continuations_filled(table, roles)
    roles = {role: table.columns[column.index] for role, column in roles.items()}
    free = [table.columns[column.index] for column in free]
    kinds.find_type(roles, free, source)
    rows, notes = Rows(table, ()), table.notes
    rows.leave_out(kinds.ignored(roles, source, notes))
    cells: dict[str, Any] = {"row": rows.numbers, "is_failure": kinds.failed(roles, source, rows.chosen, notes)}
    dates, hours_at = _dates(table, source, roles, rows, notes)
    cells |= dates | {role: _names(roles[role], rows) for role in _NAMED if role in roles}
    units = {}
    for role in [role for role in _DURATIONS if role in roles]:
        units[role] = _unit_of(role, roles[role], source, free, notes)
        cells[role] = _hours(table, roles[role], units[role], rows, role)
    whole_days = "outage" not in cells and _round_to_days(cells, roles, rows, notes)
    _settle_times(cells, roles, rows, notes)
    notes += rows.report(skip=True, may_skip=False)
    if person := find_person(free):
        cells["person"] = _names(person, rows)
    orders = one_row_each(pd.DataFrame(cells), roles.get("order"), rows, notes)
    notes += notes_on(roles, free)
    cautions = (*table.cautions, *cautions_on(orders, roles, free, rows))
    reading = Reading(source.path, _uses(table, roles, units), _first_rows(orders), cautions)
    # The last order is within the period, and so is the whole of its day if it has no time.
    last = orders["opened"].max() + (_DAY if _are_days(orders["opened"].to_numpy()) else 1 / 60)
    return _in_period(Export(orders, orders["opened"].min(), last, whole_days, hours_at, reading, notes), source)


def _in_period(export: Export, source: HistoryFile) -> Export:
    start, end = export.start, export.end
    if first := getattr(source, "from"):
        with about("from"):
            start = export.hours_at(first)
    if source.to:
        with about("to"):
            end = export.hours_at(source.to) + (0 if ":" in source.to else _DAY)
    within = export.between(start, end)
    if outside := len(export.orders) - len(within.orders):
        export.notes.append(f"Left out {outside:,} orders that were opened outside the period.")
    cautions = (*export.reading.cautions, *_empty_stretch(within))
    return replace(within, reading=replace(export.reading, cautions=cautions))


def _empty_stretch(export: Export) -> Iterator[str]:
    """Look for a stretch with next to no orders, as one stray date makes. It would count as time without failures."""
    orders = export.orders
    few = len(orders) // _ORDERS_FOR_A_STRAY
    times = np.concatenate([[export.start], np.sort(orders["opened"].to_numpy()), [export.end]])
    lengths = times[few + 1 :] - times[: -few - 1]
    first, share = int(lengths.argmax()), lengths.max() / export.period
    chance = len(orders) * pdtr(few, share * orders["is_failure"].sum())
    if share > _LONG_STRETCH and chance < _BY_CHANCE:
        yield (
            f"From {in_words(times[first])} to {in_words(times[first + few + 1])}, which is {share:.0%} of the period, "
            "there are next to no orders. If the export does not cover that time, the fleet looks better than it is: "
            "give the true period as history_file.from and history_file.to."
        )


def _dates(
    table: Table, source: HistoryFile, roles: dict[str, Column], rows: Rows, notes: list[str]
) -> tuple[dict[str, Floats], Callable[[str], float]]:
    """Read the first date of each order together with each later one, as the start and the end in a log are read."""
    first, *later = (role for role in DATES if role in roles)
    hours = {}
    # A date without a time is a day of the local calendar, which a zone would move.
    has_times = all(roles[role].has_times_of_day or f"{role} time" in roles for role in (first, *later))
    timezone = source.timezone if has_times else None
    for role in later or [""]:
        layout = Layout(table, LogOptions(dates=source.dates, timezone=timezone))
        layout.on_calendar = True
        places = {"start": first, "start_clock": f"{first} time", "end": role, "end_clock": f"{role} time"}
        layout.roles = {place: roles[own] for place, own in places.items() if own and own in roles}
        moments = Moments(layout, rows, Units(layout, rows), required={"start"})
        notes += [note for note in layout.notes if note not in notes]
        hours["opened"] = moments.seconds["start"] / SECONDS_PER_HOUR
        if role:
            hours[role] = moments.seconds["end"] / SECONDS_PER_HOUR
    return hours, lambda text: moments.seconds_at(text) / SECONDS_PER_HOUR


def _are_days(hours: Floats) -> bool:
    known = hours[~np.isnan(hours)]
    return bool(known.size and (known % _DAY == 0).all())


def _round_to_days(cells: dict[str, Any], roles: dict[str, Column], rows: Rows, notes: list[str]) -> bool:
    """Drop every time of day if the opening or the closing has none, and tell whether that is so.

    From noon to a bare date is half a day too short. Between bare dates, the errors cancel.
    """
    dates = [role for role in DATES if role in cells]
    bare = [role for role in dates if _are_days(cells[role][rows.usable])]
    if bare == ["started"]:
        notes.append(f"{roles.pop('started')} has no times of day, so it cannot tell the wait before work starts.")
        del cells["started"]
        return False
    if bare and bare != dates:
        notes.append(f"{roles.get(bare[0], 'One date')} has no times of day, so outages are measured in whole days.")
        cells |= {role: cells[role] // _DAY * _DAY for role in dates}
    return bool(bare)


def _settle_times(cells: dict[str, Any], roles: dict[str, Column], rows: Rows, notes: list[str]) -> None:
    """Work out an end from the length of the outage, and see that nothing comes before the opening."""
    if "outage" in cells and "opened" in roles:
        cells["closed"] = cells["opened"] + cells.pop("outage")
    elif "outage" in cells:
        cells["closed"] = cells["opened"]
        cells["opened"] = cells["closed"] - cells.pop("outage")
    elif "opened" not in roles:
        notes.append(f"No column tells when an order was opened, so each counts at its {roles['closed']}.")
    if "closed" in cells:
        rows.refuse(cells["closed"] < cells["opened"], "it ends before it is opened")
    if "started" in cells:
        # An order is often written up after the work has begun.
        cells["started"] = np.maximum(cells["started"], cells["opened"])


def _names(column: Column, rows: Rows) -> "pd.Categorical[str]":
    numbers, names = rows.names(column)
    return pd.Categorical.from_codes(numbers.tolist(), pd.Index(names))


def _unit_of(role: str, column: Column, source: HistoryFile, free: list[Column], notes: list[str]) -> str | Column:
    """Find the unit of a column of durations: as the user or the header says, or else the next column's cells."""
    said = (split_unit(meaning)[1] for meaning in source.columns.values() if role_in(meaning) == role)
    if unit := next(said, None) or column.header.unit:
        return unit
    for other in free:
        if other.index == column.index + 1 and other.holds_units:
            free.remove(other)
            return other
    if column.kind == "number":
        notes.append(f'{column} names no unit, so it is in hours. Under `columns`, "{role} (min)" changes that.')
    return "h"


def _hours(table: Table, column: Column, unit: str | Column, rows: Rows, role: str) -> Floats:
    """Read durations. Blank labour is not known, and an order with a blank outage stopped nothing."""
    numbers, blank = table.numbers(column), np.nan if role == "labour" else 0.0
    if isinstance(unit, Column):
        scales = rows.read(unit, lambda cell: hours_per(str(cell)), "unit", blank=1.0)
        hours = scales * rows.read(column, numbers.number, role, blank)
    else:
        scale = scale_of(unit)
        hours = rows.read(column, lambda cell: numbers.hours(cell, scale), role, blank)
    rows.refuse(hours < 0, f"the {role} is negative")
    return hours


def _uses(table: Table, roles: dict[str, Column], units: dict[str, str | Column]) -> tuple[ColumnUse, ...]:
    uses = {}
    for role, column in roles.items():
        unit = units.get(role)
        if isinstance(unit, Column):
            uses[unit] = ColumnUse(unit.name, f"unit of the {role}")
            unit = f"as in {unit}"
        uses[column] = ColumnUse(column.name, ROLES[role], unit)
    shown = [column for column in table.columns if column.title or column.kind != "empty"]
    return tuple(uses.get(column, ColumnUse(column.name)) for column in shown)


def _first_rows(orders: pd.DataFrame) -> tuple[dict[str, Any], ...]:
    shown = []
    for order in orders.head(FIRST_ROWS).to_dict("records"):
        row = {"row": order["row"], "kind": "failure" if order["is_failure"] else "other work"}
        row |= {role: order[role].replace(BLANK, "") for role in _NAMED if role in order}
        row |= {role: "" if np.isnan(order[role]) else in_words(order[role]) for role in DATES if role in order}
        if "labour" in order:
            row["labour, h"] = None if np.isnan(order["labour"]) else order["labour"]
        shown.append(row)
    return tuple(shown)
