"""What `staff` looked for, and what a planner should know of its answer, in sentences."""

import math
from collections.abc import Iterator

from compare.staffing.problem import Problem
from meandyn.errors import first_few
from meandyn.model import names
from meandyn.results.costs import outlay
from meandyn.results.metrics import show
from meandyn.results.words import listed, metric_name, money, resource_label, resource_name, resource_words
from meandyn.scenario.period import period_of
from meandyn.scenario.schema import Scenario
from sim.experiments.experiment import Experiment
from sim.runs.options import Settings

CUT_SHORT = (
    "The cap on simulated work ended the search, so a slightly cheaper plan may exist; "
    "a smaller precision raises the cap."
)
_MOST_NAMED = 8
_NO_SLACK = 0.98
# A draft rounds the logged shortfall to three digits.
_SAME_SHORTFALL = 0.01


def on_a_logged_target(scenario: Scenario) -> list[str]:
    """Warn if the target is the share that the history logged, as a draft's is until the planner sets another."""
    logged, target = scenario.history.operable if scenario.history else None, scenario.target.operable
    if logged is None or target is None or not math.isclose(1 - logged, 1 - target, rel_tol=_SAME_SHORTFALL):
        return []
    return [
        "The target is the share operable that the history logged. If that period was a lucky one, today's plan "
        "misses it. Set the target that you need before you hire or buy for this one."
    ]


def objective(problem: Problem) -> str:
    """Say what the search looks for."""
    if problem.model.prices.purchases is not None:
        return f"the highest {problem.metric} that the purchases buy"
    if problem.model.prices.budget is not None:
        return f"the highest {problem.metric} within the budget"
    if not problem.target:
        return "the least total cost, downtime included, which is the greatest profit"
    if problem.is_priced:
        return "the cheapest plan that meets the target"
    return "the fewest people, then the fewest spares, that meet the target"


def caveats(problem: Problem, run: Experiment | None, settings: Settings) -> Iterator[str]:
    """Yield the notes on a proposal. `run` is its confirmation, if the search came so far."""
    prices = problem.model.prices
    if prices.budget is not None and settings.replications and not problem.cost_is_known:
        yield (
            "With a fixed number of replications, the margin for noise in the running "
            "costs may leave much of the budget unspent."
        )
    if run and prices.limits_spending and _misses_other_bounds(problem, run):
        limit = "budget" if prices.budget is not None else "money for purchases"
        yield (
            f"The {limit} was spent on {metric_name(problem.metric)} alone, so another plan within it may meet "
            f"the whole target. Staff without the {limit} to see what that takes."
        )
    if run and not problem.model.upgraded and (full := _crews_without_slack(run)):
        yield f"The plan leaves no slack in {full}: work piles up there, and harms what the target does not cover."
    free = [resource_label(resource.key) for resource in problem.free if not resource.price]
    if not problem.is_priced:
        yield f"The scenario has no prices, so the search took {objective(problem)}."
    elif free:
        yield f"These have no wage or price, so the search treats them as free: {first_few(free, _MOST_NAMED)}."
    if stocks := [resource_words(resource.key) for resource in problem.given if resource.table != "crews"]:
        yield f"The target does not cover these parts, so their stock stays: {first_few(stocks, _MOST_NAMED)}."


def too_near_the_budget(scenario: Scenario, problem: Problem, run: Experiment) -> str:
    """Tell of a better plan that may or may not fit the budget."""
    spent = money(outlay(run.samples).mean(), scenario.costs.currency)
    gives = show(problem.metric, run.estimate(problem.metric).mean)
    return (
        f"A better plan is too near the budget to call. It takes about {spent}, and gives {gives} for "
        f"{metric_name(problem.metric)}. A slightly larger budget would buy it."
    )


def least_outlay(scenario: Scenario, problem: Problem, run: Experiment | None) -> Iterator[str]:
    """Say what the plan takes that came nearest to fitting the budget, or the money for purchases."""
    if run is None:
        return
    if run.overloaded:
        yield from run.overloaded.values()
    elif scenario.costs.purchases is not None:
        needed = money(problem.price(run.plan) - problem.price_of_today, scenario.costs.currency)
        yield f"The spares without which some work would wait for ever cost {needed}."
    else:
        spent = f"{money(outlay(run.samples).mean(), scenario.costs.currency)} {period_of(scenario)}"
        if run.plan == problem.least and not problem.model.upgraded:
            yield f"Even the fewest people and spares take {spent}."
        else:
            yield f"The cheapest plan tried takes about {spent}."


def _misses_other_bounds(problem: Problem, run: Experiment) -> bool:
    target, lead = problem.target, problem.metric
    return lead in target and any(run.estimate(name).mean < target[name] for name in target if name != lead)


def _crews_without_slack(run: Experiment) -> str:
    busy = {crew.key: run.estimate(names.metric(crew.stem, "utilisation")).mean for crew in run.model.crews}
    return listed([resource_name(key) for key, share in busy.items() if share > _NO_SLACK])
