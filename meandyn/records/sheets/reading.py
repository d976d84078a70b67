"""A sheet with one row for each named thing, read into scenario keys."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pydantic

from meandyn import limits
from meandyn.errors import InputError, about, brief
from meandyn.records.sheets.matching import Doubt, Field, Match, how_to_say, match_columns
from meandyn.records.sheets.times import ENDS, time_of
from meandyn.records.tables.cells import NO, YES, as_name, as_word, is_blank, require_sound
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import word_set
from meandyn.records.tables.table import Table, TableOptions, read_table
from meandyn.sources import FIRST_ROWS, ColumnUse, Reading
from meandyn.values.quantities import YEAR, parse_unit

Classes = Mapping[str, Sequence[str]]
"""By key, the classes that mean yes."""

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
    unitless: list[str]
    """The keys of the times that are in hours only for want of a unit."""


def read_sheet(
    path: Path, source: SheetFile, fields: Sequence[Field], limit: tuple[int, str], yes: Classes | None = None
) -> Sheet:
    """`limit` is how many rows there may be, and of what."""
    table = read_table(path, source, vocabulary_of(fields))
    limits.require_within(len(table.row_numbers), *limit)
    matches, doubts = match_columns(table, fields, source.columns)
    return read_rows(table, source, matches, doubts, yes)


def vocabulary_of(fields: Sequence[Field]) -> frozenset[str]:
    """The words that tell a header from a title."""
    return frozenset[str]().union(*(field.vocabulary for field in fields if not field.rank))


def read_rows(
    table: Table, source: SheetFile, matches: dict[str, Match], doubts: list[Doubt], yes: Classes | None = None
) -> Sheet:
    if "name" not in matches:
        headers = brief([column.title for column in table.columns])
        raise InputError(f"has no column of names in {headers}; {how_to_say(table.columns[0], 'name')}")
    readers = {key: _Reader(table, match, (yes or {}).get(key, ())) for key, match in matches.items()}
    _attach_units(table, source, list(readers.values()))
    _share_units(readers)
    rows: dict[int, dict[str, Any]] = {}
    for place, number in enumerate(table.row_numbers):
        with about(f"row {number}"):
            values = {key: reader.value(place) for key, reader in readers.items()}
        rows[number] = {key: value for key, value in values.items() if value is not None}
    reading = Reading(source.path, _uses(table, list(readers.values())), _first_rows(rows, matches))
    unitless = [key for key, reader in readers.items() if reader.is_unitless]
    return Sheet(rows, matches, doubts, reading, table.notes, unitless)


class _Reader:
    """Of one column."""

    def __init__(self, table: Table, match: Match, yes: Sequence[str]) -> None:
        self.column, self.field, self.header = match.column, match.field, match.header
        self.units: Column | None = None
        self._numbers, self._yes = table.numbers(match.column), {as_word(word) for word in yes}
        self._percent = self.header.in_percent
        self._period = self._rate_period() if self.field.measure == "rate" else 0.0
        if self._yes and not self._yes & self.column.words:
            raise InputError(f"{self.field.role}: {self.column} holds none of {brief(list(yes))}")

    @property
    def is_bare(self) -> bool:
        """A time that neither its header nor another column gives a unit."""
        return self.field.measure == "time" and not self.header.unit and not self.units

    @property
    def is_unitless(self) -> bool:
        """And nor does any cell."""
        cells = [str(cell) for cell in self.column.sample]
        return self.is_bare and bool(cells) and not any(cell[-1:].isalpha() or cell[:1] == "{" for cell in cells)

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
            if not (cell == "" if self.field.cells == "name" else is_blank(cell)):
                return self._filled(cell, place)
        if self.field.cells == "flag":
            # A tick list means no by an empty cell, where the scenario's default may be yes.
            raise InputError(f"column {self.column} is empty; write yes or no")
        return None

    def _filled(self, cell: Any, place: int) -> Any:
        if self.field.cells == "list":
            return as_name(cell.replace("\n", ";") if isinstance(cell, str) else cell)
        if self.field.cells in ("name", "text"):
            # Tables that meandyn writes guard such names against being taken for formulas.
            return re.sub(r"^'(?=[=+@-])", "", as_name(cell))
        if self.field.cells == "flag":
            return self._flag(cell)
        if self.field.measure == "time" and isinstance(cell, str) and cell.startswith("{"):
            return read_inline_table(cell, "a distribution as `meandyn fit` prints it")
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
            # Rounded so that 99.9% is the very number 0.999.
            return round(number / whole, 15)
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


def read_inline_table(cell: str, expected: str) -> dict[str, Any]:
    limits.require_within(cell.count("{") + cell.count("["), limits.NESTING, "nesting of brackets")
    try:
        table: dict[str, Any] = tomllib.loads(f"cell = {cell}")["cell"]
    except ValueError as error:
        raise InputError(f"{brief(cell)} is not {expected} ({error})") from None
    return table


def _attach_units(table: Table, source: SheetFile, readers: list[_Reader]) -> None:
    """A column of units belongs to the time on its left. Anywhere else, it might belong to any time."""
    bare = [reader for reader in readers if reader.is_bare]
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


def _share_units(readers: dict[str, _Reader]) -> None:
    """The ends of a range are in the unit of their time, unless they have their own."""
    for key, reader in readers.items():
        if not reader.is_bare:
            continue
        group = [other for name, other in readers.items() if time_of(name) == time_of(key)]
        if not any(map(_is_end, group)):
            continue
        # A column of units can stand beside only one of them.
        reader.units = next((other.units for other in group if other.units), None)
        if _is_end(reader):
            units = (other.header.unit for other in group if not _is_end(other))
            reader.header = replace(reader.header, unit=next(filter(None, units), None))


def _is_end(reader: _Reader) -> bool:
    return reader.field.role.rpartition(".")[2] in ENDS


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
