"""The workload on other simulators. Each takes the hours to simulate and returns the repairs completed."""

import random
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numba
import numpy as np
import simpy

from benchmarks.workload import LIFE, LIKELIEST, LONGEST, REPAIRERS, SHORTEST, UNITS


def plain_simpy(hours: float) -> int:
    env, rng, repairs = simpy.Environment(), random.Random(1), 0
    shop = simpy.Resource(env, REPAIRERS)

    def unit() -> Iterator[simpy.Event]:
        nonlocal repairs
        while True:
            yield env.timeout(rng.expovariate(1 / LIFE))
            with shop.request() as turn:
                yield turn
                yield env.timeout(rng.triangular(SHORTEST, LONGEST, LIKELIEST))
            repairs += 1

    for _ in range(UNITS):
        env.process(unit())
    env.run(hours)
    return repairs


def on_salabim(hours: float) -> int:
    import salabim

    salabim.yieldless(False)
    env, repairs = salabim.Environment(random_seed=1), 0
    shop = salabim.Resource(capacity=REPAIRERS, monitor=False)
    life, repair = salabim.Exponential(LIFE), salabim.Triangular(SHORTEST, LONGEST, LIKELIEST)

    class Unit(salabim.Component):
        def process(self) -> Iterator[Any]:
            nonlocal repairs
            while True:
                yield self.hold(life())
                yield self.request(shop)
                yield self.hold(repair())
                self.release()
                repairs += 1

    for _ in range(UNITS):
        Unit()
    env.run(till=hours)
    return repairs


def on_ciw(hours: float) -> int:
    """A closed network: one batch of units arrives, then circles between the field and the shop."""
    import ciw

    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([1e-9, float("inf")]), None],
        batching_distributions=[ciw.dists.Deterministic(UNITS), ciw.dists.Deterministic(1)],
        service_distributions=[ciw.dists.Exponential(1 / LIFE), ciw.dists.Triangular(SHORTEST, LIKELIEST, LONGEST)],
        number_of_servers=[float("inf"), REPAIRERS],
        routing=[[0.0, 1.0], [1.0, 0.0]],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(hours)
    return sum(record.node == 2 for record in simulation.get_all_records())


def on_repyability(hours: float) -> int:
    """In 512 replications. It reports hours at work, of which each mean life stands for one repair."""
    result = _block_diagram().availability(hours / 512, mc_samples=512, seed=1, engine="numba", n_jobs=1)
    return round(sum(result.node_uptime.values()) / LIFE)


@cache
def _block_diagram() -> Any:
    import surpyval
    from repyability import RepairableRBD

    spec = {"reliability": surpyval.Exponential.from_params([1 / LIFE]), "repairability": _triangular()}
    edges = list(pairwise(["in", *range(UNITS), "out"]))
    return RepairableRBD(edges, dict.fromkeys(range(UNITS), spec), repair_crews=REPAIRERS)


def _triangular() -> Any:
    """surpyval has no triangular distribution, so give its uniform one a triangular quantile function."""
    import surpyval
    from scipy import stats

    law = stats.triang((LIKELIEST - SHORTEST) / (LONGEST - SHORTEST), SHORTEST, LONGEST - SHORTEST)
    width, rise = LONGEST - SHORTEST, LIKELIEST - SHORTEST

    class Triangular(type(surpyval.Uniform)):
        def qf(self, u: Any, *_: float) -> Any:
            rising, falling = SHORTEST + np.sqrt(u * width * rise), LONGEST - np.sqrt((1 - u) * width * (width - rise))
            return np.where(u * width < rise, rising, falling)

        def mean(self, *_: float) -> float:
            return law.mean()

    return Triangular("Triangular").from_params([SHORTEST, LONGEST])


def bare_loop(hours: float) -> int:
    return _bare_loop(hours, np.random.default_rng(1))


@numba.njit
def _bare_loop(hours: float, rng: np.random.Generator) -> int:
    """This one workload and no statistics: a heap of failure times, and each repairer's next free moment."""
    failures, free_at = np.full(2 * UNITS + 2, np.inf), np.zeros(REPAIRERS)
    failures[:UNITS] = np.sort(rng.exponential(LIFE, UNITS))
    repairs = 0
    while failures[0] < hours:
        person = np.argmin(free_at)
        free_at[person] = max(free_at[person], failures[0]) + rng.triangular(SHORTEST, LIKELIEST, LONGEST)
        repairs += free_at[person] < hours
        time, hole = free_at[person] + rng.exponential(LIFE), 0
        while True:
            child = 2 * hole + 1 + (failures[2 * hole + 2] < failures[2 * hole + 1])
            if failures[child] >= time:
                break
            failures[hole], hole = failures[child], child
        failures[hole] = time
    return repairs
