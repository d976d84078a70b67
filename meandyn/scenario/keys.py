"""Dotted keys such as `parts.main.repair.time`, and changing a scenario document by them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import replace
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from meandyn import limits
from meandyn.errors import InputError, about, brief, suggest, warn
from meandyn.scenario.arithmetic import calculated
from meandyn.scenario.parts import Part
from meandyn.scenario.patterns import WILDCARD, Match, Search, as_a_number, has_wildcard, split_operator
from meandyn.scenario.sections import Crew, Fleet, Pool, Site
from meandyn.sources import Change
from meandyn.values.distributions import Distribution, as_distribution
from meandyn.values.quantities import parse_duration
from meandyn.values.section import Section
from meandyn.writing import toml_value

_STEP_LISTS = ("repair", "steps")
_RANDOM_TIMES = ("life", "time", "detect", "turnaround", "lead_time")
_NAMED_TABLES: dict[str, type[Section]] = {"parts": Part, "crews": Crew, "pools": Pool, "fleets": Fleet, "sites": Site}

Changes = Mapping[str, Any] | Sequence[tuple[str, Any]]
"""Keys and their values, in the order in which they are applied. In a list of pairs a key may come twice."""
# Gives a random time as it is written, but with the values of any file that it names.
TimeReader = Callable[[Any, str], Any]


def changed(
    document: Mapping[str, Any], changes: Changes, read_time: TimeReader = lambda time, _: time
) -> tuple[dict[str, Any], tuple[Change, ...]]:
    """Give a copy of the document with each change made, and list those as plain data. None removes a key.

    A range belongs to the time that it was stated for, so it goes when that is replaced or its mean moves outside.
    """
    result, listed = deepcopy(dict(document)), list[Change]()
    for key, value in as_pairs(changes):
        words = _words(key)
        with about(f"cannot set {key}"):
            listed += _change(result, key, words, value, read_time)
    if changes:
        _settle_ranges(document, result)
    return result, tuple(listed)


def as_pairs(changes: Changes) -> list[tuple[str, Any]]:
    return list(changes.items() if isinstance(changes, Mapping) else changes)


def value_at(document: Mapping[str, Any], key: str) -> Any:
    """Find the value under a dotted key, as plain data. It is None if the key is not there."""
    return _as_data(_get(document, _words(key)))


def holds(document: Mapping[str, Any], key: str) -> bool:
    return _get(document, _words(key)) is not None


def keys_together(keys: str) -> list[str]:
    """Split the keys that a sweep joins by "+". A plus sign at the end of a key is its operator."""
    return re.split(r"\+(?![+=]|$)", keys)


def _change(document: dict[str, Any], key: str, words: list[str], value: Any, read_time: TimeReader) -> list[Change]:
    """Make one change, and list the keys that it changed."""
    words, operator = split_operator(document, words, value)
    search = Search(document, words) if operator or has_wildcard(words) else None
    if search is None or not (operator or search.is_wild):
        was = _as_data(_get(document, words))
        _set(document, words, value, parent="")
        return [Change(key, _as_data(value), was)]
    by = f"{'.'.join(words)}{operator}={value if isinstance(value, str) else toml_value(_as_data(value))}"
    listed = []
    for match, new in list(_new_values(search, operator, value, read_time)):
        if _as_data(new) != _as_data(match.value):
            _set(document, list(match.path), new, parent="")
            listed.append(Change(match.key, _as_data(new), _as_data(match.value), by))
    return listed


def _new_values(search: Search, operator: str, value: Any, read_time: TimeReader) -> Iterator[tuple[Match, Any]]:
    matches = search.stated()
    if not matches:
        raise InputError("it is not stated, so there is nothing to change it from; set it with = instead")
    for match in matches:
        if not operator:
            yield match, value
            continue
        number = as_a_number(match)
        with about(number.key) if search.is_wild else nullcontext():
            if number.value is None:
                raise InputError("it is left open, so there is nothing to change it from; state it first, with =")
            old = read_time(number.value, number.key)
            yield replace(number, value=old), calculated(old, number.shape, operator, value)


def nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Build a document from dotted keys alone, in which any name may be new."""
    document: dict[str, Any] = {}
    for key, value in changes.items():
        table, *rest = _words(key)
        if table in _NAMED_TABLES and len(rest) > 1 and isinstance(document.setdefault(table, {}), dict):
            # A name may hold dots, and ends at the first of its table's own keys.
            ends = (place for place in range(1, len(rest)) if rest[place] in _NAMED_TABLES[table].model_fields)
            if rest[0] != WILDCARD:
                document[table].setdefault(".".join(rest[: next(ends, 1)]), {})
        document, _ = changed(document, {key: value})
    return document


def _words(key: str) -> list[str]:
    words = re.sub(r"\[(\d+)\]", r".\1", key).replace('"', "").strip().split(".")
    limits.require_within(len(words), limits.NESTING, f"nesting of the key {brief(key)}")
    return words


def _get(node: Any, words: list[str]) -> Any:
    """Find the value under a key, or None. A bare duration is its own mean, and a lone step is the first."""
    if not words or (words == ["mean"] and not isinstance(node, dict)):
        return node
    if isinstance(node, dict) and words[0] == "0" and "0" not in node:
        return _get(node, words[1:])
    try:
        name, rest = _next_name(node, words)
        return _get(node[name], rest)
    except (InputError, KeyError):
        return None


def _as_data(value: Any) -> Any:
    return to_jsonable_python(value, exclude_none=True, fallback=_from_numpy)


def _from_numpy(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _set(node: Any, words: list[str], value: Any, parent: str) -> None:
    name, rest = _next_name(node, words)
    if not rest:
        if value is None and isinstance(node, dict):
            node.pop(name, None)
        else:
            node[name] = deepcopy(value)
        return
    if isinstance(node, dict) and name not in node:
        # A misspelt crew would otherwise appear as a new, idle one and change nothing.
        if parent in _NAMED_TABLES and node:
            raise InputError(f"{parent} has no {name!r}; {suggest(str(name), node)}")
        node[name] = {}
    if name in _STEP_LISTS and isinstance(node[name], dict) and rest[0].isdecimal():
        node[name] = [node[name]]
    elif name in _RANDOM_TIMES and isinstance(node[name], str | int | float):
        node[name] = {"dist": "exponential", "mean": node[name]}
    _set(node[name], rest, value, parent=str(name))


def _next_name(node: Any, words: list[str]) -> tuple[Any, list[str]]:
    if isinstance(node, list):
        if words[0] in map(str, range(len(node))):
            return int(words[0]), words[1:]
        if len(node) == 1 and not words[0].isdecimal():
            return 0, words
        raise InputError(f"this is a list; put a position from 0 to {len(node) - 1} in place of {words[0]!r}")
    if not isinstance(node, dict):
        raise InputError(f"{brief(node)} is not a table, so it has no {words[0]!r}")
    # A name may itself hold dots, as in "Pump 2.5 kW".
    taken = next((n for n in range(len(words), 1, -1) if ".".join(words[:n]) in node), 1)
    return ".".join(words[:taken]), words[taken:]


def _settle_ranges(before: Mapping[str, Any], after: dict[str, Any]) -> None:
    ranged = {key: time for key, time in _times(before, "") if _range_of(time)}
    if not ranged:
        return
    times = dict(_times(after, ""))
    for key, old in ranged.items():
        new = times.get(key, old)
        if new == old or new == _without_range(old):
            continue
        if not _range_of(new):
            warn(key, "The new time has no range, so it is taken as exact.")
        elif _range_of(new) == _range_of(old) and _has_left_its_range(new):
            del new["range"]
            warn(key, "The new mean is outside the range, so the range is dropped and the time is taken as exact.")


def _times(node: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Whatever stands under the key of a random time. A lone step has no place in its key."""
    if isinstance(node, Mapping):
        for name, child in node.items():
            if name in _RANDOM_TIMES:
                yield f"{key}{name}", child
            if name != "values" or isinstance(child, Mapping):
                yield from _times(child, f"{key}{name}.")
    elif isinstance(node, list | tuple):
        for place, child in enumerate(node):
            yield from _times(child, key if len(node) == 1 else f"{key}{place}.")


def _range_of(time: Any) -> Any:
    if isinstance(time, Distribution):
        return time.range
    return time.get("range") if isinstance(time, Mapping) and "dist" in time else None


def _without_range(time: Any) -> Any:
    return {name: value for name, value in time.items() if name != "range"} if isinstance(time, Mapping) else time


def _has_left_its_range(time: Any) -> bool:
    """Anything else that is wrong with it is for the scenario's own checks to name."""
    try:
        mean = as_distribution(_without_range(time)).average
        low, high = map(parse_duration, _range_of(time))
    except (ValidationError, ValueError, TypeError):
        return False
    return isinstance(time, dict) and not low <= mean <= high
