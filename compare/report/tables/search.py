"""The plans around the one that `staff` proposes, as tables."""

from typing import Any

import numpy as np
import pandas as pd

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.report.tables.table import AT_THE_CENTRE, MOST_COLUMNS, Table, cell, metric_label, ranged, with_unit
from meandyn.errors import first_few
from meandyn.results.metrics import figure
from meandyn.results.words import capital, metric_name, resource_label
from meandyn.scenario.period import period_of
from meandyn.scenario.today import todays_plan

_MOST_MARGINS, _MOST_PLANS, _MOST_RESOURCES, _MOST_CHANGES = 20, 10, 40, 6
# How a margin was found: its name in a row, and what the reader must know of that.
_WAYS = {
    "simulation": ("simulated", ""),
    "corrected": ("worked out", "Worked out: by the corrected method, without simulation, so with no interval."),
    "rough": ("rough", "Rough: from Erlang's formula for queues; to be sure of one, validate that plan."),
}


def margin_table(result: Recommendation) -> Table:
    """The crews and stocks that make most difference first."""
    cells: dict[str, list[str]] = {}
    weights: dict[str, float] = {}
    for row in result.margins.to_dict("records"):
        key, place = row["resource"], 0 if row["change"] > 0 else 2
        effect = ranged(result.metric, row, signed=True) or "does not keep up, settle or finish"
        line = cells.setdefault(key, ["", "", "", "", _WAYS[row["method"]][0]])
        line[place : place + 2] = [effect, cell("cost", row["cost"], signed=True)]
        weights[key] = max(weights.get(key, 0.0), np.nan_to_num(abs(row["mean"]), nan=np.inf))
    order = sorted(cells, key=lambda key: -weights[key])
    cost = with_unit("Cost", result.scenario.costs.currency)
    ways = list(dict.fromkeys(result.margins.get("method", [])))
    captions = [
        f"The change from the proposed plan in {metric_name(result.metric)}, and in cost {period_of(result.scenario)}.",
        AT_THE_CENTRE if result.scenario.sites else "",
        *(_WAYS[way][1] for way in ways),
    ]
    header = ["Crew or stock", "One more", cost, "One fewer", cost, "Found"]
    width = -1 if ways == ["simulation"] else len(header)
    rows = [[resource_label(key), *cells[key]][:width] for key in order]
    return Table("One more, one fewer", header[:width], rows, " ".join(filter(None, captions))).first(_MOST_MARGINS)


def frontier_table(result: Recommendation) -> Table:
    table = result.frontier
    if len(table) < 2:
        return Table("", [], [])
    keys = [key for key in result.analytic_staffing if key in table]
    chosen = result.refined.staffing if result.refined else {}
    is_proposed = (table[keys] == [chosen.get(key, -1) for key in keys]).all(axis=1)
    evenly = np.linspace(0, len(table) - 1, _MOST_PLANS).round()
    shown = table[table.index.isin(evenly) | is_proposed | table["why_not"].astype(bool)]
    columns = {key: resource_label(key) for key in keys}
    if len(keys) > MOST_COLUMNS:
        columns = {"people": "People on duty", "spares": "Spares"}
    if table["cost"].any():
        columns["cost"] = metric_label("cost", result.scenario.costs.currency)
    rows = [
        ["Proposed" if proposed else "", *(figure(row[name]) for name in columns), _delivery(result.metric, row)]
        for proposed, (_, row) in zip(is_proposed[shown.index], shown.iterrows(), strict=True)
    ]
    header = ["", *columns.values(), metric_label(result.metric)]
    if shown["why_not"].any():
        header.append("Why not this one")
        rows = [[*row, reason] for row, reason in zip(rows, shown["why_not"], strict=True)]
    caption = (
        "The proposal, and the plans tried that no cheaper one beats. Most figures are from the search's own short "
        "runs, which flatter the best plans."
    )
    if shown["low"].isna().any():
        caption += " Worked out: by the corrected method, without simulation."
    if len(shown) < len(table):
        caption += f" These are {len(shown)} of {len(table)}; the workbook has them all."
    return Table("What other money would buy", header, rows, caption)


def close_call_table(result: Recommendation) -> Table:
    """List the cheaper plans that are too near the target to call, by how they differ from the proposal."""
    if result.refined is None:
        return Table("", [], [])
    proposed, rows = result.refined, []
    for run in result.too_near:
        steps = {key: size - proposed.staffing[key] for key, size in run.staffing.items()}
        changes = [f"{resource_label(key)} {step:+,}" for key, step in steps.items() if step]
        saving = proposed.metrics["mean"]["cost"] - run.metrics["mean"]["cost"]
        delivery = ranged(result.metric, run.metrics.loc[result.metric])
        rows.append([first_few(changes, _MOST_CHANGES), figure(saving), delivery])
    saves = with_unit("Saves", result.scenario.costs.currency)
    caption = "The simulation cannot tell whether these meet the target. A smaller precision may decide it."
    return Table(
        "Cheaper, but too near to call", ["Against the proposal", saves, metric_label(result.metric)], rows, caption
    )


def _delivery(metric: str, row: "pd.Series[Any]") -> str:
    return ranged(metric, row) + (" (worked out)" if pd.isna(row["low"]) else "")


def rivals(result: Recommendation) -> dict[str, Simulation]:
    """The plans that were simulated in full, under their names."""
    current = result.current
    is_whole = current and current.staffing == result.scenario.staffing
    runs = {
        "Proposed plan": result.refined,
        capital(todays_plan(result.scenario)) if is_whole else "File's plan, filled in": current,
        "Plan for the best guess": result.best_guess,
        "Analytic plan": result.analytic,
    }
    return {name: run for name, run in runs.items() if run}


def rival_table(result: Recommendation) -> Table:
    plans = {name: run.staffing for name, run in rivals(result).items()} | {"Analytic plan": result.analytic_staffing}
    rows = [
        [resource_label(key), *(figure(plan[key]) for plan in plans.values()), key] for key in result.analytic_staffing
    ]
    header = ["Crew or stock", *plans, "Name in the files"]
    return Table("The plans side by side", header, rows, detail=True).first(_MOST_RESOURCES)
