"""The corrected method's error against simulation, and its speed, on fleets that it was not developed on."""

import time
from collections.abc import Callable

import numpy as np

import compare
from benchmarks.fleets import KINDS, ordinary_fleet
from meandyn import Scenario, solve

# The method was developed on the seeds from 1000 up.
_SEEDS = range(80)
_PRECISION = 0.02
_PERCENTILES = (50, 90, 100)
_METRICS = ("fully_working", "operable", "enough_units", "fill_rate")
# A simulated shortfall is no yardstick if its half-width is more than this share of it.
_VAGUE = 0.1


def trial(scenario: Scenario, precision: float) -> tuple[dict[str, float], float]:
    """The relative error in each shortfall that the simulation pins down, and the CPU seconds of the solve."""
    started = time.process_time()
    solved = solve(scenario, "corrected").metrics["mean"]
    seconds = time.process_time() - started
    simulated = compare.simulate(scenario, engine="fast", jobs=1, precision=precision, seed=1).metrics
    errors = {}
    for name in simulated.index.intersection(list(_METRICS)):
        mean, low, high = simulated.loc[name, ["mean", "low", "high"]]
        if (high - low) / 2 < _VAGUE * (1 - mean):
            errors[name] = abs((1 - solved[name]) / (1 - mean) - 1)
    return errors, seconds


def main(
    seeds: range = _SEEDS,
    kinds: tuple[str, ...] = KINDS,
    precision: float = _PRECISION,
    fleet: Callable[[int, str], Scenario] = ordinary_fleet,
) -> None:
    print(
        f"Relative error in the shortfall on {len(seeds)} fleets of each kind: median, 90th percentile, worst, fleets"
    )
    for kind in kinds:
        errors, seconds = zip(*(trial(fleet(seed, kind), precision) for seed in seeds), strict=True)
        for name in _METRICS:
            if known := [error[name] for error in errors if name in error]:
                shares = "".join(f"{share:>9.1%}" for share in np.percentile(known, _PERCENTILES))
                print(f"{kind:<10}{name:<15}{shares}{len(known):>9}")
        times = "".join(f"{value:>9.3f}" for value in np.percentile(seconds, _PERCENTILES))
        print(f"{kind:<10}{'CPU seconds':<15}{times}", flush=True)
