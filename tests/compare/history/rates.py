"""How often `check` is right, and how well `draft` predicts. `python -m tests.compare.history.rates` prints both."""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np

import compare
import meandyn
from tests.exports import export_of, random_depot, with_export

INPUTS = Path(__file__).parents[2] / "inputs"
EFFORT = {"jobs": 1}
LONG_RUN = {"engine": "fast", "jobs": 1, "replications": 24, "length": "40 y", "warmup": "1 y"}


def shorter_life(scenario, export):
    """Of the part with the fewest failures that still has 30, which is the hardest to see."""
    counts = export["Part"].value_counts()
    part = counts[counts >= 30].index[-1]
    return {f"parts.{part}.life": scenario.parts[part].life.average / 2}, f"parts.{part}.life"


def doubled_labour(scenario, export):
    changes = {}
    for name, part in scenario.parts.items():
        key, job = ("replace", part.replace) if part.replace else ("repair.0", part.repair[0])
        changes[f"parts.{name}.{key}.time.mean"] = 2 * job.time.average
    if other := scenario.crews["shop"].other_work:
        changes["crews.shop.other_work.hours_a_week"] = 2 * other.hours_a_week
    return changes, "crews.shop.other_work"


def no_shift(scenario, export):
    return {"crews.shop.shift": None}, "crews.shop.shift"


FAULTS = (shorter_life, doubled_labour, no_shift)


def findings(seed, folder, faults=FAULTS):
    """Whether the true model is said to differ, and whether each fault is found with its key in the summary."""
    scenario, hours = random_depot(seed)
    export = export_of(scenario, hours, seed=1000 + seed)
    true = meandyn.load_scenario(with_export(scenario, export, folder))
    found = [compare.check(true, **EFFORT).verdict == "differs"]
    for fault in faults:
        changes, key = fault(scenario, export)
        result = compare.check(true.with_changes(changes), **EFFORT)
        found.append(result.verdict == "differs" and key in result.summary)
    return found


# Each truth, the length of its record, the sheet of its stock, and the change whose gain is to be predicted.
CASES = {
    "forklifts": (104 * 168, None, {"crews.mechanics.shift.hours": "06:00-22:00"}),
    "pumps": (52 * 168, INPUTS / "pumps-stock.csv", {"parts.Mechanism.spares": 7}),
}


def gain(scenario, changes):
    before, after = (compare.simulate(each, **LONG_RUN) for each in (scenario, scenario.with_changes(changes)))
    return after.metrics["mean"]["operable"] - before.metrics["mean"]["operable"]


def drafted(case, seed, folder, **options):
    hours, sheet, _ = CASES[case]
    truth = meandyn.load_scenario(INPUTS / f"{case}-truth.toml")
    export = export_of(truth, hours, seed)
    if case == "pumps":
        export = export.drop(columns="Work started")
    export.to_csv(folder / "orders.csv", index=False)
    ((name, crew),) = truth.crews.items()
    facts = {"units": truth.units, f"crews.{name}": {"size": crew.size, "shift": crew.shift.model_dump(), "wage": 40}}
    return compare.draft(folder / "orders.csv", facts, parts=sheet, **EFFORT, **options)


def errors_in_the_gain(case, seeds, folder):
    changes = CASES[case][2]
    true = gain(meandyn.load_scenario(INPUTS / f"{case}-truth.toml"), changes)
    return np.array([gain(drafted(case, seed, folder, replications=30).scenario, changes) / true - 1 for seed in seeds])


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    depots, exports = map(int, sys.argv[1:] or (100, 60))
    with tempfile.TemporaryDirectory() as name:
        counts = np.sum([findings(seed, Path(name)) for seed in range(depots)], axis=0)
        print(
            f"Of {depots} depots:",
            dict(zip(["true", *(fault.__name__ for fault in FAULTS)], counts.tolist(), strict=True)),
        )
        for case in CASES:
            errors = errors_in_the_gain(case, range(exports), Path(name))
            print(f"{case}: median error {np.median(np.abs(errors)):.0%}, median bias {np.median(errors):+.0%}")
