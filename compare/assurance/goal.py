"""The goal of the cheapest plan that meets its target with a required probability, given the ranges of the inputs.

It is the goal of the cheapest plan, with a quantile of the loss in place of its mean. The surrogate predicts that
quantile, and propagating the ranges through one plan takes the place of simulating it. So a calibration point here
holds the quantiles from a propagation, and the evaluator's runs, which are at the best guess, calibrate nothing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from compare.assurance.chance import Assurance, assurance_of
from compare.assurance.propagation import Propagation, propagating
from compare.assurance.surrogate import QuantileSurrogate
from compare.judging.targets import Verdict, judge
from compare.staffing.confirmation import fresh_seed
from compare.staffing.effort import SURROGATE_ONLY, Effort
from compare.staffing.evaluator import Evaluator
from compare.staffing.goals.cheapest import Cheapest
from compare.staffing.losses import loss
from compare.staffing.surrogate import Observation
from meandyn.errors import UpgradeStalls
from meandyn.model.resources import Plan
from meandyn.model.uncertainty import Uncertainty
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment, run_together
from sim.workers.executors import Runner

# The probability must clear the required one by this many half-widths, so that fresh seeds are likely to agree.
_HALF_WIDTHS = 1.4
# As a normal score, that margin is about the first of these, and is kept below the second.
_USUAL_MARGIN, _LARGEST_MARGIN = 0.2, 0.7
# These shares of the cap on work are for a plan's run at the best guess: in the search, and on fresh seeds.
_SEARCH_SHARE, _CONFIRMATION_SHARE = 1 / 30, 1 / 10
# A propagation takes long, so a plan must save this share of the cost to get one.
_LEAST_SAVING = 5e-3
# The search for the best guess has used the seeds of so many attempts at most.
_EARLIER_ATTEMPTS = 4


class RequiredProbability(Cheapest):
    """A plan is feasible if its probability of meeting the target clears the required one by a margin."""

    def __init__(self, uncertainty: Uncertainty, evaluator: Evaluator) -> None:
        assert uncertainty.required is not None
        self._uncertainty, self._required = uncertainty, uncertainty.required
        aimed_at = float(ndtr(ndtri(self._required) + _USUAL_MARGIN))
        seed = evaluator.runner.settings.seed
        super().__init__(QuantileSurrogate(evaluator.problem, uncertainty, aimed_at, seed), evaluator)
        self.efforts = (SURROGATE_ONLY, replace(evaluator.coarse, least_saving=_LEAST_SAVING))
        self.chances: dict[Plan, Estimate] = {}
        self.assurance: Assurance | None = None
        """That of the latest confirmation."""

    def learn(self, run: Experiment, propagation: Propagation) -> None:
        """Keep the plan's probability, and calibrate the surrogate with its losses at the quantile required."""
        chance = self.chances[run.plan] = propagation.probability
        mean, low = ndtri(np.clip([chance.mean, chance.low], 1e-3, 1 - 1e-3))
        margin = min(_HALF_WIDTHS * (mean - low), _LARGEST_MARGIN) or _USUAL_MARGIN
        aimed_at = ndtri(self._required) + margin
        self.verdicts[run.plan] = "meets" if mean >= aimed_at else "misses"
        if chance.high >= self._required and mean < aimed_at:
            self.verdicts[run.plan] = "undecided"
        if not run.maybe_overloaded:
            losses = [self._losses(propagation, float(ndtr(score))) for score in (aimed_at, aimed_at + margin / 2)]
            self.surrogate.observations[run.plan] = Observation(*losses)

    def variations(self, best: Plan) -> Iterator[Plan]:
        """Other stocks differ too little to be worth a propagation each, unless there is only one shelf."""
        return super().variations(best) if len(self.problem.shelves) <= 1 else iter(())

    def confirm(self, plan: Plan, attempt: int) -> bool:
        seed = fresh_seed(self.evaluator.runner.settings, _EARLIER_ATTEMPTS + attempt)
        try:
            run = self._at_the_best_guess(plan, seed, _CONFIRMATION_SHARE, "Confirming on fresh seeds")
        except UpgradeStalls:
            self.verdicts[plan] = "misses"
            return False
        self.confirmation = run
        with propagating(self._uncertainty, run, self.problem.target) as propagation:
            self.assurance = assurance_of(propagation)
            self.learn(run, propagation)
        return self.assurance.verdict == "meets"

    def _test(self, plan: Plan, effort: Effort, is_large_saving: bool) -> Verdict:
        if plan in self.verdicts:
            return self.verdicts[plan]
        settings, target = self.evaluator.runner.settings, self.problem.target
        try:
            run = self._at_the_best_guess(plan, settings.seed, _SEARCH_SHARE, "Looking for a plan that is sure enough")
        except UpgradeStalls:
            return "misses"
        self.evaluator.runs[plan] = run
        # The best guess is the median, so a plan that misses its target there has no better than even odds.
        if run.maybe_overloaded or (self._required > 0.5 and judge(run, target) == "misses"):
            return "misses"
        with propagating(self._uncertainty, run, target) as propagation:
            self.learn(run, propagation)
        return self.verdicts[plan]

    def _at_the_best_guess(self, plan: Plan, seed: int, work_share: float, task: str) -> Experiment:
        settings = self.evaluator.runner.settings
        with Runner(replace(settings, seed=seed, work_share=work_share * settings.work_share)) as runner:
            (run,) = run_together([(self.problem.model, plan)], runner, [task])
        # The runs around it need workers that are still there.
        run.runner = self.evaluator.runner
        return run

    def _losses(self, propagation: Propagation, probability: float) -> Floats:
        """Give the loss of each of the goal's metrics at a quantile. One with no bound stays at the best guess."""
        shares = dict(zip(self.problem.target, propagation.quantiles(probability), strict=True))
        shares = {metric: propagation.run.estimate(metric).mean for metric in self.surrogate.metrics} | shares
        return np.array([loss(self.problem.model, metric, share) for metric, share in shares.items()])

    def _limits(self, plan: Plan, effort: Effort | None) -> Floats:
        # The margin is in the probability, so the losses need none.
        return super()._limits(plan, None)

    def _on_the_bounds(self, crews: Plan, best: Plan) -> Iterator[Plan]:
        return iter(())

    def _is_predictable(self, plan: Plan, effort: Effort) -> bool:
        """After a failed confirmation no prediction will do, as no stock makes up for a crew that may be too small."""
        return self.assurance is None and super()._is_predictable(plan, effort)

    def _is_precise(self, point: Plan, effort: Effort) -> bool:
        return True

    def _calibrate(self, plan: Plan) -> None:
        """A run at the best guess says nothing of a quantile."""
