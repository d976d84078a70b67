"""The page of a comparison."""

from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from compare.analyses.alternative import Alternative
from compare.analyses.choice import called
from compare.analyses.comparison import Comparison
from compare.assurance.chance import chance_in_words
from compare.judging.differences import is_clear
from compare.judging.targets import default_target_note
from compare.report.pages.page import Brief, Page, notes_in_brief
from compare.report.tables.table import (
    HEADLINE,
    Table,
    all_metrics,
    metric_cell,
    metric_label,
    metrics_in,
    with_unit,
    without_twin,
)
from compare.report.tables.yearly import yearly_rows
from compare.report.words.answers import Tone
from compare.report.words.decision import tempered
from compare.report.words.methods import INTERVALS
from meandyn.model.names import bare
from meandyn.results.metrics import is_share, show_change, show_range
from meandyn.results.words import metric_name, resource_label
from meandyn.results.yearly import rounded
from meandyn.scenario.period import period_of
from meandyn.scenario.resolving import resolve
from meandyn.sources import changes_in_brief

_MOST_CHANGES, _MOST_ROWS = 3, 40
_UNCLEAR = " ?"
# What a planner might not expect to find in the total cost.
_COUNTED = {
    ("cost.downtime", "cost.degraded"): "the losses from downtime",
    ("cost.spares",): "every spare, owned or not",
}
_PAIRED = (
    "All options were simulated on common random numbers. Each difference is taken replication by replication, so its "
    "interval is narrower than those of the two figures suggest."
)
_CHANCE = (
    "The chance of being the better one comes from simulating the options under 40 to 200 samples of the inputs. "
    "A time that they share, or that an option only stretches, errs alike in both."
)


def comparison_page(result: Comparison) -> Page:
    options = result.alternatives
    plan = [_side_by_side(result), _chances(result)]
    figures = all_metrics({each.name: each.metrics for each in options}, _currency(result))
    evidence = [_differences(result), _numbers(result), _years(result), figures]
    methods = [f"The simulation of {called(options[0].name)}: {options[0].simulation.effort}.", _PAIRED, INTERVALS]
    if any(each.chance_better for each in options):
        methods.append(_CHANCE)
    changes = [f"{each.name}: {changes_in_brief(each.changes) or 'no change'}." for each in options[1:]]
    brief = Brief(
        plan,
        reasons=[f"{each.name}: {_briefly(each)}." for each in options[1:]],
        notes=notes_in_brief(result, result.notes),
    )
    return Page(result.scenario.name, result.summary, brief, evidence, methods, plan, changes, tone=_tone(result))


def _tone(result: Comparison) -> Tone:
    """A choice is shown in green only if nothing stands against it, the ranges of the inputs included."""
    best = next((each for each in result.alternatives if each.name == result.best), None)
    if best is None or result.cautions:
        return "unsure"
    return "good" if tempered("good", best.assurance) == "good" else "unsure"


def _briefly(option: Alternative) -> str:
    changes = list(_as_typed(option))
    more = len(changes) - _MOST_CHANGES
    if more > 0:
        changes[_MOST_CHANGES:] = [f"and {more:,} more"]
    return "; ".join(changes) or "no change"


def _as_typed(option: Alternative) -> Iterator[str]:
    """A wildcard, or a stretch of a whole distribution, is shorter as it was typed."""
    for by, group in groupby(option.changes, key=lambda change: change.by):
        changes = list(group)
        if by and (len(changes) > 1 or isinstance(changes[0].value, dict)):
            yield by
        else:
            yield from map(str, changes)


def _currency(result: Comparison) -> str:
    """Give the currency of all the costs. It is empty if they have several."""
    currencies = {each.scenario.costs.currency for each in result.alternatives} - {""}
    return currencies.pop() if len(currencies) == 1 else ""


def _side_by_side(result: Comparison) -> Table:
    metrics = [result.metric, "cost"] if result.is_priced else [result.metric]
    header = ["Option"]
    for metric in metrics:
        header += [metric_label(metric, _currency(result)), "Difference (points)" if is_share(metric) else "Difference"]
    rows = []
    for each in result.alternatives:
        row = [each.name]
        for metric in metrics:
            row += [_level(result, each, metric), _difference(result, each, metric).replace(" points", "")]
        rows.append([*row, f"{each.verdict}, over budget" if each.is_over_budget else each.verdict])
    return Table("The options side by side", [*header, "Target"], rows, " ".join(_caption(result, rows)))


def _caption(result: Comparison, rows: list[list[str]]) -> Iterator[str]:
    options = result.alternatives
    yield "± gives the 95% interval."
    yield from _key_to_marks(rows)
    if any(each.target != options[0].target for each in options):
        yield "Each option is judged by its own target."
    elif not (model := resolve(result.scenario)).target:
        yield default_target_note(model, options[0].target)
    if result.is_priced:
        periods = {period_of(each.scenario) for each in options}
        period = periods.pop() if len(periods) == 1 else "over each option's own period"
        priced = {name for each in options for name in each.metrics.index}
        parts = [words for names, words in _COUNTED.items() if priced.intersection(names)]
        yield f"Cost is {period}{', and counts ' if parts else ''}{' and '.join(parts)}."


def _key_to_marks(rows: list[list[str]]) -> Iterator[str]:
    if any(cell.endswith(_UNCLEAR) for row in rows for cell in row[1:]):
        yield "A difference marked ? may be chance."


def _level(result: Comparison, option: Alternative, metric: str) -> str:
    """Give the mean alone, to the digits that its interval warrants."""
    if metric != "cost":
        return metric_cell(option.metrics, metric).partition(" (")[0]
    own_currency = "" if _currency(result) else option.scenario.costs.currency
    return with_unit(metric_cell(option.metrics, metric).partition(" (")[0], own_currency)


def _difference(result: Comparison, option: Alternative, metric: str) -> str:
    if option is result.alternatives[0] or metric not in option.difference.index:
        return ""
    change = option.change_in(metric)
    if not any(change):
        return "none"
    mark = "" if is_clear(change) else _UNCLEAR
    if not change.high - change.low > 1e-9 * abs(change.mean):
        return show_change(metric, change.mean) + mark
    mean = show_range(metric, *change, signed=True)[0]
    half_width = show_range(metric, change.half_width, change.low, change.high, signed=True)[0].removeprefix("+")
    return f"{mean.partition(' ')[0]} ± {half_width}{mark}"


def _chances(result: Comparison) -> Table:
    rows = []
    if any(each.assurance for each in result.alternatives):
        for each in result.alternatives:
            chances = each.chance_better, each.assurance
            rows.append([each.name, *(chance_in_words(chance) if chance else "" for chance in chances)])
    better = f"Chance of being better in {metric_name(result.criterion)}"
    return Table("Given the ranges of the inputs", ["Option", better, "Chance of meeting the target"], rows)


def _differences(result: Comparison) -> Table:
    baseline, *others = result.alternatives
    names = metrics_in(*(each.difference for each in result.alternatives))
    targeted = {name for each in result.alternatives for name in each.target}
    names = [name for name in names if name in (*HEADLINE, *targeted) or bare(name).startswith("cost.")]
    names = without_twin(names, [each.metrics for each in result.alternatives], [result.metric])
    rows = [
        [
            metric_label(name, _currency(result)),
            metric_cell(baseline.metrics, name),
            *(_difference(result, each, name) for each in others),
        ]
        for name in names
    ]
    header = ["", baseline.name, *(f"Difference: {each.name}" for each in others)]
    caption = " ".join(["± gives the 95% interval of a difference.", *_key_to_marks(rows)])
    return Table("Differences from the baseline", header, rows, caption).first(_MOST_ROWS)


def _numbers(result: Comparison) -> Table:
    plans = [each.staffing for each in result.alternatives]
    rows = []
    for key in dict.fromkeys(key for plan in plans for key in plan):
        sizes = [f"{plan[key]:,}" if key in plan else "" for plan in plans]
        if len(set(sizes)) > 1:
            rows.append([resource_label(key), *sizes])
    header = ["", *(each.name for each in result.alternatives)]
    return Table("People and spares that differ", header, rows).first(_MOST_ROWS)


def years_side_by_side(result: Comparison) -> pd.DataFrame:
    """Give a row for each yearly figure, and a column for each alternative."""
    columns = {}
    for each in result.alternatives:
        if year := each.simulation.yearly:
            columns[each.name] = {name: amount for name, amount, _ in yearly_rows(year, _currency(result))}
            columns[each.name] |= {f"Hours on duty of {crew}": hours for crew, hours in year.on_duty.items()}
    return pd.DataFrame(columns)


def _years(result: Comparison) -> Table:
    years = years_side_by_side(result)
    rows = [[str(name), *("" if pd.isna(x) else rounded(x) for x in amounts)] for name, amounts in years.iterrows()]
    caption = "For the whole fleet, as simulated. If your own year looks different, mend the inputs first."
    return Table("What the model implies in a year", ["", *years.columns], rows, caption).first(_MOST_ROWS)
