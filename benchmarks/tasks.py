"""CPU time of whole tasks, on one core and through the public API alone, so that any release can run them."""

import resource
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
    started = time.process_time()
    yield
    print(f"{label:<40}{time.process_time() - started:>8.2f} s", flush=True)


def solving() -> None:
    meandyn.solve(meandyn.example("exchange"))
    cases = {name: meandyn.example(name) for name in meandyn.example_names()}
    for name, scenario in (cases | {"catalogue": catalogue(), "catalogue, shifts": catalogue(shifts=True)}).items():
        with timed(name):
            meandyn.solve(scenario)


def solving_large() -> None:
    meandyn.solve(meandyn.example("exchange"))
    cases = {f"{types} part types": catalogue(types) for types in (100, 1000)}
    cases |= {f"{types} part types, shifts": catalogue(types, shifts=True) for types in (100, 1000)}
    for name, scenario in (cases | {"1000 part types of ten steps": catalogue(1000, steps=10)}).items():
        with timed(name):
            meandyn.solve(scenario)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")


def fitting() -> None:
    rng, fit = np.random.default_rng(1), meandyn.fit
    for rows in (100_000, 1_000_000):
        starts = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 10**8, rows), "s")
        ends = starts + pd.to_timedelta((36_000 * rng.weibull(1.5, rows)).astype(int) + 1, "s")
        with tempfile.TemporaryDirectory() as folder:
            pd.DataFrame({"start": starts, "end": ends}).to_csv(Path(folder, "log.csv"), index=False)
            with timed(f"{rows:,} rows"):
                fit(Path(folder, "log.csv"))


def staffing_large() -> None:
    _staff({"500 part types, shifts": catalogue(500, shifts=True)})


def staffing_sites() -> None:
    _staff({"20 sites, 100 part types": network()})


def _staff(cases: dict[str, meandyn.Scenario]) -> None:
    compare.validate(meandyn.example("small-depot"), engine="fast")
    for name, scenario in cases.items():
        with timed(name):
            result = compare.staff(scenario, jobs=1)
        print(result.summary, *result.notes, sep="\n")


def catalogue(types: int = 200, shifts: bool = False, steps: int = 1) -> meandyn.Scenario:
    """Sixty units with 200 part types. For more, the list repeats with lives a little changed."""
    document = meandyn.load_scenario(Path(__file__).with_name("catalogue.toml")).to_dict()
    listed, parts = list(document["parts"].values()), {}
    for number in range(types):
        part, stretch = listed[number % len(listed)], 1 + 0.03 * (number // len(listed))
        step = part["repair"] | {"time": part["repair"]["time"]["mean"] / steps}
        parts[f"p{number:03}"] = part | {"life": stretch * part["life"]["mean"], "repair": [step] * steps}
    for shop in ("electrical", "mechanical") if shifts else ():
        document["crews"][shop]["shift"] = {"days": "Mon-Fri", "hours": "08:00-16:00"}
    return meandyn.Scenario(**document | {"parts": parts})


def network(sites: int = 20, types: int = 100, units: int = 200) -> meandyn.Scenario:
    """The catalogue's parts, in fleets of several sizes and uses. Each site has its own line crew."""
    document = catalogue(types).to_dict()
    line, sizes = document["crews"].pop("line"), [1 + number % 3 for number in range(sites)]
    document["crews"] |= {"line": line | {"size": 0}} | {f"line{number}": line for number in range(sites)}
    document["fleets"], document["sites"] = {}, {}
    for number, size in enumerate(sizes):
        name, days = f"site{number}", 1 + number % 5
        document["fleets"][name] = {
            "units": units * size // sum(sizes),
            "site": name,
            "usage": 0.7 + 0.1 * (number % 7),
        }
        document["sites"][name] = {
            "shipping": {"time": f"{days} d", "cost": 100},
            "return": {"time": f"{days + 1} d"},
            "crews": {"line": f"line{number}"},
        }
    return meandyn.Scenario(**document | {"units": None})
