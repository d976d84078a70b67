"""Tables as an xlsx workbook, in which numbers are numbers and nothing else is ever taken for one."""

import io
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from meandyn.writing import printable

# Excel's limits, less the header and the line that says what was cut. More cells would take minutes to write.
_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS, _LONGEST_NAME = 1_048_574, 16_384, 1_000_000, 31
_NARROWEST, _WIDEST = 11, 60
# With the time of writing in it, the same result would not give the same file.
_CREATED = datetime(2000, 1, 1)
_FORMATS: dict[str, dict[str, Any]] = {
    "header": {"num_format": "@", "bold": True, "bottom": 1, "text_wrap": True, "valign": "top"},
    "text": {"num_format": "@"},
    "prose": {"text_wrap": True, "valign": "top"},
    "whole": {"num_format": "#,##0"},
    "decimal": {"num_format": "0.00##"},
    "tiny": {"num_format": "0.00E+00"},
}


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """The names of the sheets are our own words, never a user's, so Excel accepts their letters."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        formats = {name: book.add_format(look) for name, look in _FORMATS.items()}
        for name, table in sheets.items():
            _fill(book.add_worksheet(name[:_LONGEST_NAME]), table, formats)
    return buffer.getvalue()


def _fill(sheet: Any, table: pd.DataFrame, formats: Mapping[str, Any]) -> None:
    columns = min(len(table.columns), _MOST_COLUMNS)
    shown = table.iloc[: min(_MOST_ROWS, _MOST_CELLS // max(columns, 1)), :columns]
    for column, (name, cells) in enumerate(shown.items()):
        _write_text(sheet, 0, column, str(name), formats["header"])
        values = cells.tolist()
        for row, value in enumerate(values, start=1):
            _write(sheet, row, column, value, formats)
        longest = max(
            [*map(len, str(name).split()), *(len(value) for value in values if isinstance(value, str))] or [0]
        )
        sheet.set_column(column, column, min(max(longest, _NARROWEST), _WIDEST) + 2)
    if shown.shape != table.shape:
        cut = f"Cut short: the CSV file has all {len(table):,} rows and {len(table.columns):,} columns."
        _write_text(sheet, len(shown) + 1, 0, cut, formats["header"])
    sheet.freeze_panes(1, 1)
    # Excel would offer to turn a part named 00123 into a number.
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _write(sheet: Any, row: int, column: int, value: Any, formats: Mapping[str, Any]) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, int | float | np.number):
        if math.isfinite(value):
            sheet.write_number(row, column, value, formats[_number_format(float(value))])
    elif value is not None and value is not pd.NA and (text := str(value)):
        _write_text(sheet, row, column, text, formats["prose" if len(text) > _WIDEST and " " in text else "text"])


def _number_format(number: float) -> str:
    if number.is_integer() or abs(number) >= 1000:
        return "whole"
    return "decimal" if abs(number) >= 0.001 else "tiny"


def _write_text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    text = printable(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as XML. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
    else:
        sheet.write_string(row, column, text, look)
