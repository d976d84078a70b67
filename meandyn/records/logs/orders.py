"""Rows of a log that are not one job each: cancelled orders, orders in several rows, and sums of other rows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, rank_as
from meandyn.records.logs.outcomes import said_words, shown
from meandyn.records.logs.rows import Places, Rows
from meandyn.records.logs.spells import Spells
from meandyn.records.tables.cells import as_word
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import word_set
from meandyn.records.tables.table import name_rows
from meandyn.results.metrics import counted, figure
from meandyn.values.distributions import Floats

# A job that has been open for this many times the longest finished one was more likely abandoned.
_SUSPICIOUSLY_LONG = 3
_LARGEST_GROUP = 2_000


def cancelled_words(column: Column) -> set[str]:
    """Find the values of a column that say an order was never carried out."""
    if rank_as("status", column) is None:
        return set(column.words & wording.CANCELLED_CELLS)
    return {word for word in column.words if word_set(word) & (wording.CANCELLED_CELLS | wording.CANCELLED_CODES)}


def leave_out_cancelled(layout: Layout, rows: Rows) -> None:
    if layout.of_lives and "asset" not in layout:
        return
    for column in layout.table.columns:
        words = cancelled_words(column) - said_words((*layout.options.ended, *layout.options.running), column)
        if not words:
            continue
        cells = {cell for cell in column.distinct if as_word(cell) in words}
        cancelled = np.array([cell in cells for cell in column.cells]) & rows.chosen
        if 0 < cancelled.sum() < rows.chosen.sum():
            layout.notes.append(f"Left out {rows.named(cancelled)}, where {column} is {shown(words)}.")
            rows.leave_out(cancelled)


def first_rows_of_orders(column: Column, rows: Rows, groups: Places) -> Places:
    """Give, for each row, the place of the first row with its order number in its group. A blank repeats nothing."""
    words = {cell: as_word(cell) or None for cell in column.distinct}
    table = pd.DataFrame({"group": groups, "order": [words[cell] for cell in column.cells]}).reset_index()
    firsts = table[rows.usable].groupby(["group", "order"])["index"].transform("min")
    return np.asarray(firsts.reindex(table.index).fillna(table["index"]), dtype=np.intp)


def one_for_each_order(layout: Layout, spells: Spells, firsts: Places) -> Spells:
    """An order lasts from its earliest start to its latest end. Without dates, durations that differ are added up."""
    table = pd.DataFrame({"hours": spells.hours, "start": spells.starts, "failed": spells.failed})
    orders = table.assign(end=table["start"] + table["hours"]).groupby(firsts[spells.places])
    if "start" in layout:
        hours = orders["end"].transform("max") - orders["start"].transform("min")
    else:
        hours = orders["hours"].transform("sum").where(orders["hours"].transform("nunique") > 1, table["hours"])
    merged = replace(spells, hours=hours.to_numpy(), failed=orders["failed"].transform("all").to_numpy())
    return merged[firsts[spells.places] == spells.places]


def doubt_repeats(layout: Layout, rows: Rows, groups: Places) -> None:
    """Look for repeats under a header that names orders, or under any header if they have the same start."""
    if not layout.is_open("order") or layout.of_lives:
        return
    for column in layout.free("text", "number"):
        is_named = rank_as("order", column) is not None
        if not (is_named or "start" in layout) or not _may_number_orders(column):
            continue
        firsts = first_rows_of_orders(column, rows, groups)
        repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
        if repeats.size and (is_named or _start_together(layout, repeats, firsts)):
            layout.cautions.append(
                f"{column} repeats an earlier number in {name_rows(rows.numbers[repeats].tolist())}, "
                "and each row counts as a job. "
                f"To count each order once, give --order {column}; if they are separate jobs, --order none."
            )
            return


def _may_number_orders(column: Column) -> bool:
    has_repeats = 1 < len(column.distinct) < len(column.cells)
    return has_repeats and all(re.search(r"\d", str(cell)) for cell in column.sample)


def _start_together(layout: Layout, repeats: Places, firsts: Places) -> bool:
    starts = layout.roles["start"].cells
    return all(starts[row] == starts[firsts[row]] for row in repeats)


def doubt_open_jobs(layout: Layout, rows: Rows, spells: Spells) -> None:
    """An order that was dropped, and never closed, would count as the longest job of all."""
    if layout.of_lives or "end" not in layout or layout.options.as_of or not spells.failed.any():
        return
    longest = spells.hours[spells.failed].max()
    stale = spells[~spells.failed & (spells.hours > _SUSPICIOUSLY_LONG * longest)]
    if stale.hours.size:
        layout.cautions.append(
            f"{layout.roles['end']} is empty in {name_rows(rows.numbers[stale.places].tolist())}, which counts as work "
            f"that has gone on for up to {figure(stale.hours.max())} h. No finished job took over {figure(longest)} h. "
            "If it was dropped, leave it out with --where; if it really goes on, give the log's date with --as-of."
        )


def doubt_group_sums(layout: Layout, rows: Rows, spells: Spells) -> None:
    """A grouped report has, above or below each group, a row with the group's sum."""
    if "time" not in layout or "count" in layout or "asset" in layout:
        return
    above, below = _sum_rows(spells.hours), _sum_rows(spells.hours[::-1])
    if places := above or sorted(len(spells.hours) - 1 - place for place in below):
        layout.cautions.append(
            f"In {layout.roles['time']}, {counted(len(places), 'row')} may be the sums of the rows beside them: "
            f"{name_rows(rows.numbers[spells.places[places]].tolist())}. "
            "They count as durations; delete them if they are sums."
        )


def _sum_rows(hours: Floats) -> list[int]:
    """Find the heads of groups, if the rows divide wholly into groups whose head is the sum of the rest."""
    heads, sizes, place = [], [], 0
    while place < len(hours):
        sums = np.cumsum(hours[place + 1 : place + 1 + _LARGEST_GROUP])
        matches = np.flatnonzero(np.isclose(sums, hours[place], rtol=1e-3))
        if not matches.size:
            return []
        heads.append(place)
        sizes.append(matches[0] + 1)
        place += matches[0] + 2
    # Pairs of equal durations, or one sum of two, come about by chance.
    return heads if sum(size - 1 for size in sizes) >= max(2, len(sizes) / 2) else []
