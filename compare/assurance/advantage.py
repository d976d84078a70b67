"""The chance that an alternative beats the baseline, given the ranges of the inputs.

This is nested Monte Carlo: sets of inputs are drawn from their ranges, and the alternatives are simulated under each on
common random numbers, until it is clear which is the better there.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from compare.judging.differences import gain, is_clear
from meandyn.errors import UpgradeStalls
from meandyn.model.model import Model
from meandyn.model.uncertainty import Input, Uncertainty
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate, wilson
from sim.experiments.experiment import Experiment, windows_together
from sim.workers.executors import Runner

# As many samples of the inputs are drawn as so many events for each alternative allow, within these limits.
_EVENTS, _FEWEST_SAMPLES, _MOST_SAMPLES = 5e6, 40, 200
# The replications under one sample, after each stage. With several looks, each must be stricter than 95%.
_STAGES, _CONFIDENCE = (6, 18, 54), 0.99
# A later stage is not begun if it would take more events than this.
_MOST_EVENTS_A_STAGE = 1e6
# The pilots of a sample, which may settle far more slowly than the best guess, have this many replications' events.
_PATIENCE = 200
_UNKNOWN = Estimate(0.0, -np.inf, np.inf)


def chances_of_better(
    runs: Sequence[Experiment], uncertainties: Sequence[Uncertainty | None], metric: str
) -> list[Estimate]:
    """Give the chance for each run but the first, which is the baseline. `runs` are at the best guess."""
    settings = runs[0].runner.settings
    events = _STAGES[0] * max(run.window.events for run in runs)
    count = int(np.clip(_EVENTS / events, _FEWEST_SAMPLES, _MOST_SAMPLES))
    rng, gains = np.random.default_rng(settings.seed), list[list[Estimate]]()
    with Runner(replace(settings, engine="fast", progress=None)) as runner:
        for models in _sampled_models(runs, uncertainties, count, rng):
            settings.report("Comparing over the ranges of the inputs", len(gains), count)
            gains.append(_gains(runs, models, metric, runner, seed=int(rng.integers(2**62))))
    return [_chance(np.array(own)) for own in zip(*gains, strict=True)]


def _sampled_models(
    runs: Sequence[Experiment], uncertainties: Sequence[Uncertainty | None], count: int, rng: np.random.Generator
) -> Iterator[list[Model]]:
    """Yield every alternative's model under each sample of a Latin hypercube."""
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    unknowns = dict.fromkeys(_unknown(each) for ranges in uncertainties if ranges for each in ranges.inputs)
    draws = {unknown: rng.permutation(quantiles) for unknown in unknowns}
    for number in range(count):
        models = [run.model for run in runs]
        for place, ranges in enumerate(uncertainties):
            if ranges:
                models[place] = ranges.model_in(np.array([draws[_unknown(each)][number] for each in ranges.inputs]))
        yield models


def _unknown(time: Input) -> Hashable:
    """A time that two alternatives share, or that one only stretches, errs alike in both. Any other errs by itself."""
    return time.key, f"{time.low / time.mean:.6g}", f"{time.high / time.mean:.6g}"


def _gains(runs: Sequence[Experiment], models: list[Model], metric: str, runner: Runner, seed: int) -> list[Estimate]:
    """Simulate one sample of the inputs, and give each alternative's gain over the baseline there."""
    cases = [(model, run.plan) for model, run in zip(models, runs, strict=True)]
    try:
        windows = windows_together(cases, runner, _PATIENCE * max(run.window.events for run in runs))
        baseline, *others = (Experiment(*case, runner, w, seed) for case, w in zip(cases, windows, strict=True))
        return [_sequential_gain(other, baseline, metric) for other in others]
    except UpgradeStalls:
        return [_UNKNOWN] * (len(runs) - 1)


def _sequential_gain(run: Experiment, baseline: Experiment, metric: str) -> Estimate:
    found = _UNKNOWN
    for replications in _STAGES:
        if found is not _UNKNOWN and replications * run.window.events > _MOST_EVENTS_A_STAGE:
            break
        run.extend_to(replications)
        if baseline.replications < replications:
            baseline.extend_to(replications)
        found = gain(run, baseline, metric, _CONFIDENCE)
        if is_clear(found):
            break
    return found


def _chance(gains: Floats) -> Estimate:
    """Its interval counts the samples that stayed unclear as lost at the low end, and as won at the high end."""
    mean, low, high = gains.T
    if not gains.any():
        return Estimate(0.0, 0.0, 0.0)
    least, most = wilson((low > 0).astype(float)), wilson(1.0 - (high < 0))
    return Estimate(float(np.mean(mean > 0)), least.low, most.high)
