"""The pages of results across many cases."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from compare.analyses.reproduction import Reproduction
from compare.analyses.studies import Study
from compare.analyses.sweeps import Sweep
from compare.report.page import INTERVALS, METHODS, Brief, Page, notes_in_brief
from compare.report.tables import (
    MOST_COLUMNS,
    Table,
    cell,
    ends_of,
    key_label,
    metric_cell,
    metric_label,
    ranged,
)
from meandyn.results.metrics import figure, significant
from meandyn.results.result import Result, size_in_words
from meandyn.results.words import METHOD_NAMES, resource_label
from meandyn.scenario.keys import keys_together
from meandyn.scenario.period import period_of


def sweep_page(result: Sweep) -> Page:
    metrics = swept_metrics(result)
    methods, currency = result.methods, result.scenario.costs.currency
    keys = [key_label(key, result.scenario) for key in result.vary]
    columns = [(metric, method) for metric in metrics for method in (methods[-1:] if metric == "cost" else methods)]
    rows = [
        [
            *map(str, point.values.values()),
            *(metric_cell(point.metrics.get(method), metric) for metric, method in columns),
        ]
        for point in result.points
    ]
    evidence = [
        Table(
            "The sweep",
            [*keys, *(f"{metric_label(metric, currency)}, {METHOD_NAMES[method]}" for metric, method in columns)],
            rows,
            _swept_period(result) if "cost" in metrics else "",
        )
    ]
    if "cost" in metrics:
        front = result.outcomes.query("pareto").sort_values("cost")
        rows = [
            [
                *(str(row[key]) for key in result.vary),
                cell(result.metric, row[result.metric]),
                figure(row["cost"]),
            ]
            for row in front.to_dict("records")
        ]
        evidence.append(
            Table(
                "The points that no cheaper one beats",
                [*keys, metric_label(result.metric), metric_label("cost", currency)],
                rows,
                "By the means: close points may swap places by chance.",
            )
        )
    how = [METHODS[name] for name in methods if name in METHODS]
    how.append(f"The keys varied: {'; '.join(result.vary)}.")
    if "simulation" in methods:
        how = [_settings(result.options), INTERVALS, *how]
    return _page(result, result.scenario.name, evidence, how)


def _page(result: Result, title: str, tables: list[Table], methods: list[str]) -> Page:
    """The tables are the answer here, so the terminal has them whole."""
    brief = Brief(tables, notes=notes_in_brief(result, result.notes), is_whole=True)
    return Page(title, result.summary, brief, tables, methods)


def _swept_period(result: Sweep) -> str:
    keys = {key.rstrip("+-*/= ") for together in result.vary for key in keys_together(together)}
    if keys & {"horizon", "costs", "costs.years", "costs.discount"}:
        return "Costs are over each point's own period."
    return f"Costs are {period_of(result.scenario)}."


def study_page(result: Study) -> Page:
    shapes = (
        "Shapes: triangular from 1/3 to 2 times the mean with its mode at 2/3; "
        "lognormal with cv 1.5; Weibull with shape 2."
    )
    plans = "Plans are searched for with a fifth of the work that staff allows itself, and then confirmed."
    methods = [_settings(result.options), shapes, INTERVALS]
    if "status" in result.sizes:
        methods.insert(-1, plans)
    return _page(result, result.scenario.name, [_shape_table(result), _size_table(result)], methods)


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


def reproduction_page(result: Reproduction) -> Page:
    tables = []
    for model, rows in result.rows.groupby("model", sort=False):
        remarks = list(dict.fromkeys([*("Inferred: " + rows["inferred"].dropna() + "."), *rows["remark"].dropna()]))
        cells = []
        for _, row in rows.iterrows():
            marks = [
                str(n)
                for n, remark in enumerate(remarks, start=1)
                if remark in (f"Inferred: {row['inferred']}.", row["remark"])
            ]
            numbers = [
                f"{round(row[name], 6):.6g}" if pd.notna(row[name]) else ""
                for name in ("printed", "recomputed", "mean_dynamics")
            ]
            simulated = f"{row['simulation']:.4g} ± {_half_width(row)}" if pd.notna(row["simulation"]) else ""
            cells.append(
                [
                    row["figure"],
                    *numbers,
                    simulated,
                    {True: "yes", False: "NO"}.get(row["reproduces"], ""),
                    ", ".join(marks),
                ]
            )
        header = ["Figure", "Printed", "Recomputed", "Mean dynamics", "Simulation", "Reproduces", "See"]
        tables.append(
            Table(
                f"The {model} model",
                header,
                cells,
                " ".join(f"({n}) {remark}" for n, remark in enumerate(remarks, start=1)),
            )
        )
    return _page(result, "The five published models", tables, [_settings(result.options), INTERVALS])


def _half_width(row: "pd.Series[Any]") -> str:
    return figure(significant((row["high"] - row["low"]) / 2, 2))


def swept_metrics(result: Sweep) -> list[str]:
    rows = result.rows
    present = set(rows.loc[rows["mean"] != 0, "metric"])
    others = [name for name in ("upgrade_time", "recovery_time", "readiness", "cost") if name in present]
    return list(dict.fromkeys([result.metric, *others]))


def _plan(row: "pd.Series[Any]", prefix: str) -> str:
    sizes = {str(key).removeprefix(prefix): size for key, size in row.dropna().items() if str(key).startswith(prefix)}
    plan = " / ".join(map(str, sizes.values()))
    if len(sizes) > MOST_COLUMNS:
        plan = size_in_words(sizes)
    status = row.get("status", "confirmed") if prefix == "refined." else "confirmed"
    return plan if status == "confirmed" else f"{plan} {status}".strip()


def _settings(options: Mapping[str, Any]) -> str:
    effort = (
        f"{options['replications']} replications" if options["replications"] else f"precision {options['precision']:g}"
    )
    return f"Simulation: {options['engine']} engine, seed {options['seed']}, {effort}."
