"""Signs that an export does not say what it seems to, found by holding one column against another."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from meandyn.errors import first_few
from meandyn.records.logs.rows import BLANK, Rows
from meandyn.records.tables.columns import Column
from meandyn.records.tables.table import name_rows
from meandyn.results.metrics import figure

_MANY_BAD_ROWS, _MANY_UNBOOKED, _NEARLY_ALL = 0.05, 0.15, 0.8
_FEWEST_ORDERS, _FEW_KINDS, _FEW_PARTS = 20, 12, 100
_SUSPICIOUSLY_LONG = 3
_CLOSE = 0.02
_LONGEST_SHIFT, _DAY = 12, 24
# Labour is often rounded up to the hour.
_BOOKING_STEP, _MANY_BEYOND = 1.0, 0.25
_MINUTES_APART, _MANY_DOUBLED, _BEYOND_CHANCE = 15, 0.05, 3


def notes_on(roles: dict[str, Column], free: list[Column]) -> Iterator[str]:
    named = [column for column in free if column.kind == "text" and 1 < len(column.words) <= _FEW_PARTS]
    if named and "part" not in roles:
        columns = first_few(list(map(str, named)), _FEW_KINDS)
        yield f'If a column names the part that failed, call it "part" under `columns`: {columns}.'


def cautions_on(orders: pd.DataFrame, roles: dict[str, Column], free: list[Column], rows: Rows) -> Iterator[str]:
    yield from _bad_rows(rows)
    if "type" not in roles:
        for column in free:
            if column.kind == "text" and 1 < len(column.words) <= _FEW_KINDS:
                yield (
                    f"Every order counts as a failure. If {column} tells failures from other work, call it "
                    '"type" under `columns`; if not, "none".'
                )
    failures = orders[orders["is_failure"]]
    if "asset" in failures:
        yield from _doubled(failures[failures["asset"] != BLANK])
    if "closed" in failures:
        yield from _never_closed(failures)
    if "labour" in failures:
        yield from _odd_labour(failures, roles["labour"])


def _bad_rows(rows: Rows) -> Iterator[str]:
    """Even one is a caution, as a full screen leaves notes out."""
    bad = rows.chosen & ~rows.usable
    share = bad.sum() / rows.chosen.sum()
    if share > _MANY_BAD_ROWS:
        yield (
            f"{share:.0%} of the rows cannot be used, so the record is too low in everything: {rows.named(bad)}. "
            "The notes say why."
        )
    elif share:
        yield f"The record lacks {rows.named(bad)}, which cannot be used. The notes say why."


def _doubled(failures: pd.DataFrame) -> Iterator[str]:
    """Look for one failure under several numbers, as when it is reported twice or each trade gets an order."""
    if len(failures) < _FEWEST_ORDERS:
        return
    failures = failures.sort_values("opened", kind="stable")
    slots = failures.groupby([role for role in ("fleet", "asset", "part") if role in failures], observed=True)
    doubled = failures[slots["opened"].diff().round(6) <= _MINUTES_APART / 60]
    # Bare dates put all of a day's orders at one moment.
    window = _DAY if (failures["opened"] % _DAY == 0).all() else _MINUTES_APART / 60
    counts = slots.size()
    by_chance = (counts * (counts - 1)).sum() * window / (np.ptp(failures["opened"].to_numpy()) + window)
    if len(doubled) > max(_MANY_DOUBLED * len(failures), _BEYOND_CHANCE * by_chance, 2):
        when = "on the same day as" if window == _DAY else f"within {_MINUTES_APART} minutes of"
        yield (
            f"{len(doubled) / len(failures):.0%} of the failures were opened {when} another like it on the same "
            f"asset: {name_rows(sorted(doubled['row']))}. Each counts, so if they are one failure, the lives are too "
            "short: give such rows one order number."
        )


def _never_closed(failures: pd.DataFrame) -> Iterator[str]:
    longest = (failures["closed"] - failures["opened"]).max()
    ages = failures["opened"].max() - failures["opened"]
    stale = failures[failures["closed"].isna() & (ages > _SUSPICIOUSLY_LONG * longest)]
    if len(stale):
        yield (
            f"The failures in {name_rows(stale['row'].tolist())} have no end, and count as outages that still run, "
            f"far longer than the longest that ended ({figure(longest)} h). "
            "If they were dropped, give their status under `ignore`, or delete them."
        )


def _odd_labour(failures: pd.DataFrame, column: Column) -> Iterator[str]:
    labour = failures["labour"].dropna()
    if len(labour) < _FEWEST_ORDERS:
        return
    commonest = labour.value_counts(normalize=True)
    if commonest.iloc[0] > _NEARLY_ALL:
        yield (
            f"In {commonest.iloc[0]:.0%} of the failures, {column} is exactly {figure(float(commonest.index[0]))} h. "
            "That looks like a default and not a measurement, so nothing sure follows about people."
        )
    elif (unbooked := (labour == 0).mean()) > _MANY_UNBOOKED:
        yield (
            f"In {unbooked:.0%} of the failures, {column} is 0. If those took work that was never booked, the crews "
            "look less busy than they are: empty those cells, and they count at the average."
        )
    if "closed" in failures:
        yield from _labour_against_elapsed(labour, (failures["closed"] - failures["opened"])[labour.index], column)


def _labour_against_elapsed(labour: "pd.Series[float]", elapsed: "pd.Series[float]", column: Column) -> Iterator[str]:
    rounding = _DAY if (elapsed.dropna() % _DAY == 0).all() else _BOOKING_STEP
    if (beyond := (labour > elapsed + rounding).mean()) > _MANY_BEYOND:
        yield (
            f"In {beyond:.0%} of the failures, {column} is more than the time for which the order was open. If it is "
            'money or minutes, call it "none" or "labour (min)" under `columns`. If several people work on a job at '
            "once, the model's outages are too long, as it gives each job to one."
        )
    # A short job may well take just as long as its order is open. Nobody works through nights and weekends.
    is_long = elapsed > _LONGEST_SHIFT
    if is_long.sum() >= _FEWEST_ORDERS and np.isclose(labour[is_long], elapsed[is_long], _CLOSE).mean() > _NEARLY_ALL:
        yield (
            f"{column} equals the time from opening to closing, so it is elapsed time and not hands-on work. "
            'If so, call it "none" under `columns`.'
        )
