"""How the fast engine's time and memory grow."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from benchmarks.speed import on_engine, rates
from benchmarks.tasks import network
from benchmarks.workload import LIFE, workload

_SCRIPT = """
import compare
from benchmarks.workload import workload
compare.simulate(workload({units}), engine="fast", jobs={jobs}, replications={replications}, length={hours})
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def cost_per_repair() -> None:
    fleets = {
        "1000 units": (1000, 1),
        "100,000 units": (100_000, 1),
        "2 part types": (1000, 2),
        "200 part types": (1000, 200),
    }
    found = rates(
        {name: partial(on_engine, workload(*size), "fast", 1e7 * LIFE / size[0]) for name, size in fleets.items()}
    )
    for name, base in zip(fleets, ("1000 units", "1000 units", "2 part types", "2 part types"), strict=True):
        print(f"{name:<24}{1e9 / found[name]:>8.0f} ns a repair{found[base] / found[name]:>8.2f} x {base}")

    spread = {"1 site, 100 part types": network(1), "20 sites, 100 part types": network(20)}
    found = rates({name: partial(on_engine, scenario, "fast", 2e6) for name, scenario in spread.items()})
    for name, rate in found.items():
        print(f"{name:<24}{1e9 / rate:>8.0f} ns a repair{max(found.values()) / rate:>8.2f} x the quicker")


def memory() -> None:
    """On Linux only: the portable ru_maxrss is inherited from the parent process."""
    for units, replications, hours in ((10**6, 2, 2e3), (10**6, 2, 2e4), (1000, 100, 1e4), (1000, 1000, 1e4)):
        script = _SCRIPT.format(units=units, jobs=2, replications=replications, hours=hours)
        peak = int(subprocess.check_output([sys.executable, "-c", script])) / 1024
        print(f"{units:>9,} units, {replications:>4} runs of {hours:>6,.0f} h on 2 threads: {peak:,.0f} MB")


def start_up() -> None:
    script = "import compare, meandyn; compare.simulate(meandyn.example('small-depot'), engine={!r}, replications=1)"
    with tempfile.TemporaryDirectory() as cache:
        for label, engine in (("simpy", "simpy"), ("fast, compiling", "fast"), ("fast, cached", "fast")):
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", script.format(engine)], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True
            )
            print(f"{label:<24}{time.perf_counter() - started:>8.1f} s")
