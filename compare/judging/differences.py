"""Paired differences between runs on common random numbers, and which run is clearly the better."""

from collections.abc import Mapping

import numpy as np

from meandyn.results.metrics import is_share
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate, student
from sim.experiments.experiment import Experiment

# Two sums of the same wages over different windows may differ by this share, which is no difference.
_ROUNDING = 1e-11


def difference(run: Experiment, baseline: Experiment, metric: str, confidence: float = 0.95) -> Estimate:
    """Return the paired t interval of one run's metric less another's, over the replications that both have."""
    count = min(run.replications, baseline.replications)
    own, other = _values(run, metric)[:count], _values(baseline, metric)[:count]
    is_same = np.isclose(own, other, rtol=_ROUNDING, atol=0)
    return student(np.where(is_same, 0.0, own - other), confidence)


def gain(run: Experiment, baseline: Experiment, metric: str, confidence: float = 0.95) -> Estimate:
    """Return the difference with the sign that makes more better: a higher share, or a lower cost or time."""
    if is_share(metric):
        return difference(run, baseline, metric, confidence)
    return difference(baseline, run, metric, confidence)


def is_clear(change: Estimate) -> bool:
    """Tell whether the interval leaves out zero. One replication has no interval, and so shows nothing."""
    return change.low > 0 or change.high < 0


def clear_best(runs: Mapping[str, Experiment], metric: str) -> str | None:
    """Name the run that is clearly better than each of the others, if there is one."""
    for name, run in runs.items():
        if all(gain(run, other, metric).low > 0 for other in runs.values() if other is not run):
            return name
    return None


def _values(run: Experiment, metric: str) -> Floats:
    """Give a value for every replication, with the metric's mean and standard error.

    Dropping the pairs in which one run has no value, as for a fill rate without a demand, would shift the other's mean.
    """
    if metric not in run.samples and metric.startswith("cost."):
        return np.zeros(run.replications)
    values = run.values(metric)
    known = ~np.isnan(values)
    if known.all() or not known.any():
        return values
    mean = values[known].mean()
    return np.asarray(np.where(known, mean + (values - mean) / known.mean(), mean))
