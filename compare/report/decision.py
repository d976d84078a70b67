"""The first page of `staff` and `validate`: what to do, what it costs, what it delivers, and how surely."""

from collections.abc import Iterable, Iterator

import pandas as pd

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.judging.explanation import best_remedy
from compare.judging.targets import Target, Verdict, describe
from compare.report.outcomes import figures, fleet_count, units_down_in_words
from compare.report.page import Decision, Tone
from compare.report.plan_words import change_in_words, cost_in_words, people_in_words, spares_in_words
from compare.report.proposal import Proposal
from compare.staffing.problem import says_nothing_of_units
from meandyn.results.metrics import in_words, show_range
from meandyn.results.words import money, resource_name

_VERDICTS: dict[Verdict, tuple[str, Tone]] = {
    "meets": ("This plan meets its target.", "good"),
    "misses": ("This plan misses its target.", "bad"),
    "undecided": ("It is not yet clear whether this plan meets its target.", "unsure"),
}
# With a larger share of units operable but not fully working, the first page mentions it.
_DEGRADED = 0.05
_EXACT = "Lives and repair times are taken as exact: if they are estimates, the real result may differ by far more."


def staffing_decision(result: Recommendation, proposal: Proposal | None) -> Decision:
    if proposal is None or result.refined is None:
        return _no_plan(result)
    headline, tone = _recommendation(result, proposal)
    answers = {
        "People": people_in_words(proposal),
        "Spares": spares_in_words(proposal),
        "Cost": _joined(cost_in_words(proposal)),
        "Delivers": _joined(_delivery(result, result.refined)),
        "How sure": _joined(_sureness(result, proposal)),
    }
    return Decision(headline, tone, {heading: text for heading, text in answers.items() if text})


def validation_decision(result: Validation, proposal: Proposal) -> Decision:
    answers = {
        "Delivers": _joined(_delivery(result, result.simulation)),
        "How sure": _joined(_sureness(result, proposal)),
        "What to do": _joined(_advice(result)),
        "The plan": _joined([people_in_words(proposal), spares_in_words(proposal)]),
        "Cost": _joined(cost_in_words(proposal)),
    }
    return Decision(*_VERDICTS[result.verdict], {heading: text for heading, text in answers.items() if text})


def _joined(sentences: Iterable[str | None]) -> str:
    return " ".join(filter(None, sentences))


def _recommendation(result: Recommendation, proposal: Proposal) -> tuple[str, Tone]:
    if result.status == "interrupted":
        return "Do not sign yet: the search was interrupted, and its best plan so far is unconfirmed.", "bad"
    if not result.confirmed:
        return "Do not sign yet: the check of this plan did not confirm it.", "bad"
    change = change_in_words(proposal)
    if result.verdict == "misses":
        return f"The budget does not reach the target. The best within it: {change}.", "bad"
    if result.verdict == "undecided":
        return f"The budget may not reach the target. The best within it: {change}.", "unsure"
    return f"Recommended: {change}.", "good"


def _no_plan(result: Recommendation) -> Decision:
    budget, answers = result.scenario.costs.budget, {}
    if result.status != "unreachable":
        return Decision("There is no plan: the search was interrupted before it found one.", "bad", {})
    if budget is not None:
        goal = f"fit the budget of {money(budget, result.scenario.costs.currency)}"
    else:
        goal = f"meet the target of {describe(result.target)}" if result.target else "finish the upgrade"
    if result.ceiling:
        most = figures(result.ceiling.metrics, result.target, result.metric)
        answers["The most"] = f"With unlimited people and spares{' but for those kept' if result.kept else ''}: {most}."
        answers["What to do"] = "Look at lives, repair times and shifts, or lower the target."
    scope = "With the numbers kept, no" if result.kept else "No"
    return Decision(f"{scope} plan can be shown to {goal}.", "bad", answers)


def _delivery(result: Recommendation | Validation, run: Simulation) -> Iterator[str]:
    target, means = result.target, run.metrics["mean"]
    yield f"It gives {figures(run.metrics, target, result.metric)}."
    yield fleet_count(run.metrics, target)
    # What the target is silent on may still surprise.
    if target and says_nothing_of_units(target):
        yield f"That leaves {in_words('operable', means['operable'])}."
    elif "fully_working" not in (*target, result.metric) and means["operable"] - means["fully_working"] > _DEGRADED:
        yield f"Many run degraded: it has {in_words('fully_working', means['fully_working'])}."
    yield units_down_in_words(run)
    if not result.scenario.target.bounds and not any(fleet.target.bounds for fleet in result.scenario.fleets.values()):
        yield f"The file sets no target, so {_in_place_of_a_target(result)}."


def _in_place_of_a_target(result: Recommendation | Validation) -> str:
    if result.target:
        return "this one is meandyn's default"
    if result.scenario.costs.budget is not None:
        return "this is the most that the search found within the budget"
    return "the search looked for the least total cost, lost service included"


def _sureness(result: Recommendation | Validation, proposal: Proposal) -> Iterator[str]:
    metrics = proposal.run.metrics
    is_confirmed = isinstance(result, Recommendation) and result.confirmed
    yield "A fresh simulation, apart from the search, confirms the plan." if is_confirmed else ""
    yield _interval(metrics, result.target, result.metric)
    yield _EXACT


def _interval(metrics: pd.DataFrame, target: Target, lead: str) -> str:
    """Of the metric that is nearest to its bound, or furthest below it."""
    metric = min(target, key=lambda name: metrics["low"][name] - target[name], default=lead)
    mean, low, high = (float(metrics[end][metric]) for end in ("mean", "low", "high"))
    if pd.isna(low):
        return "One replication gives no interval."
    if high - low <= 1e-9:
        return ""
    _, least, most = show_range(metric, mean, low, high, beside=target.get(metric))
    return f"Allowing for chance in the simulation, it gives {in_words(metric, f'{least}% to {most}%')} (95% interval)."


def _advice(result: Validation) -> Iterator[str | None]:
    if result.verdict == "meets":
        return
    if result.blame:
        yield f"The bottleneck is {resource_name(result.blame)}."
        yield best_remedy(result.metric, result.remedies, result.scenario.costs.currency)
    # An explanation ends with what would decide or mend the matter.
    yield from result.explanation[-1:]
