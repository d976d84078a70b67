"""The corrected method's error against simulation, and its speed, on fleets that it was not developed on."""

import time

import numpy as np

import compare
from benchmarks.fleets import KINDS, ordinary_fleet
from meandyn import Scenario, solve

# The method was developed on the seeds from 1000 up.
_SEEDS = range(80)
_PRECISION = 0.02
_METRICS = ("fully_working", "operable")


def trial(scenario: Scenario) -> list[float]:
    """The relative error in each metric's shortfall, and the CPU seconds of the solve."""
    started = time.process_time()
    solved = solve(scenario, "corrected").metrics["mean"]
    seconds = time.process_time() - started
    simulated = compare.simulate(scenario, engine="fast", jobs=1, precision=_PRECISION, seed=1).metrics["mean"]
    return [*(abs((1 - solved[name]) / (1 - simulated[name]) - 1) for name in _METRICS), seconds]


def main(seeds: range = _SEEDS) -> None:
    print(f"Relative error in the shortfall on {len(seeds)} fleets of each kind: median, 90th percentile, worst")
    for kind in KINDS:
        *errors, seconds = np.percentile([trial(ordinary_fleet(seed, kind)) for seed in seeds], [50, 90, 100], axis=0).T
        for name, shares in zip(_METRICS, errors, strict=True):
            print(f"{kind:<10}{name:<15}" + "".join(f"{share:>9.1%}" for share in shares))
        print(f"{kind:<10}{'CPU seconds':<15}" + "".join(f"{value:>9.3f}" for value in seconds), flush=True)
