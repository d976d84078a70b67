"""Which alternative to choose, and the sentences that say so.

One is called the best only if its paired interval against every rival leaves out zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from compare.analyses.alternative import Alternative
from compare.assurance.chance import chance_in_words
from compare.judging.differences import clear_best, is_clear
from compare.judging.targets import describe
from meandyn.errors import first_few
from meandyn.results.metrics import figure, is_share, show_change, show_range
from meandyn.results.words import capital, listed, metric_name, money
from meandyn.scenario.period import period_of
from meandyn.scenario.variants import BASELINE
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

_MOST_NAMED, _IN_WHOLE_MONEY = 3, 100


@dataclass(frozen=True)
class Contest:
    """A contest holds the alternatives, the baseline first, and what they are judged on."""

    alternatives: Sequence[Alternative]
    runs: Mapping[str, Experiment]
    metric: str
    """The leading metric."""
    criterion: str
    """What decides where no target does: the leading metric, or the cost."""
    has_target: bool
    """Whether one stated target holds for them all."""
    has_costs: bool
    """Whether there are prices, and all the costs can be compared."""
    has_one_span: bool
    """Whether all are averaged over the same time."""


def choose(contest: Contest) -> tuple[str | None, str]:
    """Return the name of the best alternative, if one clearly is, and the finding in words."""
    if not contest.has_one_span:
        return None, "The options are measured over different periods, so none is called the best."
    affordable = [each for each in contest.alternatives if not each.is_over_budget]
    if not affordable:
        best, clause = None, "every option is over the budget"
    elif contest.has_target:
        best, clause = _by_target(contest, affordable)
    else:
        best, clause = _by_criterion(contest, affordable)
    if 0 < len(affordable) < len(contest.alternatives):
        clause = f"within the budget, {clause}"
    if any(each.assurance and not each.assurance.required for each in contest.alternatives):
        clause = f"at the best guess, {clause}"
    featured = _featured(contest, affordable, best)
    return best, " ".join([f"{capital(clause)}.", *_against_the_baseline(contest, featured)])


def called(name: str) -> str:
    """Give a name as it stands in a sentence."""
    return "the baseline" if name == BASELINE else f'"{name}"'


def _all_called(alternatives: Sequence[Alternative]) -> str:
    names = [called(each.name) for each in alternatives]
    return listed(names) if len(names) <= _MOST_NAMED else first_few(names, _MOST_NAMED - 1)


def _winner(contest: Contest, rivals: Sequence[Alternative], metric: str) -> str | None:
    """A run that has not settled, or whose crew leaves work undone, looks better than it is, so it cannot win."""
    name = clear_best({each.name: contest.runs[each.name] for each in rivals}, metric)
    if name is None or not contest.runs[name].window.settled or contest.runs[name].overloaded:
        return None
    return name


def _by_criterion(contest: Contest, rivals: Sequence[Alternative]) -> tuple[str | None, str]:
    best = _winner(contest, rivals, contest.criterion)
    if len(rivals) == 1:
        return best, f"there is only {called(rivals[0].name)}"
    title = f"the best in {metric_name(contest.criterion)}"
    if contest.criterion == "cost":
        title = "the cheapest, with the losses from downtime counted"
    return best, f"{called(best)} is {title}" if best else f"no option is clearly {title}"


def _by_target(contest: Contest, rivals: Sequence[Alternative]) -> tuple[str | None, str]:
    target = f"the target of {describe(rivals[0].target, rivals[0].scenario.target.assurance)}"
    meeting = [each for each in rivals if each.verdict == "meets"]
    undecided = [each for each in rivals if each.verdict == "undecided"]
    doubt = f"; for {_all_called(undecided)} it is undecided" if undecided else ""
    if not meeting:
        return None, f"no option {'is shown to meet' if undecided else 'meets'} {target}{doubt}"
    decider = "cost" if contest.has_costs else contest.metric
    leader = _winner(contest, meeting, decider)
    # An undecided rival may meet the target too, so the best must beat it as well.
    best = leader if leader == _winner(contest, [*meeting, *undecided], decider) else None
    if len(meeting) == 1:
        return best, f"{'' if undecided else 'only '}{called(meeting[0].name)} meets {target}{doubt}"
    if leader and contest.has_costs:
        return best, f"{called(leader)} is the cheapest option that meets {target}{doubt}"
    title = "the cheapest" if contest.has_costs else f"the best in {metric_name(contest.metric)}"
    ranking = f"{called(leader)} is {title}" if leader else f"none of them is clearly {title}"
    return best, f"{_all_called(meeting)} meet {target}, and {ranking}{doubt}"


def _featured(contest: Contest, affordable: Sequence[Alternative], best: str | None) -> Alternative:
    """Pick the alternative whose difference is spelt out: the best, or else the baseline's strongest rival."""
    others = contest.alternatives[1:]
    criterion = contest.criterion

    def standing(each: Alternative) -> tuple[bool, bool, bool, float]:
        meets = contest.has_target and each.verdict == "meets"
        metric = "cost" if meets and contest.has_costs else criterion
        change = each.change_in(metric).mean
        return each.name == best, each in affordable, meets, change if is_share(metric) else -change

    return max(others, key=standing)


def _against_the_baseline(contest: Contest, option: Alternative) -> list[str]:
    clauses = [_change_in_words(contest.metric, option.change_in(contest.metric))]
    if "cost" in option.difference.index and option.difference.index.str.startswith("cost.").any():
        clauses.append(_cost_in_words(option))
    sentences = [f"Against {called(contest.alternatives[0].name)}, {called(option.name)} {', and '.join(clauses)}."]
    if option.chance_better:
        sentences.append(
            f"Given the ranges of the inputs, the chance that it is the better one in "
            f"{metric_name(contest.criterion)} is {chance_in_words(option.chance_better)}."
        )
    return sentences


def _change_in_words(metric: str, change: Estimate) -> str:
    name = metric_name(metric)
    if not any(change):
        return f"shows no difference in {name}"
    if not change.high > change.low:
        return f"gives {show_change(metric, change.mean)} in {name}{'' if is_clear(change) else ', in one run'}"
    mean, low, high = show_range(metric, *change, signed=True, beside=0)
    if is_clear(change):
        return f"gives {mean} in {name} (95% interval {low} to {high})"
    return f"shows no clear difference in {name} ({mean}, 95% interval {low} to {high})"


def _cost_in_words(option: Alternative) -> str:
    change = option.change_in("cost")
    if not any(change):
        return "costs the same"
    if not is_clear(change):
        return "cannot be told apart in cost"
    mean = round(abs(change.mean), 0 if abs(change.mean) >= _IN_WHOLE_MONEY else 9)
    amount = money(mean, option.scenario.costs.currency)
    low, high = sorted(round(abs(end), 0 if mean >= _IN_WHOLE_MONEY else 9) for end in (change.low, change.high))
    interval = "" if figure(low) == figure(high) else f" ({figure(low)} to {figure(high)})"
    return f"costs {amount}{interval} {'more' if change.mean > 0 else 'less'} {period_of(option.scenario)}"
