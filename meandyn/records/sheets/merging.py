"""All the sheets that a scenario names, merged into its keys."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from meandyn.errors import about
from meandyn.records.sheets.fleets import Fleets
from meandyn.records.sheets.names import Places, Spellings
from meandyn.records.sheets.parts import Parts, PartsFile
from meandyn.records.sheets.reading import SheetFile
from meandyn.records.sheets.sites import Sites
from meandyn.records.sheets.stock import Stock
from meandyn.records.tables.text import beside
from meandyn.sources import Reading
from meandyn.values.section import parsed

SHEET_KEYS: dict[str, tuple[type[SheetFile], str]] = {
    "parts_file": (PartsFile, "one row for each part"),
    "sites_file": (SheetFile, "one row for each site"),
    "fleets_file": (SheetFile, "one row for each fleet"),
    "stock_file": (SheetFile, "the stock of each part at each site"),
}
"""Each one's options, and what its table holds."""

_Source = TypeVar("_Source", bound=SheetFile)


class Sheets:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._parts, self._sites, self._fleets, self.stock = Parts(), Sites(), Fleets(), Stock()
        self._catalogues = (self._parts, self._sites, self._fleets)

    def merge_into(self, document: dict[str, Any]) -> None:
        """Parts and sites come first, since fleets and stock name them."""
        written = dict(document)
        self._read(document, "parts_file", PartsFile, self._parts.add)
        self._parts.merge_into(document)
        self._read(document, "sites_file", SheetFile, self._sites.add)
        self._sites.merge_into(document)
        names = Spellings.of(document, "parts"), Places.of(document, "sites")
        self._read(document, "fleets_file", SheetFile, lambda path, source: self._fleets.add(path, source, *names))
        self._fleets.merge_into(document)
        self._read(document, "stock_file", SheetFile, lambda path, source: self.stock.add(path, source, *names))
        self.stock.merge_into(document, written)

    def settle(self, document: dict[str, Any]) -> None:
        """What can be judged only on the finished keys."""
        for catalogue in self._catalogues:
            catalogue.settle(document.get(catalogue.table))

    @property
    def readings(self) -> list[Reading]:
        return [*(reading for catalogue in self._catalogues for reading in catalogue.readings), *self.stock.readings]

    def with_origin(self, line: str) -> str:
        """A line of an error, with the rows that its key came from."""
        origins = {f"{kind.table}.{name}": rows for kind in self._catalogues for name, rows in kind.origins.items()}
        origins |= self.stock.origins
        keys = [key for key in origins if line.startswith((f"{key}.", f"{key}:"))]
        return f"{line} ({origins[max(keys, key=len)]})" if keys else line

    def _read(
        self, document: dict[str, Any], key: str, kind: type[_Source], add: Callable[[Path, _Source], None]
    ) -> None:
        if (specs := document.pop(key, None)) is None:
            return
        for spec in specs if isinstance(specs, list) else [specs]:
            with about(key):
                source = parsed(kind, spec if isinstance(spec, dict) else {"path": spec})
            with about(f"{key} {source.path}"):
                add(beside(self._folder, source.path), source)
