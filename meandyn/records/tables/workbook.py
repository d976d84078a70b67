"""The rows of one sheet of an xlsx workbook."""

import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from meandyn import limits
from meandyn.errors import InputError, brief, suggest

_FORMULA_WITHOUT_VALUE = re.compile(rb'<c r="([A-Z]+\d+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_CELL = re.compile(rb"""[<:]c\s[^>]{0,200}?\br=["']([A-Za-z]+)(\d+)["'][^>]{0,200}(?<!/)>""")


def read_sheet(raw: bytes, sheet: str | None) -> tuple[list[list[Any]], list[str]]:
    """Rows from the first one on, and notes."""
    try:
        _require_modest(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [meta.name for meta in book.sheets_metadata if sheet or meta.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            chosen = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
            if not chosen:
                raise InputError(f"has no sheet {brief(sheet)}; {suggest(sheet, names)}")
        else:
            chosen = [name for name in names if book.get_sheet_by_name(name).start is not None]
        rows = book.get_sheet_by_name(chosen[0]).to_python(skip_empty_area=False) if chosen else []
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:
        # A damaged workbook can fail in zlib, in the XML, or as a Rust panic, which is no Exception.
        raise InputError(f"is not a readable xlsx workbook ({brief(str(error))}); save it again") from None
    return rows, [f"Read the sheet {chosen[0]!r} of {len(chosen)}; choose another with `sheet`."] if chosen[1:] else []


def _require_modest(raw: bytes) -> None:
    """The reader lays a sheet out as a full grid, so one stray far cell could take all memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_within(unpacked, 3 * limits.TABLE_BYTES, "unpacked size of the workbook in bytes")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("is not an xlsx workbook; save it as xlsx or CSV")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                last_row, columns = 0, set[bytes]()
                xml = archive.read(name)
                if unsolved := _FORMULA_WITHOUT_VALUE.search(xml):
                    raise InputError(
                        f"cell {unsolved[1].decode()}: its formula has no saved value; open the workbook and save it"
                    )
                for cell in _CELL.finditer(xml):
                    last_row = max(last_row, int(cell[2]))
                    columns.add(cell[1])
                cells = last_row * max(map(_column_number, columns), default=0)
                limits.require_within(cells, limits.TABLE_CELLS, "cells up to a sheet's last row and column")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[:-9:-1]))
