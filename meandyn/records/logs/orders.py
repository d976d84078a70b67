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
from meandyn.records.tables.cells import YES, as_word
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import word_set
from meandyn.records.tables.table import name_rows
from meandyn.results.metrics import counted, figure
from meandyn.values.distributions import Floats

# A job that has been open for this many times the longest finished one was more likely abandoned.
_SUSPICIOUSLY_LONG = 3
# Even a long tail seldom has a gap of this factor between one duration and the next.
_OUTLYING = 100
_LARGEST_GROUP, _MOST_LEVELS, _ROUNDING = 2_000, 3, 0.003


def cancelled_words(column: Column) -> set[str]:
    """Find the values of a column that say an order was never carried out."""
    if column.header.words & wording.CANCELLED_CELLS and column.header.words <= wording.CANCELLED_CELLS | {"flag"}:
        return set(column.words & YES)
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
        if (hours == table["hours"])[orders["hours"].transform("size") > 1].any():
            layout.notes.append("Where an order's rows all have the same duration, it counts once and is not added up.")
    merged = replace(spells, hours=hours.to_numpy(), failed=orders["failed"].transform("all").to_numpy())
    return merged[firsts[spells.places] == spells.places]


def doubt_repeats(layout: Layout, rows: Rows, groups: Places) -> None:
    """Look for repeats under a header that names orders, or under any header if the rows are alike."""
    if not layout.is_open("order") or layout.of_lives:
        return
    for column in layout.free("text", "number"):
        is_named = rank_as("order", column) is not None
        if not (is_named or "start" in layout or column.index == 0) or not _may_number_orders(column):
            continue
        firsts = first_rows_of_orders(column, rows, groups)
        repeats = np.flatnonzero(firsts != np.arange(len(firsts)))
        if repeats.size and (is_named or _are_alike(layout, repeats, firsts)):
            layout.cautions.append(
                f"{column} repeats an earlier number in {name_rows(rows.numbers[repeats].tolist())}, "
                "and each row counts as a job. "
                f"To count each order once, give --order {column}; if they are separate jobs, --order none."
            )
            return


def _may_number_orders(column: Column) -> bool:
    has_repeats = 1 < len(column.distinct) < len(column.cells)
    return has_repeats and all(re.search(r"\d", str(cell)) for cell in column.sample)


def _are_alike(layout: Layout, repeats: Places, firsts: Places) -> bool:
    """Tell rows with the same start, or else several that follow each other with the same duration."""
    if "start" in layout:
        cells = layout.roles["start"].cells
    elif "time" in layout and repeats.size > 1 and (firsts[repeats - 1] == firsts[repeats]).all():
        cells = layout.roles["time"].cells
    else:
        return False
    return all(cells[row] == cells[firsts[row]] for row in repeats)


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


def doubt_outliers(layout: Layout, rows: Rows, spells: Spells) -> None:
    """A few durations far beyond all the others are more often placeholders, or orders closed long after the work."""
    if "by" in layout or "exposure" in layout:
        return
    ended = spells[spells.failed & (spells.hours > 0)]
    upper_half = np.sort(ended.hours)[len(ended.hours) // 2 :]
    below_a_gap = upper_half[:-1][upper_half[1:] > _OUTLYING * upper_half[:-1]]
    if below_a_gap.size:
        outliers = ended[ended.hours > below_a_gap[0]]
        layout.cautions.append(
            f"The duration in {name_rows(rows.numbers[outliers.places].tolist())} is {figure(outliers.hours.min())} h "
            f"or more, where no other is over {figure(below_a_gap[0])} h. If it comes from a placeholder or a dropped "
            "order, mend it or leave it out with --where."
        )


def doubt_group_sums(layout: Layout, rows: Rows, spells: Spells) -> None:
    """A grouped report has, above or below each group, a row with the group's sum."""
    if "time" not in layout or "count" in layout or "asset" in layout:
        return
    # Rows that are all numbered are all jobs, and small whole hours often add up by chance.
    if any(column.counts_up for column in layout.free("number")):
        return
    above, below = _sum_rows(spells.hours), _sum_rows(spells.hours[::-1])
    if places := above or sorted(len(spells.hours) - 1 - place for place in below):
        layout.cautions.append(
            f"In {layout.roles['time']}, {counted(len(places), 'row')} may be the sums of the rows beside them: "
            f"{name_rows(rows.numbers[spells.places[places]].tolist())}. "
            "They count as durations; delete them if they are sums."
        )


def _sum_rows(hours: Floats) -> list[int]:
    """Find the heads of groups, if the rows divide wholly into groups, with or without a grand total at the end."""
    for levels in range(1, _MOST_LEVELS + 1):
        has_total = len(hours) > 1 and np.isclose(hours[:-1].sum(), (levels + 1) * hours[-1], rtol=_ROUNDING)
        grouped = hours[:-1] if has_total else hours
        heads = _heads(grouped, levels)
        innermost = np.setdiff1d(np.add(heads, 1), heads)
        # Pairs of equal durations, or one sum of two, come about by chance.
        if heads and len(grouped) - len(heads) - len(innermost) >= max(2, len(innermost) / 2):
            return [*heads, *range(len(grouped), len(hours))]
    return []


def _heads(hours: Floats, levels: int) -> list[int]:
    """Divide the rows into groups with so many levels of sums. Each level holds a head's hours once more."""
    heads, place = [], 0
    while place < len(hours):
        sums = np.cumsum(hours[place + 1 : place + 1 + _LARGEST_GROUP])
        matches = np.flatnonzero(np.isclose(sums, levels * hours[place], rtol=_ROUNDING))
        if not matches.size:
            return []
        end = place + int(matches[0]) + 2
        inner = _heads(hours[place + 1 : end], levels - 1) if levels > 1 else []
        if levels > 1 and not inner:
            return []
        heads += [place, *(place + 1 + head for head in inner)]
        place = end
    return heads
