"""The pages of results about one plan."""

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.report.page import INTERVALS, METHODS, Page
from compare.report.tables import (
    HEADLINE,
    MOST_COLUMNS,
    Table,
    cell,
    metric_grid,
    ranged,
    resource_label,
)
from meandyn.model.model import Staffing
from meandyn.results.metrics import figure, show
from meandyn.solution import Solution


def solution_page(result: Solution) -> Page:
    return Page(
        result.scenario.name,
        _staffing(result.staffing),
        [metric_grid({result.method: result.metrics})],
        [METHODS[result.method]],
    )


def simulation_page(result: Simulation) -> Page:
    evidence = [metric_grid({"simulated": result.metrics}), *_spread(result)]
    return Page(
        result.scenario.name,
        _staffing(result.staffing),
        evidence,
        [f"Simulation: {result.effort}.", INTERVALS],
    )


def validation_page(result: Validation) -> Page:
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
    shown = [name for name in HEADLINE if name in result.target or name not in ("cost", "fill_rate")]
    evidence = [
        metric_grid(
            {name: table.loc[table.index.isin(shown)] for name, table in result.methods.items()},
            "From promise to simulation",
            across=True,
        ),
        Table(
            "Where the gap comes from",
            ["metric", "cause", "size"],
            split,
            "Capacity is ode - formula; quasi-regularity, exponential - ode; distribution, simulation - exponential.",
        ),
        _remedies(result),
        *_spread(result.simulation),
        metric_grid(
            {name: result.methods[name] for name in ("ode", "corrected", "simulation") if name in result.methods},
            "All metrics",
            detail=True,
        ),
    ]
    methods = [METHODS[name] for name in result.methods if name in METHODS]
    return Page(
        result.scenario.name,
        plan,
        evidence,
        [f"simulation: {result.simulation.effort}.", *methods, INTERVALS],
        list(result.explanation),
    )


def recommendation_page(result: Recommendation) -> Page:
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
        f"The search looked for {result.objective}. Plans simulated, on common random numbers: {result.plans_tried}."
    ]
    methods += [f"{name.split(',')[0].capitalize()} plan: {run.effort}." for name, run in runs.items() if run]
    if check := result.cross_check:
        values = " and ".join(f"{show(check['metric'], check[engine])} on {engine}" for engine in ("simpy", "fast"))
        methods.append(f"Cross-check over {check['replications']} short runs on the same seeds: {values}.")
    return Page(result.scenario.name, plan, [table for table in evidence if table.rows], [*methods, INTERVALS])


def _remedies(result: Validation) -> Table:
    rows = [
        [row["remedy"], ranged(result.metric, row, signed=True), figure(row["cost"])]
        for _, row in result.remedies.iterrows()
    ]
    caption = (
        "Each by itself, simulated on the fast engine beside the plan as it is. The "
        "cost is that of the people and spares."
    )
    return Table("Remedies, the best value first", ["remedy", f"gain in {result.metric}", "cost"], rows, caption)


def _staffing(staffing: Staffing) -> Table:
    return Table(
        "The plan", ["resource", "number"], [[resource_label(key), figure(size)] for key, size in staffing.items()]
    )


def _spread(result: Simulation) -> list[Table]:
    if not (spread := result.upgrade_spread()):
        return []
    row = [cell("upgrade_time", hours) for hours in spread.values()]
    return [Table("Spread of the upgrade time", list(spread), [row], "Standard deviation and percentiles.")]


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
    caption = f"The change in {result.metric} and in cost from the refined plan."
    if "corrected" in set(result.margins.get("method", [])):
        caption += " Those for spares are by the corrected method."
    if "rough" in set(result.margins.get("method", [])):
        caption += " Those for crews and pools are rough, from Erlang's formula; to be sure of one, validate it."
    return Table("One more, one fewer", ["resource", "one more", "cost", "one fewer", "cost"], rows, caption)


def _frontier(result: Recommendation) -> Table:
    table = result.frontier
    shown = (
        table.iloc[sorted({round(step * (len(table) - 1) / 9) for step in range(10)})]
        if len(table) > 1
        else table.iloc[:0]
    )
    keys = [key for key in result.analytic_staffing if key in table]
    columns = list(keys) if len(keys) <= MOST_COLUMNS else ["people", "spares"]
    if table["cost"].any():
        columns.append("cost")
    rows = [[*(figure(row[name]) for name in columns), ranged(result.metric, row)] for _, row in shown.iterrows()]
    header = [resource_label(name) if name in keys else name for name in columns]
    caption = (
        "The search's own short runs, which flatter the best plans. One too near the target to confirm is not chosen."
    )
    if len(shown) < len(table):
        caption += f" These are {len(shown)} of its {len(table)} plans; frontier.csv has them all."
    return Table("Along the frontier", [*header, result.metric], rows, caption)
