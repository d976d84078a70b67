"""A spreadsheet with one row for each part, read into the scenario's own keys."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, brief, warn
from meandyn.records.tables.cells import Numbers, as_flag, as_name, is_blank
from meandyn.records.tables.table import Table, TableOptions, name_rows, read_table, split_unit, words_of
from meandyn.values.quantities import HOURS_PER_UNIT, hours_per

_SCALE = re.compile(r"000|thous|mill|mln|mio|tsd|тыс|млн|^[kmt] ?(?:[$€£]|eur|usd|$)|[$€£] ?[km]\b")
_CORNERS = ("min", "mode", "max")
_SYNONYMS = {
    "life": "mtbf mttf lifetime наработка",
    "repair": "mttr repairs ремонт ремонта",
    "replace": "replacement swap exchange trip замена замены",
    "detect": "detection",
    "name": "item component название наименование",
    "essential": "critical criticality",
    "count": "quantity qty slots количество",
    "price": "цена",
    "spares": "spare stock запас",
    "crew": "team бригада",
    "min": "minimum",
    "mode": "likely typical",
    "max": "maximum",
}
_WORD = {synonym: word for word, synonyms in _SYNONYMS.items() for synonym in synonyms.split()}
_FILLER = {
    "time",
    "mean",
    "average",
    "avg",
    "most",
    "of",
    "to",
    "per",
    "unit",
    "is",
    "in",
    "part",
    "initial",
    "on",
    "hand",
    "duration",
    "время",
}
_TIMES = {"life": "life", "detect": "detect", "replace": "replace.time", "repair": "repair.time"}
_KEYS = {
    **{key: key for key in ("name", "essential", "count", "price", "spares", "priority")},
    **_TIMES,
    **{f"{word} {corner}": f"{key}.{corner}" for word, key in _TIMES.items() for corner in _CORNERS},
    **{f"{job} {what}": f"{job}.{what}" for job in ("replace", "repair") for what in ("crew", "cost")},
    "when out spares": "replace.when_out_of_stock",
    "spares price": "price",
    "cost": "price",
    "spares count": "spares",
    "between failures": "life",
    "failure": "life",
}
_KEY_OF = {" ".join(sorted(words.split())): key for words, key in _KEYS.items()}


@dataclass(frozen=True)
class _Column:
    key: str
    header: str
    index: int
    hours_per_unit: float
    numbers: Numbers


def read_parts(
    path: Path, options: TableOptions, crews: Sequence[str]
) -> tuple[dict[str, dict[str, Any]], dict[str, int]]:
    """Each part's table, and its row number."""
    table = read_table(path, options, {*_WORD, *_SYNONYMS, "part"})
    limits.require_within(len(table.rows), limits.PART_TYPES, "part types")
    columns = _columns(table)
    parts, rows, seen = {}, dict[str, int](), dict[str, int]()
    for row, cells in table.rows:
        with about(f"row {row}"):
            part = _part({key: (column, cells[column.index]) for key, column in columns.items()})
            name = part.pop("name", None)
            if name is None:
                raise InputError("the name is missing")
            if (first := seen.setdefault(name.casefold(), row)) != row:
                raise InputError(f"{brief(name)} is also in row {first}; give each part a name of its own")
        for job in (part.get("replace", {}), part.get("repair", {})):
            if "crew" in job and job["crew"] not in crews:
                job["crew"] = next((crew for crew in crews if crew.casefold() == job["crew"].casefold()), job["crew"])
        parts[name], rows[name] = part, row
    if "price" in columns and (free := [rows[name] for name, part in parts.items() if "price" not in part]):
        table.notes.append(f"There is no price in {name_rows(free)}.")
    for note in table.notes:
        warn(path.name, note)
    return parts, rows


def _columns(table: Table) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    ignored = []
    bracketed_corners = any(split_unit(header)[1] in ("max", "maximum") for header in table.header)
    for index, header in enumerate(table.header):
        key, unit = _meaning(header, bracketed_corners)
        if key is None:
            ignored += [header or f"column {index + 1}"] if any(cells[index] != "" for _, cells in table.rows) else []
        elif not _is_time(key) and _SCALE.search(unit or ""):
            raise InputError(f"the column {brief(header)} is scaled; write its numbers in full")
        elif key in columns:
            raise InputError(f"the columns {brief(columns[key].header)} and {brief(header)} both give {key}; keep one")
        else:
            columns[key] = _Column(
                key, header, index, _unit_hours(header, unit) if _is_time(key) else 1.0, Numbers(table, index)
            )
    if "name" not in columns:
        raise InputError(f"has no column of part names; call one 'name' (the header is {brief(table.header)})")
    if ignored:
        table.notes.append(f"These columns are not used: {', '.join(map(brief, ignored))}.")
    return columns


def _meaning(header: str, bracketed_corners: bool) -> tuple[str | None, str | None]:
    """The scenario key that a header stands for, and its unit. "min" is a unit only in brackets."""
    stem, unit = split_unit(header)
    if unit and _WORD.get(unit, unit) in (*_CORNERS, "most likely") and (bracketed_corners or unit != "min"):
        stem, unit = header, None
    written = words_of(stem)
    units = [word for word in written if word in HOURS_PER_UNIT and word != "min"]
    words = {_WORD.get(word, word) for word in written if word not in _FILLER and word not in units}
    if not words:
        return "name" if "part" in written else None, None
    if key := _KEY_OF.get(" ".join(sorted(words))):
        return key, unit or (units[-1] if units else None)
    if near := get_close_matches(" ".join(sorted(words))[:100], _KEY_OF, n=1, cutoff=0.82):
        meant = _KEY_OF[near[0]].replace(".", " ")
        raise InputError(f"the column {brief(header)} is unknown; did you mean {meant!r}? If not, rename or remove it")
    return None, None


def _is_time(key: str) -> bool:
    return key in _TIMES.values() or key.rpartition(".")[2] in _CORNERS


def _unit_hours(header: str, unit: str | None) -> float:
    with about(f"the column {brief(header)}"):
        return hours_per(unit or "h")


def _part(cells: dict[str, tuple[_Column, Any]]) -> dict[str, Any]:
    values = {}
    for key, (column, cell) in cells.items():
        if cell != "" if key == "name" else not is_blank(cell):
            with about(f"column {brief(column.header)}"):
                values[key] = _value(column, cell)
    if "essential" in cells and "essential" not in values:
        # A tick list means no by an empty cell, where the scenario's default is yes.
        raise InputError(f"column {brief(cells['essential'][0].header)} is empty; write yes or no")
    for key in _TIMES.values():
        _fold_corners(values, key)
    part: dict[str, Any] = {}
    for key, value in values.items():
        table, _, name = key.rpartition(".")
        (part.setdefault(table, {}) if table else part)[name] = value
    return part


def _value(column: _Column, cell: Any) -> Any:
    if column.key == "name" or column.key.endswith(("crew", "stock")):
        return as_name(cell)
    if column.key == "essential":
        word = as_name(cell).casefold()
        return word == "essential" if word in ("essential", "auxiliary") else as_flag(cell)
    if not _is_time(column.key):
        return column.numbers.number(cell)
    if isinstance(cell, str) and cell.startswith("{") and cell.count("{") + cell.count("[") < limits.NESTING:
        try:
            return tomllib.loads(f"time = {cell}")["time"]
        except ValueError as error:
            raise InputError(f"{brief(cell)} is not a distribution as `meandyn fit` prints it ({error})") from None
    return column.numbers.hours(cell, column.hours_per_unit)


def _fold_corners(values: dict[str, Any], key: str) -> None:
    corners = {corner: values.pop(f"{key}.{corner}") for corner in _CORNERS if f"{key}.{corner}" in values}
    what = key.removesuffix(".time")
    if corners and key in values:
        raise InputError(f"{what} has both a mean time and min, mode or max; keep one or the other")
    if corners and len(corners) < 3:
        missing = " and ".join(corner for corner in _CORNERS if corner not in corners)
        raise InputError(f"{what} needs min, mode and max, but has no {missing}; for minutes write '{what} (min)'")
    if corners:
        values[key] = {"dist": "triangular", **corners}
