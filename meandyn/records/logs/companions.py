"""Finding the columns that change what a duration means: counts, entry ages and units."""

import re

import numpy as np

from meandyn.errors import InputError
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, listed, rank_as
from meandyn.records.logs.options import NONE, ask_role
from meandyn.records.questions import Unanswered, ask
from meandyn.records.tables.cells import rough_number
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import NO_TIME_UNIT, words_of

_FEW = 3
_ROWS_COMPARED = 200
_SAME_SIZE = 0.2
_PLURAL = re.compile(r"\w+[^su]s")


def find_exposure(layout: Layout) -> bool:
    """Find a summary that gives, for each group of units, their failures and the time that they ran together."""
    failures = [column for column in layout.named("failures", "number") if _is_whole(column)]
    is_said = any(layout.is_said(role) for role in ("time", "start", "asset", "first_bad", "failed"))
    if not is_said and any(_counts_a_groups_failures(layout, column) for column in failures):
        totals = [column for column in layout.named("exposure", "number") if column.header.unit]
        layout.take("exposure", totals)
    if "exposure" not in layout:
        return False
    layout.take("count", failures)
    if "count" not in layout:
        raise InputError("with --exposure, name the number that failed with --count")
    return True


def _counts_a_groups_failures(layout: Layout, failures: Column) -> bool:
    """Tell them from a flag of 0 and 1 on single lives, and from a life table, which counts survivors too."""
    if layout.named("censored_count", "number"):
        return False
    has_sizes = any(
        rank_as("quantity", other) is not None or _speaks_of_a_number(other) for other in layout.free("number")
    )
    return max(failures.numbers) > 1 or ("failures" in failures.header.words and has_sizes)


def doubt_exposure(layout: Layout) -> None:
    """Several failures in a row may have come at one age, or over all the time that the row gives."""
    if "time" not in layout or not layout.is_open("count") or not layout.is_open("exposure") or "asset" in layout:
        return
    time = layout.roles["time"]
    for column in layout.named("failures", "number"):
        if _is_whole(column) and max(column.numbers) > 1 and not time.header.words & wording.OF_LIVES:
            text = (
                f"{column} counts failures. If {time} is the total time of all the row's units, give it as --exposure. "
                f"If it is the age at which they failed, give {column} as --count. If neither, say --count none"
            )
            choices = {"exposure": time.name}, {"count": column.name}, {"count": NONE}
            raise ask(text, *choices, column=column.name)


def doubt_totals(layout: Layout) -> None:
    """A table with no dates and no outcomes may be a summary, in which a row stands for many failures or jobs."""
    if "time" not in layout or not layout.is_open("exposure") or "asset" in layout or "failed" in layout:
        return
    time = layout.roles["time"]
    as_total = f"If {time} is the total time of a row's failures or jobs, give it as --exposure and them as --count"
    if "count" in layout and time.header.words & wording.TOTAL:
        layout.cautions.append(
            f"Each of {layout.roles['count']} is taken to last the row's whole time. {as_total}; "
            "if not, say --exposure none."
        )
    if not layout.is_open("count") or layout.free("date"):
        return
    if tallies := [column for column in layout.free("number") if _may_tally(column)]:
        layout.cautions.append(
            f"Each row counts as one duration, whatever stands in {listed(tallies)}. {as_total}. "
            "If each lasted that long, give only --count. If neither, say --count none."
        )


def _may_tally(column: Column) -> bool:
    """Tell whole numbers under a plural, such as "Breakdowns", that is not known to count something else."""
    header = column.header
    if header.unit or header.period or header.words & (NO_TIME_UNIT | wording.NO_DURATION | wording.NOT_UNITS):
        return False
    is_plural = any(map(_PLURAL.fullmatch, header.words - {"parts", "materials", "spares"}))
    return is_plural and all(map(float.is_integer, column.numbers)) and max(column.numbers, default=0) > 1


def find_tallies(layout: Layout) -> None:
    """A life table counts, in each row, those that failed and those that were withdrawn."""
    failures = [column for column in layout.named("failures", "number") if _is_whole(column)]
    censored = [column for column in layout.named("censored_count", "number") if _is_whole(column)]
    several = any(max(column.numbers) > 1 or column.header.words & wording.COUNT for column in (*failures, *censored))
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
        text = (
            f"{column} may count units too. If they were last seen working at that time, "
            "give it as --censored-count; if not, say --censored-count none"
        )
        raise ask_role(text, "censored_count", column)
    if not layout.is_open("count") or "asset" in layout:
        return
    counts_something = rank_as("quantity", column) is not None or _speaks_of_a_number(column)
    of_units = bool(words & wording.JOBS) if layout.of_jobs else layout.of_lives and not words & wording.NOT_UNITS
    counts_units = counts_something and of_units
    if counts_units or rank_as("count", column) is not None or (tally and max(column.numbers) > 1):
        text = f"{column} may be the number of units that each row stands for; give it as --count, or say --count none"
        raise ask_role(text, "count", column)
    if counts_something or (layout.of_lives and _might_count(column)):
        layout.notes.append(f"Each row counts once. If {column} says how many it stands for, give it as --count.")


def _might_count(column: Column) -> bool:
    """A plural such as "Bearings", or any unknown header over numbers that run from 1 to many."""
    header = column.header
    if header.unit or header.remark or header.words & (NO_TIME_UNIT | wording.NOT_UNITS | wording.ASSETS):
        return False
    spread = min(column.numbers) <= _FEW < max(column.numbers) and not column.counts_up
    return spread or any(map(_PLURAL.fullmatch, header.words))


def _speaks_of_a_number(column: Column) -> bool:
    """As "Pump count" and "Number of pumps" do. "Pump number" names one."""
    *leading, last = words_of(column.title.replace("#", " number ")) or [""]
    if last == "hz":
        return False
    if not leading:
        return last in ("number", "num", "amount") and len(column.distinct) < len(column.cells)
    if last == "size":
        return leading[-1] in ("batch", "lot", "sample", "cohort", "fleet")
    return bool({*leading, last} & wording.COUNT - wording.NUMBER) or leading[0] in wording.NUMBER


def _is_whole(column: Column) -> bool:
    """But for the odd slip, which is then an error in its row."""
    whole = sum(number.is_integer() and number >= 0 for number in column.numbers)
    return whole > 0 and 2 * whole >= len(column.numbers)


def _numbers_the_rows(column: Column) -> bool:
    return column.header.words <= wording.ROW_NUMBERS and column.counts_up


def find_entry(layout: Layout) -> None:
    if not layout.is_open("entry") or "asset" in layout or layout.of_jobs:
        return
    ages = [column for column in layout.named("entry", "number") if not _numbers_the_rows(column)]
    if ages and ages[0].header.words & {"start", "starting", "begin", "in"} and "failed" not in layout:
        # With no flag, "start age" and "end age" may as well be the two sides of an interval.
        raise _entry_question(ages[0])
    layout.take("entry", ages)
    if layout.on_calendar and layout.of_lives:
        # A bare "Entry date" may be when the row was typed in.
        dates = layout.named("entry", "date")
        layout.take("entry", [column for column in dates if not column.header.words & {"entry", "entered"}])
        if dates and layout.is_open("entry"):
            raise _entry_question(dates[0])


def doubt_entry(layout: Layout) -> None:
    if not layout.is_open("entry") or "asset" in layout or layout.of_jobs:
        return
    for column in layout.free("number"):
        words = column.header.words
        if column.counts_up:
            continue
        timed = column.header.unit or words & wording.DURATION or words <= wording.ENTRY | {"left"}
        early = words & wording.ENTRY or words & wording.INSTALL
        if early and ("age" in words or (timed and "start" not in layout and not column.holds_years)):
            raise _entry_question(column)
        if "time" in layout and layout.of_lives and _stays_below(column, layout.roles["time"]):
            layout.notes.append(
                f"Each is taken as watched from new. If {column} is the age at which that began, give it as --entry."
            )


def _stays_below(column: Column, time: Column) -> bool:
    """In every row, and yet of the same size."""
    if column.header.words & (wording.NOT_UNITS | wording.ASSETS | wording.COUNT) or column.header.remark:
        return False
    pairs = zip(column.cells[:_ROWS_COMPARED], time.cells, strict=False)
    early, late = np.array([(rough_number(one) or 0, rough_number(other) or 0) for one, other in pairs]).T
    return bool((early <= late).all() and early.sum() > _SAME_SIZE * late.sum())


def _entry_question(column: Column) -> Unanswered:
    text = (
        f"{column} may tell when each unit came under observation; give it as --entry, or say --entry none. "
        "For a meter's reading when it was new, use --start and --end"
    )
    return ask_role(text, "entry", column)


def doubt_inspections(layout: Layout) -> None:
    """A failure that was found at an inspection happened at some time since the one before."""
    if "first_bad" in layout or not layout.is_open("last_good") or layout.of_jobs or "time" not in layout:
        return
    if earlier := layout.named("last_good", "number"):
        text = (
            f"{earlier[0]} may be when each was last seen working, so that it failed at some time before "
            f"{layout.roles['time']}; give it as --last-good, or say --last-good none"
        )
        raise ask_role(text, "last_good", earlier[0])


def find_unit_column(layout: Layout) -> None:
    """Letters alone, such as S and D, may be codes for anything."""
    timed = [layout.roles[role] for role in ("time", "first_bad", "end") if role in layout]
    if layout.options.unit or layout.on_calendar or any(column.header.unit for column in timed):
        return
    columns = [column for column in layout.free("text") if column.holds_units]
    layout.take("unit_column", [c for c in columns if max(map(len, c.words)) > 1 or c.header.words & wording.UNIT][:1])
