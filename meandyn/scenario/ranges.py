"""The times of a scenario that have a range, and the scenario with those stretched."""

from collections.abc import Iterator, Mapping
from typing import Any

from meandyn.model.model import Model
from meandyn.model.uncertainty import Input, Uncertainty
from meandyn.scenario.resolving import resolve
from meandyn.scenario.sections import Description
from meandyn.scenario.walking import children
from meandyn.values.distributions import Distribution, Floats
from meandyn.values.section import Section

# The names, and places in lists, that lead to a value. Unlike a dotted key it is never ambiguous.
Path = tuple[str | int, ...]
_WORDS = {
    "detect": "time to detect",
    "emergency": "rush order",
    "lead_time": "lead time",
    "other_work": "other work",
    "replace": "swap",
    "routes": "",
    "steps": "",
}


def uncertainty_of(scenario: Description) -> Uncertainty | None:
    """Return the scenario's uncertain inputs, or None if every input is taken as exact."""
    inputs = dict(_inputs("", (), scenario))

    def stretched(factors: Floats) -> Model:
        tree: dict[Any, Any] = {}
        for path, factor in zip(inputs, factors.tolist(), strict=True):
            branch = tree
            for name in path[:-1]:
                branch = branch.setdefault(name, {})
            branch[path[-1]] = factor
        return resolve(_stretched(scenario, tree))

    return Uncertainty(tuple(inputs.values()), stretched, scenario.target.assurance) if inputs else None


def notes_at_the_best_guess(scenario: Description) -> Iterator[str]:
    """Yield the note that a command needs if it does not allow for the scenario's ranges."""
    if uncertainty_of(scenario):
        yield (
            "These figures take each time at its best guess, and leave out its range. "
            "`meandyn validate` gives the chance that the plan meets its target."
        )


def _inputs(key: str, path: Path, node: Any) -> Iterator[tuple[Path, Input]]:
    if isinstance(node, Distribution) and node.range and node.range[0] < node.range[1]:
        part = str(path[1]) if path[0] == "parts" else None
        yield path, Input(key, _in_words(key, path), part, path[-1] == "life", node.average, *node.range)
    for child_key, name, child in children(key, node):
        yield from _inputs(child_key, (*path, name), child)


def _in_words(key: str, path: Path) -> str:
    """Such as "pump: repair time". A step is numbered only if its key is."""
    words = [
        _WORDS.get(name, name) if isinstance(name, str) else f"step {name + 1}"
        for name in path[2:]
        if isinstance(name, str) or key.endswith(f".{name}.time")
    ]
    return f"{path[1]}: {' '.join(filter(None, words))}"


def _stretched(node: Any, factors: Mapping[Any, Any] | float) -> Any:
    """`factors` branches as the node does."""
    if not isinstance(factors, Mapping):
        return node.scaled(factors)
    if isinstance(node, tuple):
        return tuple(_stretched(step, factors.get(place, {})) for place, step in enumerate(node))
    changed = {name: _stretched(child, factors[name]) for name, child in dict(node).items() if name in factors}
    return node.model_copy(update=changed) if isinstance(node, Section) else node | changed
