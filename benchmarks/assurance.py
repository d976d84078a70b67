"""Whether plans made for a chance of 90% from short logs truly hold, and what ranges add to `validate`'s time."""

import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import compare
import meandyn
from benchmarks.tasks import catalogue, timed
from meandyn.scenario.walking import sections
from meandyn.values.distributions import Distribution

_DEPOTS = 60
_SWAP_HOURS = 2


def study(depots: range = range(_DEPOTS)) -> None:
    logging.getLogger("meandyn").setLevel(logging.ERROR)
    rows = []
    for seed in depots:
        rows.append(_trial(seed))
        print(seed, rows[-1], flush=True)
    print(pd.DataFrame(rows).astype(float).agg(["mean", "median", "max", "count"]).round(3).T)


def _trial(seed: int) -> dict[str, float]:
    """One depot: true times, logs drawn from them, a plan from their fits, and that plan under the true times."""
    rng = np.random.default_rng(seed)
    units, life, repair = int(rng.integers(10, 60)), rng.uniform(1000, 4000), rng.uniform(20, 100)
    shape, cv, bound = rng.choice([1, 1.5, 2.5]), rng.uniform(0.4, 1.2), rng.choice([0.97, 0.98, 0.99])
    truth = meandyn.Scenario(
        units=units,
        crews={"shop": {"wage": 40}},
        parts={
            "pump": {
                "life": {"dist": "weibull", "shape": shape, "mean": life},
                "price": rng.uniform(5_000, 60_000),
                "replace": {"time": _SWAP_HOURS},
                "repair": {"crew": "shop", "time": {"dist": "lognormal", "mean": repair, "cv": cv}},
            }
        },
        target={"operable": bound},
    )
    part = truth.parts["pump"]
    fitted = {
        "parts.pump.life": _fitted(part.life, rng, watched=2 * life),
        "parts.pump.repair.time": _fitted(part.repair[0].time, rng, watched=np.inf),
        "target.assurance": 0.9,
    }
    result = compare.staff(truth.with_changes(fitted), jobs=1)
    if not result.confirmed:
        return {"confirmed": False}
    plans = {"for 90%": result.refined, "for the best guess": result.best_guess or result.refined}
    found = {"confirmed": True, "stated chance": round(result.assurance.mean, 3)}
    for name, plan in plans.items():
        true = compare.simulate(truth.with_changes(plan.staffing), engine="fast", jobs=1, precision=0.02)
        found[f"holds, {name}"] = bool(true.settled and true.metrics["mean"]["operable"] >= bound)
    sure, guess = (plan.metrics["mean"]["cost"] for plan in plans.values())
    return found | {"cost over the best guess": round(float(sure / guess - 1), 3)}


def _fitted(time: Distribution, rng: np.random.Generator, watched: float) -> dict[str, object]:
    """From a log of 10 to 40 rows, each watched for a random time of this mean."""
    count = int(rng.integers(10, 41))
    hours, limits = time.quantile(rng.random(count)), watched * rng.exponential(size=count)
    with tempfile.TemporaryDirectory() as folder:
        log = pd.DataFrame({"hours": np.minimum(hours, limits).round(2) + 0.01, "failed": (hours <= limits) * 1})
        log.to_csv(Path(folder, "log.csv"), index=False)
        return meandyn.fit(Path(folder, "log.csv")).best()


def extra_time() -> None:
    compare.validate(_with_ranges(meandyn.example("small-depot")), engine="fast")
    cases = {name: meandyn.example(name) for name in ("small-depot", "exchange", "bases", "buses")}
    planned = catalogue().with_changes(compare.staff(catalogue()).refined.staffing)
    for name, scenario in (cases | {"catalogue": catalogue(), "catalogue, as staffed": planned}).items():
        with timed(name):
            compare.validate(scenario, jobs=1)
        with timed("  with a range on every time"):
            found = compare.validate(_with_ranges(scenario), jobs=1).assurance
        print(f"  {len(found.inputs)} inputs: {found.mean:.1%} ({found.low:.1%} to {found.high:.1%})")


def _with_ranges(scenario: meandyn.Scenario) -> meandyn.Scenario:
    times = ((key, time.average) for key, time in sections("", scenario) if isinstance(time, Distribution))
    return scenario.with_changes({f"{key}.range": [0.75 * mean, 1.4 * mean] for key, mean in times if mean})
