"""A work-order export, read into one row for each order."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meandyn.errors import InputError, about
from meandyn.records.history import kinds
from meandyn.records.history.columns import DATES, VOCABULARY, find_roles, role_in
from meandyn.records.history.doubts import cautions_on
from meandyn.records.history.options import ROLES, HistoryFile
from meandyn.records.logs.layout import Layout
from meandyn.records.logs.options import LogOptions
from meandyn.records.logs.orders import first_rows_of_orders
from meandyn.records.logs.rows import BLANK, Rows
from meandyn.records.logs.scales import SECONDS_PER_HOUR, Moments, Units
from meandyn.records.questions import Question, asking_all
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import scale_of, split_unit, words_of
from meandyn.records.tables.table import Table, read_table
from meandyn.sources import FIRST_ROWS, ColumnUse, Reading
from meandyn.values.distributions import Floats
from meandyn.values.quantities import WEEK

_DAY = 24.0
# Hours count from 1 January 2000, which was a Saturday.
_ORIGIN, _FIRST_MONDAY = pd.Timestamp("2000-01-01"), 48.0
_NAMED = ("asset", "part", "crew", "fleet")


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
    kinds.find_type(roles, free, source)
    rows, notes = Rows(table, ()), table.notes
    rows.leave_out(kinds.ignored(roles, source, notes))
    cells: dict[str, Any] = {"row": rows.numbers, "is_failure": kinds.failed(roles, source, rows.chosen, notes)}
    dates, hours_at = _dates(table, source, roles, rows, notes)
    cells |= dates | {role: _names(roles[role], rows) for role in _NAMED if role in roles}
    unit = _unit_of_labour(table, source, roles, notes)
    if "labour" in roles:
        cells["labour"] = _labour(table, roles["labour"], unit, rows)
    notes += rows.report(skip=True, may_skip=False)
    orders = _one_row_each(pd.DataFrame(cells), roles.get("order"), rows, notes)
    whole_days = bool((orders["opened"] % _DAY == 0).all())
    cautions = (*table.cautions, *cautions_on(orders, roles, free, rows))
    reading = Reading(source.path, _uses(table, roles, unit), _first_rows(orders), cautions)
    # The last order is within the period, and so is the whole of its day if it has no time.
    last = orders["opened"].max() + (_DAY if whole_days else 1 / 60)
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
    return within


def _dates(
    table: Table, source: HistoryFile, roles: dict[str, Column], rows: Rows, notes: list[str]
) -> tuple[dict[str, Floats], Callable[[str], float]]:
    """Read the first date of each order together with each later one, as the start and the end in a log are read."""
    first, *later = (role for role in DATES if role in roles)
    hours = {}
    for role in later or [""]:
        layout = Layout(table, LogOptions(dates=source.dates, timezone=source.timezone))
        layout.on_calendar = True
        places = {"start": first, "start_clock": f"{first} time", "end": role, "end_clock": f"{role} time"}
        layout.roles = {place: roles[own] for place, own in places.items() if own and own in roles}
        moments = Moments(layout, rows, Units(layout, rows), required={"start"})
        notes += [note for note in layout.notes if note not in notes]
        hours["opened"] = moments.seconds["start"] / SECONDS_PER_HOUR
        if role:
            hours[role] = _not_before(hours["opened"], moments.seconds["end"] / SECONDS_PER_HOUR, role, rows)
    if first != "opened":
        notes.append(f"No column tells when an order was opened, so each counts at its {roles[first]}.")
    return hours, lambda text: moments.seconds_at(text) / SECONDS_PER_HOUR


def _not_before(opened: Floats, hours: Floats, role: str, rows: Rows) -> Floats:
    if role == "closed":
        rows.refuse(hours < opened, "it ends before it is opened")
        return hours
    # An order is often written up after the work has begun.
    return np.maximum(hours, opened)


def _names(column: Column, rows: Rows) -> "pd.Categorical[str]":
    numbers, names = rows.names(column)
    return pd.Categorical.from_codes(numbers.tolist(), pd.Index(names))


def _unit_of_labour(table: Table, source: HistoryFile, roles: dict[str, Column], notes: list[str]) -> str:
    said = (split_unit(meaning)[1] for meaning in source.columns.values() if role_in(meaning) == "labour")
    column = roles.get("labour")
    unit = next(said, None) or (column and column.header.unit)
    if column and not unit and column.kind == "number":
        notes.append(f'{column} names no unit, so it is in hours. Under `columns`, "labour (min)" changes that.')
    return unit or "h"


def _labour(table: Table, column: Column, unit: str, rows: Rows) -> Floats:
    numbers, scale = table.numbers(column), scale_of(unit)
    hours = rows.read(column, lambda cell: numbers.hours(cell, scale), "labour", blank=np.nan)
    rows.refuse(hours < 0, "the labour is negative")
    return hours


def _one_row_each(table: pd.DataFrame, column: Column | None, rows: Rows, notes: list[str]) -> pd.DataFrame:
    """Make one order of the rows that repeat its number, from its first opening to its last closing."""
    firsts = np.arange(len(table))
    if column:
        firsts = first_rows_of_orders(column, rows, np.zeros_like(firsts))
    table, firsts = table[rows.usable], firsts[rows.usable]
    repeats = firsts != table.index
    if not repeats.any():
        return table
    orders = table.groupby(firsts)
    merged: pd.DataFrame = table.loc[~repeats].copy()
    for role, how in (("opened", "min"), ("started", "min"), ("closed", "max")):
        if role in table:
            merged[role] = orders[role].agg(how)
    note = f"{repeats.sum():,} rows repeat an earlier {column}, and count with it as one order."
    if "labour" in table:
        # If no order's rows differ in their labour, each holds the whole order's.
        is_repeated = bool((orders["labour"].nunique() <= 1).all())
        merged["labour"] = orders["labour"].max() if is_repeated else orders["labour"].sum(min_count=1)
        note += " Its labour is the same in each, and counts once." if is_repeated else " Their labour is added up."
    notes.append(note)
    return merged


def _uses(table: Table, roles: dict[str, Column], unit: str) -> tuple[ColumnUse, ...]:
    uses = {
        column: ColumnUse(column.name, ROLES[role], unit if role == "labour" else None)
        for role, column in roles.items()
    }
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
