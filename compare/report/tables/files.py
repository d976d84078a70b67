"""How each of the user's files was read, as tables."""

from typing import Any

from compare.report.tables.table import Table
from meandyn.sources import NOT_USED, Reading, Sources

# A wider table is turned on its side, to fit a terminal.
_MOST_COLUMNS = 7
_MOST_VALUES = 12


def file_tables(sources: Sources) -> list[Table]:
    return [table for reading in sources.files for table in (_columns(reading), _first_rows(reading))]


def _columns(reading: Reading) -> Table:
    rows = [[use.column, use.role, use.unit or ""] for use in reading.columns if use.role != NOT_USED]
    unused = [repr(use.column) for use in reading.columns if use.role == NOT_USED]
    caption = f"Columns not used: {', '.join(unused)}." if unused else ""
    return Table(f"How {reading.file} was read", ["column", "read as", "unit"], rows, caption)


def _first_rows(reading: Reading) -> Table:
    rows = [[_text(value) for value in row.values()] for row in reading.first_rows]
    header = [name.replace(".", " ") for name in reading.first_rows[0]] if rows else []
    if len(header) > _MOST_COLUMNS:
        header, *rows = map(list, zip(header, *rows, strict=False))
    return Table("Its first rows, as understood", header, rows)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(_text(item) if key == "dist" else f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple) and len(value) > _MOST_VALUES:
        return f"({len(value)} in all: {_text(value[0])}, ..., {_text(value[-1])})"
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_text, value))})"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
    return "" if value is None else str(value)
