"""The tables that lead from the formulas to the simulation."""

from collections.abc import Iterable, Mapping

import pandas as pd

from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.judging.targets import spelt_out
from compare.report.tables.table import HEADLINE, Table, metric_cell, metric_label, metrics_in, ranged, without_twin
from compare.report.words.time_units import upgrade_unit
from meandyn.results.metrics import TRACE
from meandyn.results.words import CAUSE_NAMES, METHOD_NAMES, capital
from meandyn.scenario.schema import Scenario
from meandyn.solution import Solution

# With their intervals, no more metrics fit across a screen.
_SCREEN_METRICS = 2


def distinct_methods(result: Validation) -> list[str]:
    """Where every time is exponential already, the two simulations are one."""
    is_repeated = result.methods["exponential"].equals(result.methods["simulation"])
    return [name for name in result.methods if not (name == "exponential" and is_repeated)]


def ladder(result: Validation) -> Table:
    return _ladder(result, distinct_methods(result), _metrics(result))


def ladder_in_brief(result: Validation) -> Table:
    """Keep the methods that a planner needs, and the metrics that the verdict rests on before any others."""
    methods = [name for name in distinct_methods(result) if name != "kolmogorov"]
    deciding = (result.metric, *spelt_out(result.target), "upgrade_time")
    metrics = _metrics(result)
    metrics = list(dict.fromkeys([*(name for name in deciding if name in metrics), *metrics]))
    return _ladder(result, methods, metrics[:_SCREEN_METRICS])


def ladder_so_far(scenario: Scenario, results: Mapping[str, Solution | Simulation]) -> Table:
    """Show the methods that have answered while a validation is still running. The formulas cost another plan."""
    tables = {method: result.metrics for method, result in results.items()}
    wanted = ("operable", "fully_working", "upgrade_time", "cost", *scenario.target.bounds)
    metrics = [name for name in metrics_in(*tables.values()) if name in wanted]
    metrics = without_twin(metrics, tables.values(), scenario.target.bounds)
    rows = []
    for method, table in tables.items():
        label = capital(METHOD_NAMES[method]) + ("" if method == "simulation" else " (estimate)")
        cells = ["" if (method, name) == ("formula", "cost") else metric_cell(table, name) for name in metrics]
        rows.append([label, *cells])
    return Table("So far", ["Method", *(metric_label(name, scenario.costs.currency) for name in metrics)], rows)


def _metrics(result: Validation) -> list[str]:
    shown = [name for name in HEADLINE if name in result.target or name not in ("cost", "fill_rate")]
    metrics = [name for name in metrics_in(*result.methods.values()) if name in (*shown, result.metric)]
    return without_twin(metrics, result.methods.values(), result.target)


def _ladder(result: Validation, methods: Iterable[str], metrics: list[str]) -> Table:
    rows = []
    for method in methods:
        cells = [_cell(result, result.methods[method], name) for name in metrics]
        if any(cells):
            rows.append([capital(METHOD_NAMES[method]), *cells])
    return Table("From the formulas to the simulation", ["Method", *map(metric_label, metrics)], rows)


def _cell(result: Validation, table: pd.DataFrame, metric: str) -> str:
    if metric != "upgrade_time" or metric not in table.index:
        return metric_cell(table, metric)
    unit = upgrade_unit(result.scenario)
    return ranged(metric, table.loc[metric] / unit.hours).replace(" h", f" {unit.name}")


def error_table(result: Validation) -> Table:
    """A cause that does not arise, such as the shape of times that are all exponential, has no row."""
    shown = [*spelt_out(result.target), result.metric, "fully_working", "upgrade_time"]
    errors = result.errors[result.errors["metric"].isin(without_twin(shown, result.methods.values(), result.target))]
    errors = errors[errors[["mean", "low", "high"]].abs().max(axis="columns") > TRACE]
    rows = [
        [metric_label(row["metric"]), CAUSE_NAMES[row["component"]], ranged(row["metric"], row, signed=True)]
        for _, row in errors.iterrows()
    ]
    caption = (
        "Limited capacity is the step from the formulas to the mean dynamics; chance queues, from those to the "
        "simulation with exponential times; the shape of the times, from that to the simulation."
    )
    return Table("Where the gap comes from", ["", "Cause", "Size"], rows, caption)
