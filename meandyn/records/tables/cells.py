"""Numbers, durations and yes or no in a table's cells."""

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from meandyn.errors import InputError, brief
from meandyn.records.questions import ask
from meandyn.records.tables.headers import word_set
from meandyn.values.quantities import HOURS_PER_UNIT, hours_per, parse_number, tidy

_BLANKS = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"}
YES = word_set("1 yes y true t x ✓ ✔ on да д истина ja j wahr oui vrai si sí")
NO = word_set("0 no n false f off нет н ложь nein falsch non faux")

_ERROR = re.compile(r"#(?:[^\W\d][\w/]*[!?]|N/A|NV|Н/Д|#+)|Err:\d+")
_AMOUNT = re.compile(r"([+-]?[\d.,][\d.,'’ ]*(?:[eE][+-]?\d+)?)\s*(\D*)")
_CURRENCY = re.compile(r"[$€£¥₽₹]|\b(?:usd|eur|gbp|rub|chf|руб)\b\.?", re.IGNORECASE)
_CLOCK_TIME = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DAYS_AND_CLOCK = re.compile(r"(\d{1,6})(?: ?(?:days?|d),? ?| |\.(?=.*:.*:))(\d\d?:\d\d(?::[\d.]+)?)", re.IGNORECASE)
_SEVERAL_UNITS = re.compile(r"(?:\d{1,6} ?[a-z]+,? ?){2,4}", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SIMPLE = re.compile(r"\d{1,15}(?:\.\d{1,2}|\.\d{4,20})?")
_DECIMAL_MARK = re.compile(r"[+-]?(?:\d*|\d{1,3}(?:[ '’]\d{3})+|\d{1,3}(?:([.,])\d{3})+)(?!\1)([.,])\d+")
_GROUP_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")


@dataclass(frozen=True)
class Fault:
    """A workbook's cell that has no value to read. It does harm only in a column that is used."""

    place: str
    problem: str


def is_faulty(cell: Any) -> bool:
    return isinstance(cell, Fault) or (isinstance(cell, str) and _ERROR.fullmatch(cell) is not None)


def require_sound(cell: Any) -> None:
    if isinstance(cell, Fault):
        raise InputError(f"cell {cell.place} {cell.problem}")
    if is_faulty(cell):
        raise InputError(f"{brief(cell)} is a spreadsheet's error; mend or empty the cell")


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def is_elapsed(cell: dt.date) -> bool:
    """A workbook gives 30 hours in the format h:mm as 06:00 on the first day of its calendar."""
    return cell.year <= 1904


def is_quantity(text: str) -> bool:
    """A number, with or without a unit."""
    return bool(_digits_and_rest(text)[0]) or _written_out(text) is not None


def as_name(cell: Any) -> str:
    """A workbook holds the name 7 as the number 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else " ".join(str(cell).split())


def as_word(cell: Any) -> str:
    """A code or a flag, in the form in which they are compared."""
    return "" if is_blank(cell) else re.sub(r"(?<=\d)[.,]0+$", "", tidy(as_name(cell)).casefold())


def rough_number(cell: Any) -> float | None:
    """For judging what a row or a column is. It guesses where `Numbers` would ask."""
    try:
        return _ROUGHLY.hours(cell, 1.0)
    except InputError:
        return None


class Numbers:
    """Reads one column. Whether 1,200 is over a thousand is settled by the file's other numbers."""

    def __init__(self, decimal: str | None, delimiter: str | None, *evidence: Iterable[Any]) -> None:
        """`evidence` holds cells that may show the decimal mark, the most telling first."""
        self._stated, self._delimiter, self._evidence = decimal, delimiter, evidence

    def number(self, cell: Any) -> float:
        amount, rest = self._amount(cell)
        if rest:
            raise InputError(f"{brief(cell)} is not a number")
        return amount

    def hours(self, cell: Any, hours_per_unit: float | None) -> float:
        """A unit in the cell goes before that of the column. With None, the digits after the point are minutes."""
        if isinstance(cell, dt.timedelta):
            return cell.total_seconds() / 3600
        if isinstance(cell, dt.time):
            return cell.hour + cell.minute / 60 + cell.second / 3600
        if isinstance(cell, dt.date) and is_elapsed(cell):
            return _elapsed(cell)
        if hours_per_unit is None:
            return self._hours_and_minutes(cell)
        if isinstance(cell, str) and not _SIMPLE.fullmatch(cell) and (hours := _written_out(cell)) is not None:
            if hours_per_unit != 1 and re.fullmatch(r"\d+:\d+", cell):
                raise InputError(
                    f"{brief(cell)} is hours and minutes, but the column's unit is not hours; write h:mm:ss"
                )
            return hours
        amount, unit = self._amount(cell)
        return amount * (hours_per(unit) if unit else hours_per_unit)

    def _hours_and_minutes(self, cell: Any) -> float:
        """Read 1.30 as an hour and a half."""
        hours, minutes = divmod(round(100 * self.number(cell), 6), 100)
        if minutes >= 60 or not minutes.is_integer():
            raise InputError(f"{brief(cell)} is not hours and minutes, such as 1.30")
        return hours + minutes / 60

    def _amount(self, cell: Any) -> tuple[float, str]:
        if not isinstance(cell, str):
            return parse_number(cell), ""
        if _SIMPLE.fullmatch(cell):
            return float(cell), ""
        digits, rest = _digits_and_rest(cell)
        if not digits:
            raise InputError(f"{brief(cell)} is not a number")
        if either := _EITHER_WAY.fullmatch(digits):
            whole, fraction = digits.replace(either[1], ""), digits.replace(",", ".")
            if self._decimal is None and (either[1] == "," or self._delimiter in (";", "\t", "|", None)):
                raise ask(
                    f"{brief(cell)} can mean {whole} or {fraction}; say which mark is the decimal one, "
                    'with --decimal point or comma (in a scenario, decimal = "point" or "comma")',
                    {"decimal": "point"},
                    {"decimal": "comma"},
                )
            digits = fraction if (self._decimal or ".") == either[1] else whole
        return parse_number(digits), rest

    @cached_property
    def _decimal(self) -> str | None:
        if self._stated:
            return self._stated
        marks = next(filter(None, map(_decimal_marks, self._evidence)), set[str]())
        return marks.pop() if len(marks) == 1 else None


_ROUGHLY = Numbers(".", None)


def _elapsed(cell: dt.date) -> float:
    moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
    # Spreadsheets count a 29 February 1900 that never was.
    origin = dt.datetime(1899, 12, 31 if moment < dt.datetime(1900, 3, 1) else 30)
    if moment.year == 1904:
        origin = dt.datetime(1904, 1, 1)
    return (moment - origin).total_seconds() / 3600


def _written_out(text: str) -> float | None:
    """The hours in "26:30", "1 days 02:30:00" or "1d 2h 30m"."""
    if len(text) > 40:
        return None
    days, rest = 0, text
    if both := _DAYS_AND_CLOCK.fullmatch(text):
        days, rest = int(both[1]), both[2]
    if clock := _CLOCK_TIME.fullmatch(rest):
        return 24 * days + int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    if not _SEVERAL_UNITS.fullmatch(text):
        return None
    # After days or hours, m can only be minutes.
    terms = re.findall(r"(\d+) ?([a-z]+)", re.sub(r"(?<=[dh])([a-z]*,? ?\d+ ?)m(?![a-z])", r"\1min", text.lower()))
    if any(unit not in HOURS_PER_UNIT for _, unit in terms):
        return None
    return sum(int(amount) * HOURS_PER_UNIT[unit] for amount, unit in terms)


def _digits_and_rest(cell: str) -> tuple[str, str]:
    match = _AMOUNT.fullmatch(_CURRENCY.sub("", tidy(cell)).strip().lstrip("'")) if len(cell) <= 100 else None
    return (match[1].strip(), match[2].strip()) if match else ("", "")


def _decimal_marks(cells: Iterable[Any]) -> set[str]:
    marks = set()
    for cell in cells:
        digits = _digits_and_rest(cell)[0] if isinstance(cell, str) else ""
        if grouped := _GROUP_MARK.fullmatch(digits):
            marks.add("," if grouped[1] == "." else ".")
        elif not _EITHER_WAY.fullmatch(digits) and (decimal := _DECIMAL_MARK.fullmatch(digits)):
            marks.add(decimal[2])
    return marks
