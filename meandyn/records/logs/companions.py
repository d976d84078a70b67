"""Finding the columns that change what a duration means: counts, entry ages and units."""

import re

from meandyn.errors import InputError
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, rank_as
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import words_of

_PLURAL = re.compile(r"\w+[^su]s")


def find_tallies(layout: Layout) -> None:
    """A life table counts, in each row, those that failed and those that were withdrawn."""
    failures = [column for column in layout.named("failures", "number") if _is_whole(column)]
    censored = [column for column in layout.named("censored_count", "number") if _is_whole(column)]
    several = any(max(column.numbers) > 1 for column in (*failures, *censored))
    if "censored_count" in layout or (several and censored and (failures or "count" in layout)):
        layout.take("count", failures)
        layout.take("censored_count", censored)
    elif several and "first_bad" in layout:
        layout.take("count", failures)
    if "censored_count" in layout and "count" not in layout:
        raise InputError("with --censored-count, name the number that failed with --count")


def find_count(layout: Layout) -> None:
    counts = [column for column in layout.free("number") if _is_whole(column) and not _numbers_the_rows(column)]
    if layout.is_open("count") and "asset" not in layout:
        layout.take("count", [column for column in counts if _plainly_counts(layout, column)])
    for column in counts:
        if column in layout.free() and set(column.numbers) != {1}:
            _doubt_count(layout, column)


def _plainly_counts(layout: Layout, column: Column) -> bool:
    """Among the columns of a work order, a bare "Count" or "Qty" may be of anything."""
    alone = len(layout.free()) == 1
    if rank_as("count", column) is not None:
        return alone or not layout.mentions_jobs or len(column.header.words) > 1
    return rank_as("quantity", column) is not None and not layout.mentions_jobs and (alone or layout.of_lives)


def _doubt_count(layout: Layout, column: Column) -> None:
    words = column.header.words
    tally = any(rank_as(role, column) is not None for role in ("failures", "censored_count"))
    if "count" in layout and layout.is_open("censored_count") and (tally or words & wording.SURVIVORS):
        raise InputError(
            f"{column} may count units too. If they were last seen working at that time, "
            "give it as --censored-count; if not, say --censored-count none"
        )
    if not layout.is_open("count") or "asset" in layout:
        return
    counts_something = rank_as("quantity", column) is not None or _speaks_of_a_number(column)
    counts_units = counts_something and layout.of_lives and not words & wording.NOT_UNITS and not column.header.remark
    if counts_units or rank_as("count", column) is not None or (tally and max(column.numbers) > 1):
        raise InputError(
            f"{column} may be the number of units that each row stands for; give it as --count, or say --count none"
        )
    plural = not column.header.unit and not words & wording.NO_TIME_UNIT and any(map(_PLURAL.fullmatch, words))
    if (counts_something and not column.header.remark - wording.PIECES) or (
        layout.of_lives and (plural or "weight" in words)
    ):
        layout.notes.append(f"Each row counts once. If {column} says how many it stands for, give it as --count.")


def _speaks_of_a_number(column: Column) -> bool:
    """As "Pump count" and "Number of pumps" do. "Pump number" names one."""
    *leading, last = words_of(column.title.replace("#", " number ")) or [""]
    if not leading:
        return last in ("number", "num") and len(column.distinct) < len(column.cells)
    return bool({*leading, last} & wording.COUNT - wording.NUMBER) or leading[0] in wording.NUMBER


def _is_whole(column: Column) -> bool:
    """But for the odd slip, which is then an error in its row."""
    whole = sum(number.is_integer() and number >= 0 for number in column.numbers)
    return whole > 0 and 2 * whole >= len(column.numbers)


def _numbers_the_rows(column: Column) -> bool:
    """1, 2, 3 and so on, under a header that could well mean that."""
    if not column.header.words <= wording.ROW_NUMBERS or len(column.distinct) < len(column.cells):
        return False
    return column.numbers == sorted(column.numbers) and (len(column.cells) > 2 or column.numbers == [1, 2])


def find_entry(layout: Layout) -> None:
    if not layout.is_open("entry") or "asset" in layout:
        return
    ages = [column for column in layout.named("entry", "number") if not _numbers_the_rows(column)]
    if layout.of_jobs:
        return
    if ages and ages[0].header.words & {"start", "starting", "begin", "in"} and "failed" not in layout:
        # With no flag, "start age" and "end age" may as well be the two sides of an interval.
        raise InputError(_entry_question(ages[0]))
    layout.take("entry", ages)
    if layout.on_calendar and layout.of_lives:
        # A bare "Entry date" may be when the row was typed in.
        dates = layout.named("entry", "date")
        layout.take("entry", [column for column in dates if not column.header.words & {"entry", "entered"}])
        if dates and layout.is_open("entry"):
            raise InputError(_entry_question(dates[0]))
    for column in layout.free("number") if layout.is_open("entry") else ():
        words = column.header.words
        timed = column.header.unit or words & wording.DURATION
        if (timed and words & (wording.ENTRY | wording.INSTALL) and "start" not in layout) or (
            "age" in words and words & wording.ENTRY
        ):
            raise InputError(_entry_question(column))


def _entry_question(column: Column) -> str:
    return (
        f"{column} may tell when each unit came under observation; give it as --entry, or say --entry none. "
        "For a meter's reading when it was new, use --start and --end"
    )


def doubt_inspections(layout: Layout) -> None:
    """A failure that was found at an inspection happened at some time since the one before."""
    if "first_bad" in layout or not layout.is_open("last_good") or layout.of_jobs or "time" not in layout:
        return
    if earlier := layout.named("last_good", "number"):
        raise InputError(
            f"{earlier[0]} may be when each was last seen working, so that it failed at some time before "
            f"{layout.roles['time']}; give it as --last-good, or say --last-good none"
        )


def find_unit_column(layout: Layout) -> None:
    """Letters alone, such as S and D, may be codes for anything."""
    timed = [layout.roles[role] for role in ("time", "first_bad", "end") if role in layout]
    if layout.options.unit or layout.on_calendar or any(column.header.unit for column in timed):
        return
    columns = [column for column in layout.free("text") if column.holds_units]
    layout.take("unit_column", [c for c in columns if max(map(len, c.words)) > 1 or c.header.words & wording.UNIT][:1])
