"""Stock sheets, as the spares of a scenario's parts and sites."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from meandyn.errors import InputError, about, brief, first_few, suggest, warn
from meandyn.model.names import staffing_key
from meandyn.records.sheets.names import Places, Spellings
from meandyn.records.sheets.reading import SheetFile
from meandyn.records.sheets.stock_layout import Holding, read_stock
from meandyn.records.tables.table import name_rows
from meandyn.records.tables.totals import is_total_label
from meandyn.scenario.resolving import resolve
from meandyn.scenario.sections import Description
from meandyn.sources import Reading
from meandyn.values.quantities import parse_count

Shelf = tuple[str, str | None]
"""A part, and a site or None for the centre."""

_MOST_NAMED = 5


class Stock:
    """What the stock sheets have given so far. Where two give the same shelf, the later one goes first."""

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.origins: dict[str, str] = {}
        """By the key in the scenario."""
        self._counts: dict[Shelf, int] = {}

    def add(self, path: Path, source: SheetFile, parts: Spellings, places: Places) -> None:
        sheet, holdings = read_stock(path, source, places)
        for note in (*sheet.notes, *(f"Not used: {doubt.question}." for doubt in sheet.doubts)):
            warn(source.path, note)
        replaced = []
        for shelf, holding in _by_shelf(holdings, parts, places, source.path).items():
            if holding.stock is None:
                continue
            with about(f"row {holding.row}: column {holding.column}"):
                count = parse_count(int(holding.stock) if holding.stock.is_integer() else holding.stock)
            if self._counts.get(shelf, count) != count:
                replaced.append(shelf)
            self._counts[shelf] = count
            self.origins[staffing_key("parts", *shelf)] = f"{source.path}, row {holding.row}"
        if replaced:
            warn(source.path, f"Its stock goes before that of an earlier sheet: {_some(replaced)}.")
        self.readings.append(sheet.reading)

    def merge_into(self, document: dict[str, Any], written: Mapping[str, Any]) -> None:
        """The scenario as it was `written` goes first, and a parts sheet's spares last."""
        overruled, replaced, exchanged = [], [], list(self._exchanged_for_nothing(document))
        for shelf, count in self._counts.items():
            if (own := _stated(written, shelf)) is not None:
                del self.origins[staffing_key("parts", *shelf)]
                if own != count:
                    overruled.append(shelf)
                continue
            if _stated(document, shelf) not in (None, count):
                replaced.append(shelf)
            _state(document, shelf, count)
        if overruled:
            self._warn(f"The scenario's own spares go before this stock: {_some(overruled)}.")
        if replaced:
            self._warn(f"Its stock goes before the spares of the parts sheet: {_some(replaced)}.")
        if exchanged:
            self._warn(
                f"With a stock of 0 a part is exchanged, not repaired in place: {first_few(exchanged, _MOST_NAMED)}. "
                "To repair it in place, leave it out of the sheet."
            )

    def note_gaps(self, scenario: Description) -> None:
        """Many lists leave out a stock of 0, where a scenario leaves out a stock that is to be chosen."""
        if not self.readings:
            return
        if gaps := [(shelf.name, shelf.site) for shelf in resolve(scenario).shelves if shelf.stated is None]:
            self._warn(f"No stock is given for {_some(gaps)}, so meandyn chooses it. For an empty shelf, write 0.")

    def _exchanged_for_nothing(self, document: Mapping[str, Any]) -> Iterator[str]:
        """The parts that only this stock makes exchanged, though it is 0 everywhere."""
        held = {part for (part, _), count in self._counts.items() if count}
        places = [None, *Places.of(document, "sites").names]
        for part in dict.fromkeys(part for part, _ in self._counts if part not in held):
            stocked = any(_stated(document, (part, site)) is not None for site in places)
            if not stocked and _found(document, "parts", part, "replace") is None:
                yield part

    def _warn(self, note: str) -> None:
        warn(", ".join(reading.file for reading in self.readings), note)


def _by_shelf(holdings: list[Holding], parts: Spellings, places: Places, path: str) -> dict[Shelf, Holding]:
    found, totals = dict[Shelf, Holding](), []
    for holding in holdings:
        if holding.place and is_total_label(holding.place) and not places.find(holding.place):
            totals.append(holding.row)
            continue
        with about(f"row {holding.row}"):
            shelf = _part(holding.part, parts), _site(holding.place, places)
            if (first := found.setdefault(shelf, holding)) is not holding:
                raise InputError(f"{_some([shelf])} is also in row {first.row}; keep one row, with the whole stock")
    for name in dict.fromkeys(holding.place for holding in found.values()):
        if name and places.is_centre(name):
            places.note_centre(path, name)
    if totals:
        warn(path, f"Passed over {name_rows(totals)}: a total.")
    return found


def _part(name: str | None, parts: Spellings) -> str:
    if name is None:
        raise InputError("the part is missing; name it in every row")
    if part := parts.find(name):
        return part
    raise InputError(f"unknown part {brief(name)}; {suggest(name, parts.names)}")


def _site(name: str | None, places: Places) -> str | None:
    if name is None:
        raise InputError('the site is missing; name it in every row, or write "centre"')
    if places.is_centre(name):
        return None
    if site := places.find(name):
        return site
    raise InputError(f"unknown site {brief(name)}; {suggest(name, [*places.names, 'centre'])}")


def _found(node: Any, *names: str) -> Any:
    for name in names:
        node = node.get(name) if isinstance(node, Mapping) else None
    return node


def _stated(document: Mapping[str, Any], shelf: Shelf) -> Any:
    part, site = shelf
    if site is None:
        return _found(document, "parts", part, "spares")
    return _found(document, "sites", site, "spares", part)


def _state(document: dict[str, Any], shelf: Shelf, count: int) -> None:
    """What is not a table stays as it is, for the scenario's own checks to refuse."""
    part, site = shelf
    table = document["parts"][part] if site is None else document["sites"][site]
    if not isinstance(table, dict):
        return
    if site is None:
        table["spares"] = count
    elif isinstance(table.setdefault("spares", {}), dict):
        table["spares"][part] = count


def _some(shelves: list[Shelf]) -> str:
    return first_few([f"{part} at {site or 'the centre'}" for part, site in shelves], _MOST_NAMED)
