"""Propagating the ranges of the inputs through one plan, by Monte Carlo on a response surface.

This is the response surface method of structural reliability (Bucher and Bourgund, 1990). The *limit state* holds the
input samples in which the plan only just meets its target.

1. The corrected method solves a few dozen design points: first far and wide, and then near the limit state.
2. A surface through them gives the scores in a Latin hypercube of thousands of samples.
3. Simulations near the limit state calibrate that surface, and the probability is the share of samples that pass.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from compare.assurance.calibration import Calibration
from compare.assurance.sampling import Response, Sampler
from compare.assurance.surfaces import FEW_INPUTS, Surface, fit_surface, overloaded_in
from compare.judging.targets import Target
from meandyn.model.uncertainty import RANGE_END, Uncertainty
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

# Fewer samples are drawn where they would hold more numbers than this in all.
_SAMPLES, _FEWEST_SAMPLES, _MOST_NUMBERS = 8192, 1024, 4_000_000
# There are so many design points for each input, and no more than solve so many positions, if that leaves the fewest.
_POINTS_AN_INPUT, _FEWEST_POINTS, _MOST_POINTS, _MOST_POSITIONS = 12, 24, 72, 6400
# The first design points spread this much wider than the samples do, from the first of them to the last.
_SPREADS = (0.7, 1.6)
_CALIBRATION_POINTS, _LEAST_EVENTS_A_POINT = 24, 60_000
# The fast engine gets through so many events while SimPy does one, and to spare.
_SPEED_OVER_SIMPY = 30
# Near the limit state are at least this share of the samples; beyond those, only samples within this score of it.
_NEAREST_SHARE, _WIDEST_SCORE = 0.03, 0.5
_MOST_INPUTS_SOLVED = 12
_SEED_STRIDE = 7_000_003


@contextmanager
def propagating(uncertainty: Uncertainty, run: Experiment, target: Target) -> Iterator["Propagation"]:
    """Propagate the ranges through the plan of a run at the best guess. Its simulations take about as long again."""
    settings = run.runner.settings
    work = run.work * (_SPEED_OVER_SIMPY if settings.engine == "simpy" else 1)
    events = max(work / _CALIBRATION_POINTS, _LEAST_EVENTS_A_POINT)
    with Runner(replace(settings, engine="fast", may_switch=False, progress=None)) as runner:
        yield Propagation(Sampler(uncertainty, run, target, runner, events))


class Propagation:
    """One plan's calibrated scores in thousands of input samples."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self.run = sampler, sampler.run
        self.uncertainty, self.target, self._inputs = sampler.uncertainty, sampler.target, sampler.uncertainty.inputs
        self._report = self.run.runner.settings.report
        self._rng = np.random.default_rng(self.run.seed)
        self._samples = self._latin_hypercube(
            int(np.clip(_MOST_NUMBERS / len(self._inputs), _FEWEST_SAMPLES, _SAMPLES))
        )
        most = np.clip(_MOST_POSITIONS // len(self.run.model.positions), _FEWEST_POINTS, _MOST_POINTS)
        self._design_points = int(np.clip(_POINTS_AN_INPUT * len(self._inputs), _FEWEST_POINTS, most))
        self._surface, fit_error, self._at_best_guess = self._fit()
        self._scores = self._surface(self._samples)
        self._residual_at_best_guess = sampler.of_run(self.run).scores - self._at_best_guess
        self._calibration = self._calibrate(fit_error)
        self._is_overloaded = overloaded_in(sampler, self._samples)[:, np.newaxis]
        self.probability = self._calibration.probability(
            np.where(self._is_overloaded, -np.inf, self._scores), self._rng
        )
        """Of meeting every bound, with every crew keeping up."""

    def quantiles(self, probability: float) -> Floats:
        """Give a value of each bound's metric such that the plan reaches all of them with this probability."""
        scores = np.where(self._is_overloaded, -50.0, self._calibration.corrected(self._scores))
        each = np.quantile(scores, 1 - probability, axis=0)
        jointly = np.quantile(scores.min(axis=1), 1 - probability)
        return self._sampler.scale.shares(each + jointly - each.min())

    def band(self) -> Estimate:
        """Give the median of the leading metric over the samples, and the 95% of them around it."""
        values = self._leading(self._scores)
        median, low, high = np.quantile(values, [0.5, 0.025, 0.975]).tolist()
        if len(self._inputs) <= FEW_INPUTS:
            low, high = (self._solved_around(np.argsort(values), share) for share in (0.025, 0.975))
        return Estimate(median, min(low, median), max(high, median))

    def ranking(self) -> pd.DataFrame:
        """Tabulate the leading metric with each input alone at the ends of its range, the widest swing first."""
        inputs = self._inputs
        batches = np.array_split(np.arange(len(inputs)), 1 + 2 * len(inputs) ** 2 // _MOST_NUMBERS)
        values = [self._leading(self._surface(self._ends(batch.tolist()))) for batch in batches]
        ends = np.concatenate(values).reshape(-1, 2)
        if len(inputs) > _MOST_INPUTS_SOLVED:
            # The surface misses the best guess by a little, which must not pass for a swing.
            best_guess = np.zeros((1, len(inputs)))
            ends += self._leading(self._at_best_guess[np.newaxis]) - self._leading(self._surface(best_guess))
        widest = np.argsort(-np.ptp(ends, axis=1))[: min(_MOST_INPUTS_SOLVED, self._design_points // 6)]
        for number in widest.tolist():
            ends[number] = self._solved(self._ends([number]))
        rows = [(i.key, i.name, i.mean, i.low, i.high, *pair) for i, pair in zip(inputs, ends, strict=True)]
        table = pd.DataFrame(rows, columns=["input", "name", "mean", "low", "high", "at_low", "at_high"])
        return table.iloc[np.argsort(-np.ptp(ends, axis=1), kind="stable")].reset_index(drop=True)

    def _fit(self) -> tuple[Surface, float, Floats]:
        """Fit the surface. Also give the first fit's error near the limit state, and the scores at the best guess."""
        count = self._design_points // 2
        wide = self._latin_hypercube(count) * np.linspace(*_SPREADS, count)[:, np.newaxis]
        points = np.vstack([np.zeros(len(self._inputs)), wide])
        responses = self._approximate_each(points, 0)
        first = fit_surface(self._sampler, points, responses)
        likely_error = float(np.std([response.scores.min() for response in responses])) / 3
        near = self._samples[self._near_the_limit_state(first(self._samples), likely_error, count)]
        responses += self._approximate_each(near, count)
        error = np.std([response.scores.min() for response in responses[-count:]] - first(near).min(axis=1))
        return fit_surface(self._sampler, np.vstack([points, near]), responses), float(error), responses[0].scores

    def _approximate_each(self, points: Floats, done: int) -> list[Response]:
        responses = list[Response]()
        for point in points:
            self._report("Trying the ranges of the inputs", done + len(responses), self._design_points + 1)
            responses.append(self._sampler.approximate(point))
        return responses

    def _calibrate(self, fit_error: float) -> Calibration:
        """Simulate in two rounds, as the first may show that the limit state is elsewhere."""
        chosen, responses, bias = list[int](), list[Response](), self._residual_at_best_guess
        for _ in range(2):
            for number in self._near_the_limit_state(self._scores + bias, fit_error, _CALIBRATION_POINTS // 2):
                self._report("Checking them by simulation", len(responses), _CALIBRATION_POINTS)
                chosen.append(number)
                seed = self.run.seed + len(chosen) * _SEED_STRIDE
                responses.append(self._sampler.simulate(self._samples[number], seed))
            calibration = Calibration.of(self._scores[chosen], responses)
            bias = calibration.bias(self._scores)
        return calibration

    def _near_the_limit_state(self, scores: Floats, fit_error: float, count: int) -> list[int]:
        """Pick samples whose least scores are spread around zero, however few such samples there are."""
        least = scores.min(axis=1)
        least -= least[np.abs(least).argmin()]
        width = max(min(fit_error, _WIDEST_SCORE), float(np.quantile(np.abs(least), _NEAREST_SHARE)))
        chosen = []
        for wanted in self._rng.normal(0, width, count):
            chosen.append(int(np.abs(least - wanted).argmin()))
            least[chosen[-1]] = np.inf
        return chosen

    def _solved_around(self, order: NDArray[np.intp], share: float) -> float:
        """Solve the samples around a quantile. Far from the limit state the surface ranks better than it scores."""
        count = self._design_points // 8
        return float(np.median(self._solved(self._samples[order[int(share * len(order)) - count // 2 :][:count]])))

    def _solved(self, samples: Floats) -> Floats:
        return self._leading(np.array([self._sampler.approximate(sample).scores for sample in samples]))

    def _ends(self, numbers: Sequence[int]) -> Floats:
        """Make two samples for each of these inputs: at its low end and at its high end."""
        samples = np.zeros((len(numbers), 2, len(self._inputs)))
        samples[np.arange(len(numbers)), :, numbers] = -RANGE_END, RANGE_END
        return samples.reshape(-1, len(self._inputs))

    def _latin_hypercube(self, count: int) -> Floats:
        """Draw samples in which each input takes each of so many evenly spaced probabilities once."""
        scores = np.asarray(ndtri((np.arange(count) + 0.5) / count))
        return self._rng.permuted(np.tile(scores[:, np.newaxis], len(self._inputs)), axis=0)

    def _leading(self, scores: Floats) -> Floats:
        """Give the leading metric's values. The residual goes from the best guess's to the calibration points'."""
        calibration, scale = self._calibration, self._sampler.scale
        towards = calibration.predicted.mean(axis=0) - self._at_best_guess
        weight = np.clip((scores - self._at_best_guess) * np.sign(towards) / np.maximum(abs(towards), 1.0), 0, 1)
        residuals = (1 - weight) * self._residual_at_best_guess + weight * calibration.residuals.mean(axis=0)
        shares = scale.shares(scores + residuals)
        if self.run.model.leads_by_margin:
            return np.asarray((shares - scale.bounds).min(axis=1))
        return shares[:, 0]
