"""The corrected mean dynamics of a model under a plan, and what other stocks would make of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from meandyn.corrected.backorder_curves import BackorderCurves, curves_of, supplied_curves
from meandyn.corrected.network import MAX_ITERATIONS, QueueingNetwork
from meandyn.corrected.notes import notes_on
from meandyn.corrected.totals import totals_of
from meandyn.dynamics.answer import Answer
from meandyn.errors import MethodUnavailable
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Shelf


@dataclass(frozen=True, eq=False)
class SteadyState:
    """The long run under one plan."""

    model: Model
    plan: Plan
    network: QueueingNetwork

    def answer(self) -> Answer:
        totals = totals_of(self.model, self.plan, self.network)
        return Answer(totals, notes=notes_on(self.model, self.network, totals))

    def curves(self, part: str, most: Mapping[Shelf, int]) -> dict[Position, BackorderCurves]:
        """What other stocks, up to `most` on each of the part's shelves, would make of each of its positions.

        The other parts stay as they are, and so do the crews' waits, but for what the part's own jobs add to them in
        repair. A fleet's share operable is the product of one less each of its positions' shares inoperable.
        """
        found: dict[Position, BackorderCurves] = {}
        for position in self.model.parts[part]:
            circuit, _ = self.network.members[position]
            if position in found:
                continue
            if circuit.work.centre:
                found |= supplied_curves(self.network.centres[circuit.work.centre], most)
            else:
                found |= curves_of(circuit, most[position.exchange.shelf] if position.exchange else 0)
        return found


def solve_corrected(model: Model, plan: Plan) -> Answer:
    """Totals for one hour of the long run."""
    return find_steady_state(model, plan).answer()


def find_steady_state(
    model: Model, plan: Plan, start: SteadyState | None = None, max_iterations: int = MAX_ITERATIONS
) -> SteadyState:
    """`start` is the same model under a similar plan. It saves time, and is left as it is."""
    _require_covered(model, plan)
    network = QueueingNetwork(model, plan, start.network if start and start.model is model else None)
    network.settle(max_iterations)
    return SteadyState(model, plan, network)


def _require_covered(model: Model, plan: Plan) -> None:
    if model.upgraded:
        part = model.upgraded[0].part
        raise MethodUnavailable(f"the corrected method gives the long run, and does not cover the upgrade of {part}")
    if model.horizon is not None:
        raise MethodUnavailable("the corrected method gives the long run, and does not cover a horizon")
    for resource, size, least in zip(model.resources, plan, model.least_plan, strict=True):
        if not least <= size < math.inf:
            raise MethodUnavailable(f"{resource.key}: the corrected method needs a finite number, at least {least}")
    for centre, shelf in model.unbacked(plan):
        keys = " and ".join(dict.fromkeys([shelf.key, centre.key]))
        raise MethodUnavailable(
            f"with no spare under {keys}, a failed part waits until another site's failure frees one. "
            "The corrected method does not cover that; simulate it, or add a spare"
        )
