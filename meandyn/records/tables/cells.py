"""Numbers, durations and yes or no in a table's cells."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from meandyn.errors import InputError, brief
from meandyn.records.tables.table import Table
from meandyn.values.quantities import hours_per, parse_number, tidy

_BLANKS = {"", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"}
_YES = {
    "1",
    "yes",
    "y",
    "true",
    "t",
    "x",
    "✓",
    "✔",
    "on",
    "да",
    "д",
    "истина",
    "ja",
    "j",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
}
_NO = {"0", "no", "n", "false", "f", "off", "нет", "н", "ложь", "nein", "falsch", "non", "faux"}

_AMOUNT = re.compile(r"([+-]?[\d.,][\d.,'’ ]*(?:[eE][+-]?\d+)?)\s*(\D*)")
_CURRENCY = re.compile(r"[$€£¥₽₹]|\b(?:usd|eur|gbp|rub|chf|руб)\b\.?", re.IGNORECASE)
_CLOCK_TIME = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SIMPLE = re.compile(r"\d{1,15}(?:\.\d{1,2}|\.\d{4,20})?")
_DECIMAL_MARK = re.compile(r"[+-]?(?:\d*|\d{1,3}(?:[ '’]\d{3})+|\d{1,3}(?:([.,])\d{3})+)(?!\1)([.,])\d+")
_GROUP_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")


class Ambiguity(InputError):
    """The file can be read in two ways. Skipping the row would not mend that."""


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def as_name(cell: Any) -> str:
    """A workbook holds the name 7 as the number 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else " ".join(str(cell).split())


def as_flag(cell: Any) -> bool:
    word = re.sub(r"[.,]0+$", "", tidy(as_name(cell)).casefold())
    if word not in _YES | _NO:
        raise InputError(f"{brief(cell)} is neither yes nor no; write yes, no, 1 or 0")
    return word in _YES


class Numbers:
    """Reads one column. Whether 1,200 is over a thousand is settled by the file's other numbers."""

    def __init__(self, table: Table, column: int) -> None:
        self._table, self._column = table, column

    def number(self, cell: Any) -> float:
        amount, rest = self._amount(cell)
        if rest:
            raise InputError(f"{brief(cell)} is not a number")
        return amount

    def hours(self, cell: Any, hours_per_unit: float) -> float:
        """A unit in the cell goes before that of the column."""
        if isinstance(cell, dt.timedelta):
            return cell.total_seconds() / 3600
        if isinstance(cell, dt.time):
            return cell.hour + cell.minute / 60 + cell.second / 3600
        if isinstance(cell, str) and ":" in cell and (clock := _CLOCK_TIME.fullmatch(cell[:40])):
            if not clock[3] and hours_per_unit != 1:
                raise InputError(
                    f"{brief(cell)} is hours and minutes, but the column's unit is not hours; write h:mm:ss"
                )
            return int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        amount, unit = self._amount(cell)
        return amount * (hours_per(unit) if unit else hours_per_unit)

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
            if self._decimal is None and (either[1] == "," or self._table.delimiter in (";", "\t", "|")):
                raise Ambiguity(
                    f"{brief(cell)} can mean {whole} or {fraction}; say which mark is the decimal one, "
                    'with --decimal point or comma (in a scenario, decimal = "point" or "comma")'
                )
            digits = fraction if (self._decimal or ".") == either[1] else whole
        return parse_number(digits), rest

    @cached_property
    def _decimal(self) -> str | None:
        rows = self._table.rows
        marks = (
            {self._table.decimal} if self._table.decimal else _decimal_marks(cells[self._column] for _, cells in rows)
        )
        marks = marks or _decimal_marks(cell for _, cells in rows[:5000] for cell in cells)
        return marks.pop() if len(marks) == 1 else None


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
