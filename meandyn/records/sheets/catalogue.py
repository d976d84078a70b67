"""Sheets with one row for each part, fleet or site, joined by name, as the tables of a scenario."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from meandyn.errors import InputError, about, brief, first_few, warn
from meandyn.records.sheets.matching import Doubt
from meandyn.records.sheets.names import Spellings
from meandyn.records.sheets.reading import Sheet
from meandyn.records.sheets.times import fold_corners, fold_range, time_of, with_range
from meandyn.records.tables.table import name_rows
from meandyn.sources import Reading

_MOST_NAMED = 5


class Catalogue:
    """What the sheets of one kind have given so far. Where two give the same key, the later one goes first."""

    noun: ClassVar[str]
    times: ClassVar[Sequence[str]] = ()
    """The keys of its random times."""
    noted: ClassVar[Sequence[str]] = ()
    """Keys whose default is seldom what an empty cell means."""

    def __init__(self) -> None:
        self.entries: dict[str, dict[str, Any]] = {}
        """Under each name, the values by dotted key."""
        self.origins: dict[str, str] = {}
        self.readings: list[Reading] = []
        self._doubts: list[tuple[str, Doubt]] = []

    @property
    def table(self) -> str:
        return f"{self.noun}s"

    def join(self, sheet: Sheet) -> None:
        path, spellings = sheet.reading.file, {name.casefold(): name for name in self.entries}
        replaced, new = dict[str, None](), []
        for row, name, values in self._named_rows(sheet):
            if name.casefold() not in spellings:
                new.append(name)
            name = spellings.get(name.casefold(), name)
            entry = self.entries.setdefault(name, {})
            with about(f"row {row}"):
                for key in self.times:
                    fold_corners(sheet.matches, values, key)
                replaced |= dict.fromkeys(key for key, value in values.items() if entry.get(key, value) != value)
                for key in self.times:
                    fold_range(sheet.matches, values, key, entry.get(key))
            entry.update(values)
            self.origins[name] = "; ".join(filter(None, [self.origins.get(name), f"{path}, row {row}"]))
        for note in sheet.notes:
            warn(path, note)
        if replaced:
            warn(path, f"Its {', '.join(replaced)} goes before that of an earlier sheet.")
        if new and spellings:
            warn(path, f"It adds {self.table} that no earlier sheet has: {some(new)}.")
        for key in self.noted:
            if key in sheet.matches and (empty := [row for row, values in sheet.rows.items() if key not in values]):
                warn(path, f"There is no {key} in {name_rows(empty)}.")
        self.readings.append(sheet.reading)
        self._doubts += [(path, doubt) for doubt in sheet.doubts]

    def merge_into(self, document: dict[str, Any]) -> None:
        """The scenario's own keys go first."""
        own = document.get(self.table, {})
        if not self.readings or not isinstance(own, dict):
            return
        crews = Spellings.of(document, "crews")
        tables = {name: _nested(self._keys(values), crews) for name, values in self.entries.items()}
        in_sheets = Spellings(self.entries)
        for name, keys in own.items():
            if (alike := in_sheets.find(name)) not in (None, name):
                warn(f"{self.table}.{name}", f"This is another {self.noun} than {brief(alike)} of {self.table}_file.")
            base = tables.get(name, {})
            tables[name] = _overlaid(self._beneath(base, keys), keys) if isinstance(keys, dict) else keys
        document[self.table] = tables

    def settle(self, tables: Any) -> None:
        """A column that is not understood may be passed over if the finished tables have its key from elsewhere."""
        for path, doubt in self._doubts:
            given = isinstance(tables, dict) and any(
                _has(tables.get(name), time_of(doubt.key)) for name in self.entries
            )
            if doubt.plain and not given:
                raise InputError(f"{self.table}_file {path}: {doubt.question}")
            warn(path, f"Not used: {doubt.question}.")

    def _keys(self, values: dict[str, Any]) -> dict[str, Any]:
        """Those of an entry's values that go into the scenario."""
        return values

    def _beneath(self, base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        """The sheets' keys, less any that the scenario's own replace as a whole."""
        return base

    def _named_rows(self, sheet: Sheet) -> Iterator[tuple[int, str, dict[str, Any]]]:
        seen: dict[str, int] = {}
        for row, cells in sheet.rows.items():
            values = dict(cells)
            with about(f"row {row}"):
                name = values.pop("name", None)
                if name is None:
                    raise InputError(f"the name is missing in column {sheet.matches['name'].column}")
                if (first := seen.setdefault(name.casefold(), row)) != row:
                    raise InputError(f"{brief(name)} is also in row {first}; give each {self.noun} a name of its own")
            yield row, name, values


def some(names: Sequence[str]) -> str:
    return first_few([brief(name) for name in names], _MOST_NAMED)


def _nested(values: dict[str, Any], crews: Spellings) -> dict[str, Any]:
    """Crews are spelt as the scenario spells them."""
    nested: dict[str, Any] = {}
    for key, value in values.items():
        if key.endswith(".crew"):
            value = crews.find(value) or value
        table, _, last = key.rpartition(".")
        (nested.setdefault(table, {}) if table else nested)[last] = value
    return nested


def _overlaid(base: Any, own: Any) -> Any:
    if not isinstance(own, dict) or "dist" in own:
        return own
    if base is not None and own.keys() == {"range"}:
        return with_range(base, own["range"])
    if not isinstance(base, dict):
        return own
    return base | {key: _overlaid(base.get(key), value) for key, value in own.items()}


def _has(node: Any, key: str) -> bool:
    first, _, rest = key.partition(".")
    if isinstance(node, list):
        return any(_has(step, key) for step in node)
    if not isinstance(node, dict):
        return False
    if first == "repair" and "routes" in node:
        return True
    return first in node and (not rest or _has(node[first], rest))
