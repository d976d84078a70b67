"""The rows of one sheet of an xlsx workbook.

calamine gives the values. It shows an error as an empty cell, a formula that was never calculated as empty or 0,
2% as 0.02 and "5 days" as 5, so those cells are looked up in the sheet's XML.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from meandyn import limits
from meandyn.errors import InputError, brief, suggest
from meandyn.records.tables.cells import Fault
from meandyn.values.quantities import HOURS_PER_UNIT

Grid = list[list[Any]]

_PLACE = re.compile(rb"""[<:]c\s[^>]{0,200}?\br=["']([A-Za-z]+)(\d+)["'][^>]{0,200}(?<!/)>""")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>]{0,400})(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA = re.compile(rb"<(?:\w+:)?f([\s/][^>]*)?>")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^>]*)?>([^<]+)")
_ERROR = re.compile(rb"""\bt=["']e["']""")
_MERGED = re.compile(rb"""[<:]mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN_ROW = re.compile(rb"""[<:]row(\s[^>]{0,400}?\bhidden=["'](?:1|true)["'][^>]{0,400})>""")
_BUILT_IN_PERCENT = ("9", "10")
# In a number format, _ and * make padding of the next character, and quotes and backslashes make a label.
_PADDING, _LABEL = r"[_*].", r'"([^"]*)"|\\(.)'


class Worksheet(NamedTuple):
    """What one sheet holds."""

    grid: Grid
    """The rows, from the first one on."""
    notes: list[str]
    hidden_rows: set[int]
    counts_from_1904: bool
    labels: dict[int, str]
    """By column, the words that a number format shows and that are no unit of time."""


def read_sheet(raw: bytes, sheet: str | None) -> Worksheet:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            return _read(archive, raw, sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:
        # A damaged workbook can fail in zlib, in the XML, or as a Rust panic, which is no Exception.
        raise InputError(f"is not a readable xlsx workbook ({brief(str(error))}); save it again") from None


def _read(archive: zipfile.ZipFile, raw: bytes, sheet: str | None) -> Worksheet:
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.require_within(unpacked, 3 * limits.TABLE_BYTES, "unpacked size of the workbook in bytes")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("is not an xlsx workbook; save it as xlsx or CSV")
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    choices = _choices(archive, book, sheet)
    if not choices:
        return Worksheet([], [], set(), False, {})
    name, path = choices[0]
    xml = archive.read(path)
    _require_modest(xml)
    grid: Grid = (
        CalamineWorkbook.from_filelike(io.BytesIO(raw)).get_sheet_by_name(name).to_python(skip_empty_area=False)
    )
    stale = any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in book.iterfind("{*}calcPr"))
    labels = _mend_cells(grid, xml, stale, _units_of_styles(archive))
    notes = []
    if len(choices) > 1:
        notes.append(f"Read the sheet {name!r} of {len(choices)}; choose another with `sheet`.")
    if merged := _fill_merged(grid, xml):
        notes.append(f"A merged cell counts in each of its rows: {', '.join(merged[:5])}.")
    hidden = {int(_attribute(tag, "r") or 0) for tag in _HIDDEN_ROW.findall(xml)}
    from_1904 = any(setting.get("date1904") in ("1", "true") for setting in book.iterfind("{*}workbookPr"))
    return Worksheet(grid, notes, hidden, from_1904, labels)


def _choices(archive: zipfile.ZipFile, book: ElementTree.Element, wanted: str | None) -> list[tuple[str, str]]:
    """The name and path of the wanted sheet, or else of each visible one that holds something."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    sheets = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        target = next(targets[value] for key, value in sheet.attrib.items() if key.endswith("}id"))
        if wanted or sheet.get("state", "visible") == "visible":
            sheets[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    if wanted is None:
        return [(name, path) for name, path in sheets.items() if _VALUE.search(archive.read(path))]
    for name, path in sheets.items():
        if name.strip().casefold() == wanted.strip().casefold():
            return [(name, path)]
    raise InputError(f"has no sheet {brief(wanted)}; {suggest(wanted, sheets)}")


def _require_modest(xml: bytes) -> None:
    """The reader lays a sheet out as a full grid, so one stray far cell could take all memory."""
    last_row, columns = 0, set[bytes]()
    for cell in _PLACE.finditer(xml):
        last_row = max(last_row, int(cell[2]))
        columns.add(cell[1])
    cells = last_row * max((_column_number(letters.decode()) for letters in columns), default=0)
    limits.require_within(cells, limits.TABLE_CELLS, "cells up to a sheet's last row and column")


def _units_of_styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Find the cell styles whose number format shows a percentage, a unit or other words."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    units: dict[str | None, str | None] = dict.fromkeys(_BUILT_IN_PERCENT, "%")
    for own in styles.iterfind("{*}numFmts/{*}numFmt"):
        units[own.get("numFmtId")] = _unit_in(own.get("formatCode", ""))
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): unit for index, style in cell_styles if (unit := units.get(style.get("numFmtId")))}


def _unit_in(number_format: str) -> str | None:
    if "%" in re.sub(f"{_LABEL}|{_PADDING}", "", number_format):
        return "%"
    # A format may have a section for each of several ranges, as for "1 day" and "2 days".
    labels = []
    for section in number_format.split(";"):
        label = "".join(quoted + escaped for quoted, escaped in re.findall(f"{_LABEL}|{_PADDING}", section))
        labels.append(label.casefold().replace("(s)", "s").strip(" ."))
    for label in labels:
        if label in HOURS_PER_UNIT:
            return label
    return labels[0] if re.search(r"\w", labels[0]) else None


def _mend_cells(grid: Grid, xml: bytes, stale: bool, units: dict[str, str]) -> dict[int, str]:
    """Put faults and units of time into the grid, and return the other labels by column."""
    labels: dict[int, str] = {}
    if not (units or _FORMULA.search(xml) or _ERROR.search(xml)):
        return labels
    for cell in _CELL.finditer(xml):
        tag, content = cell.groups()
        if problem := _problem(tag, content, stale):
            place = _attribute(tag, "r")
            if not place:
                raise InputError(f"a cell {problem}")
            formula = _FORMULA.search(content)
            # An array formula stands in its first cell, and fills a range.
            filled = _attribute(formula[1], "ref") if formula and _attribute(formula[1] or b"", "t") == "array" else ""
            for row, column in _places(filled or place):
                _put(grid, row, column, Fault(place, problem))
        elif units and (unit := units.get(_attribute(tag, "s"))):
            for row, column in _places(_attribute(tag, "r")):
                if not _VALUE.search(content) or not isinstance(grid[row][column], float):
                    continue
                if unit == "%" or unit in HOURS_PER_UNIT:
                    grid[row][column] = _as_shown(grid[row][column], unit)
                else:
                    labels[column] = unit
    return labels


def _as_shown(number: float, unit: str) -> str:
    return f"{100 * number:.10f}%" if unit == "%" else f"{number:.10f} {unit}"


def _problem(tag: bytes, content: bytes, stale: bool) -> str | None:
    value = _VALUE.search(content)
    if _ERROR.search(tag):
        return f"holds the error {value[1].decode() if value else ''}; mend or empty it"
    if not _FORMULA.search(content):
        return None
    # Programs that cannot calculate save nothing, or else 0 and a request to calculate on opening.
    unsaved = stale and value[1] == b"0" if value else _attribute(tag, "t") != "str"
    return "has a formula with no saved value; open the workbook and save it" if unsaved else None


def _fill_merged(grid: Grid, xml: bytes) -> list[str]:
    """Give every cell of a merged range its value, and name the ranges that span rows."""
    tall = []
    for merged in map(bytes.decode, _MERGED.findall(xml)):
        top, left = next(_places(merged))
        # A title, or the heading of a section, is alone in its row.
        if top >= len(grid) or left >= len(grid[top]) or sum(cell != "" for cell in grid[top]) < 2:
            continue
        places = [(row, column) for row, column in _places(merged) if row < len(grid) and column < len(grid[row])]
        for row, column in places:
            grid[row][column] = grid[top][left]
        if places[-1][0] > top:
            tall.append(merged)
    return tall


def _attribute(tag: bytes, name: str) -> str:
    match = re.search(rf"""\b{name}=["']([^"']*)""", tag.decode())
    return match[1] if match else ""


def _places(cells: str) -> Iterator[tuple[int, int]]:
    """The row and column, from 0, of each cell in a range such as B2:C5."""
    corners = [(int(row), _column_number(letters)) for letters, row in re.findall(r"([A-Za-z]+)(\d+)", cells)]
    if not corners:
        return iter(())
    (top, left), (bottom, right) = corners[0], corners[-1]
    limits.require_within(bottom * right, limits.TABLE_CELLS, f"cells up to the end of the range {cells}")
    return product(range(top - 1, bottom), range(left - 1, right))


def _put(grid: Grid, row: int, column: int, cell: Any) -> None:
    grid.extend([] for _ in range(row + 1 - len(grid)))
    grid[row].extend([""] * (column + 1 - len(grid[row])))
    grid[row][column] = cell


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))
