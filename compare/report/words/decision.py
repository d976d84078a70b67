"""The first page of `staff` and `validate`: what to do, what it costs, what it delivers, and how surely."""

from collections.abc import Iterable, Iterator, Mapping

from compare.analyses.recommendation import Recommendation
from compare.analyses.simulation import Simulation
from compare.analyses.validation import Validation
from compare.assurance.chance import Assurance, chance_in_words, notes_without_ranges
from compare.judging.cross_check import cross_check_note
from compare.judging.explanation import THE_GAP, best_remedy
from compare.judging.targets import Verdict, describe, percent, verdict_in_words
from compare.report.proposal import Proposal
from compare.report.words.answers import Decision, Detail, Tone
from compare.report.words.delivery import (
    delivery,
    figures,
    in_place_of_a_target,
    price_of_assurance,
    sureness,
    what_to_measure,
)
from compare.report.words.outcomes import standing
from compare.report.words.plan import change_in_words, cost_in_words, people_in_words, spares_in_words
from meandyn.results.costs import outlay
from meandyn.results.result import Result
from meandyn.results.words import money, resource_name
from meandyn.scenario.period import period_of
from meandyn.scenario.today import is_todays

_TONES: dict[Verdict, Tone] = {"meets": "good", "misses": "bad", "undecided": "unsure"}
# With a smaller chance a plan is not shown in green; and is shown in red.
_SAFE_CHANCE, _EVEN_CHANCE = 0.9, 0.5

Sentences = Iterable[str | None]


def staffing_decision(result: Recommendation, proposal: Proposal | None) -> Decision:
    # That inputs are taken as exact is part of "How sure".
    notes = [note for note in result.all_notes if note not in notes_without_ranges(None)]
    if proposal is None or result.refined is None:
        return Decision(_no_plan(result), "bad", _stated(_limits(result) | {"History": [_history(result)]}), notes)
    headline, tone = _recommendation(result, proposal)
    answers: dict[str, Sentences] = {
        "Target": in_place_of_a_target(result),
        "People": people_in_words(proposal),
        "Spares": _details(spares_in_words(proposal)),
        "Cost": [*cost_in_words(proposal, is_best_guess=result.assurance is not None), _less_may_do(result)],
        "Delivers": delivery(result, result.refined),
        "Close call": [result.close_call],
        "How sure": [*sureness(result, result.refined), price_of_assurance(result)],
        "History": [_history(result)],
    }
    return Decision(*_cautioned(headline, tone, result), _stated(answers), notes)


def validation_decision(result: Validation, proposal: Proposal) -> Decision:
    answers: dict[str, Sentences] = {
        "Target": in_place_of_a_target(result),
        "Delivers": delivery(result, result.simulation),
        "Why": _gap(result),
        "What to do": _advice(result, proposal),
        "How sure": sureness(result, result.simulation),
        "History": [_history(result)],
        "The plan": [*people_in_words(proposal), *spares_in_words(proposal)],
        "Cost": cost_in_words(proposal, is_best_guess=result.assurance is not None),
    }
    headline, tone = _verdict(result)
    if proposal.overrun:
        headline, tone = f"{headline} It is {money(proposal.overrun, proposal.currency)} over the budget.", "bad"
    # The verdict rests on the simulation, so the notes on the other methods go with the evidence.
    notes = [*notes_on_a_run(result.simulation), *result.sources.remarks]
    return Decision(*_cautioned(headline, tone, result), _stated(answers), notes)


def notes_on_a_run(run: Simulation) -> list[str]:
    """Leave out which engine made the run, as long as the other one agrees with it."""
    if not (run.cross_check and run.cross_check["agrees"]):
        return list(run.notes)
    return [note for note in run.notes if cross_check_note(run.cross_check) not in note]


def _gap(result: Validation) -> list[str]:
    gaps = [reason for reason in result.explanation if reason.startswith(THE_GAP)]
    return _details(gaps) if result.verdict == "meets" else gaps


def _details(sentences: Iterable[str]) -> list[str]:
    return [Detail(sentence) for sentence in sentences]


def _history(result: Recommendation | Validation) -> str | None:
    if result.check is None:
        return None
    if result.check.verdict == "differs":
        return "The model differs from the history; see the caution. `meandyn check` has each figure."
    if is_todays(result.scenario):
        return result.check.finding
    return f"{result.check.finding} That is without the changes."


def _cautioned(headline: str, tone: Tone, result: Result) -> tuple[str, Tone]:
    """While a caution stands, the model may not be the planner's fleet, so no banner is green."""
    if not result.cautions:
        return headline, tone
    opening = f"Settle the {'caution' if len(result.cautions) == 1 else 'cautions'} below before you act on this."
    headline = headline.replace("Recommended:", "For the model as it stands:")
    return f"{opening} {headline}", "bad" if tone == "bad" else "unsure"


def _stated(answers: Mapping[str, Sentences]) -> dict[str, list[str]]:
    return {heading: list(filter(None, sentences)) for heading, sentences in answers.items()}


def _verdict(result: Validation) -> tuple[str, Tone]:
    assurance, tone = result.assurance, _TONES[result.verdict]
    if not assurance:
        return result.summary, tone
    target = f"its target of {describe(result.target)}"
    sentence = f"{verdict_in_words('this plan', result.verdict)} {target}"
    if result.simulation.overloads:
        reason = f"{resource_name(result.blame or '')} has more work than staffed hours"
        return f"{sentence}: {reason}.", tone
    chance = chance_in_words(assurance)
    if assurance.required:
        return f"{sentence}: it has a chance of {chance}, where {percent(assurance.required)} is required.", tone
    guess = {"meets": "it does", "misses": "it does not", "undecided": "it is too close to call"}[result.verdict]
    sentence = f"The chance that this plan meets {target} is {chance}. At the best guess {guess}."
    return sentence, tempered(tone, assurance)


def _recommendation(result: Recommendation, proposal: Proposal) -> tuple[str, Tone]:
    sentence, tone = _what_to_sign(result, proposal)
    if result.assurance:
        sentence += f" The chance that this meets the target is {chance_in_words(result.assurance)}."
    return sentence, tone


def _what_to_sign(result: Recommendation, proposal: Proposal) -> tuple[str, Tone]:
    if result.status == "interrupted":
        return "Do not sign yet: the search was interrupted, and its best plan so far is unconfirmed.", "bad"
    if not result.confirmed:
        return "Do not sign yet: the check of this plan did not confirm it.", "bad"
    if _is_beaten(result):
        return "Do not sign: the file's own plan fits the budget, and does better than the one that was found.", "bad"
    change, verdict = change_in_words(proposal), result.verdict or "meets"
    tone = tempered(_TONES[verdict], result.assurance)
    if verdict != "meets":
        return f"{verdict_in_words('the best plan found', verdict)} the target. That plan: {change}.", tone
    opening = "Recommended" if tone == "good" else "For the best guess"
    if result.scenario.costs.budget is not None:
        opening = "To get the most for the budget"
    if result.scenario.costs.purchases is not None:
        opening = "To get the most for the money"
    return f"{opening}: {change}.", tone


def _less_may_do(result: Recommendation) -> str | None:
    if not result.scenario.costs.limits_spending or result.verdict != "meets":
        return None
    return "The target alone may take far less: with no sum to spend, the search finds the cheapest plan that meets it."


def _is_beaten(result: Recommendation) -> bool:
    """A search under a budget may stop short of the best plan."""
    budget, current, found = result.scenario.costs.budget, result.current, result.refined
    if budget is None or current is None or found is None or not current.settled or current.overloads:
        return False
    is_better = current.metrics["low"][result.metric] > found.metrics["high"][result.metric]
    return bool(is_better and outlay(dict(current.metrics["mean"])) <= budget)


def tempered(tone: Tone, assurance: Assurance | None) -> Tone:
    """Where the file asks for no chance the verdict is that of the best guess, which may flatter the plan."""
    if tone == "bad" or assurance is None or assurance.required or assurance.mean >= _SAFE_CHANCE:
        return tone
    return "bad" if assurance.high < _EVEN_CHANCE else "unsure"


def _no_plan(result: Recommendation) -> str:
    costs = result.scenario.costs
    if result.status != "unreachable":
        return "There is no plan: the search was interrupted before it found one."
    goal = "finish the upgrade"
    if costs.budget is not None:
        goal = f"fit the budget of {money(costs.budget, costs.currency)}"
    elif costs.purchases is not None:
        goal = f"keep the work going for purchases of {money(costs.purchases, costs.currency)}"
    elif result.target:
        goal = f"meet the target of {describe(result.target, result.assurance.required if result.assurance else None)}"
    return f"{'With the numbers kept, no' if result.kept else 'No'} plan can be shown to {goal}."


def _limits(result: Recommendation) -> dict[str, Sentences]:
    if result.ceiling is None:
        return {}
    if result.ceiling.overloads:
        return {"What to do": ["Let the crew that cannot keep up grow, or give it longer hours or less other work."]}
    ample = f"Unlimited people and spares{', beside the numbers kept,' if result.kept else ''}"
    advice = "Look at lives, repair times and shifts, or lower the target."
    if not (assurance := result.assurance):
        means = result.ceiling.metrics["mean"]
        if all(means[name] >= bound for name, bound in result.target.items()):
            advice = "The simulation could not show that this is enough. More or longer replications may."
        return {"At most": [f"{ample} give {figures(result, result.ceiling)}."], "What to do": [advice]}
    return {
        "At most": [f"{ample} have a chance of {chance_in_words(assurance)}."],
        "What to do": [what_to_measure(assurance), advice],
    }


def _advice(result: Validation, proposal: Proposal) -> Iterator[str | None]:
    if result.verdict == "meets":
        return
    assurance, metrics = result.assurance, result.simulation.metrics
    holds = all(standing(metrics, name, bound) == "met" for name, bound in result.target.items())
    if assurance and assurance.required and holds and not result.simulation.overloads:
        yield "At the best guess it would do. Narrow the ranges, or let `meandyn staff` find a surer plan."
        return
    if result.blame:
        yield f"The bottleneck is {resource_name(result.blame)}."
        yield best_remedy(result.metric, result.remedies, proposal.currency)
        yield _period_of_remedy(result, proposal)
    # But for the advice on inputs, an explanation ends with what would decide or mend the matter.
    yield from [reason for reason in result.explanation if not (assurance and reason == assurance.advice)][-1:]


def _period_of_remedy(result: Validation, proposal: Proposal) -> str | None:
    """Spares are paid for once, but people for as long as they work."""
    if result.remedies.empty or not (best := result.remedies.iloc[0])["cost"]:
        return None
    if not any(key.startswith("crews.") for key in best["staffing"]):
        return None
    return f"That is {period_of(result.scenario)}."
