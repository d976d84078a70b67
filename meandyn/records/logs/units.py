"""What a log's own numbers show of the unit of its durations, where its header names none."""

from contextlib import suppress
from itertools import permutations

import numpy as np

from meandyn.errors import InputError
from meandyn.records.logs.layout import Layout
from meandyn.records.tables.cells import rough_number
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import HOURS_AND_MINUTES
from meandyn.records.tables.timestamps import Timestamps
from meandyn.values.distributions import Floats
from meandyn.values.quantities import hours_per

_ROWS_COMPARED, _MOST_DATES = 200, 6
# A duration matches its dates if it is within this share of the time between them, and so many of the rows must.
_CLOSE, _MOST_ROWS = 0.1, 0.7
_QUARTERS = {15, 30, 45}
# So many different hundredths all stay below 60 by chance less than once in a hundred logs.
_MANY_FRACTIONS = 10


def unit_by_dates(layout: Layout, column: Column) -> str | None:
    """Find the unit in which the durations equal the time between two of the log's columns of dates."""
    cells = column.cells[:_ROWS_COMPARED]
    if any(isinstance(cell, str) and (":" in cell or cell[-1:].isalpha()) for cell in cells):
        return None
    stated = np.array([rough_number(cell) for cell in cells], dtype=float)
    for order in ("dmy", "mdy"):
        dates = {each: _hours(layout, each, order) for each in layout.free("date")[:_MOST_DATES]}
        for start, end in permutations(dates, 2):
            if unit := _matching_unit(stated, dates[end] - dates[start]):
                layout.notes.append(f"{column} is read in {unit}, as it then equals the time from {start} to {end}.")
                return unit
    return None


def _hours(layout: Layout, column: Column, order: str) -> Floats:
    """Read the first rows' dates as hours on one scale, with NaN for what cannot be read."""
    cells, epoch = column.cells[:_ROWS_COMPARED], layout.table.epoch
    reader, hours = Timestamps(cells, layout.options.dates or order, epoch), np.full(len(cells), np.nan)
    for place, cell in enumerate(cells):
        with suppress(InputError):
            hours[place] = (reader.read(cell).replace(tzinfo=None) - epoch).total_seconds() / 3600
    return hours


def _matching_unit(stated: Floats, spans: Floats) -> str | None:
    compared = (stated > 0) & np.isfinite(spans)
    if compared.sum() < 2:
        return None
    for unit in ("hours", "minutes", "days", "seconds"):
        errors = np.abs(stated * hours_per(unit) - spans)[compared]
        if np.mean(errors <= _CLOSE * spans[compared]) >= _MOST_ROWS:
            return unit
    return None


def doubt_decimal_hours(layout: Layout, column: Column, unit: str | None) -> None:
    """Hours that never have over 59 hundredths may be hours and minutes."""
    if layout.options.unit or unit is None or not unit.startswith("h") or unit == HOURS_AND_MINUTES:
        return
    if any(not isinstance(cell, str | float) or ":" in str(cell) for cell in column.sample):
        return
    hundredths = {round(100 * number, 6) % 100 for number in column.numbers} - {0}
    are_minutes = all(each.is_integer() and each < 60 for each in hundredths)
    if (are_minutes and len(hundredths) >= _MANY_FRACTIONS) or (len(hundredths) > 1 and hundredths <= _QUARTERS):
        layout.cautions.append(
            f"{column} is read as decimal hours, but its figures look like hours and minutes. "
            "If 1.30 is an hour and a half, give --unit h.mm; if not, give --unit h."
        )
