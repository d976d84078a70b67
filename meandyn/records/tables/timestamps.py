"""Dates and times in mixed forms."""

import datetime as dt
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from dateutil import parser

from meandyn.errors import InputError, brief
from meandyn.records.questions import Unanswered, ask
from meandyn.records.tables.zones import ZONE, zone_in
from meandyn.values.quantities import tidy

# Only these are safe with `fromisoformat`, which reads 14.30 as three tenths of a second past two.
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T](?!24)\d\d(?::\d\d(?::\d\d(?:[.,]\d+)?)?|\d{4})?(?:Z|[+-]\d\d:?\d\d)?)?")
_SHORT_FIRST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})(?!\d)")
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?P<fraction>[.,]\d+)?)?|(?=\s*[AP]\.?M))"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?"
)
_TIME = re.compile(rf"(?:[ ,T-]*{_CLOCK})?\s*{ZONE}", re.IGNORECASE)
_CLOSING_TIME = re.compile(rf"[ :]{_CLOCK}\s*{ZONE}$", re.IGNORECASE)
_SPREADSHEET_DAY = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_NO_DAY = re.compile(r"(?:0+[./-]0+[./-]0+|(?:0+[./-]0?1|0?1/0+)[./-]1900)(?:[ T][0:.]+)?")
# Days that databases write for "not yet", in a year such as 2049 or 2050. 6 June 2079 is the last of SQL's short dates.
_ROUND_DAYS = ((12, 31), (1, 1), (6, 6))
_DECADE = 10


class Timestamps:
    """Reads the cells it was shown. Whether 03/04 is in March is settled by the other dates."""

    def __init__(self, cells: Iterable[Any], dates: str | None, epoch: dt.datetime) -> None:
        """`epoch` is the day from which a spreadsheet's numbers for dates count."""
        if dates not in (None, "dmy", "mdy", "ymd"):
            raise InputError(
                f"dates: {brief(dates)} is unknown; use dmy (day first), mdy (month first) or ymd (year first)"
            )
        self._dates, self._epoch = dates, epoch
        self.unknown_zones: set[str] = set()
        """The names of zones that were read as if there were none."""
        written = defaultdict(set)
        for start in {cell[:10] for cell in cells if isinstance(cell, str)}:
            if match := _SHORT_FIRST.match(start):
                written[match[2]].add((int(match[1]), int(match[3]), int(match[4])))
        self._orders = {separator: _orders(separator, days) for separator, days in written.items()}

    def read(self, cell: Any) -> dt.datetime:
        moment = self.read_or_none(cell)
        if moment is None:
            raise InputError(f"{brief(cell)} looks like a placeholder; write the real date")
        return moment

    def read_or_none(self, cell: Any) -> dt.datetime | None:
        """Give None for a placeholder, such as the 9999-12-31 that databases write for no date."""
        if isinstance(cell, str) and _NO_DAY.fullmatch(cell):
            return None
        moment = self._read(cell)
        return moment if 1900 < moment.year < 2099 else None

    def _read(self, cell: Any) -> dt.datetime:
        if isinstance(cell, dt.date):
            return cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        try:
            if isinstance(cell, str) and _ISO.fullmatch(cell):
                return dt.datetime.fromisoformat(cell)
            return self._parse(tidy(str(cell)[:100]))
        except Unanswered:
            raise
        except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
            raise InputError(f"{brief(cell)} is not a date and time; write it like 2025-04-03 14:30") from None

    def _parse(self, text: str) -> dt.datetime:
        if match := _YEAR_FIRST.match(text):
            return self._at_time(dt.datetime(int(match[1]), int(match[3]), int(match[4])), text[match.end() :])
        if match := _SHORT_FIRST.match(text):
            numbers = (int(match[1]), int(match[3]), int(match[4]))
            return self._at_time(_day(numbers, self._order(text, match[2], numbers)), text[match.end() :])
        if _SPREADSHEET_DAY.fullmatch(text):
            return self._epoch + dt.timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        if time := _CLOSING_TIME.search(text):
            return self._at_time(_in_words(text[: time.start()], self._dates == "ymd"), time[0][1:])
        return _in_words(text.removesuffix(".0"), self._dates == "ymd")

    def _order(self, text: str, separator: str, numbers: tuple[int, int, int]) -> str:
        if self._dates:
            return self._dates
        orders = self._orders.get(separator) or _orders(separator, {numbers})
        if "ymd" in orders:
            choices = ({"dates": order} for order in ("dmy", "mdy", "ymd"))
            raise ask(f"{brief(text)} can have the year first or last; give --dates ymd, dmy or mdy", *choices)
        if len(orders) == 1:
            return min(orders)
        if numbers[0] == numbers[1]:
            return "dmy"
        cause = "the file has dates of both kinds" if orders else "no date in the file tells which"
        problem = f"{brief(text)} can be day first or month first, and {cause}"
        raise ask(f"{problem}; give --dates dmy or --dates mdy", {"dates": "mdy"}, {"dates": "dmy"})

    def _at_time(self, day: dt.datetime, text: str) -> dt.datetime:
        since_midnight, zone, name = _time(text)
        if name and zone is None:
            self.unknown_zones.add(name.upper())
        return (day + since_midnight).replace(tzinfo=zone)


def stands_for_no_end(end: dt.datetime, others: Iterable[dt.datetime]) -> bool:
    """Tell a round day years ahead, or the day from which computers count in a log that is wholly later."""
    if end.date() == dt.date(1970, 1, 1):
        return all(other.year > end.year for other in others)
    is_round = end.year % _DECADE in (0, 9) and (end.month, end.day) in _ROUND_DAYS
    return is_round and end.year > dt.date.today().year + 1


def time_of_day(cell: Any) -> dt.timedelta:
    """From a column of its own, where 830 and 8.3 are half past eight too."""
    text = cell.strftime("%H:%M:%S") if isinstance(cell, dt.time) else tidy(str(cell)[:100])
    if isinstance(cell, float):
        text = f"{cell:04.0f}" if cell.is_integer() and cell > 24 else f"{cell:.2f}"
    if text.isdecimal() and len(text) <= 2:
        text += ":00"
    try:
        since_midnight, _, name = _time(re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", text))
        if name or re.search("[+-]", text):
            raise ValueError(text)
    except ValueError:
        raise InputError(f"{brief(cell)} is not a time of day; write it like 14:30") from None
    return since_midnight


@lru_cache(maxsize=100_000)
def _time(text: str) -> tuple[dt.timedelta, dt.tzinfo | None, str | None]:
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(text)
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if minute > 59 or second > 60 or hour * 60 + minute > (12 * 60 + 59 if match["half"] else 24 * 60):
        raise ValueError(text)
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "P")
    seconds = second + float((match["fraction"] or "0").replace(",", "."))
    return dt.timedelta(hours=hour, minutes=minute, seconds=seconds), zone_in(match), match["zone"]


def _day(numbers: tuple[int, int, int], order: str) -> dt.datetime:
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    century = 0 if year > 99 else 2000 if year < 70 else 1900
    return dt.datetime(century + year, month, day)


def _orders(separator: str, days: set[tuple[int, int, int]]) -> set[str]:
    """The orders that a file's dates speak for."""
    orders = set()
    # Nobody puts the month first between dots, unless a date proves it.
    if any(first > 12 for first, _, _ in days) or (separator == "." and all(day[1] <= 12 for day in days)):
        orders.add("dmy")
    if any(second > 12 for _, second, _ in days):
        orders.add("mdy")
    if _may_be_year_first(days):
        orders.add("ymd")
    return orders


def _may_be_year_first(days: set[tuple[int, int, int]]) -> bool:
    """Days taken for years scatter a log over decades, and into the future or the distant past."""
    try:
        year_first = sorted(_day(day, "ymd") for day in days)
    except ValueError:
        return False
    try:
        day_first = sorted(_day(day, "dmy") for day in days)
    except ValueError:
        return True
    this_year = dt.date.today().year
    if year_first[-1].year > this_year:
        return False
    tighter = 2 * (year_first[-1] - year_first[0]) < day_first[-1] - day_first[0]
    return tighter or day_first[-1].year > this_year or day_first[-1].year + _DECADE < year_first[-1].year


@lru_cache(maxsize=100_000)
def _in_words(text: str, year_first: bool) -> dt.datetime:
    """Such as "3 April 2025". Reading it against two defaults shows whether it is complete."""
    if not re.search(r"[A-Za-z]{3}|^\d{8}(T?\d{4,6}Z?)?$", text) or re.search(r"\d[./-]\d+[./-]\d", text):
        raise ValueError(text)
    # dateutil reads "UTC+2" the POSIX way, as two hours behind.
    text = re.sub(r"\b(?:UTC|[A-Z]{1,3}T) ?(?=[+-]\d\d?(?::?\d\d)?(?: |$))", "", text)
    with warnings.catch_warnings():
        warnings.simplefilter("error", parser.UnknownTimezoneWarning)
        one, other = (
            parser.parse(text, default=dt.datetime(*day), yearfirst=year_first) for day in ((2000, 1, 1), (2004, 3, 2))
        )
    if one != other:
        raise ValueError(text)
    return one
