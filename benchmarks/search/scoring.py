"""Run `staff` on each problem of the bank, and print its excess over the best plan known, and its CPU time."""

import json
import logging
import os
import re
import time
from pathlib import Path
from typing import Any

import pandas as pd

import compare
import meandyn
from benchmarks.search.bank import Entry, bank

BEST_KNOWN = Path(__file__).with_name("best_known.json")


def main() -> None:
    """Set BANK to a regular expression to run only the problems whose "group: name" it matches."""
    logging.getLogger("meandyn").setLevel(logging.ERROR)
    compare.staff(meandyn.example("small-depot"), precision=0.5, jobs=1)
    best_known, rows = json.loads(BEST_KNOWN.read_text(encoding="utf-8")), []
    for entry in bank():
        key = f"{entry.group}: {entry.name}"
        if re.search(os.environ.get("BANK", ""), key):
            rows.append(row := {"group": entry.group} | _scored(entry, best_known.get(key)))
            print(f"{key:<40}{row['excess']:>+8.2%}{row['seconds']:>8.1f} s  {row['remark']}", flush=True)
    groups = pd.DataFrame(rows).groupby("group", sort=False)
    print(groups.agg(problems=("excess", "size"), worst=("excess", "max"), seconds=("seconds", "sum")).round(4))


def _scored(entry: Entry, best_known: dict[str, int] | None) -> dict[str, Any]:
    try:
        scenario = entry.scenario.with_changes(entry.changes)
    except meandyn.InputError:
        return {"excess": float("nan"), "seconds": 0.0, "remark": "this release has no such goal"}
    started = time.process_time()
    result = compare.staff(scenario, jobs=1, **entry.options)
    row = {"excess": float("nan"), "seconds": time.process_time() - started, "remark": ""}
    if not result.confirmed:
        return row | {"remark": result.status}
    if entry.case:
        return row | _against_the_optimum(entry, result)
    if best_known:
        return row | {"excess": _against_the_best_known(result, best_known)}
    return row


def _against_the_optimum(entry: Entry, result: compare.Recommendation) -> dict[str, Any]:
    """The excess is in cost, or under a limit on spending in the shortfall."""
    cost, share = entry.case.outcome(result.refined.staffing)
    if entry.limit is not None:
        return {"excess": (1 - share) / (1 - entry.case.best_within(entry.limit)[1]) - 1}
    least, _ = entry.case.optimum()
    shown = [entry.case.outcome(run.staffing)[0] for run in getattr(result, "too_near", ())]
    remark = "the optimum is shown as too near to call" if any(abs(c / least - 1) < 1e-9 for c in shown) else ""
    return {"excess": cost / least - 1, "remark": "MISSES" if share < (entry.case.target or 0) else remark}


def _against_the_best_known(result: compare.Recommendation, best_known: dict[str, int]) -> float:
    """Simulate both plans on the same seeds. With no prices, count the people and spares."""
    plans = result.refined.staffing, best_known
    if plans[0] == plans[1]:
        return 0.0
    if not result.refined.metrics["mean"]["cost"]:
        return sum(plans[0].values()) / sum(plans[1].values()) - 1
    effort = {"engine": "fast", "seed": 99, "replications": max(result.refined.replications, 32)}
    found, best = (compare.simulate(result.scenario.with_changes(plan), **effort).metrics["mean"] for plan in plans)
    if result.scenario.costs.budget is not None:
        return (1 - found[result.metric]) / (1 - best[result.metric]) - 1
    return found["cost"] / best["cost"] - 1
