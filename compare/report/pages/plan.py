"""The pages of results about one plan."""

from dataclasses import replace

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.judging.targets import spelt_out
from compare.report.pages.page import Brief, Page, notes_in_brief
from compare.report.proposal import Proposal, proposal_of
from compare.report.tables.fleets import fleet_table
from compare.report.tables.ladder import distinct_methods, error_table, ladder, ladder_in_brief
from compare.report.tables.plan import plan_in_brief, plan_tables, site_tables
from compare.report.tables.search import close_call_table, frontier_table, margin_table, rival_table, rivals
from compare.report.tables.table import (
    AT_THE_CENTRE,
    HEADLINE,
    MOST_INPUTS,
    Table,
    all_metrics,
    cell,
    metric_grid,
    metric_label,
    metrics_in,
    ranged,
    with_unit,
    without_twin,
)
from compare.report.words.answers import Decision
from compare.report.words.decision import notes_on_a_run, staffing_decision, validation_decision
from compare.report.words.methods import INTERVALS, METHODS
from compare.report.words.outcomes import units_down_in_words
from compare.report.words.time_units import upgrade_unit, written_unit
from meandyn.model.names import split_metric
from meandyn.results.metrics import counted, figure
from meandyn.results.words import METHOD_NAMES, capital, metric_name, resource_label
from meandyn.scenario.period import period_of
from meandyn.solution import Solution

_MOST_RESOURCES = 20
# Beside their identifiers, the figures of no more plans fit across a page.
_MOST_PLANS = 3
# Up to so many metrics are shown at once; of more, only those of all units.
_MOST_METRICS = 30


def solution_page(result: Solution) -> Page:
    return _run_page(result, result.method, [METHODS[result.method]])


def simulation_page(result: Simulation) -> Page:
    page = _run_page(result, "simulation", [f"Simulation: {result.effort}.", INTERVALS])
    return replace(page, evidence=[*page.evidence, *_upgrade_spread(result)], reasons=[units_down_in_words(result)])


def _run_page(result: Solution | Simulation, method: str, methods: list[str]) -> Page:
    proposal, columns = Proposal(result), {capital(METHOD_NAMES[method]): result.metrics}
    shown = metrics_in(result.metrics)
    if len(shown) > _MOST_METRICS:
        shown = [name for name in shown if not name.startswith(("crews.", "parts.", "fleets."))]
    evidence = [
        replace(metric_grid("What it delivers", columns, shown, proposal.currency), caption=_period(proposal)),
        *_places(proposal),
        all_metrics(columns, proposal.currency),
    ]
    leading = [name for name in shown if name in HEADLINE and (name != "cost" or not proposal.costs.empty)]
    leading = without_twin(leading, columns.values(), ["fully_working"])
    delivers = metric_grid("", columns, leading, proposal.currency)
    notes = notes_on_a_run(result) if isinstance(result, Simulation) else result.notes
    tables = [replace(delivers, caption=_period(proposal)), plan_in_brief(proposal)]
    brief = Brief(tables, notes=notes_in_brief(result, notes))
    return Page(result.scenario.name, result.summary, brief, evidence, methods, plan_tables(proposal))


def _decision_page(
    result: Validation | Recommendation, decision: Decision, tables: list[Table], evidence: list[Table]
) -> Page:
    brief = Brief(tables, decision.brief_answers, notes=notes_in_brief(result, decision.notes))
    return Page(result.scenario.name, decision.headline, brief, evidence, [], decision=decision, tone=decision.tone)


def _places(proposal: Proposal) -> list[Table]:
    return [*fleet_table(proposal.scenario, proposal.run.metrics), *site_tables(proposal)]


def _period(proposal: Proposal) -> str:
    return "" if proposal.costs.empty else f"Costs are {period_of(proposal.scenario)}."


def validation_page(result: Validation) -> Page:
    proposal = Proposal(result.simulation)
    columns = {
        capital(METHOD_NAMES[name]): table
        for name, table in result.methods.items()
        if name in ("ode", "corrected", "simulation")
    }
    evidence = [
        ladder(result),
        error_table(result),
        *_inputs(result),
        _remedies(result),
        _resources(result),
        *_places(proposal),
        *_upgrade_spread(result.simulation),
        all_metrics(columns, proposal.currency),
    ]
    methods = [METHODS[name] for name in distinct_methods(result) if name in METHODS]
    decision = validation_decision(result, proposal)
    # "How sure" has the advice on the inputs, in its own words.
    advice = result.assurance.advice if result.assurance else None
    page = _decision_page(result, decision, [ladder_in_brief(result)], evidence)
    return replace(
        page,
        plan=plan_tables(proposal),
        methods=[f"Simulation: {result.simulation.effort}.", *methods, INTERVALS],
        reasons=[reason for reason in page.unsaid(result.explanation) if reason != advice],
    )


def _resources(result: Validation) -> Table:
    rows = [
        [
            resource_label(str(key)),
            figure(row["number"]),
            f"{row['need']:,.2f}",
            *(cell("operable", row[name]) for name in ("load", "utilisation", "fill_rate")),
            f"{row['slots_waiting']:.2f}",
        ]
        for key, row in result.resources.iterrows()
    ]
    caption = (
        "Need and load are by the formulas; the rest is simulated. Fill rate: how often a spare is there when wanted. "
        "Waiting: the parts that are down for want of this crew or stock, on average."
    )
    if fleet := split_metric(result.metric)[0]:
        caption += f" Only those in {fleet} are counted."
    if result.scenario.sites:
        caption += f" {AT_THE_CENTRE} A site with none may still have its order before the courier sets out."
    header = ["Crew or stock", "Number", "Need", "Load", "Busy", "Fill rate", "Waiting"]
    return Table("Bottlenecks, the worst first", header, rows, caption).first(_MOST_RESOURCES)


def _remedies(result: Validation) -> Table:
    rows = [
        [row["remedy"], ranged(result.metric, row, signed=True), figure(row["cost"])]
        for _, row in result.remedies.iterrows()
    ]
    header = ["Remedy", f"Gain in {metric_name(result.metric)}", with_unit("Cost", result.scenario.costs.currency)]
    caption = (
        "Each by itself, simulated beside the plan as it is. The cost is that of the people and spares, "
        f"{period_of(result.scenario)}."
    )
    return Table("Remedies, the best value first", header, rows, caption)


def _upgrade_spread(result: Simulation) -> list[Table]:
    if not (spread := result.upgrade_spread()):
        return []
    header = ["Standard deviation" if name == "sd" else f"{name[1:]}% end within" for name in spread]
    unit = upgrade_unit(result.scenario)
    return [Table("Spread of the upgrade time", header, [[unit.show(hours) for hours in spread.values()]])]


def _inputs(result: Validation | Recommendation) -> list[Table]:
    if (assurance := result.assurance) is None:
        return []
    rows = [
        [
            row["name"],
            *(written_unit(result.scenario, row["input"]).show(row[name]) for name in ("low", "mean", "high")),
            *(cell(assurance.metric, row[name]) for name in ("at_low", "at_high")),
        ]
        for row in assurance.inputs.to_dict("records")
    ]
    header = ["Mean of", "Low", "Best guess", "High", "Gives, if low", "Gives, if high"]
    caption = (
        f"{metric_label(assurance.metric)}, with one input at an end of its range and the others at their best guess. "
        "These figures are approximate. The other tables take all inputs at their best guess."
    )
    return [Table("What to measure next", header, rows, caption).first(MOST_INPUTS)]


def recommendation_page(result: Recommendation) -> Page:
    proposal, runs, currency = proposal_of(result), rivals(result), result.scenario.costs.currency
    columns = {name: run.metrics for name, run in runs.items()}
    if result.ceiling:
        metrics = result.ceiling.metrics
        columns["Unlimited resources"] = metrics[[name in HEADLINE and name != "cost" for name in metrics.index]]
    columns["Analytic plan, as promised"] = result.promised
    leading = [name for name in metrics_in(*columns.values()) if name in (*HEADLINE, *spelt_out(result.target))]
    leading = without_twin(leading, columns.values(), [*result.target, result.metric])
    caption = (
        "The analytic plan has the mean numbers of people busy and spares away, rounded up. The formulas that give "
        "it see no queues, and so promise too much."
    )
    if "cost" in leading:
        caption += f" Costs are {period_of(result.scenario)}."
    evidence = [
        *_inputs(result),
        replace(metric_grid("What each plan delivers", columns, leading, currency), caption=caption),
        *(_places(proposal) if proposal else []),
        close_call_table(result),
        margin_table(result),
        frontier_table(result),
        rival_table(result),
        all_metrics({name: columns[name] for name in list(columns)[:_MOST_PLANS]}, currency),
    ]
    methods = [f"The search looked for {_objective(result)}. It simulated {counted(result.plans_tried, 'plan')}."]
    methods += [f"{name}: {run.effort}." for name, run in runs.items()]
    if check := result.cross_check:
        simpy, fast = (cell(check["metric"], check[engine]) for engine in ("simpy", "fast"))
        methods.append(
            f"Cross-check over {check['replications']} short runs on the same seeds: "
            f"{simpy} on SimPy and {fast} on the fast engine."
        )
    tables = [plan_in_brief(proposal)] if proposal else []
    page = _decision_page(result, staffing_decision(result, proposal), tables, evidence)
    return replace(page, plan=plan_tables(proposal) if proposal else [], methods=[*methods, INTERVALS])


def _objective(result: Recommendation) -> str:
    if not result.scenario.costs.limits_spending:
        return result.objective
    return f"the most that the money buys in {metric_name(result.metric)}"
