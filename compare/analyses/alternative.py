"""One alternative of a comparison: what it changes, what it delivers, and how it differs from the baseline."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from compare.analyses.simulation import Simulation
from compare.assurance.chance import Assurance
from compare.judging.targets import Verdict
from meandyn.model.model import Staffing
from meandyn.results.costs import outlay
from meandyn.results.result import by_name
from meandyn.scenario.schema import Scenario
from meandyn.sources import Change, sources_of
from sim.experiments.estimates import Estimate

_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Alternative:
    """An alternative is one scenario of a comparison, as simulated."""

    name: str
    scenario: Scenario
    changes: tuple[Change, ...]
    """How it differs from the baseline."""
    simulation: Simulation
    difference: pd.DataFrame
    """Each metric less the baseline's, with the paired 95% interval. It leaves out costs that cannot be compared."""
    target: dict[str, float]
    verdict: Verdict
    assurance: Assurance | None = None
    """None if no input has a range."""
    chance_better: Estimate | None = None
    """The chance that it beats the baseline in the comparison's `criterion`. None if no input has a range."""

    @property
    def metrics(self) -> pd.DataFrame:
        return self.simulation.metrics

    @property
    def staffing(self) -> Staffing:
        return self.simulation.staffing

    @property
    def is_over_budget(self) -> bool:
        budget = self.scenario.costs.budget
        return budget is not None and bool(outlay(dict(self.metrics["mean"])) > budget * (1 + _ROUNDING))

    def change_in(self, metric: str) -> Estimate:
        """Return one row of `difference`."""
        return Estimate(*(float(self.difference[end][metric]) for end in Estimate._fields))

    def to_dict(self) -> dict[str, Any]:
        sources, run = sources_of(self.scenario), self.simulation
        return {
            "name": self.name,
            "changes": [change.to_dict() for change in self.changes],
            "verdict": self.verdict,
            "target": self.target,
            "over_budget": self.is_over_budget,
            "staffing": self.staffing,
            "metrics": by_name(self.metrics),
            "difference": by_name(self.difference),
            "chance_better": self.chance_better and self.chance_better._asdict(),
            "assurance": self.assurance and self.assurance.to_dict(),
            "yearly": run.yearly and asdict(run.yearly),
            "warmup": run.warmup,
            "length": run.length,
            "settled": run.settled,
            "scenario": self.scenario.to_dict(),
            "files": [asdict(reading) for reading in sources.files],
            "remarks": sources.remarks,
        }
