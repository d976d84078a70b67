"""A sheet with one row for each named thing, read into scenario keys."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pydantic

from meandyn import limits
from meandyn.errors import InputError, about, brief
from meandyn.records.sheets.matching import Doubt, Field, Match, how_to_say, match_columns
from meandyn.records.tables.cells import NO, YES, as_name, as_word, is_blank, require_sound
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import word_set
from meandyn.records.tables.table import Table, TableOptions, read_table
from meandyn.sources import FIRST_ROWS, ColumnUse, Reading
from meandyn.values.quantities import YEAR, parse_unit

_HOURS_OF_A_FIT = 1e9
_YES = YES | word_set("essential critical vital")
_NO = NO | {
    "auxiliary",
    "non-essential",
    "nonessential",
    "not essential",
    "non-critical",
    "noncritical",
    "not critical",
}


class SheetFile(TableOptions):
    path: str
    columns: dict[str, str] = pydantic.Field(default_factory=dict)
    """What a column means, by its header: a key such as "spares", or "none"."""


@dataclass(frozen=True)
class Sheet:
    rows: dict[int, dict[str, Any]]
    """Under its number in the file, each row's values by dotted key. An empty cell gives none."""
    matches: dict[str, Match]
    doubts: list[Doubt]
    reading: Reading
    notes: list[str]


def read_sheet(
    path: Path, source: SheetFile, fields: Sequence[Field], limit: tuple[int, str], yes: dict[str, Sequence[str]]
) -> Sheet:
    """`limit` is how many rows there may be, and of what. `yes` has the classes that mean yes, by key."""
    vocabulary = frozenset[str]().union(*(field.vocabulary for field in fields if not field.rank))
    table = read_table(path, source, vocabulary)
    limits.require_within(len(table.row_numbers), *limit)
    matches, doubts = match_columns(table, fields, source.columns)
    if "name" not in matches:
        headers = brief([column.title for column in table.columns])
        raise InputError(f"has no column of names in {headers}; {how_to_say(table.columns[0], 'name')}")
    readers = {key: _Reader(table, match, yes.get(key, ())) for key, match in matches.items()}
    _attach_units(table, source, list(readers.values()))
    rows: dict[int, dict[str, Any]] = {}
    for place, number in enumerate(table.row_numbers):
        with about(f"row {number}"):
            values = {key: reader.value(place) for key, reader in readers.items()}
        rows[number] = {key: value for key, value in values.items() if value is not None}
    reading = Reading(source.path, _uses(table, list(readers.values())), _first_rows(rows, matches))
    return Sheet(rows, matches, doubts, reading, table.notes)


class _Reader:
    """Of one column."""

    def __init__(self, table: Table, match: Match, yes: Sequence[str]) -> None:
        self.column, self.field, self.header = match.column, match.field, match.header
        self.units: Column | None = None
        self._numbers, self._yes = table.numbers(match.column), {as_word(word) for word in yes}
        self._percent = "%" in self.header.words or bool(self.header.words & {"percent", "pct"})
        self._period = self._rate_period() if self.field.measure == "rate" else 0.0
        if self._yes and not self._yes & self.column.words:
            raise InputError(f"{self.field.role}: {self.column} holds none of {brief(list(yes))}")

    @property
    def use(self) -> ColumnUse:
        role, unit = self.field.role, None
        if self.field.measure == "rate":
            role, unit = (
                f"{role}, from one part's failure rate",
                f"{'% ' if self._percent else ''}per {self._period:,.10g} h",
            )
        elif self.field.measure == "time":
            unit = f"as in {self.units}" if self.units else self.header.unit or "h"
        return ColumnUse(self.column.name, role, unit)

    def value(self, place: int) -> Any:
        cell = self.column.cells[place]
        with about(f"column {self.column}"):
            require_sound(cell)
            # "NA" or "None" may be a name.
            if not (cell == "" if self.field.role == "name" else is_blank(cell)):
                return self._filled(cell, place)
        if self.field.cells == "flag":
            # A tick list means no by an empty cell, where the scenario's default may be yes.
            raise InputError(f"column {self.column} is empty; write yes or no")
        return None

    def _filled(self, cell: Any, place: int) -> Any:
        if self.field.cells == "text":
            # Tables that meandyn writes guard such names against being taken for formulas.
            return re.sub(r"^'(?=[=+@-])", "", as_name(cell))
        if self.field.cells == "flag":
            return self._flag(cell)
        if self.field.measure == "time" and isinstance(cell, str) and cell.startswith("{"):
            return _distribution(cell)
        try:
            return self._quantity(cell, place)
        except InputError as error:
            if self.field.fits(self.column):
                raise
            raise InputError(f"{error}; if it is not {self.field.role}, {how_to_say(self.column, 'none')}") from None

    def _quantity(self, cell: Any, place: int) -> float:
        if self.field.measure == "rate":
            return self._life(cell)
        if self.field.cells == "share":
            number, whole = self._out_of(cell)
            return number / whole
        if self.field.measure == "time":
            unit = str(self.units.cells[place]) if self.units else self.header.unit or "h"
            return self._numbers.hours(cell, parse_unit(unit))
        return self._numbers.number(cell)

    def _flag(self, cell: Any) -> bool:
        word = as_word(cell)
        if self._yes:
            return word in self._yes
        # A legend may give 1 to the least critical class.
        legend = {code: _flag_word(sense) for code, sense in self.header.legend.items()}
        if (flag := legend.get(word, _flag_word(word))) is None:
            classes = sorted(self.column.words - {""})
            raise InputError(
                f"{brief(cell)} is neither yes nor no, and the column holds {brief(classes)}; beside the sheet's path, "
                f'list those that mean yes, like {self.field.role} = ["{as_name(self.column.cells[0])}"]'
            )
        return flag

    def _rate_period(self) -> float:
        words = self.header.words
        if words & {"fit", "fits"}:
            return _HOURS_OF_A_FIT
        in_percent = self._percent or all(str(cell).endswith("%") for cell in self.column.sample)
        if period := self.header.period or (YEAR if "afr" in words and in_percent else None):
            return period
        meanings = ("failures per year", "failures per million hours", "FIT", "failures % per year", "none")
        raise InputError(f"the column {self.column} is a rate with no unit; {how_to_say(self.column, *meanings)}")

    def _life(self, cell: Any) -> float:
        rate, whole = self._out_of(cell)
        if rate <= 0:
            raise InputError(f"a failure rate must be above zero, not {rate:g}; leave out a part that never fails")
        return self._period / rate * whole

    def _out_of(self, cell: Any) -> tuple[float, int]:
        """The cell's number, and 100 if it or its header says that it is a percentage, else 1."""
        in_percent = isinstance(cell, str) and cell.endswith("%")
        number = self._numbers.number(cell.removesuffix("%") if in_percent else cell)
        return number, 100 if in_percent or self._percent else 1


def _flag_word(word: str) -> bool | None:
    return True if word in _YES else False if word in _NO else None


def _distribution(cell: str) -> Any:
    limits.require_within(cell.count("{") + cell.count("["), limits.NESTING, "nesting of brackets")
    try:
        return tomllib.loads(f"time = {cell}")["time"]
    except ValueError as error:
        raise InputError(f"{brief(cell)} is not a distribution as `meandyn fit` prints it ({error})") from None


def _attach_units(table: Table, source: SheetFile, readers: list[_Reader]) -> None:
    """A column of units belongs to the time on its left. Anywhere else, it might belong to any time."""
    bare = [reader for reader in readers if reader.field.measure == "time" and not reader.header.unit]
    taken = [*(reader.column for reader in readers), *map(table.column, source.columns)]
    for column in table.columns:
        is_units = column.holds_units and (max(map(len, column.words)) > 1 or "unit" in column.header.words)
        if not bare or column in taken or not is_units:
            continue
        left = [reader for reader in bare if reader.column.index == column.index - 1]
        if not left:
            raise InputError(
                f"the column {column} holds units of time; move it to the right of the time that it belongs to, "
                f"or else {how_to_say(column, 'none')}"
            )
        left[0].units = column


def _uses(table: Table, readers: list[_Reader]) -> tuple[ColumnUse, ...]:
    uses = {reader.column: reader.use for reader in readers}
    uses |= {reader.units: ColumnUse(reader.units.name, "unit of time") for reader in readers if reader.units}
    shown = [column for column in table.columns if column.title or column.kind != "empty"]
    return tuple(uses.get(column, ColumnUse(column.name)) for column in shown)


def _first_rows(rows: dict[int, dict[str, Any]], matches: dict[str, Match]) -> tuple[dict[str, Any], ...]:
    labels = {key: f"{key}, h" if match.field.measure else key for key, match in matches.items()}
    return tuple(
        {"row": number} | {label: values.get(key) for key, label in labels.items()}
        for number, values in list(rows.items())[:FIRST_ROWS]
    )
