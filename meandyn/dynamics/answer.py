"""What an analytic method returns."""

import math
from dataclasses import dataclass, field

import numpy as np

from meandyn.model.model import Model
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan
from meandyn.results.metrics import measure
from meandyn.values.distributions import Floats

NO_RECOVERY = "The recovery time is left out: the slots down do not fall to a tenth of the initial backlog."


@dataclass(frozen=True)
class Answer:
    """An answer holds the totals that an analytic method found, and what cannot be read from totals."""

    totals: Floats
    """One for each of the model's accounts."""
    milestones: dict[str, float] = field(default_factory=dict)
    timeline: tuple[Floats, Floats] | None = None
    """The mean count of each state in each bin, and the bins' edges."""
    notes: tuple[str, ...] = ()

    def metrics(self, model: Model, plan: Plan) -> dict[str, float]:
        """Return every metric, with NaN where the answer leaves one undefined."""
        totals = self.totals.copy()
        # No analytic method tells how long outages last.
        totals[[group.service.outages for group in model.groups]] = math.nan
        metrics = measure(model, plan, totals, self.milestones)
        if model.leads_by_margin:
            metrics[LEAST_MARGIN] = np.min(
                [metrics.get(name, math.nan) - bound for name, bound in model.target.items()]
            )
        # Flows cannot tell the waits of jobs that started from those of jobs still queueing at a horizon.
        return {name: float(value) for name, value in metrics.items() if not (model.horizon and name.endswith(".wait"))}
