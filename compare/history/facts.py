"""What a draft needs and no export holds: the number of units, the crews, and how long a spare is away."""

from collections.abc import Iterator
from typing import Any

from compare.history.estimates import HANDFUL
from meandyn import limits
from meandyn.errors import InputError
from meandyn.model.names import ALL
from meandyn.records.history.export import Export
from meandyn.records.history.summary import OTHER
from meandyn.records.logs.rows import BLANK
from meandyn.records.questions import Question
from meandyn.records.sheets.catalogue import value_at
from meandyn.records.sheets.names import Spellings, folded
from meandyn.records.tables.cells import is_blank
from meandyn.records.tables.totals import is_total_label
from meandyn.scenario.parts import Step
from meandyn.scenario.sections import Crew, Fleet
from meandyn.values.section import Section, parsed

WHOLE_UNIT = "unit"
"""The name of the one part, where an export does not tell parts apart."""

_CREW = "workshop"
_CREW_FACTS = {
    "size": ("how many of its people are on duty at a time", 2),
    "shift": ('when it is on duty, such as { days = "Mon-Fri", hours = "07:00-15:30" }, or {} for always', "{}"),
    "wage": ("what one person costs for an hour on duty", 40),
}


def crew_names(export: Export, given: dict[str, Any]) -> list[str]:
    """Name the crews that did the logged labour, as the user spells them."""
    orders, spellings = export.orders, Spellings.of(given, "crews")
    if "labour" not in orders:
        return []
    if "crew" in orders:
        logged = [name for name in orders.loc[orders["labour"] > 0, "crew"].unique() if name != BLANK]
        if logged:
            return [spellings.find(name) or name for name in logged]
    if len(spellings.names) > 1:
        raise InputError('no column tells which crew did each order; name one crew, or call a column "crew"')
    return spellings.names or [_CREW]


def part_names(export: Export, known: list[str]) -> tuple[list[str], list[str]]:
    """Name the scenario's parts, and those of the export that are pooled as one. No `known` part is pooled."""
    failures = export.orders[export.orders["is_failure"]]
    if failures.empty:
        raise InputError("no order of the period is a failure; say which are, with --failures")
    if "part" not in failures:
        if len(known) > 1:
            raise InputError('no column tells which part failed, so the parts cannot be told apart; call one "part"')
        return known or [WHOLE_UNIT], []
    counts, spellings = failures["part"].value_counts(), Spellings(known)
    new = [str(name) for name in counts.index[counts > 0] if not spellings.find(str(name))]
    unnamed = [name for name in new if _names_no_part(name)]
    own = [name for name in new if name not in unnamed and counts[name] >= HANDFUL]
    own = own[: limits.PART_TYPES - len(known) - 1]
    pooled = [name for name in new if name not in own]
    if len(pooled) == 1 and not unnamed:
        return [*known, *own, *pooled], []
    return list(dict.fromkeys([*known, *own, *[OTHER] * bool(pooled)])), pooled


def _names_no_part(name: str) -> bool:
    """A parts sheet would pass over a row with such a name, or a check would take it for all parts."""
    return name in (BLANK, ALL) or folded(name) == OTHER or is_blank(name) or is_total_label(name)


def missing_facts(export: Export, given: dict[str, Any]) -> list[Question]:
    """List all that is missing, if a draft cannot be made without some of it. `given` has the parts sheet in it."""
    needed = list(_needed(export, given))
    if not needed:
        return []
    return [*needed, *lesser_facts(crew_names(export, given), given)]


def lesser_facts(crews: list[str], given: dict[str, Any]) -> list[Question]:
    """List the missing facts that have defaults: a crew that is always on duty, and costs nothing."""
    return [question for fact in ("shift", "wage") for question in _of_crews(crews, given, fact)]


def require_sound(key: str, value: Any) -> None:
    """Raise an error unless the value is one that this fact can have."""
    name = key.rpartition(".")[2]
    tables: dict[str, type[Section]] = {"units": Fleet, "time": Step}
    parsed(tables.get(name, Crew), {name: value})


def _needed(export: Export, given: dict[str, Any]) -> Iterator[Question]:
    if "units" not in given and "fleets" not in given:
        seen = f" ({export.orders['asset'].nunique():,} appear)" if "asset" in export.orders else ""
        yield _fact("units", f"how many units the fleet has, with those that never failed{seen}", 1)
    yield from _of_crews(crew_names(export, given), given, "size")
    parts = given.get("parts", {})
    has_times = "labour" in export.orders or "closed" in export.orders
    for name in part_names(export, list(parts))[0]:
        if any(value_at(parts, name, key) is not None for key in ("repair.time", "scrap.lead_time")):
            continue
        if any(value_at(parts, name, key) is not None for key in ("spares", "replace")):
            what = 'how long a removed part is away from the shelf (or give --column "HEADER=repair.time")'
            yield _fact(f"parts.{name}.repair.time", what, "14 d")
        elif not has_times:
            what = f"how long a repair of {name} takes, as the export has neither labour nor an end of the outage"
            yield _fact(f"parts.{name}.repair.time", what, "4 h")


def _of_crews(crews: list[str], given: dict[str, Any], fact: str) -> Iterator[Question]:
    words, example = _CREW_FACTS[fact]
    for crew in crews:
        if value_at(given.get("crews"), crew, fact) is None:
            yield _fact(f"crews.{crew}.{fact}", words, example)


def _fact(key: str, what: str, example: Any) -> Question:
    return Question(f"{key} is missing: {what}", [{"set": {key: example}}])
