"""What a plan delivers, and how surely, in the sentences of the first page."""

import math
from collections import Counter
from collections.abc import Iterator

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.assurance.chance import Assurance, chance_in_words
from compare.judging.targets import default_target_note, percent, spelt_out
from compare.report.words.answers import Detail
from compare.report.words.outcomes import standing, units_down_in_words
from compare.staffing.problem import says_nothing_of_units
from meandyn.model.names import LEAST_MARGIN, bare
from meandyn.results.metrics import TRACE, in_words, show, show_range, significant, tightest
from meandyn.results.result import with_ends
from meandyn.results.words import capital, listed, metric_name, money
from meandyn.scenario.period import period_of
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.today import todays_plan

Judged = Recommendation | Validation
# With a larger share of units operable but not fully working, the first page mentions it.
_DEGRADED = 0.05
# And so it does a larger fall in a share.
_NOTICEABLE = 0.01
_MOST_DECIMALS = 6


def delivery(result: Judged, run: Simulation) -> Iterator[str]:
    target, means = result.target, run.metrics["mean"]
    if assurance := result.assurance:
        band = _span(assurance.metric, assurance.band.low, assurance.band.high)
        yield f"Given the ranges of the inputs, expect {band} (95% band)."
        yield f"With each at its best guess, it gives {figures(result, run)}."
    elif isinstance(result, Recommendation):
        # A validation's headline has these figures.
        yield f"It gives {figures(result, run)}."
    if len(spelt_out(target)) < len(target):
        own = Counter(standing(run.metrics, name, bound) for name, bound in target.items() if bare(name) != name)
        yield f"The fleets' own targets: {listed([f'{count} {word}' for word, count in own.most_common()])}."
    # What the target is silent on may still surprise.
    if target and says_nothing_of_units(target):
        yield f"That leaves {in_words('operable', _share(means['operable']))}."
    elif "fully_working" not in (*target, result.metric) and means["operable"] - means["fully_working"] > _DEGRADED:
        yield f"Some units run degraded, which leaves {in_words('fully_working', _share(means['fully_working']))}."
    yield Detail(units_down_in_words(run))
    if isinstance(result, Recommendation) and result.current and result.current.staffing != run.staffing:
        yield _today(result, result.current)
        yield from _given_up(result, result.current, run)


def figures(result: Judged, run: Simulation, with_bounds: bool = True) -> str:
    """The means of what the target names. Of many fleets, only the one that is worst off."""
    means, target = run.metrics["mean"], result.target
    named = dict.fromkeys(spelt_out(target) if target else [result.metric], "")
    if others := {name: bound for name, bound in target.items() if name not in named}:
        named[tightest(others, means)] = ", the weakest fleet"
    words = []
    for name, remark in named.items():
        bound = f" (target: {percent(target[name])})" if with_bounds and _states_a_target(result) else ""
        words.append(in_words(name, _share(means[name], target.get(name))) + remark + bound)
    return listed(words)


def _share(value: float, bound: float | None = None) -> str:
    """To one digit of its shortfall; to more only if rounding would carry it across its bound."""
    if value >= 1 - TRACE:
        return "100%" if value >= 1 else f"over {percent(1 - TRACE)}"
    decimals = max(-math.floor(math.log10(100 * (1 - value))), 1)
    while bound is not None and decimals < _MOST_DECIMALS:
        if (round(100 * value, decimals) >= round(100 * bound, 9)) == (value >= bound):
            break
        decimals += 1
    return f"{value:.{decimals}%}"


def _span(metric: str, start: float, end: float) -> str:
    if metric == LEAST_MARGIN:
        return f"the weakest fleet {show(metric, start)} to {show(metric, end)} from its target"
    return in_words(metric, f"{_share(start)} to {_share(end)}")


def _today(result: Recommendation, current: Simulation) -> str:
    subject = capital(todays_plan(result.scenario))
    if current.staffing != result.scenario.staffing:
        subject = "The file's plan, with the analytic numbers where it states none,"
    unsettled = "" if current.settled else ", in a run that had not settled and so flatters it"
    return f"{subject} gives {figures(result, current, with_bounds=False)}{unsettled}."


def _given_up(result: Recommendation, current: Simulation, run: Simulation) -> Iterator[str]:
    """A cheaper plan saves on whatever the target does not cover."""
    for name in ("operable", "fully_working"):
        (before, least, _), (after, _, most) = with_ends(current.metrics, name), with_ends(run.metrics, name)
        if name not in (*result.target, result.metric) and current.settled and least - most > _NOTICEABLE:
            yield f"The share of {metric_name(name)} falls from {_share(before)} to {_share(after)}."


def _states_a_target(result: Judged) -> bool:
    scenario = result.scenario
    return bool(scenario.target.bounds) or any(fleet.target.bounds for fleet in scenario.fleets.values())


def in_place_of_a_target(result: Judged) -> Iterator[str]:
    if _states_a_target(result):
        return
    if result.target:
        yield default_target_note(resolve(result.scenario), result.target)
    elif result.scenario.costs.limits_spending:
        yield "The scenario has no target, so this is the most that the search found for the money."
    else:
        yield "The scenario has no target, so the search looked for the least total cost, lost service included."


def sureness(result: Judged, run: Simulation) -> Iterator[str]:
    if assurance := result.assurance:
        # The headline has the chance itself.
        if not assurance.required:
            yield Detail("The file asks for no particular chance; its target can set one, as its assurance.")
        elif isinstance(result, Recommendation):
            yield f"The file asks for a chance of {percent(assurance.required)}."
        yield what_to_measure(assurance)
        return
    if isinstance(result, Recommendation):
        if result.confirmed:
            subject = "the plan" if result.verdict == "meets" else "these figures"
            yield f"A new simulation, apart from the search, confirms {subject}."
        for sentence in _interval(result, run):
            yield Detail(sentence) if result.confirmed and result.verdict != "undecided" else sentence
    if uncertainty_of(result.scenario):
        yield "The ranges of the inputs are not allowed for, so the result may be far off."
    else:
        yield "The inputs are taken as exact: if they are estimates, the result may be far off."
        if result.scenario.target.assurance:
            yield "The file asks for a chance of meeting the target, but gives no time a range."


def _interval(result: Judged, run: Simulation) -> Iterator[str]:
    """Of the metric that is nearest to its bound, or furthest below it."""
    metrics, target = run.metrics, result.target
    metric = tightest(target, metrics["low"]) if target else result.metric
    mean, low, high = with_ends(metrics, metric)
    if high > low:
        _, least, most = show_range(metric, mean, low, high, beside=target.get(metric))
        yield f"It gives {in_words(metric, f'{least}% to {most}%')} (95% interval)."


def what_to_measure(assurance: Assurance) -> str:
    first = assurance.inputs.iloc[0]
    span = _span(assurance.metric, *sorted((first["at_low"], first["at_high"])))
    return f'Measure "{first["name"]}" first: its range alone gives {span}.'


def price_of_assurance(result: Recommendation) -> str | None:
    guess, its_chance = result.best_guess, result.best_guess_assurance
    if not (guess and its_chance and result.refined):
        return None
    sentence = f"A plan for the best guess alone has a chance of {chance_in_words(its_chance)}"
    extra = result.refined.metrics["mean"]["cost"] - guess.metrics["mean"]["cost"]
    if extra <= 0:
        return f"{sentence}."
    cost = money(significant(extra, 3), result.scenario.costs.currency)
    return f"{sentence}; being surer costs about {cost} more {period_of(result.scenario)}."
