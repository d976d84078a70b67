"""CPU time of everyday commands, from start to end as a user runs them, so that any release can run them."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import meandyn

_HERE, _EXAMPLES = Path(__file__).parent, Path(meandyn.__file__).with_name("examples")
# A command is run so often, or until it has taken so many seconds.
_ROUNDS, _ENOUGH_SECONDS = 3, 30
_TRUCKS, _ORDERS = 35, 2300
_ONE_CORE = ["--jobs", "1"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out, log = Path(folder, "out"), Path(folder, "orders.csv")
        _work_orders().to_csv(log, index=False)
        # This compiles both kernels, and fills the caches of Python and matplotlib.
        _cpu_seconds(["validate", _EXAMPLES / "small-depot.toml", "--engine", "fast", "--out", out])
        commands: dict[str, list[str | Path]] = {
            "validate trucks, with --out": ["validate", _HERE / "trucks.toml", "--out", out, *_ONE_CORE],
            "validate bases": ["validate", _EXAMPLES / "bases.toml", *_ONE_CORE],
            "simulate network, 200 replications": [
                *("simulate", _HERE / "network.toml", "--engine", "fast", "--replications", "200"),
                *_ONE_CORE,
            ],
            "fit 35 trucks' labour": ["fit", log, "--time", "Work (h)", "--by", "Truck"],
        }
        for label, arguments in commands.items():
            times: list[float] = []
            while len(times) < _ROUNDS and sum(times) < _ENOUGH_SECONDS:
                times.append(_cpu_seconds(arguments))
            print(f"{label:<40}{median(times):>8.1f} s, from", *(f"{time:.1f}" for time in times), flush=True)


def _work_orders() -> pd.DataFrame:
    """Make a log of labour hours that are lognormal, and booked to the quarter of an hour."""
    rng = np.random.default_rng(1)
    hours = np.ceil(4 * rng.lognormal(0.7, 0.75, _ORDERS)) / 4
    return pd.DataFrame({"Truck": [f"T{truck:02}" for truck in rng.integers(0, _TRUCKS, _ORDERS)], "Work (h)": hours})


def _cpu_seconds(arguments: list[str | Path]) -> float:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([sys.executable, "-m", "compare.cli", *arguments], env=environment, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
