"""Stock sheets, as the spares of a scenario's parts and sites."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from meandyn.errors import InputError, about, brief, first_few, suggest, warn
from meandyn.model.names import staffing_key
from meandyn.records.sheets.catalogue import some
from meandyn.records.sheets.names import Places, Spellings, folded
from meandyn.records.sheets.reading import SheetFile, settled_reading
from meandyn.records.sheets.stock_layout import Holding, read_stock
from meandyn.records.tables.table import name_rows
from meandyn.records.tables.totals import is_total_label
from meandyn.results.metrics import counted
from meandyn.scenario.resolving import resolve
from meandyn.scenario.sections import Description
from meandyn.sources import Reading
from meandyn.values.quantities import parse_count

Shelf = tuple[str, str | None]
"""A part, and a site or None for the centre."""

_MOST_NAMED = 5
_ALIKE, _VERY_ALIKE = 0.75, 0.88
_ONE_ROW = (
    "keep one row, with the whole stock that can be used today. Only if the rows are to be added up, as bins are "
    'and dates or conditions are not, call the column that tells them apart "bin"'
)


class Stock:
    """What the stock sheets have given so far. Where two give the same shelf, the later one goes first."""

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.origins: dict[str, str] = {}
        """By the key in the scenario."""
        self._counts: dict[Shelf, int] = {}

    def add(self, path: Path, source: SheetFile, parts: Spellings, places: Places) -> None:
        sheet, holdings = read_stock(path, source, places)
        for note in sheet.notes:
            warn(source.path, note)
        replaced = []
        for shelf, bins in _by_shelf(_of_known_parts(holdings, parts, source.path), places, source.path).items():
            count = sum(map(_count, bins))
            if self._counts.get(shelf, count) != count:
                replaced.append(shelf)
            self._counts[shelf] = count
            self.origins[staffing_key("parts", *shelf)] = f"{source.path}, row {bins[0].row}"
        if replaced:
            warn(source.path, f"Its stock goes before that of an earlier sheet: {_some(replaced)}.")
        self.readings.append(settled_reading(sheet))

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


def _of_known_parts(holdings: list[Holding], parts: Spellings, path: str) -> list[Holding]:
    """Leave out the rest of the store, but refuse what looks like a part's name with a slip in it."""
    known, others = [], []
    for holding in holdings:
        if holding.part is None:
            raise InputError(f"row {holding.row}: the part is missing; name it in every row")
        if part := parts.find(holding.part):
            known.append(replace(holding, part=part))
        else:
            others.append(holding)
    listed = {holding.part for holding in known}
    for name, holding in {str(holding.part): holding for holding in reversed(others)}.items():
        if not known or any(_is_slip(name, part, part in listed) for part in parts.names):
            raise InputError(f"row {holding.row}: unknown part {brief(name)}; {suggest(name, parts.names)}")
    if others:
        rows, names = {holding.row for holding in others}, list(dict.fromkeys(str(h.part) for h in others))
        warn(path, f"Passed over {counted(len(rows), 'row')} of parts that the scenario lacks: {some(names)}.")
    return known


def _is_slip(name: str, part: str, has_a_row: bool) -> bool:
    """Part numbers resemble each other by design, so other digits always mean another part."""
    if re.findall(r"\d", name) != re.findall(r"\d", part):
        return False
    return bool(get_close_matches(folded(name), [folded(part)], 1, _VERY_ALIKE if has_a_row else _ALIKE))


def _by_shelf(holdings: list[Holding], places: Places, path: str) -> dict[Shelf, list[Holding]]:
    """Gather each shelf's cells. It may have several, if each is for a bin of its own."""
    found, totals = dict[Shelf, list[Holding]](), []
    for holding in holdings:
        of_all_sites = holding.place and is_total_label(holding.place) and not places.find(holding.place)
        if of_all_sites or is_total_label(holding.bin or ""):
            totals.append(holding.row)
            continue
        with about(f"row {holding.row}"):
            shelf = str(holding.part), _site(holding.place, places)
            bins = found.setdefault(shelf, [])
            if same := [other.row for other in bins if other.bin == holding.bin]:
                raise InputError(f"{_some([shelf])} is also in row {same[0]}; {_ONE_ROW}")
            bins.append(holding)
    for bins in found.values():
        _require_no_subtotal(bins)
    for name in dict.fromkeys(bins[0].place for bins in found.values()):
        if name and places.is_centre(name):
            places.note_centre(path, name)
    if totals:
        warn(path, f"Passed over {name_rows(totals)}: a total.")
    if summed := [shelf for shelf, bins in found.items() if len(bins) > 1]:
        warn(path, f"The stock of several bins is added up for {_some(summed)}.")
    return {shelf: bins for shelf, bins in found.items() if any(holding.stock is not None for holding in bins)}


def _require_no_subtotal(bins: list[Holding]) -> None:
    total = sum(holding.stock or 0 for holding in bins)
    for holding in bins:
        if holding.bin is None and holding.stock and 2 * holding.stock == total:
            raise InputError(
                f"row {holding.row}: it names no bin, and holds the sum of the part's bins; delete it, or name its bin"
            )


def _count(holding: Holding) -> int:
    stock = holding.stock or 0.0
    with about(f"row {holding.row}: column {holding.column}"):
        return parse_count(int(stock) if stock.is_integer() else stock)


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
