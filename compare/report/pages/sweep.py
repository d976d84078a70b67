"""The page of a sweep."""

from compare.analyses.sweeps import Sweep
from compare.report.pages.page import Page, page_of_tables
from compare.report.tables.table import (
    Table,
    cell,
    key_label,
    metric_cell,
    metric_label,
)
from compare.report.words.methods import INTERVALS, METHODS, effort_in_words
from meandyn.results.metrics import figure
from meandyn.results.words import METHOD_NAMES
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
        how = [effort_in_words(result.options), INTERVALS, *how]
    return page_of_tables(result, result.scenario.name, evidence, how)


def _swept_period(result: Sweep) -> str:
    keys = {key.rstrip("+-*/= ") for together in result.vary for key in keys_together(together)}
    if keys & {"horizon", "costs", "costs.years", "costs.discount"}:
        return "Costs are over each point's own period."
    return f"Costs are {period_of(result.scenario)}."


def swept_metrics(result: Sweep) -> list[str]:
    rows = result.rows
    present = set(rows.loc[rows["mean"] != 0, "metric"])
    others = [name for name in ("upgrade_time", "recovery_time", "readiness", "cost") if name in present]
    return list(dict.fromkeys([result.metric, *others]))
