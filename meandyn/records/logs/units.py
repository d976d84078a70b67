"""What a log's own numbers show of the unit of its durations, where its header names none."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

import numpy as np

from meandyn.errors import InputError
from meandyn.records.logs.layout import Layout
from meandyn.records.tables.cells import rough_number
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import scale_of
from meandyn.records.tables.timestamps import Timestamps, time_of_day
from meandyn.values.distributions import Floats
from meandyn.values.quantities import HOURS_PER_UNIT, hours_per

_ROWS_COMPARED, _MOST_DATES = 200, 6
# A duration matches its dates if it is within this share of the time between them, and so many of the rows must.
_CLOSE, _MOST_ROWS = 0.1, 0.7
# Several people's hours on one job can be some times its length, but not this many times.
_FAR_LONGER, _FEWEST_ROWS = 20, 3
_QUARTERS = {15, 30, 45}
# So many different hundredths all stay below 60 by chance less than once in a hundred logs.
_MANY_FRACTIONS = 10


def unit_by_dates(layout: Layout, column: Column) -> str | None:
    """Find the unit in which the durations equal the time between two of the log's columns of dates."""
    for start, end, stated, spans in _beside_spans(layout, column):
        if unit := _matching_unit(stated, spans):
            layout.notes.append(f"{column} is read in {unit}, as it then equals the time from {start} to {end}.")
            return unit
    return None


def _beside_spans(layout: Layout, column: Column) -> Iterator[tuple[Column, Column, Floats, Floats]]:
    """Give each pair of dates or times of day, with the column's plain numbers and the hours between the two."""
    cells = column.cells[:_ROWS_COMPARED]
    if any(isinstance(cell, str) and (":" in cell or cell[-1:].isalpha()) for cell in cells):
        return
    stated = np.array([rough_number(cell) for cell in cells], dtype=float)
    for order in ("dmy", "mdy"):
        dates = {each: _hours(layout, each, order) for each in layout.free("date", "clock")[:_MOST_DATES]}
        for start, end in permutations(dates, 2):
            yield start, end, stated, dates[end] - dates[start]


def _hours(layout: Layout, column: Column, order: str) -> Floats:
    """Read the first rows' dates as hours on one scale, with NaN for what cannot be read."""
    cells, epoch = column.cells[:_ROWS_COMPARED], layout.table.epoch
    reader, hours = Timestamps(cells, layout.options.dates or order, epoch), np.full(len(cells), np.nan)
    for place, cell in enumerate(cells):
        with suppress(InputError):
            elapsed = time_of_day(cell) if column.kind == "clock" else reader.read(cell).replace(tzinfo=None) - epoch
            hours[place] = elapsed.total_seconds() / 3600
    return hours


def _matching_unit(stated: Floats, spans: Floats) -> str | None:
    compared = (stated > 0) & np.isfinite(spans)
    if compared.sum() < 2:
        return None
    for unit in ("hours", "minutes", "days", "seconds", "milliseconds"):
        errors = np.abs(stated * (scale_of(unit) or 1) - spans)[compared]
        if np.mean(errors <= _CLOSE * spans[compared]) >= _MOST_ROWS:
            return unit
    return None


def doubt_the_unit(layout: Layout, column: Column, unit: str) -> None:
    """Hold durations that are read in hours against their own figures, and against the other columns."""
    if layout.options.unit or HOURS_PER_UNIT.get(unit) != 1:
        return
    _doubt_decimal_hours(layout, column)
    _doubt_minutes_apart(layout, column)
    if not layout.of_lives:
        _doubt_by_dates(layout, column)


def _doubt_by_dates(layout: Layout, column: Column) -> None:
    for start, end, stated, spans in _beside_spans(layout, column):
        compared = (stated > 0) & (spans > 0)
        if compared.sum() < max(_FEWEST_ROWS, _MOST_ROWS * len(stated)):
            continue
        ratios = stated[compared] / spans[compared]
        usual = float(np.median(ratios))
        # Dates that have nothing to do with the work would not keep in step with it.
        in_step = np.mean((usual / 1.5 < ratios) & (ratios < usual * 1.5)) >= _MOST_ROWS
        if in_step and usual > _FAR_LONGER:
            layout.cautions.append(
                f"{column} is read in hours, which makes it {usual:,.0f} times the time from {start} to {end}. "
                "Give its unit with --unit."
            )
            return


def _doubt_minutes_apart(layout: Layout, column: Column) -> None:
    for other in layout.free("number"):
        in_minutes = HOURS_PER_UNIT.get(other.header.unit or "h") == hours_per("min")
        is_rest = other.index == column.index + 1 and other.header.words <= column.header.words
        if is_rest and in_minutes and max(other.numbers, default=0) < 60 and all(map(float.is_integer, column.numbers)):
            layout.cautions.append(
                f"{other} is not added to {column}. If it belongs to it, join the two in one column; "
                "if not, give --unit h."
            )


def _doubt_decimal_hours(layout: Layout, column: Column) -> None:
    """Hours that never have over 59 hundredths may be hours and minutes."""
    if any(not isinstance(cell, str | float) or ":" in str(cell) for cell in column.sample):
        return
    hundredths = {round(100 * number, 6) % 100 for number in column.numbers} - {0}
    are_minutes = all(each.is_integer() and each < 60 for each in hundredths)
    if (are_minutes and len(hundredths) >= _MANY_FRACTIONS) or (len(hundredths) > 1 and hundredths <= _QUARTERS):
        layout.cautions.append(
            f"{column} is read as decimal hours, but its figures look like hours and minutes. "
            "If 1.30 is an hour and a half, give --unit h.mm; if not, give --unit h."
        )
