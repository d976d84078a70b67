"""Telling dates from readings of a meter, and times of day from durations."""

import re

from meandyn.errors import InputError
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, rank_as
from meandyn.records.logs.options import NONE, ask_role, option
from meandyn.records.questions import ask
from meandyn.records.tables.columns import Column

# A spreadsheet's numbers for the days from 2000 to 2039.
_RECENT_DAYS = (36_526, 51_136)
_UNIX_SECONDS = (1e8, float("inf"))


def moment_roles(layout: Layout) -> list[str]:
    """The roles that hold points in time, from which durations are differences."""
    if "asset" in layout:
        roles = ["start", "time", "end"]
    elif "start" in layout:
        roles = ["start", "end", "last_good", "first_bad"]
    else:
        roles = []
    return [role for role in roles if role in layout]


def settle_calendar(layout: Layout) -> None:
    columns = [layout.roles[role] for role in moment_roles(layout)]
    if "first_bad" in layout and layout.roles["first_bad"].kind == "date" and not columns:
        raise InputError(f"{layout.roles['first_bad']} holds dates; name the date when each was new with --start")
    filled = [column for column in columns if column.kind != "empty"]
    if any(column.kind in ("date", "text") for column in filled):
        layout.on_calendar = True
    elif filled and all(column.kind == "number" for column in filled):
        layout.on_calendar = _numbers_are_dates(layout, filled)


def _numbers_are_dates(layout: Layout, columns: list[Column]) -> bool:
    names = " and ".join(map(str, columns))
    words = frozenset[str]().union(*(column.header.words for column in columns))
    numbers = [number for column in columns for number in column.numbers]

    def within(limits: tuple[float, float]) -> bool:
        return all(limits[0] <= number < limits[1] for number in numbers)

    if not numbers or words & wording.DATE or all(column.holds_packed_dates for column in columns):
        return True
    if layout.options.unit or words & wording.METER or any(column.header.unit for column in columns):
        return False
    if all(column.holds_day_numbers for column in columns):
        if layout.options.dates:
            return True
        if not within(_RECENT_DAYS):
            raise ask(
                f"{names} may be readings of a meter, or a spreadsheet's numbers for dates; "
                "give --unit for readings, or --dates ymd for dates",
                {"unit": "h"},
                {"dates": "ymd"},
            )
        layout.notes.append(f"{names} are read as a spreadsheet's numbers for dates. For readings, give --unit.")
        return True
    if all(column.holds_years for column in columns) or within(_UNIX_SECONDS):
        raise ask(f"{names} may count years, hours or seconds; say which with --unit", *({"unit": u} for u in "ysh"))
    return False


def is_time_of_day(layout: Layout, column: Column) -> bool:
    """Cells such as 08:15, under a header that speaks of a moment, or beside a date and with no word of duration."""
    words, others = column.header.words, layout.table.columns
    if column.header.unit or not column.may_be_clock:
        return False
    if words & {"clock", "uhrzeit"} or any(str(cell)[-1] in "Mm" for cell in column.sample):
        return True
    dated = any(other.kind == "date" or other.title.casefold() in ("day", "weekday") for other in others)
    plain = column.kind == "clock" or any(re.match(r"0\d\d|0\d[.h]", str(cell)) for cell in column.sample)
    ranks = [rank for role in ("start", "end") if (rank := rank_as(role, column)) is not None]
    # "Down time" is a moment only beside "Up time".
    paired = all(any(rank_as(role, other) is not None for other in others) for role in ("start", "end"))
    if ranks and "to" not in words and (paired or min(ranks) == 0):
        return plain or dated
    return dated and (words <= wording.STAMP or (plain and not words & wording.NO_CLOCK))


def find_clocks(layout: Layout) -> None:
    """A date without its time of day would round every duration to days."""
    if not layout.on_calendar:
        return
    last = "time" if "time" in layout else "end"
    dated = {f"{side}_clock": role for side, role in (("start", "start"), ("end", last)) if role in layout}
    for clock, role in dated.items():
        if not layout.roles[role].has_times_of_day:
            layout.take(clock, _clocks_of(layout, role))
    for clock, role in dated.items():
        strays = [column for column in layout.free("clock") if not column.header.words & wording.NO_CLOCK]
        if strays and layout.is_open(clock) and not layout.roles[role].has_times_of_day and not strays[0].header.unit:
            text = (
                f"{strays[0]} may be the time of day for {layout.roles[role]}; "
                f"give it as {option(clock)}, or say {option(clock)} none"
            )
            raise ask_role(text, clock, strays[0])
        one_sided = "time" not in layout and any(other in layout for other in dated)
        if (
            one_sided
            and layout.is_open(clock)
            and not layout.roles[role].has_times_of_day
            and layout.roles[role].sample
        ):
            raise ask(
                f"{layout.roles[role]} has no time of day, though the other end has; "
                f"name it with {option(clock)}, or say {option(clock)} none for midnight",
                {clock: NONE},
                column=layout.roles[role].name,
            )


def _may_tell_the_hour(column: Column) -> bool:
    if column.header.unit in ("hour", "hr"):
        return column.kind in ("clock", "number") and max(column.numbers, default=0) <= 24
    return column.may_be_clock and not column.header.unit


def _clocks_of(layout: Layout, role: str) -> list[Column]:
    date = layout.roles[role]
    subject = date.header.words - wording.STAMP
    clocks = [column for column in layout.free() if _may_tell_the_hour(column)]
    alike = [column for column in clocks if subject and column.header.words - wording.STAMP == subject]
    named = [column for column in clocks if rank_as(role, column) is not None]
    beside = [column for column in clocks if column.index == date.index + 1 and column.header.words <= wording.STAMP]
    return alike or named or beside
