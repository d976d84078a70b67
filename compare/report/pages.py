"""What to show of each result, in which order and words. The terminal and the report share it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import pandas as pd

from compare.report.tables import (
    HEADLINE,
    Table,
    cell,
    ends_of,
    key_label,
    metric_cell,
    metric_grid,
    ranged,
    resource_label,
)
from compare.reproduction import Reproduction
from compare.staffing.recommendation import Recommendation
from compare.studies import Study
from compare.sweeps import Sweep
from compare.validation import Validation
from meandyn.metrics import figure, show
from meandyn.records.fitting import Fit
from meandyn.result import Result
from meandyn.scenario.schema import Staffing
from meandyn.solution import Solution
from sim.simulation import Simulation

_INTERVALS = (
    "Intervals are 95%: Student's over independent replications, or Wilson's for on_time. "
    "They cover chance in the simulation, not errors in the inputs."
)
_METHODS = {
    "formula": "formula: the mean dynamics with unlimited resources, so with no queues.",
    "ode": "ode: the mean dynamics, in which mean counts stand in for random ones.",
    "kolmogorov": "kolmogorov: the same flows at integer counts, solved without sampling.",
    "exponential": "exponential: simulated with every random time made exponential.",
}


@dataclass(frozen=True)
class Page:
    title: str
    plan: Table | None
    evidence: list[Table]
    methods: list[str]
    """How the numbers were obtained."""
    reasons: list[str] = field(default_factory=list)


@singledispatch
def page_of(result: Result) -> Page:
    raise TypeError(f"{type(result).__name__} is not a result of meandyn")


@page_of.register
def _solution(result: Solution) -> Page:
    return Page(
        result.scenario.name,
        _staffing(result.staffing),
        [metric_grid({result.method: result.metrics})],
        [_METHODS[result.method]],
    )


@page_of.register
def _simulation(result: Simulation) -> Page:
    evidence = [metric_grid({"simulated": result.metrics}), *_spread(result)]
    return Page(
        result.scenario.name,
        _staffing(result.staffing),
        evidence,
        [f"Simulation: {result.effort}.", _INTERVALS],
    )


@page_of.register
def _validation(result: Validation) -> Page:
    resources = [
        [
            resource_label(str(key)),
            figure(row["number"]),
            figure(row["need"]),
            *(cell("operable", row[name]) for name in ("load", "utilisation", "fill_rate")),
            f"{row['slots_waiting']:.2f}",
        ]
        for key, row in result.resources.iterrows()
    ]
    caption = "Need and load are by the formulas; the rest is simulated. Waiting: slots down on average for want of it."
    plan = Table("The plan", ["resource", "number", "need", "load", "busy", "fill rate", "waiting"], resources, caption)
    errors = result.errors[result.errors["metric"].isin([*result.target, "fully_working", "upgrade_time"])]
    split = [[row["metric"], row["component"], ranged(row["metric"], row, signed=True)] for _, row in errors.iterrows()]
    evidence = [
        metric_grid(
            {name: table.loc[table.index.isin(HEADLINE[:-1])] for name, table in result.methods.items()},
            "From promise to simulation",
            across=True,
        ),
        Table(
            "Where the gap comes from",
            ["metric", "cause", "size"],
            split,
            "Capacity is ode - formula; quasi-regularity, exponential - ode; distribution, simulation - exponential.",
        ),
        *_spread(result.simulation),
        metric_grid(
            {name: result.methods[name] for name in ("ode", "simulation") if name in result.methods},
            "All metrics",
            detail=True,
        ),
    ]
    methods = [_METHODS[name] for name in result.methods if name in _METHODS]
    return Page(
        result.scenario.name,
        plan,
        evidence,
        [f"simulation: {result.simulation.effort}.", *methods, _INTERVALS],
        list(result.explanation),
    )


@page_of.register
def _recommendation(result: Recommendation) -> Page:
    plans = result.plans
    plan = Table(
        "The plans",
        ["resource", *plans.columns],
        [[resource_label(str(key)), *map(figure, row)] for key, row in plans.iterrows()],
    )
    runs = {"analytic, simulated": result.analytic, "refined": result.refined}
    columns = {"analytic, promised": result.promised} | {name: run.metrics for name, run in runs.items() if run}
    brief = {
        name: table.loc[[m for m in table.index if m in HEADLINE or m.startswith("cost.")]]
        for name, table in columns.items()
    }
    evidence = [
        metric_grid(brief, "What each costs and delivers"),
        _margins(result),
        _frontier(result),
        metric_grid(columns, "All metrics", detail=True),
    ]
    methods = [
        f"The search looked for {result.objective}. It simulated {result.plans_tried} plans on common random numbers."
    ]
    methods += [f"{name.split(',')[0].capitalize()} plan: {run.effort}." for name, run in runs.items() if run]
    if check := result.cross_check:
        values = " and ".join(f"{show(check['metric'], check[engine])} on {engine}" for engine in ("simpy", "fast"))
        methods.append(f"Cross-check over {check['replications']} short runs on the same seeds: {values}.")
    return Page(result.scenario.name, plan, [table for table in evidence if table.rows], [*methods, _INTERVALS])


@page_of.register
def _sweep(result: Sweep) -> Page:
    metrics = swept_metrics(result)
    methods = [method for method in ("ode", "simulation") if any(method in point.metrics for point in result.points)]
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
            [*map(key_label, result.vary), *(f"{metric}, {method}" for metric, method in columns)],
            rows,
            f"Varied: {'; '.join(result.vary)}.",
        )
    ]
    if "cost" in metrics:
        front = result.outcomes.query("pareto").sort_values("cost")
        rows = [
            [
                *(str(row[key]) for key in result.vary),
                show(result.metric, row[result.metric]),
                figure(row["cost"]),
            ]
            for row in front.to_dict("records")
        ]
        evidence.append(
            Table(
                "Pareto front",
                [*map(key_label, result.vary), result.metric, "cost"],
                rows,
                "By the means: close points may swap places by chance.",
            )
        )
    how = [_METHODS["ode"]] if "ode" in methods else []
    return Page(
        result.scenario.name,
        None,
        evidence,
        ([_settings(result.options), _INTERVALS] if "simulation" in methods else []) + how,
    )


@page_of.register
def _study(result: Study) -> Page:
    metric, keys = (
        result.metric,
        [name.removeprefix("analytic.") for name in result.sizes.columns if name.startswith("analytic.")],
    )
    legend = f" Plans read: {' / '.join(map(resource_label, keys))}." if 0 < len(keys) <= 6 else ""
    shapes = [
        [
            row["times"],
            row["shape"],
            ranged(metric, row),
            "" if row["shape"] == "exponential" else ranged(metric, ends_of(row, "change"), signed=True),
            _plan(row, "refined."),
        ]
        for _, row in result.distributions.iterrows()
    ]
    sizes = [
        [
            figure(row["units"]),
            show(metric, row["ode"]),
            show(metric, row["simulated"]),
            ranged("operable", ends_of(row, "error"), signed=True).replace(" points", "%"),
            row["within"],
            _plan(row, "analytic."),
            _plan(row, "refined."),
        ]
        for _, row in result.sizes.iterrows()
    ]
    evidence = [
        Table(
            "Does the shape matter?",
            ["times", "shape", metric, "against exponential", "refined plan"],
            shapes,
            f"At the scenario's staffing, with the same means.{legend}",
        ),
        Table(
            "From what size do the means hold?",
            [
                "units",
                "ode",
                "simulated",
                "error",
                f"within {result.tolerance:.1%}",
                "analytic plan",
                "refined plan",
            ],
            sizes,
            (
                f"{metric} at each size's analytic staffing, with exponential times. "
                "The error is a share of the ode's figure."
            ),
        ),
    ]
    methods = [
        (
            "Shapes: triangular from 1/3 to 2 times the mean with its mode at 2/3; "
            "lognormal with cv 1.5; Weibull with shape 2."
        ),
        "Plans are searched for with a fifth of the work that staff allows itself, and confirmed on fresh seeds.",
    ]
    return Page(
        result.scenario.name,
        None,
        evidence,
        [_settings(result.options), *methods[: 1 + ("status" in result.sizes)], _INTERVALS],
    )


@page_of.register
def _fit(result: Fit) -> Page:
    grouped = None not in result.samples
    group = ["group"] * grouped

    def rows(table: pd.DataFrame, names: list[str], numbers: list[str]) -> list[list[str]]:
        return [
            [*(str(row[name]) for name in group + names), *(cell("", row[name]) for name in numbers)]
            for _, row in table.iterrows()
        ]

    bests = result.fits.groupby("group", sort=False).head(1) if grouped else result.fits.head(1)
    evidence = [
        Table(
            "The sample",
            [*group, "ended", "censored", "mean of the ended, h"],
            rows(result.groups, [], ["ended", "censored", "mean_of_ended"]),
        ),
        Table(
            "Fits, best first",
            [*group, "dist", "mean, h", "log-likelihood", "AIC"],
            rows(result.fits, ["dist"], ["mean", "log_likelihood", "aic"]),
        ),
        Table(
            "Parameters",
            [*group, "dist", "parameter", "value", "low", "high"],
            rows(result.parameters, ["dist", "parameter"], ["value", "low", "high"]),
            "Times are in hours.",
            detail=grouped,
        ),
        Table("All fits, to paste", [*group, "line"], rows(result.fits, ["line"], []), detail=True),
    ]
    methods = [
        (
            "Maximum likelihood with right-censoring, ranked by AIC. Intervals are 95%, "
            "from the profile likelihood; the triangular's are rough."
        )
    ]
    lines = [f"{row.get('group', 'To paste')}: {row['line']}" for _, row in bests.iterrows()]
    return Page(result.log, None, evidence, methods, lines)


@page_of.register
def _reproduction(result: Reproduction) -> Page:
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
            simulated = (
                f"{row['simulation']:.4g} ± {(row['high'] - row['low']) / 2:.2g}" if pd.notna(row["simulation"]) else ""
            )
            cells.append(
                [
                    row["figure"],
                    *numbers,
                    simulated,
                    {True: "yes", False: "NO"}.get(row["reproduces"], ""),
                    ", ".join(marks),
                ]
            )
        header = ["figure", "printed", "recomputed", "mean dynamics", "simulation", "reproduces", "see"]
        tables.append(
            Table(
                str(model),
                header,
                cells,
                " ".join(f"({n}) {remark}" for n, remark in enumerate(remarks, start=1)),
            )
        )
    return Page("The five published models", None, tables, [_settings(result.options), _INTERVALS])


def swept_metrics(result: Sweep) -> list[str]:
    rows = result.rows
    present = set(rows.loc[rows["mean"] != 0, "metric"])
    return list(
        dict.fromkeys(
            [
                result.metric,
                *(name for name in ("upgrade_time", "recovery_time", "readiness", "cost") if name in present),
            ]
        )
    )


def _staffing(staffing: Staffing) -> Table | None:
    return (
        Table(
            "The plan",
            ["resource", "number"],
            [[resource_label(key), figure(size)] for key, size in staffing.items()],
        )
        if staffing
        else None
    )


def _spread(result: Simulation) -> list[Table]:
    spread = result.upgrade_spread()
    row = [cell("upgrade_time", hours) for hours in spread.values()]
    return (
        [Table("Spread of the upgrade time", list(spread), [row], "Standard deviation and percentiles.")]
        if spread
        else []
    )


def _margins(result: Recommendation) -> Table:
    cells: dict[str, list[str]] = {}
    for _, row in result.margins.iterrows():
        effect = ranged(result.metric, row, signed=True) or "never settles or finishes"
        place = 0 if row["change"] > 0 else 2
        cells.setdefault(row["resource"], [""] * 4)[place : place + 2] = [
            effect,
            cell("cost", row["cost"], signed=True),
        ]
    rows = [[resource_label(key), *row] for key, row in cells.items()]
    return Table(
        "One more, one fewer",
        ["resource", "one more", "cost", "one fewer", "cost"],
        rows,
        f"The change in {result.metric} and in cost from the refined plan.",
    )


def _frontier(result: Recommendation) -> Table:
    table = result.frontier
    shown = (
        table.iloc[sorted({round(step * (len(table) - 1) / 9) for step in range(10)})]
        if len(table) > 1
        else table.iloc[:0]
    )
    rows = [
        [figure(row["people"]), figure(row["spares"]), figure(row["cost"]), ranged(result.metric, row)]
        for _, row in shown.iterrows()
    ]
    return Table(
        "Along the frontier",
        ["people", "spares", "cost", result.metric],
        rows,
        "The search's own short runs, which flatter the best plans.",
    )


def _plan(row: "pd.Series[Any]", prefix: str) -> str:
    sizes = {str(key).removeprefix(prefix): size for key, size in row.dropna().items() if str(key).startswith(prefix)}
    people = sum(size for key, size in sizes.items() if key.startswith("crews."))
    plan = (
        " / ".join(map(str, sizes.values()))
        if len(sizes) <= 6
        else f"{people} people, {sum(sizes.values()) - people} spares"
    )
    status = row.get("status", "confirmed") if prefix == "refined." else "confirmed"
    return plan if status == "confirmed" else f"{plan} {status}".strip()


def _settings(options: Mapping[str, Any]) -> str:
    effort = (
        f"{options['replications']} replications" if options["replications"] else f"precision {options['precision']:g}"
    )
    return f"Simulation: {options['engine']} engine, seed {options['seed']}, {effort}."
