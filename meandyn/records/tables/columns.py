"""A column of a table, and what kind of thing its cells hold."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from meandyn.errors import brief
from meandyn.records.tables.cells import as_word, is_blank, is_elapsed, is_faulty, is_quantity, rough_number
from meandyn.records.tables.headers import Header, parse_header
from meandyn.values.quantities import HOURS_PER_UNIT

Kind = Literal["empty", "number", "date", "clock", "text"]

_SAMPLE = 400
_DATE = re.compile(
    r"(?<![\w.-])(?:\d{4}|\d\d?)([./-])\d\d?\1(?:\d{4}|\d\d?)(?![\d.])|^\d{8}T\d{4}"
    r"|^(?=.*\d.*\d.*\d).*(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(?:[01]?\d|2[0-4])(?::[0-5]\d(?::[0-5]\d(?:\.\d+)?)?(?: ?[ap]\.?m\.?)?|(?:\.\d\d)? ?[ap]m)", re.I)
_TIME_OF_DAY = re.compile(r"\d,?[ T:-](\d\d?[:.h]\d\d(?:[:.]\d\d)?(?: ?[AP]M)?)", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[0:.]+|12[0:.]+ ?AM", re.IGNORECASE)
_PACKED_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d{4}|\d{6})?")
_DAY_NUMBERS = (20_000, 80_000)
_BARE_CLOCK = re.compile(r"(?:[01]?\d|2[0-3])[.h]?[0-5]\d")


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    title: str
    cells: Sequence[Any]
    """An empty cell is ""."""
    label: str = ""
    """What a workbook's number format shows beside the numbers, if that is no unit of time."""

    def __str__(self) -> str:
        return brief(self.name)

    @property
    def name(self) -> str:
        return self.title or f"column {self.index + 1}"

    @cached_property
    def header(self) -> Header:
        return parse_header(self.title)

    @cached_property
    def distinct(self) -> list[Any]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def sample(self) -> list[Any]:
        """Distinct filled cells from all over the column."""
        step = max(len(self.distinct) // _SAMPLE, 1)
        return [cell for cell in self.distinct[::step] if not is_blank(cell)]

    @cached_property
    def kind(self) -> Kind:
        """That of most cells, so that a bad one is reported as such and does not hide its column."""
        kinds = Counter(_kind(cell) for cell in self.sample if not is_faulty(cell))
        if not kinds:
            return "number" if self.sample else "empty"
        if kinds["number"]:
            # Among durations such as 36:00, 8:00 is no time of day.
            kinds["number"] += kinds.pop("clock", 0)
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"))

    @cached_property
    def words(self) -> frozenset[str]:
        """What the cells say, in lower case, with "" for a blank. Empty if they say too many things to be codes."""
        if len(self.distinct) > _SAMPLE:
            return frozenset()
        return frozenset(as_word(cell) for cell in self.distinct if is_blank(cell) or not is_faulty(cell))

    @cached_property
    def numbers(self) -> list[float]:
        """The sample's, to judge the column by."""
        return [number for number in map(rough_number, self.sample) if number is not None]

    @property
    def holds_units(self) -> bool:
        words = self.words - {""}
        return bool(words) and words <= HOURS_PER_UNIT.keys()

    @property
    def counts_up(self) -> bool:
        """1, 2, 3 and so on, from any number."""
        numbers = [rough_number(cell) for cell in self.cells[:_SAMPLE]]
        first = numbers[0]
        return len(numbers) > 2 and first is not None and numbers == [first + step for step in range(len(numbers))]

    @property
    def holds_day_numbers(self) -> bool:
        """Such as a spreadsheet keeps for dates."""
        return bool(self.numbers) and all(_DAY_NUMBERS[0] <= number < _DAY_NUMBERS[1] for number in self.numbers)

    @property
    def holds_years(self) -> bool:
        return all(number in range(1900, 2100) for number in self.numbers)

    @property
    def holds_packed_dates(self) -> bool:
        """Such as 20250413."""
        return all(_PACKED_DATE.fullmatch(as_word(cell)) for cell in self.sample)

    @property
    def has_times_of_day(self) -> bool:
        """Beside its dates. Midnight in every row is none."""
        if self.holds_day_numbers:
            return not all(number.is_integer() for number in self.numbers)
        times = (_TIME_OF_DAY.search(str(cell)) for cell in self.sample)
        return any(time and not _MIDNIGHT.fullmatch(time[1]) for time in times)

    @property
    def may_be_clock(self) -> bool:
        """Times of day may also be written 0830 or 08.30."""
        return self.kind == "clock" or (
            bool(self.sample) and all(_BARE_CLOCK.fullmatch(str(cell).removesuffix(".0")) for cell in self.sample)
        )


def _kind(cell: Any) -> Kind:
    if isinstance(cell, dt.time):
        return "clock"
    if isinstance(cell, dt.date):
        return "number" if is_elapsed(cell) else "date"
    if not isinstance(cell, str):
        return "text" if isinstance(cell, bool) else "number"
    text = " ".join(cell[:100].split())
    if _CLOCK.fullmatch(text):
        return "clock"
    if _DATE.search(text[:40]):
        return "date"
    return "number" if is_quantity(text) else "text"
