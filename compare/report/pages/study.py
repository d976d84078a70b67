"""The page of a study."""

from typing import Any

import pandas as pd

from compare.analyses.studies import Study
from compare.report.pages.page import Page, page_of_tables
from compare.report.tables.table import (
    MOST_COLUMNS,
    Table,
    cell,
    ends_of,
    metric_label,
    ranged,
)
from compare.report.words.methods import INTERVALS, effort_in_words
from meandyn.results.metrics import figure
from meandyn.results.result import size_in_words
from meandyn.results.words import resource_label


def study_page(result: Study) -> Page:
    shapes = (
        "Shapes: triangular from 1/3 to 2 times the mean with its mode at 2/3; "
        "lognormal with cv 1.5; Weibull with shape 2."
    )
    plans = "Plans are searched for with a fifth of the work that staff allows itself, and then confirmed."
    methods = [effort_in_words(result.options), shapes, INTERVALS]
    if "status" in result.sizes:
        methods.insert(-1, plans)
    return page_of_tables(result, result.scenario.name, [_shape_table(result), _size_table(result)], methods)


def _shape_table(result: Study) -> Table:
    metric, rows = result.metric, []
    for _, row in result.distributions.iterrows():
        change = "" if row["shape"] == "exponential" else ranged(metric, ends_of(row, "change"), signed=True)
        rows.append([row["times"], row["shape"], ranged(metric, row), change, _plan(row, "refined.")])
    keys = [name.removeprefix("analytic.") for name in result.sizes.columns if name.startswith("analytic.")]
    caption = "At the scenario's staffing, with the same means."
    if 0 < len(keys) <= MOST_COLUMNS:
        caption += f" Plans read: {' / '.join(map(resource_label, keys))}."
    if metric == "upgrade_time":
        caption += " A larger team can be the cheaper, as wages stop with the upgrade."
    header = ["Times", "Shape", metric_label(metric), "Against exponential", "Plan needed"]
    return Table("Does the shape matter?", header, rows, caption)


def _size_table(result: Study) -> Table:
    metric, rows = result.metric, []
    for _, row in result.sizes.iterrows():
        error = ranged("operable", ends_of(row, "error"), signed=True).replace(" points", "%")
        values = [
            figure(row["units"]),
            *(cell(metric, row[name]) for name in ("ode", "corrected", "simulated")),
            error,
            row["within"],
        ]
        rows.append([*values, _plan(row, "analytic."), _plan(row, "refined.")])
    header = [
        "Units",
        "Mean dynamics",
        "Corrected method",
        "Simulation",
        "Error",
        f"Within {result.tolerance:.1%}",
        "Analytic plan",
        "Plan needed",
    ]
    caption = (
        f"{metric_label(metric)} under each size's analytic plan, with exponential times. "
        "The error is a share of the mean dynamics' figure."
    )
    return Table("From what size do the means hold?", header, rows, caption)


def _plan(row: "pd.Series[Any]", prefix: str) -> str:
    sizes = {str(key).removeprefix(prefix): size for key, size in row.dropna().items() if str(key).startswith(prefix)}
    plan = " / ".join(map(str, sizes.values()))
    if len(sizes) > MOST_COLUMNS:
        plan = size_in_words(sizes)
    status = row.get("status", "confirmed") if prefix == "refined." else "confirmed"
    return plan if status == "confirmed" else f"{plan} {status}".strip()
