"""Dates and times in mixed forms."""

import datetime as dt
import re
import warnings
from collections.abc import Iterable
from typing import Any

from dateutil import parser, tz

from meandyn.errors import InputError, brief
from meandyn.records.tables.cells import Ambiguity
from meandyn.values.quantities import tidy

_YEAR_LAST = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d),?(.*)", re.DOTALL)
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})(?!\d),?(.*)", re.DOTALL)
_TIME = re.compile(
    r"[ T]*(?:(\d{1,2})[:.](\d\d)(?::(\d\d)([.,]\d+)?)?\s*(?:([AP])\.?M\.?)?)?"
    r"\s*(Z|UTC|GMT)?\s*(?:([+-])(\d{1,2}):?(\d\d)?)?",
    re.IGNORECASE,
)
_SPREADSHEET_DAY = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = dt.datetime(1899, 12, 30)


def zone_named(name: str) -> dt.tzinfo:
    offset = re.fullmatch(r"(?:UTC)?([+-])(\d\d?):?(\d\d)?", name.strip())
    if offset and int(offset[2]) < 23:
        return _offset(*offset.groups())
    if re.fullmatch(r"[A-Za-z][\w/+-]*", name) and (zone := tz.gettz(name)):
        return zone
    raise InputError(f"timezone: {brief(name)} is unknown; use one like UTC, +02:00 or Europe/Berlin")


class Timestamps:
    """Reads the cells it was shown. Whether 03/04 is in March is settled by the other dates."""

    def __init__(self, cells: Iterable[Any], dates: str | None) -> None:
        if dates not in (None, "dmy", "mdy"):
            raise InputError(f"dates: {brief(dates)} is unknown; use dmy (day first) or mdy (month first)")
        self._dates = dates
        self._seen: dict[str, set[str]] = {}
        for cell in cells:
            if isinstance(cell, str) and (match := _YEAR_LAST.fullmatch(cell)):
                orders = self._seen.setdefault(match[2], set())
                orders.update(order for order, day in (("dmy", match[1]), ("mdy", match[3])) if int(day) > 12)

    def read(self, cell: Any) -> dt.datetime:
        moment = self._read(cell)
        if not 1900 < moment.year < 2099:
            raise InputError(f"{brief(cell)} looks like a placeholder; for a job still open, leave the end empty")
        return moment

    def _read(self, cell: Any) -> dt.datetime:
        if isinstance(cell, dt.date):
            return cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        try:
            return self._parse(tidy(str(cell)[:100]))
        except Ambiguity:
            raise
        except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
            raise InputError(f"{brief(cell)} is not a date and time; write it like 2025-04-03 14:30") from None

    def _parse(self, text: str) -> dt.datetime:
        if text[4:5] == "-":
            try:
                return dt.datetime.fromisoformat(text)
            except ValueError:
                pass
        if match := _YEAR_FIRST.fullmatch(text):
            return _at_time(dt.datetime(int(match[1]), int(match[3]), int(match[4])), match[5])
        if match := _YEAR_LAST.fullmatch(text):
            first, second, year = int(match[1]), int(match[3]), int(match[4])
            day, month = (first, second) if first == second or self._day_first(text, match[2]) else (second, first)
            century = 0 if year > 99 else 2000 if year < 70 else 1900
            return _at_time(dt.datetime(century + year, month, day), match[5])
        if _SPREADSHEET_DAY.fullmatch(text):
            return _SPREADSHEET_EPOCH + dt.timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
        return _in_words(text)

    def _day_first(self, text: str, separator: str) -> bool:
        # Nobody puts the month first between dots.
        orders = {self._dates} if self._dates else self._seen.get(separator) or ({"dmy"} if separator == "." else set())
        if len(orders) != 1:
            cause = "the file has dates of both kinds" if orders else "no date in the file tells which"
            raise Ambiguity(
                f"{brief(text)} can be day first or month first, and {cause}; give --dates dmy or --dates mdy"
            )
        return orders == {"dmy"}


def _at_time(day: dt.datetime, text: str) -> dt.datetime:
    match = _TIME.fullmatch(text)
    if not match:
        raise ValueError(text)
    hour, minute, second = (int(match[group] or 0) for group in (1, 2, 3))
    if minute > 59 or second > 60 or hour * 60 + minute > (12 * 60 + 59 if match[5] else 24 * 60):
        raise ValueError(text)
    if match[5]:
        hour = hour % 12 + 12 * (match[5].upper() == "P")
    zone = _offset(match[7], match[8], match[9]) if match[7] else dt.UTC if match[6] else None
    seconds = second + float((match[4] or "0").replace(",", "."))
    return (day + dt.timedelta(hours=hour, minutes=minute, seconds=seconds)).replace(tzinfo=zone)


def _offset(sign: str, hours: str, minutes: str | None) -> dt.tzinfo:
    return dt.timezone((-1 if sign == "-" else 1) * dt.timedelta(hours=int(hours), minutes=int(minutes or 0)))


def _in_words(text: str) -> dt.datetime:
    """Such as "3 April 2025 2:30 pm". Reading it against two defaults shows whether it is complete."""
    if not re.search(r"[A-Za-z]{3}|^\d{8}(T?\d{4,6}Z?)?$", text) or re.search(r"\d[./-]\d+[./-]\d", text):
        raise ValueError(text)
    # dateutil reads "UTC+2" the POSIX way, as two hours behind.
    text = re.sub(r"(?:UTC|GMT)(?=[+-])", "", text)
    with warnings.catch_warnings():
        warnings.simplefilter("error", parser.UnknownTimezoneWarning)
        one, other = (parser.parse(text, default=dt.datetime(*day)) for day in ((2000, 1, 1), (2004, 3, 2)))
    if one != other:
        raise ValueError(text)
    return one
