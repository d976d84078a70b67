"""The corrected method: the fleet as a closed queueing network, solved by decomposition and fixed-point iteration.

The mean dynamics put means in place of random counts, so they see no queue until a crew is fully loaded. This method
keeps the distributions. It splits the system into two kinds of submodel, and solves them in turn.

- A **stock point** is one part type at one shelf. Its *pipeline* is the number of its parts that are away, and its
  *backorders* are the pipeline less the stock: slots without a part. Given the waits at each crew, the pipeline is a
  birth-and-death chain (`loops`), from which follow the backorders (`backorders`) and the units down (`stock_points`).
- A **queue** is one crew or pool. Given how each stock point's demand falls as its jobs wait longer, it has a
  probability of waiting and a distribution of the wait, for each priority (`queues`). Solving it also updates the
  throughput of the stock points, so that Little's law holds between iterations.

A **centre** is a stock point whose demand is its sites' orders. Its backorders join their pipelines (`two_echelon`).
So do those of a pool that is refilled on demand (`indenture`).

`find_steady_state` starts with no waits, and alternates until the residual is within tolerance (`convergence`). Values
that would oscillate are under-relaxed (`relaxation`). Little's law then gives the mean of every count (`totals`), and
`notes` warns where the answer is known to be weak. `coverage` lists the rules that the method has been taught.

The other modules prepare a stock point's inputs (`aggregation`, `demand`, `shifts`, `age_replacement`), derive single
metrics (`redundancy`, `tagged_unit`, `own_unit`, `enough_units`, `bursts`), or tell the search what another plan would
do (`backorder_curves`, `sensitivity`). `weights` is the arithmetic that they share.

Alternating between the submodels of a closed network is in the manner of Marie (1979). The submodel of a queue, and the
way in which the two are joined, are our own approximation. docs/corrected.md has the measured errors, and
docs/glossary.md the terms and the references.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from meandyn.corrected import convergence
from meandyn.corrected.backorder_curves import BackorderCurves, single_echelon_curves, two_echelon_curves
from meandyn.corrected.convergence import MAX_ITERATIONS
from meandyn.corrected.coverage import CORRECTED
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.notes import notes_on
from meandyn.corrected.totals import totals_of
from meandyn.dynamics.answer import Answer
from meandyn.errors import MethodUnavailable
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import Plan, Shelf


def solve_corrected(model: Model, plan: Plan) -> Answer:
    """Return the totals for one hour of the long run, with notes on how far to trust them."""
    return find_steady_state(model, plan).answer()


def find_steady_state(
    model: Model, plan: Plan, start: "SteadyState | None" = None, max_iterations: int = MAX_ITERATIONS
) -> "SteadyState":
    """Iterate to the fixed point at which the stock points and the queues agree.

    `start` is a warm start: the same model under a similar plan. It saves iterations, and is left as it is.
    """
    _require_covered(model, plan)
    previous = start.network if start and start.model is model else None
    network = QueueingNetwork(model, plan, previous)
    network.solve_stock_points()
    network.solve_centres()

    residual, effort = math.inf, 0
    while residual > 1 and network.iterations < max_iterations and effort < convergence.MAX_EFFORT:
        before = convergence.snapshot(network)
        network.solve_queues()
        network.solve_centres()
        network.solve_stock_points()
        residual = convergence.residual(network, before)
        network.iterations += 1
        effort += convergence.effort(network)

    convergence.require_converged(residual)
    return SteadyState(model, plan, network)


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A steady state is the solved network of one model under one plan."""

    model: Model
    plan: Plan
    network: QueueingNetwork

    def answer(self) -> Answer:
        """Return the totals for one hour, with notes on how far to trust them."""
        totals = totals_of(self.model, self.plan, self.network)
        return Answer(totals, notes=notes_on(self.model, self.network, totals))

    def curves(self, part: str, most: Mapping[Shelf, int]) -> dict[Position, BackorderCurves]:
        """Return the shortfalls of each of the part's positions at every stock, up to `most` on each of its shelves.

        The other parts stay as they are, and so do the crews' waits, but for what the part's own jobs add to them in
        repair. A fleet's share operable is the product, over its positions, of one less the share inoperable.
        """
        curves: dict[Position, BackorderCurves] = {}
        for position in self.model.parts[part]:
            if position in curves:
                continue
            point, _ = self.network.by_position[position]
            if point.demand.centre:
                curves |= two_echelon_curves(self.network.centres[point.demand.centre], most)
            else:
                curves |= single_echelon_curves(point, most[position.exchange.shelf] if position.exchange else 0)
        return curves


def _require_covered(model: Model, plan: Plan) -> None:
    CORRECTED.require(model)
    for resource, size, least in zip(model.resources, plan, model.least_plan, strict=True):
        if not least <= size < math.inf:
            raise MethodUnavailable(f"{resource.key}: the corrected method needs a finite number, at least {least}")
    for centre, shelf in model.unbacked(plan):
        keys = " and ".join(dict.fromkeys([shelf.key, centre.key]))
        raise MethodUnavailable(
            f"with no spare under {keys}, a failed part waits until another site's failure frees one. "
            "The corrected method does not cover that; simulate it, or add a spare"
        )
