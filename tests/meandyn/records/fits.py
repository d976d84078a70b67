"""Known distributions, and finding their fits in a result."""

import numpy as np
from scipy import stats

TRUTHS = {
    "exponential": (stats.expon(scale=500), {"mean": 500}),
    "weibull": (stats.weibull_min(2.5, scale=800), {"shape": 2.5, "scale": 800}),
    "lognormal": (stats.lognorm(np.log(2) ** 0.5, scale=100 / 2**0.5), {"mean": 100, "cv": 1}),
    "gamma": (stats.gamma(4, scale=5), {"mean": 20, "cv": 0.5}),
    "triangular": (stats.triang(0.2, 24, 120), {"min": 24, "mode": 48, "max": 144}),
}


def named(result, name):
    return next(candidate for candidate in result.candidates if candidate.distribution["dist"] == name)
