"""The optional rules that a model may use, and how a method says which of them it covers.

Each method has one `Coverage`. Its refusals, its notes on what it only approximates and the search's error bounds all
come from that. A rule that a coverage does not list is refused, so a new one cannot be ignored by mistake.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import lru_cache

from meandyn.errors import MethodUnavailable, first_few
from meandyn.model.model import Model
from meandyn.model.positions import Position

_MOST_NAMED = 3


class Rule(Enum):
    """A rule's value is what a refusal calls it. The braces stand for the parts, crews or pools that use it."""

    OTHER_WORK = "the key other_work"
    SITES = "sites"
    FLEETS = "several fleets"
    SHIFTS = "shifts"
    BURSTS = "load bursts"
    LOAD_FACTOR = "the key load_factor"
    OVERHAUL = "overhauls"
    PLANNED = "the key planned"
    STANDBY = "the key standby"
    AGES_WHEN_DOWN = "the key ages_when_down"
    NEEDED = "the key needed"
    ON_DEMAND = 'refill = "on demand"'
    EMERGENCY = "the key emergency"
    CHECK = "the key check"
    UPGRADE = "the upgrade of {}"
    HORIZON = "a horizon"


@lru_cache(maxsize=8)
def rules_in(model: Model) -> dict[Rule, list[str]]:
    """Return the rules that the model uses, each with the names of the parts, crews or pools that have it."""
    of_the_whole = {
        Rule.SITES: model.has_sites,
        Rule.FLEETS: len(model.fleets) > 1,
        Rule.BURSTS: model.load,
        Rule.HORIZON: model.horizon,
    }
    users: dict[Rule, list[str]] = {
        Rule.OTHER_WORK: [crew.name for crew in model.other_tasks],
        Rule.SHIFTS: [crew.name for crew in model.crews if crew.shift],
        Rule.ON_DEMAND: [pool.name for pool in model.on_demand_pools],
    }
    for position in model.positions:
        for rule in _rules_of(model, position):
            users.setdefault(rule, []).append(position.part)
    used = [rule for rule in Rule if users.get(rule) or of_the_whole.get(rule)]
    return {rule: list(dict.fromkeys(users.get(rule, ()))) for rule in used}


def _rules_of(model: Model, position: Position) -> Iterator[Rule]:
    uses = {
        Rule.LOAD_FACTOR: model.load and position.load_factor != 1,
        Rule.OVERHAUL: position.overhaul,
        Rule.PLANNED: position.planned,
        Rule.NEEDED: position.needed < position.count,
        Rule.STANDBY: position.has_standby,
        Rule.AGES_WHEN_DOWN: position.ages_when_down != position.essential,
        Rule.EMERGENCY: position.emergency,
        Rule.CHECK: position.original.check,
        Rule.UPGRADE: position.upgrade,
    }
    return (rule for rule, is_used in uses.items() if is_used)


@dataclass(frozen=True)
class Roughly:
    """This says that a method only approximates a rule."""

    note: str = ""
    """What every answer with the rule then says. The braces stand for those that use it."""
    error: float = 0.0
    """The share of a change in the shortfall that may be wrong, if that is more than the method's usual."""


@dataclass(frozen=True)
class Coverage:
    """A coverage lists the rules that one method has been taught."""

    refusal: str
    """The start of the sentence that declines any other rule."""
    exactly: set[Rule]
    """These add no error to the method's own."""
    roughly: Mapping[Rule, Roughly] = field(default_factory=dict)
    usual_error: float = 0.0

    def require(self, model: Model) -> None:
        """Refuse a model that uses a rule which the method has not been taught."""
        for rule, users in rules_in(model).items():
            if rule not in self.exactly and rule not in self.roughly:
                raise MethodUnavailable(f"{self.refusal} {rule.value.format(first_few(users, _MOST_NAMED))}")

    def is_exact(self, model: Model) -> bool:
        """Tell whether the method covers each of the model's rules exactly."""
        return self.exactly.issuperset(rules_in(model))

    def notes(self, model: Model) -> list[str]:
        """Return what must be said of the model's rules that the method only approximates."""
        used = rules_in(model)
        noted = (rule for rule, roughly in self.roughly.items() if rule in used and roughly.note)
        return [self.roughly[rule].note.format(first_few(used[rule], _MOST_NAMED)) for rule in noted]

    def error(self, model: Model) -> float:
        """Return the share of a change in the model's shortfall that the method may have wrong."""
        return max([self.usual_error, *(self.roughly[rule].error for rule in rules_in(model) if rule in self.roughly)])
