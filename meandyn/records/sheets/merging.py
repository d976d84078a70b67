"""All the sheets that a scenario names, merged into its keys."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from meandyn.errors import about
from meandyn.records.questions import Unanswered, with_answers
from meandyn.records.sheets.catalogue import value_at
from meandyn.records.sheets.fleets import Fleets
from meandyn.records.sheets.names import Places, Spellings
from meandyn.records.sheets.parts import Parts, PartsFile, replaces
from meandyn.records.sheets.reading import SheetFile
from meandyn.records.sheets.sites import Sites
from meandyn.records.sheets.stock import Stock
from meandyn.records.tables.text import beside
from meandyn.sources import Reading
from meandyn.values.section import parsed
from meandyn.writing import toml_value

SHEET_KEYS: dict[str, tuple[type[SheetFile], str]] = {
    "parts_file": (PartsFile, "one row for each part"),
    "sites_file": (SheetFile, "one row for each site"),
    "fleets_file": (SheetFile, "one row for each fleet"),
    "stock_file": (SheetFile, "the stock of each part at each site"),
}
"""Each one's options, and what its table holds."""

_Source = TypeVar("_Source", bound=SheetFile)


class Sheets:
    """Reads the sheets that a scenario names, and keeps account of what came from which."""

    def __init__(self, folder: Path, document: dict[str, Any]) -> None:
        self._folder, self._written = folder, deepcopy(document)
        self._parts, self._sites, self._fleets, self.stock = Parts(), Sites(), Fleets(), Stock()
        self._catalogues = (self._parts, self._sites, self._fleets)

    def merged(self) -> dict[str, Any]:
        """Give the scenario's keys with the sheets'. Parts and sites come first, since fleets and stock name them."""
        document = {
            key: value for key, value in deepcopy(self._written).items() if key not in (*SHEET_KEYS, "history_file")
        }
        self._read("parts_file", PartsFile, self._parts.add)
        self._parts.merge_into(document)
        self._read("sites_file", SheetFile, self._sites.add)
        self._sites.merge_into(document)
        names = Spellings.of(document, "parts"), Places.of(document, "sites")
        self._read("fleets_file", SheetFile, lambda path, source: self._fleets.add(path, source, *names))
        self._fleets.merge_into(document)
        self._read("stock_file", SheetFile, lambda path, source: self.stock.add(path, source, *names))
        self.stock.merge_into(document, self._written)
        self._parts.give_slot_lives(document, self._written)
        self._parts.give_history(document, self._written)
        return document

    @property
    def parts_as_read(self) -> list[Reading]:
        """How each parts sheet was read by `merged`."""
        return [sheet.reading for sheet in self._parts.sheets]

    def settle(self, document: dict[str, Any], unchanged: dict[str, Any]) -> list[Reading]:
        """Judge what only the finished keys can show, and say how each sheet was read."""
        as_set = deepcopy(document)
        self._parts.give_slot_lives(document, self._written)
        self._parts.settle_purchases(document.get("parts"))
        self._parts.assign_crews(document)
        readings = []
        for catalogue in self._catalogues:
            table = catalogue.table
            overruled = partial(_is_overruled, self._written.get(table), unchanged.get(table), as_set.get(table))
            for place, sheet in enumerate(catalogue.sheets):
                with self._reading(f"{table}_file", place, sheet.reading.file):
                    catalogue.require_answers(sheet, document.get(table))
                readings.append(catalogue.reading(sheet, overruled))
        return [*readings, *self.stock.readings]

    def with_origin(self, line: str) -> str:
        """A line of an error, with the rows that its key came from."""
        origins = {f"{kind.table}.{name}": rows for kind in self._catalogues for name, rows in kind.origins.items()}
        origins |= self.stock.origins
        keys = [key for key in origins if line.startswith((f"{key}.", f"{key}:"))]
        return f"{line} ({origins[max(keys, key=len)]})" if keys else line

    def _read(self, key: str, kind: type[_Source], add: Callable[[Path, _Source], None]) -> None:
        for place, spec in enumerate(self._specs(key)):
            with about(key):
                source = parsed(kind, spec)
            with self._reading(key, place, source.path):
                add(beside(self._folder, source.path), source)

    def _specs(self, key: str) -> list[dict[str, Any]]:
        written = self._written.get(key, [])
        specs = written if isinstance(written, list) else [written]
        return [spec if isinstance(spec, dict) else {"path": spec} for spec in specs]

    @contextmanager
    def _reading(self, key: str, place: int, path: str) -> Iterator[None]:
        """Name the sheet in any error, and end its questions with the whole line that answers them."""
        try:
            with about(f"{key} {path}"):
                yield
        except Unanswered as error:
            specs = self._specs(key)
            specs[place] = with_answers(specs[place], error.questions)
            line = f"{key} = {toml_value(specs if len(specs) > 1 else specs[0])}"
            error.offer(path, f"Put this line in place of the scenario's {key}, above any [table]", line)
            raise


def _is_overruled(written: Any, unchanged: Any, as_set: Any, name: str, key: str) -> bool:
    """Tell whether the scenario's own keys, or a change, take the place of a sheet's cell."""
    return replaces(value_at(written, name, key)) or value_at(unchanged, name, key) != value_at(as_set, name, key)
