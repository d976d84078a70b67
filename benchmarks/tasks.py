"""Wall time of whole tasks."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import compare
import meandyn


@contextmanager
def timed(label: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    print(f"{label:<24}{time.perf_counter() - started:>8.2f} s", flush=True)


def solving() -> None:
    solve = meandyn.solve
    for name in meandyn.example_names():
        scenario = meandyn.example(name)
        with timed(name):
            solve(scenario)


def fitting() -> None:
    rng, fit = np.random.default_rng(1), meandyn.fit
    for rows in (100_000, 1_000_000):
        starts = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 10**8, rows), "s")
        ends = starts + pd.to_timedelta((36_000 * rng.weibull(1.5, rows)).astype(int) + 1, "s")
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame({"start": starts, "end": ends}).to_csv(Path(folder, "log.csv"), index=False)
            with timed(f"{rows:,} rows"):
                fit(Path(folder, "log.csv"))


def staffing() -> None:
    for name, scenario in (("exchange", meandyn.example("exchange")), ("30 part types", _thirty_parts())):
        with timed(name):
            result = compare.staff(scenario)
        print(result.summary, *result.notes, sep="\n")


def _thirty_parts() -> meandyn.Scenario:
    rng = np.random.default_rng(7)
    parts = {
        f"part{index}": {
            "essential": index % 3 > 0,
            "life": rng.uniform(12_000, 90_000),
            "price": rng.uniform(500, 20_000),
            "replace": {"crew": "couriers", "time": rng.uniform(2, 8)},
            "repair": {"crew": f"shop{index % 4}", "time": rng.uniform(24, 96)},
        }
        for index in range(30)
    }
    crews = {"couriers": {"wage": 30}} | {f"shop{index}": {"wage": 40} for index in range(4)}
    return meandyn.Scenario(
        units=300, crews=crews, parts=parts, costs={"years": 10, "discount": 0.15}, target={"fully_working": 0.99}
    )
