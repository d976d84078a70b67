"""Dotted keys such as `parts.main.repair.time`, and changing a scenario document by them."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, brief, suggest

_STEP_LISTS = ("repair", "steps")
_RANDOM_TIMES = ("life", "time", "detect", "turnaround", "lead_time")
_NAMED_TABLES = ("parts", "crews", "pools", "fleets", "sites")


def changed(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the document with each key set. None removes a key."""
    result = deepcopy(dict(document))
    for key, value in changes.items():
        words = re.sub(r"\[(\d+)\]", r".\1", key).replace('"', "").strip().split(".")
        limits.require_within(len(words), limits.NESTING, f"nesting of the key {brief(key)}")
        with about(f"cannot set {key}"):
            _set(result, words, value, parent="")
    return result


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
