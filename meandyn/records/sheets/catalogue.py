"""Sheets with one row for each part, fleet or site, joined by name, as the tables of a scenario."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from meandyn.errors import InputError, about, brief, first_few, warn
from meandyn.records.questions import Unanswered
from meandyn.records.sheets.names import Spellings
from meandyn.records.sheets.reading import Sheet, open_questions, settled_reading
from meandyn.records.sheets.times import fold_corners, fold_range, time_of, with_range
from meandyn.records.tables.table import name_rows
from meandyn.sources import Reading

_MOST_NAMED = 5
_OVERRULED = "(replaced)"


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
        self.sheets: list[Sheet] = []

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
        # Whose life it is goes along with the life.
        replaced.pop("life_of", None)
        if replaced:
            warn(path, f"Its {', '.join(replaced)} goes before that of an earlier sheet.")
        if new and spellings:
            warn(path, f"It adds {self.table} that no earlier sheet has: {some(new)}.")
        for key in self.noted:
            if key in sheet.matches and (empty := [row for row, values in sheet.rows.items() if key not in values]):
                warn(path, f"There is no {key} in {name_rows(empty)}.")
        self.sheets.append(sheet)

    def merge_into(self, document: dict[str, Any]) -> None:
        """The scenario's own keys go first."""
        own = document.get(self.table, {})
        if not self.sheets or not isinstance(own, dict):
            return
        crews = Spellings.of(document, "crews")
        tables = {}
        for name, values in self.entries.items():
            with about(f"{self.table}.{name} ({self.origins[name]})"):
                tables[name] = _nested(self._keys(values), crews)
        in_sheets = Spellings(self.entries)
        for name, keys in own.items():
            if (alike := in_sheets.find(name)) not in (None, name):
                warn(f"{self.table}.{name}", f"This is another {self.noun} than {brief(alike)} of {self.table}_file.")
            base = tables.get(name, {})
            tables[name] = _overlaid(self._beneath(base, keys), keys) if isinstance(keys, dict) else keys
        document[self.table] = tables

    def require_answers(self, sheet: Sheet, tables: Any) -> None:
        """A column that is not understood may be passed over if the finished tables have its key from elsewhere."""
        for doubt in sheet.doubts:
            given = (value_at(tables, name, time_of(doubt.key or "")) is not None for name in self.entries)
            if doubt.stops or (doubt.key and not any(given)):
                raise Unanswered(*open_questions(sheet))

    def reading(self, sheet: Sheet, overruled: Callable[[str, str], bool]) -> Reading:
        """Say how the sheet was read. `overruled` tells, for a name and a key, whether another value is used."""
        reading, names = settled_reading(sheet), Spellings(self.entries)
        rows = []
        for row in reading.first_rows:
            name = names.find(row["name"]) or row["name"]
            filled = [label for label, cell in row.items() if cell is not None]
            unused = [label for label in filled if overruled(name, time_of(label.removesuffix(", h")))]
            rows.append(row | dict.fromkeys(unused, _OVERRULED))
        return replace(reading, first_rows=tuple(rows))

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


def value_at(tables: Any, name: str, key: str) -> Any:
    """Find what the named table has under a dotted key, or None. Routes stand for any key of a repair."""
    return _value(tables.get(name), key) if isinstance(tables, dict) else None


def _value(node: Any, key: str) -> Any:
    first, _, rest = key.partition(".")
    if isinstance(node, list):
        return next((found for step in node if (found := _value(step, key)) is not None), None)
    if not isinstance(node, dict):
        return None
    if first == "repair" and "routes" in node:
        return node["routes"]
    return _value(node.get(first), rest) if rest else node.get(first)
