"""How often the offered range holds the true mean. `python -m tests.meandyn.records.range_coverage`."""

import math
from itertools import product

import numpy as np

from meandyn.records.estimation.ranges import average_range
from meandyn.records.estimation.ranking import rank
from meandyn.records.estimation.sample import Sample, Weighted


def lognormal(cv):
    variance = math.log1p(cv * cv)
    return lambda rng, rows: rng.lognormal(-variance / 2, variance**0.5, rows)


def mixture(share, factor):
    """Jobs with a cv of 0.5, of which a share take many times as long."""

    def draw(rng, rows):
        factors = np.where(rng.random(rows) < share, factor, 1)
        return lognormal(0.5)(rng, rows) * factors / (1 - share + share * factor)

    return draw


# Each has a mean of 1.
TRUTHS = {
    "exponential": lambda rng, rows: rng.exponential(1, rows),
    "weibull": lambda rng, rows: rng.weibull(2, rows) / math.gamma(1.5),
    "lognormal": lognormal(1),
    "rounded up": lambda rng, rows: np.ceil(rng.exponential(2, rows)) * (1 - math.exp(-0.5)),
    "lognormal, cv 2": lognormal(2),
    "1 in 5 is 10 times as long": mixture(0.2, 10),
    "1 in 10 is 10 times as long": mixture(0.1, 10),
    "1 in 20 is 10 times as long": mixture(0.05, 10),
    "lognormal, cv 4": lognormal(4),
    "1 in 100 is 100 times as long": mixture(0.01, 100),
    "pareto, index 1.5": lambda rng, rows: (rng.pareto(1.5, rows) + 1) / 3,
}
CASES = list(product(("exponential", "weibull", "lognormal"), (5, 13, 50)))


def average_ranges(name, rows, logs):
    """Of complete logs. No fit has a say in these, so none is made."""
    rng = np.random.default_rng([1, list(TRUTHS).index(name), rows])
    samples = [Weighted.of(TRUTHS[name](rng, rows)) for _ in range(logs)]
    # `fit` refuses a log with no spread.
    return np.array([average_range(sample, rows, sample.hours[-1]) for sample in samples if len(sample.hours) > 1])


def censored(name, rows, rng):
    """Watching each row for up to three means censors about a third. A choice of family needs two that ended."""
    while True:
        lives, watched = TRUTHS[name](rng, rows), rng.uniform(0, 3, rows)
        if (ended := lives <= watched).sum() >= 2:
            return Sample(Weighted.of(lives[ended]), Weighted.of(watched[~ended]))


def censored_ranges(name, rows, logs):
    rng = np.random.default_rng([2, list(TRUTHS).index(name), rows])
    return np.array([rank(None, censored(name, rows, rng))[0][0].distribution["range"] for _ in range(logs)])


def holding(ranges):
    return (ranges[:, 0] <= 1) & (ranges[:, 1] >= 1)


if __name__ == "__main__":
    for name in TRUTHS:
        shares = [f"{rows}: {holding(average_ranges(name, rows, 2000)).mean():.0%}" for rows in (5, 13, 30, 100, 300)]
        print(name, *shares, sep="; ", flush=True)
    for name, rows in CASES:
        print(f"{name}, {rows} rows, censored: {holding(censored_ranges(name, rows, 100)).mean():.0%}", flush=True)
