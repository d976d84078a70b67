"""What all goals share: the neighbours, the calibration, and the way in which two plans are compared."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from compare.staffing.confirmation import confirmation
from compare.staffing.effort import SURROGATE_ONLY, Effort
from compare.staffing.evaluator import Evaluator
from compare.staffing.losses import loss
from compare.staffing.neighbourhood import other_crews, other_stocks
from compare.staffing.surrogate import Observation, Surrogate
from meandyn.errors import UpgradeStalls
from meandyn.model.resources import Plan
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import ENOUGH_SHORTFALLS, Experiment


class BaseGoal(ABC):
    """A goal that is judged by a surrogate and an evaluator. `search.Goal` says what each public method is for."""

    def __init__(self, surrogate: Surrogate, evaluator: Evaluator) -> None:
        self.problem, self.surrogate, self.evaluator = evaluator.problem, surrogate, evaluator
        self.efforts: Sequence[Effort] = (SURROGATE_ONLY, evaluator.coarse, evaluator.fine)
        self.confirmation: Experiment | None = None
        """The latest run on fresh seeds."""

    @property
    def is_exhausted(self) -> bool:
        return self.evaluator.is_exhausted

    def neighbours(self, best: Plan, previous: Plan) -> Iterator[Plan]:
        return other_crews(self.surrogate.curves(best), best, previous)

    def variations(self, best: Plan) -> Iterator[Plan]:
        yield from other_stocks(self.problem, best)
        if self.problem.own_plan is not None:
            yield self.problem.own_plan

    def confirm(self, plan: Plan, attempt: int) -> bool:
        try:
            run = self.confirmation = confirmation(self.evaluator, plan, self._pilot(plan), attempt)
        except UpgradeStalls:
            self.evaluator.runs[plan] = None
            return False
        if self._is_borne_out(run):
            return True
        # This run is the longer one, and was not picked for its luck.
        self.evaluator.runs[plan] = run
        self._calibrate(plan)
        return False

    def best_simulated(self, best: Plan) -> Experiment | None:
        """Return the run to show if the search is interrupted: the best plan's own, if it has one."""
        return self.evaluator.runs.get(best)

    @abstractmethod
    def _is_borne_out(self, run: Experiment) -> bool:
        """Tell whether a run on fresh seeds shows its plan to be feasible."""

    @abstractmethod
    def _simulated_gain(self, plan: Plan, best: Plan, effort: Effort) -> Estimate | None:
        """Estimate by paired simulation how much better the plan is than the best. None if it does not work at all."""

    def _pilot(self, plan: Plan) -> Experiment:
        """Return the run by which the plan's confirmation is sized."""
        run = self.evaluator.run(plan)
        assert run is not None
        return run

    def _wins(self, plan: Plan, best: Plan, effort: Effort, is_favoured: bool) -> bool:
        """Compare by simulation, which overrules the favourite only by a significant paired difference."""
        gain = self._simulated_gain(plan, best, effort)
        self._calibrate(best)
        self._calibrate(plan)
        if gain is None or gain.high < 0:
            return False
        return gain.low > 0 or is_favoured

    def _calibrate(self, plan: Plan) -> None:
        """Make the plan's run, as far as it has got, a calibration point."""
        run = self.evaluator.runs.get(plan)
        if run is None or not run.window.settled:
            return
        pairs = np.array([self._observed(run, metric) for metric in self.surrogate.metrics])
        if not np.isnan(pairs).any():
            self.surrogate.observations[plan] = Observation(*pairs.T)

    def _observed(self, run: Experiment, metric: str) -> tuple[float, float]:
        """Give the run's loss, and the high end of its interval."""
        mean, low, _ = run.estimate(metric)
        if run.runs_with_shortfall(metric) < min(ENOUGH_SHORTFALLS, run.replications):
            # An interval from a few shortfalls is far too narrow.
            low = min(low, 1 - 3 * (1 - mean), self.problem.target.get(metric, 1.0))
        return loss(run.model, metric, mean), loss(run.model, metric, max(low, 0.0))
