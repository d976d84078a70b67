"""Repairs per CPU second."""

import time
from collections.abc import Callable
from functools import partial
from statistics import median

import compare
import meandyn
from benchmarks import peers
from benchmarks.workload import REPAIRS_PER_HOUR, workload

_ROUNDS = 5


def on_engine(scenario: meandyn.Scenario, engine: str, hours: float) -> int:
    return compare.simulate(scenario, engine=engine, jobs=1, replications=1, warmup=0, length=hours).removals


def rates(runs: dict[str, Callable[[], int]]) -> dict[str, float]:
    """The median over rounds in which all take turns, so that a busy moment hits them alike."""
    found: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(_ROUNDS + 1):
        for name, run in list(runs.items()):
            try:
                started = time.process_time()
                found[name].append(run() / (time.process_time() - started))
            except ImportError as error:
                print(f"{name}: left out ({error}); install the bench extra")
                del runs[name], found[name]
    # The first round pays for imports and compiling.
    return {name: median(values[1:]) for name, values in found.items()}


def against_peers() -> None:
    simulators = {
        "Ciw": (peers.on_ciw, 5e3),
        "salabim": (peers.on_salabim, 4e4),
        "meandyn, simpy": (partial(on_engine, workload(), "simpy"), 1e5),
        "plain SimPy": (peers.plain_simpy, 1e5),
        "RePyability, compiled": (peers.on_repyability, 4e6),
        "meandyn, fast": (partial(on_engine, workload(), "fast"), 1e7),
        "bare numba loop": (peers.bare_loop, 1e7),
    }
    found = rates({name: partial(run, repairs / REPAIRS_PER_HOUR) for name, (run, repairs) in simulators.items()})
    for name, rate in found.items():
        print(f"{name:<24}{rate:>12,.0f} repairs/s{rate / found['plain SimPy']:>8.2f} x plain SimPy")


def on_examples() -> None:
    runs = {
        f"{name}, {engine}": partial(on_engine, meandyn.example(name), engine, hours * scale)
        for name, hours in (("exchange", 1e5), ("shifts", 2e5))
        for engine, scale in (("simpy", 1), ("fast", 50))
    }
    for name, rate in rates(runs).items():
        print(f"{name:<24}{rate:>12,.0f} repairs/s")
