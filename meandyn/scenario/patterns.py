"""Keys with a wildcard or an operator, such as `parts.*.repair.time*`, and the plain keys that they stand for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic_core import to_jsonable_python

from meandyn.errors import InputError, brief, first_few, suggest, warn
from meandyn.scenario.arithmetic import OPERATORS
from meandyn.scenario.sections import Description, Fitting
from meandyn.scenario.shapes import Shape, shape_of
from meandyn.values.section import Section

WILDCARD = "*"
_SCENARIO = shape_of(Description)
_MOST_NAMED = 5


@dataclass(frozen=True)
class Match:
    """A match is one place in a document that a key leads to."""

    path: tuple[str, ...]
    shape: Shape
    value: Any
    """What is written there, or else the default, or else None."""

    @property
    def key(self) -> str:
        return ".".join(self.path)


def split_operator(document: Mapping[str, Any], words: list[str], value: Any) -> tuple[list[str], str]:
    """Take the operator off the end of a key, if it has one. A name that exists wins over an operator."""
    last = words[-1].removesuffix("=").rstrip()
    name, operator = last[:-1].rstrip(), last[-1:]
    stem = [*words[:-1], name]
    if operator not in OPERATORS or not name or stem[0] not in _SCENARIO.keys:
        return words, ""
    if value is None or isinstance(value, Mapping | Section | list | tuple):
        return words, ""
    key = ".".join(words)
    if any(key.endswith(f".{known}") for table in ("parts", "crews") for known in _table(document, table)):
        return words, ""
    return stem, operator


def has_wildcard(words: list[str]) -> bool:
    """In a history, and in the options of a file, a star is a name."""
    return WILDCARD in words and words[0] in _SCENARIO.keys and words[0] != "history"


class Search:
    """A search follows one key through a document and the schema together, so that it knows units and defaults."""

    def __init__(self, document: Mapping[str, Any], words: list[str]) -> None:
        self._document, self._words = document, words
        self._passed_over: list[str] = []
        self.is_wild = False
        """Whether a star stood for many names. It does not if something has it as its name."""
        self.matches = list(self._below(Match((), _SCENARIO, document), words))

    def stated(self) -> list[Match]:
        """List the matches that have the key. A number that is left open counts, and has the value None."""
        found = [match for match in self.matches if match.value is not None or self.is_left_open(match)]
        if self._passed_over:
            note = (
                f"passes over {first_few(self._passed_over, _MOST_NAMED)}, where the repair has several steps or "
                "routes. To reach those, write repair.* or routes.*.steps.* in place of repair"
            )
            if not found:
                raise InputError(f"nothing would change, as it {note}")
            warn(".".join(self._words), f"This {note}.")
        if not found and self.is_wild:
            raise InputError("nothing has this key, so nothing would change")
        return found

    def is_left_open(self, match: Match) -> bool:
        """Tell whether this is a crew's size or a stock that the formulas are to choose."""
        if match.value is not None:
            return False
        match match.path:
            case ("crews", _, "size") | ("pools", _, "spares"):
                return True
            case ("parts", part, "spares"):
                return self._is_exchanged(part)
            case ("sites", site, "spares", part):
                return part in self._stocked_at(site)
        return False

    def _below(self, place: Match, words: list[str]) -> Iterator[Match]:
        if isinstance(place.value, Section):
            place = Match(place.path, place.shape, to_jsonable_python(place.value, exclude_none=True))
        if not words:
            yield place
        elif place.shape.kind == "list":
            yield from self._in_a_list(place, words)
        elif place.shape.kind == "names":
            yield from self._under_names(place, words)
        else:
            yield from self._in_a_section(place, words)

    def _in_a_section(self, place: Match, words: list[str]) -> Iterator[Match]:
        name, keys, table = words[0], place.shape.keys, place.value
        if name == WILDCARD:
            raise InputError(f"* stands for the names of parts, crews and the like, not for the keys of {place.key}")
        if name not in keys:
            raise InputError(f"unknown key {brief(name)}; {suggest(name, keys)}")
        if place.shape.kind == "time" and isinstance(table, str | int | float):
            table = {"mean": table}
        if not isinstance(table, Mapping):
            # The rest of the key is still followed, so that a misspelling is named.
            table, keys = {}, {name: (keys[name][0], None)}
        if name == "repair" and table.get("routes") and self.is_wild:
            self._passed_over.append(place.key)
        shape, default = keys[name]
        if name == "ages_when_down" and table:
            default = table.get("essential", True)
        value = table.get(name)
        yield from self._below(Match((*place.path, name), shape, default if value is None else value), words[1:])

    def _under_names(self, place: Match, words: list[str]) -> Iterator[Match]:
        if not isinstance(place.value, Mapping):
            return
        table, item = dict(place.value), place.shape.item or _SCENARIO
        if place.path[::2] == ("sites", "spares"):
            table = dict.fromkeys(self._stocked_at(place.path[1])) | table
        # A name may itself hold dots, as in "Pump 2.5 kW".
        taken = next((n for n in range(len(words), 0, -1) if ".".join(words[:n]) in table), 0)
        if taken:
            names = [".".join(words[:taken])]
        elif words[0] == WILDCARD:
            names, taken, self.is_wild = list(table), 1, True
        elif self.is_wild:
            return
        else:
            raise InputError(f"{place.key} has no {words[0]!r}; {suggest(words[0], table)}")
        for name in names:
            yield from self._below(Match((*place.path, name), item, table[name]), words[taken:])

    def _in_a_list(self, place: Match, words: list[str]) -> Iterator[Match]:
        if place.value is None:
            return
        items = place.value if isinstance(place.value, list | tuple) else [place.value]
        positions = list(map(str, range(len(items))))
        if words[0] == WILDCARD:
            chosen, words, self.is_wild = positions, words[1:], True
        elif words[0] in positions:
            chosen, words = words[:1], words[1:]
        elif len(items) == 1 and not words[0].isdecimal():
            chosen = positions
        elif not self.is_wild:
            raise InputError(f"this is a list; put * or a position from 0 to {len(items) - 1} in place of {words[0]!r}")
        else:
            chosen = []
            if not words[0].isdecimal():
                self._passed_over.append(".".join(place.path[:-1]))
        for position in chosen:
            # A lone step has no place in its key.
            is_lone = len(items) == 1 and place.path[-1] != "values"
            path = place.path if is_lone else (*place.path, position)
            yield from self._below(Match(path, place.shape.item or _SCENARIO, items[int(position)]), words)

    def _is_exchanged(self, name: str) -> bool:
        part = _table(_table(self._document, "parts"), name)
        if part.get("replace") is not None or part.get("spares") is not None:
            return True
        return any(name in _table(site, "spares") for site in _table(self._document, "sites").values())

    def _stocked_at(self, site: str) -> list[str]:
        """List the parts that have a shelf at the site, whether or not its stock is stated."""
        fleets, parts = _table(self._document, "fleets"), _table(self._document, "parts")
        there = [_table(fleets, name) for name in fleets if _table(fleets, name).get("site") == site]
        fitted = [fleet["parts"] if isinstance(fleet.get("parts"), Mapping | list) else parts for fleet in there]
        return [name for name in parts if any(name in names for names in fitted) and self._is_exchanged(name)]


def as_a_number(place: Match) -> Match:
    """Among a fleet's parts, `door = 3` is short for a count."""
    if place.shape.sections != (Fitting,):
        return place
    shape, _ = place.shape.keys["count"]
    if isinstance(place.value, Mapping):
        return Match((*place.path, "count"), shape, place.value.get("count"))
    return Match(place.path, shape, place.value)


def _table(node: Any, name: str) -> Mapping[str, Any]:
    """Find a table in a document that has not been checked yet. Anything else counts as an empty one."""
    found = node.get(name) if isinstance(node, Mapping) else None
    return found if isinstance(found, Mapping) else {}
