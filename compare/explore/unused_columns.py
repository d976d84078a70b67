"""Questions on the columns that a draft would pass over. On the command line, a caution and `--column` settle those."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from meandyn.errors import InputError, gathering_remarks
from meandyn.records.history.export import read_export
from meandyn.records.history.options import ROLES, HistoryFile
from meandyn.records.questions import Answer, Question
from meandyn.records.sheets.merging import Sheets
from meandyn.records.sheets.part_fields import PART_FIELDS
from meandyn.sources import NOT_USED, Reading
from meandyn.values.section import parsed


def of_the_export(path: Path, options: Answer) -> list[Question]:
    """There are none while the file cannot be read."""
    with suppress(InputError), gathering_remarks():
        export = read_export(path, parsed(HistoryFile, options | {"path": str(path)}))
        return _questions(export.reading, ROLES)
    return []


def of_the_sheet(path: Path, options: Answer) -> list[Question]:
    """There are none while the file cannot be read."""
    with suppress(InputError), gathering_remarks():
        sheets = Sheets(Path(), {"parts_file": options | {"path": str(path)}})
        sheets.merged()
        return _questions(sheets.parts_as_read[0], (field.role for field in PART_FIELDS))
    return []


def _questions(reading: Reading, roles: Iterable[str]) -> list[Question]:
    meanings = ["none", *sorted(set(roles))]
    return [
        Question(
            f"the column {use.column!r} is not used. If it matters, choose what it is",
            [{"columns": {use.column: meaning}} for meaning in meanings],
            use.column,
        )
        for use in reading.columns
        if use.role == NOT_USED
    ]
