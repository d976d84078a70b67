"""The corrected mean dynamics of a model under a plan, and what other stocks would make of it."""

import math
from dataclasses import dataclass, field

from meandyn.corrected.curves import Curves, curves_of
from meandyn.corrected.depot import Depot
from meandyn.corrected.notes import notes_on
from meandyn.corrected.totals import totals_of
from meandyn.dynamics.answer import Answer
from meandyn.errors import MethodUnavailable
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats


@dataclass(frozen=True, eq=False)
class Settled:
    """The long run under one plan."""

    model: Model
    plan: Plan
    depot: Depot
    _known: dict[tuple[Position, int], Curves] = field(default_factory=dict, init=False, repr=False)

    def answer(self) -> Answer:
        totals = totals_of(self.model, self.plan, self.depot)
        return Answer(totals, notes=notes_on(self.model, self.depot, totals))

    def shares_down(self, position: Position, most: int) -> Floats:
        """For each stock from 0 to `most` on the position's shelf, the share of units with one of its slots down.

        The other parts stay as they are, and so do the crews' waits, but for what the part's own jobs add to them in
        repair. A position that is repaired in place has no shelf, and the same share throughout.
        """
        return self._curves(position, most).down

    def shares_inoperable(self, position: Position, most: int) -> Floats:
        """Likewise the share of units that it makes inoperable. `operable` is the product of one less each."""
        return self._curves(position, most).inoperable

    def stockouts(self, position: Position, most: int) -> Floats:
        """Likewise the removals an hour that find no spare, planned ones apart."""
        return self._curves(position, most).stockouts

    def _curves(self, position: Position, most: int) -> Curves:
        if (position, most) not in self._known:
            self._known[position, most] = curves_of(self.depot.circuits[position.number], most)
        return self._known[position, most]


def solve_corrected(model: Model, plan: Plan) -> Answer:
    """Totals for one hour of the long run."""
    return settle(model, plan).answer()


def settle(model: Model, plan: Plan, start: Settled | None = None) -> Settled:
    """`start` is the same model under a similar plan. It saves time, and is left as it is."""
    _require_covered(model, plan)
    depot = Depot(model, plan, start.depot if start and start.model is model else None)
    depot.settle()
    return Settled(model, plan, depot)


def _require_covered(model: Model, plan: Plan) -> None:
    if model.upgraded:
        part = model.upgraded[0].part
        raise MethodUnavailable(f"the corrected method gives the long run, and does not cover the upgrade of {part}")
    if model.horizon is not None:
        raise MethodUnavailable("the corrected method gives the long run, and does not cover a horizon")
    for resource, size, least in zip(model.resources, plan, model.least_plan, strict=True):
        if not least <= size < math.inf:
            raise MethodUnavailable(f"{resource.key}: the corrected method needs a finite number, at least {least}")
