"""How often the range of the best fit holds the true mean. `python -m tests.meandyn.records.range_coverage`."""

import math
from itertools import product

import numpy as np
from scipy import stats

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.peaks import best_peaks
from meandyn.records.estimation.ranges import mean_ranges
from meandyn.records.estimation.sample import Sample, Weighted

# Each has a mean of 1.
TRUTHS = {
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(math.log(2) ** 0.5, scale=2**-0.5),
    "weibull": stats.weibull_min(2, scale=1 / math.gamma(1.5)),
}
CASES = list(product(TRUTHS, (5, 13, 50), (False, True)))


def generated(truth, rows, censored, rng):
    """Watching each row for up to three means censors about a third. A choice of family needs two that ended."""
    while True:
        lives = truth.rvs(rows, random_state=rng)
        watched = rng.uniform(0, 3, rows) if censored else np.full(rows, np.inf)
        if (ended := lives <= watched).sum() >= 2:
            return Sample(Weighted.of(lives[ended]), Weighted.of(watched[~ended]))


def ranges(case, logs):
    """The best fit's, as `fit` works it out, without the time that the other intervals take."""
    name, rows, censored = case
    rng = np.random.default_rng([2, CASES.index(case)])
    samples = (generated(TRUTHS[name], rows, censored, rng) for _ in range(logs))
    return np.array([next(mean_ranges(best_peaks(FAMILIES, sample)[0], sample)) for sample in samples])


if __name__ == "__main__":
    for case in CASES:
        low, high = ranges(case, 200).T
        shares = f"holds {np.mean((low <= 1) & (high >= 1)):.1%}, too low {np.mean(high < 1):.1%}"
        print(*case, f"{shares}, median high / low {np.median(high / low):.1f}", flush=True)
