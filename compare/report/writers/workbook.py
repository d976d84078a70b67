"""Tables as an xlsx workbook, in which numbers are numbers and nothing else is ever taken for one."""

import io
import math
import textwrap
from collections import Counter
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from meandyn.writing import printable

# Excel's limits, less the header and the line that says what was cut. More cells would take minutes to write.
_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS, _LONGEST_NAME = 1_048_574, 16_384, 1_000_000, 31
_NARROWEST, _WIDEST = 11, 60
_LINE_HEIGHT, _TALLEST_ROW = 15, 409
# With the time of writing in it, the same result would not give the same file.
_CREATED = datetime(2000, 1, 1)
_HEADER = {"num_format": "@", "bold": True, "bottom": 1, "text_wrap": True, "valign": "top"}
_TEXT = {"num_format": "@", "valign": "top"}
_PROSE = {"text_wrap": True, "valign": "top"}
_TOTAL = {"bold": True, "top": 1}
TOTAL = "In all"
"""A last row that begins with these words is set as a total."""
# Excel keeps 15 digits. Past the twelfth decimal, a share differs from 1 only by rounding.
_LARGEST_IN_FULL, _SMALLEST_IN_FULL, _USUAL_DECIMALS, _MOST_DECIMALS = 1e15, 0.001, 4, 12
# A sheet with more columns would be too small to read on one page's width.
_MOST_COLUMNS_ON_A_PAGE = 15


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """The names of the sheets are our own words, never a user's, so Excel accepts their letters."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        # A format for each look, not for each cell.
        formats = cache(lambda **look: book.add_format(look))
        for name, table in sheets.items():
            _fill(book.add_worksheet(name[:_LONGEST_NAME]), table, formats)
    return buffer.getvalue()


def _fill(sheet: Any, table: pd.DataFrame, formats: Callable[..., Any]) -> None:
    columns = min(len(table.columns), _MOST_COLUMNS)
    shown = table.iloc[: min(_MOST_ROWS, _MOST_CELLS // max(columns, 1)), :columns]
    row_formats = [formats] * len(shown)
    if not shown.empty and str(shown.iloc[-1, 0]) == TOTAL:
        row_formats[-1] = partial(formats, **_TOTAL)
    lines = Counter[int]()
    for column, (name, cells) in enumerate(shown.items()):
        lines |= _fill_column(sheet, column, str(name), cells.tolist(), [formats, *row_formats])
    # LibreOffice does not make a row taller for its wrapped text.
    for row, count in lines.items():
        sheet.set_row(row, min(count * _LINE_HEIGHT, _TALLEST_ROW))
    if shown.shape != table.shape:
        cut = f"Cut short: the CSV file has all {len(table):,} rows and {len(table.columns):,} columns."
        _write_text(sheet, len(shown) + 1, 0, cut, formats(**_HEADER))
    sheet.freeze_panes(1, 1)
    sheet.set_landscape()
    sheet.repeat_rows(0)
    if columns <= _MOST_COLUMNS_ON_A_PAGE:
        sheet.fit_to_pages(1, 0)
    # Excel would offer to turn a part named 00123 into a number.
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})


def _fill_column(
    sheet: Any, column: int, name: str, values: list[Any], formats: list[Callable[..., Any]]
) -> Counter[int]:
    """Write a header and its values, each with its row's formats, and return the lines of each cell that wraps."""
    texts = {row: value for row, value in enumerate(values, start=1) if isinstance(value, str)}
    _write_text(sheet, 0, column, name, formats[0](**_HEADER, align="left" if texts else "right"))
    widths = [_NARROWEST, *map(len, name.split())]
    for row, value in enumerate(values, start=1):
        widths.append(_write(sheet, row, column, value, formats[row]))
    width = min(max(widths), _WIDEST)
    sheet.set_column(column, column, width + 2)
    wrapped = {0: name} | {row: text for row, text in texts.items() if _is_prose(text)}
    return Counter({row: len(textwrap.wrap(text, width)) for row, text in wrapped.items()})


def _is_prose(text: str) -> bool:
    return len(text) > _WIDEST and " " in text


def _write(sheet: Any, row: int, column: int, value: Any, formats: Callable[..., Any]) -> int:
    """Write one cell, and return the letters that it needs. In a narrower column a number shows as ###."""
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value), formats())
        return len(str(value))
    is_number = isinstance(value, int | float | np.number)
    if is_number and math.isfinite(value):
        number_format, shown = _number_format(float(value))
        sheet.write_number(row, column, value, formats(num_format=number_format))
        return len(shown)
    if is_number or value is None or value is pd.NA or not (text := str(value)):
        sheet.write_blank(row, column, None, formats())
        return 0
    look = _PROSE if _is_prose(text) else _TEXT
    _write_text(sheet, row, column, text, formats(**look))
    return len(text)


def _number_format(number: float) -> tuple[str, str]:
    """Excel's format for the number, and the longest text that it makes of it."""
    size = abs(number)
    if size >= _LARGEST_IN_FULL or 0 < size < _SMALLEST_IN_FULL:
        return "0.00E+00", f"{number:.2E}"
    if number.is_integer() or size >= 1000:
        return "#,##0", f"{number:,.0f}"
    decimals = _USUAL_DECIMALS
    if size < 1:
        # A share must not pass for all: two digits of what it lacks stay in view.
        lacking = -math.floor(math.log10(1 - size))
        decimals = min(max(lacking + 1, decimals), _MOST_DECIMALS)
    return "0.00" + "#" * (decimals - 2), f"{number:.{decimals}f}"


def _write_text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    text = printable(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as XML. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
    else:
        sheet.write_string(row, column, text, look)
