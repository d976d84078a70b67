"""The surrogate for a required probability: loss curves over a sample of the uncertain inputs.

A plan's loss is then random, and the surrogate predicts its quantile at the required probability. With the crews fixed
the parts are nearly independent, so their means and variances add up, and spares are allocated on the mean plus a
multiple of the variance. That moves spares to the parts that are least known.
"""

import numpy as np
from scipy.special import ndtri

from compare.staffing.allocation import cheapest_stocks
from compare.staffing.curves import LossCurves, loss_curves
from compare.staffing.problem import Problem
from compare.staffing.surrogate import Surrogate
from meandyn.model.resources import Plan
from meandyn.model.uncertainty import Uncertainty
from meandyn.values.distributions import Floats

# There are so many input samples at most. Large models get fewer, for about so many positions in all.
_MOST_SAMPLES, _FEWEST_SAMPLES, _MOST_POSITIONS = 24, 12, 300
_BISECTIONS = 10
# A loss of this many times the target's counts no more when spares are allocated: that sample fails anyway.
_HOPELESS = 2.0


class QuantileSurrogate(Surrogate):
    """Its losses are those that a plan stays within with the required probability."""

    # A solution takes one for each input sample, so the calibration alone allows for what stocks do to the loads.
    _most_solutions = 1

    def __init__(self, problem: Problem, uncertainty: Uncertainty, probability: float, seed: int) -> None:
        super().__init__(problem)
        count = int(np.clip(_MOST_POSITIONS // len(problem.model.positions), _FEWEST_SAMPLES, _MOST_SAMPLES))
        samples = stratified_by_part(uncertainty, count, np.random.default_rng(seed))
        self._problems = [problem.with_times_of(uncertainty.model_in(sample)) for sample in samples]
        self._z = float(ndtri(probability))
        self._sampled: dict[Plan, list[LossCurves]] = {}

    def losses(self, plan: Plan) -> Floats:
        self.curves(plan)
        sampled = self._sampled[self.problem.servers_of(plan)]
        losses = np.array([curves.losses(plan)[self._criteria] for curves in sampled])
        return np.asarray(np.exp(upper_quantile(np.log(losses + self._offsets), self._z)) - self._offsets)

    def _solve(self, plan: Plan) -> LossCurves:
        """Solve each sample, and return the curves on which spares are allocated."""
        problem, latest = self.problem, next(reversed(self._sampled.values()), None)
        sampled = []
        for number, own in enumerate(self._problems):
            sampled.append(loss_curves(own, plan, near=latest[number].steady_state if latest else None))
        self._sampled[problem.servers_of(plan)] = sampled
        limit = float(problem.target_limits[np.isfinite(problem.target_limits)].max())
        # The gradient of mean plus z standard deviations weighs the variance so. Half the limit stands for the latter.
        weight = max(self._z, 0.0) / max(limit, 1e-12)
        tables = []
        for position in problem.model.positions:
            stacked = _stacked([curves.tables[position.number] for curves in sampled])
            stacked[..., :2] = _HOPELESS * limit * np.log1p(stacked[..., :2] / (_HOPELESS * limit + 1e-300))
            table = stacked.mean(axis=0)
            table[..., :2] += weight * stacked[..., :2].var(axis=0)
            tables.append(np.minimum.accumulate(np.minimum.accumulate(table, axis=0), axis=1))
        return LossCurves(problem, plan, tables, loss_curves(problem, plan).steady_state)

    def _cheapest(self, curves: LossCurves, limits: Floats) -> Plan | None:
        """Bisect along the efficient plans for the cheapest whose quantiles are within the limits."""
        wanted = limits[self._criteria]
        most = curves.losses(self.problem.without_spares(curves.plan)) - curves.least_losses
        # The room above the least losses is a multiple of each limit, whose logarithm is bisected.
        low, high, found = -9.0, 3.0, None
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            room = np.minimum(np.exp(middle) * limits, most + 1e-12)
            plan = cheapest_stocks(curves, np.where(np.isfinite(limits), curves.least_losses + room, np.inf))
            if plan is None:
                low = middle
            elif np.all(self.losses(plan) <= wanted):
                low, found = middle, plan
            else:
                high = middle
        return found


def stratified_by_part(uncertainty: Uncertainty, count: int, rng: np.random.Generator) -> Floats:
    """Draw input samples as a Latin hypercube with one factor for each part, which shortens its life and lengthens
    its times together. A part's loss follows the ratio of the two, so each part sees that ratio's whole range."""
    scores = ndtri((np.arange(count) + 0.5) / count)
    deviations = uncertainty.deviations.mean(axis=0)
    is_life = np.array([each.is_life for each in uncertainty.inputs])
    owners = np.array([each.part or each.key for each in uncertainty.inputs])
    samples = np.zeros((count, len(owners)))
    for owner in dict.fromkeys(owners):
        lives, times = (owners == owner) & is_life, (owners == owner) & ~is_life
        of_life, of_times = deviations[lives].max(initial=0), deviations[times].max(initial=0)
        factor = rng.permutation(scores)[:, np.newaxis] / np.hypot(of_life, of_times)
        samples[:, lives], samples[:, times] = -of_life * factor, of_times * factor
    return samples


def upper_quantile(values: Floats, z: float) -> Floats:
    """Read each column's quantile at the normal score z from a line through the upper half of its probability plot."""
    half = len(values) // 2
    scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    slope, level = np.polyfit(scores[half:], np.sort(values, axis=0)[half:], 1)
    return np.asarray(level + slope * z)


def _stacked(tables: list[Floats]) -> Floats:
    """Stack tables of different lengths. Nothing changes past a table's last stock."""
    rows, columns, _ = np.max([table.shape for table in tables], axis=0)
    paddings = [((0, rows - table.shape[0]), (0, columns - table.shape[1]), (0, 0)) for table in tables]
    return np.array([np.pad(table, padding, mode="edge") for table, padding in zip(tables, paddings, strict=True)])
