"""One reader for CSV, TSV and xlsx tables, as people really save them."""

import csv
import datetime as dt
import gc
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, model_validator

from meandyn import limits
from meandyn.errors import InputError, brief, suggest
from meandyn.records.questions import without_gaps
from meandyn.records.tables.cells import Numbers, as_name
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import split_unit, word_set, words_of
from meandyn.records.tables.text import decode, read_bytes
from meandyn.records.tables.totals import total_rows
from meandyn.values.quantities import HOURS_PER_UNIT, tidy
from meandyn.values.section import Section

Row = tuple[int, list[Any]]

_DELIMITERS = ("\t", ";", ",", "|")
_NO_DELIMITER = "\x1f"
_END = "\x1e"
_SAMPLE_ROWS = 60
_ROWS_FOR_THE_DECIMAL_MARK = 5_000
_VALUE = re.compile(r"[-+$€£]?\s?[.,]?\d")
# Not the "in week 12" or "in the last 30 days" of a report's period.
_NAMED_UNIT = re.compile(r"(?:\b(?:in|en|в) |\bunits?: ?|[(\[])([^\W\d]{3,})\b(?! ?\d)")
_UNIT_MARKS = {"", "-", "$", "€", "£", "%"}
# Under a heading that spans columns, these say nothing by themselves.
_SUBHEADINGS = word_set("date time min minimum mode max maximum mean crew team cost rate")


def _as_texts(values: Any) -> Any:
    if values is None:
        return []
    return [str(value) for value in values] if isinstance(values, list | tuple) else [str(values)]


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts, json_schema_input_type=list[str | int] | str)]
"""One value or several."""


class TableOptions(Section):
    """Settles what a file leaves ambiguous."""

    sheet: str | None = None
    decimal: Literal[".", ",", "point", "comma"] | None = None
    encoding: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _drop_gaps(cls, options: Any) -> Any:
        return without_gaps(options)


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    row_numbers: Sequence[int]
    """Of each row in the file."""
    delimiter: str | None
    decimal: str | None
    notes: list[str]
    cautions: list[str]
    epoch: dt.datetime
    """The day from which a spreadsheet's numbers for dates count."""
    title_unit: str | None = None
    """The unit of time that a row above the header names, as in "All times in days"."""

    def sign_of_another_unit(self, column: Column) -> str | None:
        """Say what speaks against hours, for a column whose header names no unit."""
        if column.label:
            return f"the workbook shows {brief(column.label)} beside its numbers"
        if self.title_unit and HOURS_PER_UNIT[self.title_unit] != 1:
            return f"a row above the header says {self.title_unit!r}"
        return None

    def column(self, name: str) -> Column:
        """By its header, in any letter case and with or without its unit, or as "column 3"."""
        for form in (lambda text: tidy(text).casefold(), lambda text: words_of(split_unit(text)[0])):
            found = [column for column in self.columns if form(column.name) == form(name)]
            if len(found) > 1:
                places = " or ".join(f"'column {column.index + 1}'" for column in found[:5])
                raise InputError(f"has {len(found)} columns named {brief(name)}; call the one you mean {places}")
            if found:
                return found[0]
        for column in self.columns:
            if name.casefold() == f"column {column.index + 1}":
                return column
        raise InputError(f"has no column {brief(name)}; {suggest(name, (column.name for column in self.columns))}")

    def with_decimal(self, decimal: str | None) -> "Table":
        return replace(self, decimal={"point": ".", "comma": ","}.get(decimal or "", decimal), notes=list(self.notes))

    def numbers(self, column: Column) -> Numbers:
        others = (cell for other in self.columns for cell in other.cells[:_ROWS_FOR_THE_DECIMAL_MARK])
        return Numbers(self.decimal, self.delimiter, column.cells, others)


def name_rows(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"row{'s' if len(numbers) > 1 else ''} {', '.join(map(str, numbers[:10]))}{more}"


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A million rows are a million lists, which the collector would search again and again for cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def read_table(path: Path, options: TableOptions, vocabulary: Collection[str]) -> Table:
    """`vocabulary` holds words that the header is likely to use, to tell it from a title."""
    raw, delimiter = read_bytes(path, limits.TABLE_BYTES), None
    hidden, from_1904, labels = set[int](), False, dict[int, str]()
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old xls workbook, or has a password; save it as plain xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        from meandyn.records.tables.workbook import read_sheet

        grid, notes, hidden, from_1904, labels = read_sheet(raw, options.sheet)
        rows = list(_filled(enumerate(grid, start=1)))
    else:
        text, code_page = decode(raw, options.encoding)
        limits.require_within(text.count("\n"), limits.TABLE_ROWS, "rows")
        limits.require_within(max(map(text.count, _DELIMITERS)), limits.TABLE_CELLS, "cells")
        notes = [f"Read as {code_page}; if names look wrong, give the `encoding`."] if code_page else []
        text = re.sub(r"\A\"?sep=.\"?(?=\n)", "", text)
        delimiter = max((*_DELIMITERS, _NO_DELIMITER), key=lambda mark: _suitability(text, mark, vocabulary))
        rows = _all_rows(text, delimiter)
    if not rows:
        raise InputError("is empty")
    header, body = _split_header(rows, vocabulary, notes)
    title_unit = _unit_in_titles(rows[: _header_place(rows, vocabulary) or 0])
    body = _data_rows(header, body, notes)
    columns = [
        Column(index, title, [cells[index] for _, cells in body], labels.get(index, ""))
        for index, title in enumerate(header)
    ]
    numbers = [number for number, _ in body]
    epoch = dt.datetime(1904, 1, 1) if from_1904 else dt.datetime(1899, 12, 30)
    table = Table(columns, numbers, delimiter, None, notes, list(_hidden_rows(numbers, hidden)), epoch, title_unit)
    return table.with_decimal(options.decimal)


def _unit_in_titles(titles: list[Row]) -> str | None:
    text = " ".join(str(cell) for _, cells in titles for cell in cells).casefold()
    return next((word for word in _NAMED_UNIT.findall(text) if word in HOURS_PER_UNIT), None)


def _hidden_rows(numbers: list[int], hidden: set[int]) -> Iterator[str]:
    if unseen := [number for number in numbers if number in hidden]:
        yield (
            f"The workbook hides {name_rows(unseen)}, as a filter does. Hidden rows count like the others: "
            "delete those that should not, and show the rest."
        )


def _filled(rows: Iterable[tuple[int, list[Any]]]) -> Iterator[Row]:
    """Rows that hold something, trimmed, and without their trailing empty cells."""
    for number, row in rows:
        cells = [cell.strip(" \t\n\xa0\u202f\u200b\u3000") if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _split(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, cells in _filled(enumerate(reader, start=1)):
            if delimiter != _NO_DELIMITER:
                yield number, cells
            elif cell := cells[0].rstrip(",;|\t "):
                yield number, [cell]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; look for a quotation mark that is not closed") from None


def _all_rows(text: str, delimiter: str) -> list[Row]:
    rows = list(_split(f"{text}\n{_END}", delimiter))
    if rows[-1][1] != [_END]:
        raise InputError(f"row {rows[-1][0]}: a quotation mark is never closed; close or remove it")
    return rows[:-1]


def _suitability(text: str, delimiter: str, vocabulary: Collection[str]) -> float:
    """The share of rows that this delimiter splits, and into no more cells than the header has."""
    if delimiter == _NO_DELIMITER:
        return 0.3
    try:
        rows = list(islice(_split(text[:200_000], delimiter), _SAMPLE_ROWS))
    except InputError:
        return 0.0
    place = _header_place(rows, vocabulary)
    header = rows[place or 0][1] if rows else []
    # "Time, h" over "1,5" is one column.
    if len(header) < 2 or (delimiter == "," and len(header) == 2 and header[1].casefold() in ("h", "d", "min", "ч")):
        return 0.0
    body = rows[(place or 0) + 1 :]
    # A title with a comma in it, over the header of a single column.
    if body and len(body[0][1]) == 1 and body[0][1][0][0] not in "([" and _is_known(body[0][1][0], vocabulary):
        return 0.0
    fitting = sum(_fit(cells, len(header)) for _, cells in body)
    # A comma is often a decimal mark or part of a name; the others hardly ever are.
    preferred = delimiter != "," and any(_is_known(cell, vocabulary) for cell in header)
    return (fitting / len(body) if body else 0.5) + 0.3 * preferred - 0.01 * (place or 0)


def _fit(cells: list[Any], width: int) -> float:
    if len(cells) == 1 and any(delimiter in cells[0] for delimiter in _DELIMITERS):
        return 0.0
    return 1.0 if len(cells) == width else 0.7 if len(cells) < width else 0.35


def _is_known(cell: Any, vocabulary: Collection[str]) -> bool:
    return any(word in vocabulary for word in words_of(str(cell)[:300]))


def _holds_values(cells: list[Any]) -> bool:
    return any(not isinstance(cell, str) or _VALUE.match(cell) for cell in cells)


def _header_place(rows: list[Row], vocabulary: Collection[str]) -> int | None:
    def merit(place: int) -> tuple[int, bool, bool, int]:
        cells = rows[place][1]
        known = sum(_is_known(cell, vocabulary) for cell in cells[:200])
        over_values = place + 1 < len(rows) and _holds_values(rows[place + 1][1])
        return sum(cell != "" for cell in cells), known > 0, over_values, -place

    def could_be(cells: list[Any]) -> bool:
        # A column may be named after a site such as 101.
        valued = sum(_holds_values([cell]) and as_name(cell).casefold() not in vocabulary for cell in cells)
        return not valued or (len(cells) > 4 * valued and sum(words_of(str(c)[:300])[:1] in known for c in cells) > 1)

    known = [[word] for word in vocabulary]
    places = [place for place, (_, cells) in enumerate(rows[: _SAMPLE_ROWS // 2]) if could_be(cells)]
    if not places:
        return None
    best = max(places, key=merit)
    # Rows of values above it mean that it is itself a row of data, with words for missing values.
    above = sum(_holds_values(cells) and len(cells) >= len(rows[best][1]) for _, cells in rows[:best])
    if above and not merit(best)[1]:
        return places[0] if places[0] < best else None
    return best


def _split_header(rows: list[Row], vocabulary: Collection[str], notes: list[str]) -> tuple[list[str], list[Row]]:
    place = _header_place(rows, vocabulary)
    if place is None:
        notes.append("There is no header row, so the columns are called column 1, column 2 and so on.")
        return [f"column {index + 1}" for index in range(len(rows[0][1]))], rows
    if place:
        notes.append(f"Passed over {name_rows([number for number, _ in rows[:place]])} above the header.")
    header, body = [as_name(cell) for cell in rows[place][1]], rows[place + 1 :]
    if place:
        header = _under_headings(header, rows[place - 1][1])
    units = [str(cell).strip("()[]").casefold() for cell in body[0][1]] if body else []
    only_marks = any(units) and set(units) <= _UNIT_MARKS and len(header) > 1
    if only_marks or (any(unit in HOURS_PER_UNIT for unit in units) and not _holds_values(units)):
        units += [""] * len(header)
        return [
            f"{name} ({unit})" if unit.strip("-") and not split_unit(name)[1] else name
            for name, unit in zip(header, units, strict=False)
        ], body[1:]
    return header, body


def _under_headings(header: list[str], above: list[Any]) -> list[str]:
    """A heading merged over "time" and "cost" is part of both their names."""
    spanned = {place + side for place, (one, other) in enumerate(pairwise(above)) if one == other for side in (0, 1)}
    return [
        f"{above[place]} {name}".strip() if place in spanned and set(words_of(name)[:1]) & _SUBHEADINGS else name
        for place, name in enumerate(header)
    ]


def _data_rows(header: list[str], body: list[Row], notes: list[str]) -> list[Row]:
    limits.require_within(len(header) * len(body), limits.TABLE_CELLS, "cells")
    if long := [number for number, cells in body if len(cells) > len(header)]:
        raise InputError(
            f"{name_rows(long)}: more cells than the {len(header)} of the header; "
            "name every column, and put quotation marks around numbers and names that hold the separator"
        )
    for _, cells in body:
        if len(cells) < len(header):
            cells.extend([""] * (len(header) - len(cells)))
    extra = {number for number, cells in body if cells == header}
    if body:
        extra.update(body[place][0] for place in total_rows([cells for _, cells in body]))
    if extra:
        notes.append(f"Passed over {name_rows(sorted(extra))}: a total, or the header again.")
        body = [row for row in body if row[0] not in extra]
    if not body:
        raise InputError("has a header but no rows below it")
    return body
