"""What the runs so far say of the corrected method: how far it is off, and how far to doubt it."""

import math

import numpy as np

from compare.staffing.losses import loss, steering
from compare.staffing.planner import Planner
from compare.staffing.trials import Trials
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats
from sim.experiments.experiment import Experiment

# The share of a change in loss that the corrected method may have wrong, beside any bias that it has shown.
DOUBT = 0.25
# With the same crews, a plan whose loss is within this share of a precise run's needs no run of its own.
_CLOSE = 0.15
_MOST_BIAS = 3.0


class Calibration:
    def __init__(self, planner: Planner, trials: Trials) -> None:
        self._problem, self._planner, self._trials = trials.problem, planner, trials

    def anchor(self, *plans: Plan | None) -> Experiment | None:
        """The run that says most about the target, with the crews and pools of the first plan that has any run."""
        teams_of = self._planner.teams_of
        for plan in plans:
            runs = [run for run in self._trials.settled_runs() if plan and teams_of(run.plan) == teams_of(plan)]
            if runs:
                return min(runs, key=self._vagueness)
        return None

    def aim(self, run: Experiment | None) -> dict[str, float]:
        """The target, with the margin that a run of the present effort needs to show it met."""
        return {name: min(bound + self._trials.margin(run, name), 1.0) for name, bound in self._problem.target.items()}

    def allowed(self, *plans: Plan | None) -> Floats:
        """The losses, as worked out, at which the first plan's crews and pools would just reach that aim."""
        if run := self.anchor(*plans):
            shown = {name: run.estimate(name).mean for name in self._problem.target}
            return self._planner.allowed(self.aim(run), run.plan, shown)
        return np.full(len(self._problem.aims), 0.0 if self._problem.target else math.inf)

    def doubt(self, plan: Plan, best: Plan) -> float:
        """By how much the plan's loss may be misjudged, as a share of it."""
        run, model = self.anchor(plan, best), self._problem.model
        if run is None:
            return DOUBT
        metric = steering(self._leading(run))
        mean, low, _ = (max(loss(model, metric, end), 1e-12) for end in run.estimate(metric))
        expected = max(self._planner.outlook(run.plan).losses(run.plan)[self._problem.aims.of(metric)], 1e-12)
        bias = min(abs(math.log(mean / expected)), math.log(_MOST_BIAS))
        doubt = (DOUBT + bias) * self._remoteness(plan, run)
        if self._trials.effort is self._trials.fine and not self._trials.is_precise(run):
            # A close call is worth a finer look if it turns on a standard error of the short run.
            doubt += (1 - mean / low) / 2
        return doubt

    def is_close(self, plan: Plan) -> bool:
        """Whether a precise run is so near to the plan that the corrected method can be trusted for the rest."""
        run = self.anchor(plan)
        if run is None or run.maybe_overloaded or not self._planner.trusted or not self._problem.target:
            return False
        return self._trials.is_precise(run) and self._remoteness(plan, run) < _CLOSE

    def price_that_holds(self, best: Plan) -> float | None:
        """Between the best plan's run and the next cheaper one with the same crews. A straight line errs high."""
        run, price, teams_of = self._trials.runs.get(best), self._problem.price, self._planner.teams_of
        cheaper = [
            r for r in self._trials.settled_runs() if teams_of(r.plan) == teams_of(best) and price(r.plan) < price(best)
        ]
        if run is None or not cheaper or not self._problem.target:
            return None
        other = max(cheaper, key=lambda each: price(each.plan))
        steps = [0.5]
        for name, aim in self.aim(run).items():
            has, would_have = run.estimate(name).mean, other.estimate(name).mean
            if would_have < aim:
                steps.append(max(has - aim, 0.0) / max(has - would_have, 1e-12))
        return price(best) - min(steps) * (price(best) - price(other.plan))

    def _remoteness(self, plan: Plan, run: Experiment) -> float:
        """From 0 for the run's own plan to 1 for one that it says little about."""
        if self._planner.teams_of(plan) != self._planner.teams_of(run.plan):
            return 1.0
        return min(self._planner.outlook(plan).distance(plan, run.plan), 1.0)

    def _vagueness(self, run: Experiment) -> float:
        """Its own noise, and the doubt on the way from it to the target."""
        metric = self._leading(run)
        found = run.estimate(metric)
        return found.half_width + DOUBT * abs(found.mean - self._problem.target.get(metric, found.mean))

    def _leading(self, run: Experiment) -> str:
        problem = self._problem
        return run.tightest(problem.target) if len(problem.model.groups) > 1 and problem.target else problem.metric
