"""A sheet with one row for each named thing, read into scenario keys."""

import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from meandyn import limits
from meandyn.errors import InputError, about, brief, warn
from meandyn.records.questions import Question, ask, asking_all, with_answers
from meandyn.records.sheets.doubts import NONE, Doubt, ask_about, column_question, rate_meanings
from meandyn.records.sheets.fields import Field, Match
from meandyn.records.sheets.matching import match_columns
from meandyn.records.sheets.times import ENDS, time_of
from meandyn.records.tables.cells import NO, YES, as_name, as_word, is_blank, require_sound
from meandyn.records.tables.headers import scale_of, word_set
from meandyn.records.tables.table import Table, TableOptions, read_table
from meandyn.results.words import capital
from meandyn.sources import FIRST_ROWS, ColumnUse, Reading
from meandyn.values.quantities import YEAR, parse_count
from meandyn.writing import keys_in_line

NEVER = limits.LONGEST_HOURS
"""The life of a part whose failure rate is 0."""

_HOURS_OF_A_FIT = 1e9
_MOST_CLASSES = 20
_RATES = {"failures": "failures in the whole fleet", "unit_life": "life, from the failure rate of all in one unit"}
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


_Source = TypeVar("_Source", bound=SheetFile)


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
    path: Path,
    source: _Source,
    fields: Sequence[Field],
    limit: tuple[int, str],
    review: Callable[[Sheet, _Source], Iterable[Doubt]],
) -> Sheet:
    """`limit` is how many rows there may be, and of what. `review` asks what only one kind of sheet needs to."""
    table = read_table(path, source, vocabulary_of(fields))
    limits.require_within(len(table.row_numbers), *limit)

    def read(options: _Source) -> Sheet:
        sheet = read_rows(table, options, *match_columns(table, fields, options.columns))
        return replace(sheet, doubts=[*sheet.doubts, *review(sheet, options)])

    return asking_all(read, source, open_questions)


def open_questions(sheet: Sheet) -> list[Question]:
    return [doubt.question for doubt in sheet.doubts if doubt.is_caution]


def settled_reading(sheet: Sheet) -> Reading:
    """Turn the doubts that did not stop the reading into cautions and notes."""
    cautions = list(sheet.reading.cautions)
    for doubt in sheet.doubts:
        if doubt.is_caution:
            cautions.append(f"{capital(doubt.question.text)}. {_where(doubt.question)}")
        else:
            warn(sheet.reading.file, f"Not used: {doubt.question.text}.")
    return replace(sheet.reading, cautions=tuple(cautions))


def _where(question: Question) -> str:
    return f"That goes beside the sheet's path: {keys_in_line(with_answers({}, [question]))}"


def vocabulary_of(fields: Sequence[Field]) -> frozenset[str]:
    """The words that tell a header from a title."""
    return frozenset[str]().union(*(field.vocabulary for field in fields if not field.rank))


def read_rows(table: Table, source: SheetFile, matches: dict[str, Match], doubts: list[Doubt]) -> Sheet:
    if "name" not in matches:
        texts = [column for column in table.columns if column.kind == "text"] or table.columns
        choices = ({"columns": {column.name: "name"}} for column in texts[:1])
        problem = f"has no column of names in {brief([column.title for column in table.columns])}"
        raise ask(f'{problem}; under `columns`, call one "name"', *choices, column=texts[0].name)
    table = table.with_decimal(source.decimal)
    # The classes that mean yes stand under the flag's own key, as in essential = ["A"].
    readers = {
        key: _Reader(table, match, vars(source).get(key, ()) if match.field.cells == "flag" else ())
        for key, match in matches.items()
    }
    _share_units(readers)
    rows: dict[int, dict[str, Any]] = {}
    for place, number in enumerate(table.row_numbers):
        with about(f"row {number}"):
            values = {key: reader.value(place) for key, reader in readers.items()}
        rows[number] = {key: value for key, value in values.items() if value is not None}
    reading = Reading(
        source.path, _uses(table, list(readers.values())), _first_rows(rows, matches), tuple(table.cautions)
    )
    unitless = [key for key, reader in readers.items() if reader.is_unitless]
    return Sheet(rows, matches, [*doubts, *_doubt_hours(table, list(readers.values()))], reading, table.notes, unitless)


class _Reader:
    """Of one column."""

    def __init__(self, table: Table, match: Match, yes: Sequence[str]) -> None:
        self.column, self.field, self.header = match.column, match.field, match.header
        self.units, self._is_said = match.units, match.is_said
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
            role = _RATES.get(role, f"{role}, from one part's failure rate")
            unit = f"{'% ' if self._percent else ''}per {self._period:,.10g} h"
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
            if self.field.fits(self.column) or self._is_said:
                raise
            raise ask_about(self.column, f"{error}. If the column is not {self.field.role}", NONE) from None

    def _quantity(self, cell: Any, place: int) -> float:
        if self.field.role == "failures":
            return parse_count(self._numbers.number(cell))
        if self.field.measure == "rate":
            return self._life(cell)
        if self.field.cells == "share":
            number, whole = self._out_of(cell)
            # Rounded so that 99.9% is the very number 0.999.
            return round(number / whole, 15)
        if self.field.measure == "time":
            unit = str(self.units.cells[place]) if self.units else self.header.unit or "h"
            return self._numbers.hours(cell, scale_of(unit))
        # Only a price is ever said to be "per 100".
        pieces = next((int(word[4:]) for word in self.header.words if re.fullmatch(r"per-[1-9]\d*", word)), 1)
        return self._numbers.number(cell) / pieces

    def _flag(self, cell: Any) -> bool:
        word = as_word(cell)
        if self._yes:
            return word in self._yes
        # A legend may give 1 to the least critical class.
        legend = {code: _flag_word(sense) for code, sense in self.header.legend.items()}
        if (flag := legend.get(word, _flag_word(word))) is None:
            classes = sorted(self.column.words - {""})
            problem = f"{brief(cell)} is neither yes nor no, and the column holds {brief(classes)}"
            if self.field.role != "essential":
                raise InputError(f"{problem}; write yes or no")
            choices = ({"essential": [name]} for name in classes[:_MOST_CLASSES])
            how = "beside the sheet's path, list those that stop the unit, as essential = [...]"
            raise ask(f"{problem}; {how}", *choices, column=self.column.name)
        return flag

    def _rate_period(self) -> float:
        words = self.header.words
        if words & {"fit", "fits"}:
            return _HOURS_OF_A_FIT
        in_percent = self._percent or all(str(cell).endswith("%") for cell in self.column.sample)
        if period := self.header.period or (YEAR if "afr" in words and in_percent else None):
            return period
        if self.field.role == "failures":
            return YEAR
        meanings = (*rate_meanings(self.header), "failures per million hours", "FIT", "failures % per year", NONE)
        raise ask_about(self.column, f"the column {self.column} is a rate with no unit", *meanings)

    def _life(self, cell: Any) -> float:
        rate, whole = self._out_of(cell)
        if rate < 0:
            raise InputError(f"a failure rate cannot be below zero, as {rate:g} is")
        return self._period / rate * whole if rate else NEVER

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


def _doubt_hours(table: Table, readers: list[_Reader]) -> Iterator[Doubt]:
    """Ask about times that are in hours for want of a unit, where the sheet names a unit elsewhere."""
    elsewhere = [f"the units in {reader.units} go only with {reader.column}" for reader in readers if reader.units]
    for reader in readers:
        sign = table.sign_of_another_unit(reader.column) or next(iter(elsewhere), None)
        if reader.is_unitless and sign:
            problem = f"the column {reader.column} is read in hours, but {sign}"
            meanings = (f"{reader.field.role} ({unit})" for unit in ("days", "years", "h"))
            yield Doubt(column_question(reader.column, problem, *meanings))


def _is_end(reader: _Reader) -> bool:
    return reader.field.role.rpartition(".")[2] in ENDS


def _uses(table: Table, readers: list[_Reader]) -> tuple[ColumnUse, ...]:
    uses = {reader.column: reader.use for reader in readers}
    uses |= {reader.units: ColumnUse(reader.units.name, "unit of time") for reader in readers if reader.units}
    shown = [column for column in table.columns if column.title or column.kind != "empty"]
    return tuple(uses.get(column, ColumnUse(column.name)) for column in shown)


def _first_rows(rows: dict[int, dict[str, Any]], matches: dict[str, Match]) -> tuple[dict[str, Any], ...]:
    labels = {key: f"{key}, h" if match.field.measure and key != "failures" else key for key, match in matches.items()}
    return tuple(
        {"row": number} | {label: values.get(key) for key, label in labels.items()}
        for number, values in list(rows.items())[:FIRST_ROWS]
    )
