"""Finding things anywhere in a scenario, under their dotted keys."""

from collections.abc import Iterator
from typing import Any

from meandyn.values.distributions import Distribution
from meandyn.values.section import Section


def children(key: str, node: Any) -> Iterator[tuple[str, Any, Any]]:
    """The dotted key, the name or place, and the value of each. A lone step has no place in its key."""
    if isinstance(node, Distribution) or not isinstance(node, Section | dict | tuple):
        return
    pairs = enumerate(node) if isinstance(node, tuple) else dict(node).items()
    for name, child in pairs:
        is_lone = isinstance(node, tuple) and len(node) == 1
        yield key if is_lone else f"{key}.{name}" if key else str(name), name, child


def sections(key: str, node: Any) -> Iterator[tuple[str, Section]]:
    """Every table at or below the node, random times included."""
    if isinstance(node, Section):
        yield key, node
    for child_key, _, child in children(key, node):
        yield from sections(child_key, child)
