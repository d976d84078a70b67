"""What keeps the figures of two scenarios from being set against each other."""

from collections.abc import Iterator, Sequence

from meandyn.errors import first_few
from meandyn.model.model import Model
from meandyn.model.resources import Plan
from meandyn.results.costs import priced_components
from meandyn.results.words import resource_label
from meandyn.scenario.period import period_of
from meandyn.scenario.schema import Scenario

_MOST_NAMED = 3


def span_of(model: Model) -> str:
    """Say over what time the metrics are averaged."""
    if model.horizon:
        return f"the first {model.horizon:,.10g} h"
    return "the time until the upgrade ends" if model.upgraded else "the long run"


def why_costs_differ(scenario: Scenario, model: Model, baseline: Scenario, baseline_model: Model) -> str | None:
    """Say why the cost cannot be set against the baseline's. It is None if it can."""
    currencies = scenario.costs.currency, baseline.costs.currency
    if currencies[0].casefold() != currencies[1].casefold():
        return "it is in {}, and the baseline's is in {}".format(*(each or "no stated currency" for each in currencies))
    if _has_prices(model) and not _has_prices(baseline_model):
        return "the baseline has no prices"
    if _has_prices(baseline_model) and not _has_prices(model):
        return "it has no prices"
    if (priced_components(model) or priced_components(baseline_model)) and period_of(scenario) != period_of(baseline):
        return f"it is {period_of(scenario)}, and the baseline's is {period_of(baseline)}"
    return None


def _has_prices(model: Model) -> bool:
    """Equipment does not count, as that is how an option alone gets a price."""
    return bool(set(priced_components(model)) - {"equipment"})


def open_number_notes(model: Model, plan: Plan) -> Iterator[str]:
    """Say what the baseline's open numbers were taken to be, as every difference starts from them."""
    chosen = [f"{resource_label(each.key)} {plan[each.number]:g}" for each in model.resources if each.stated is None]
    if chosen:
        yield f"The baseline leaves numbers open, so it has the analytic ones: {first_few(chosen, _MOST_NAMED)}."


def open_number_cautions(cases: Sequence[tuple[Model, Plan]]) -> Iterator[str]:
    """A number that is left open follows each scenario's load, and so is a change that nobody asked for."""
    chosen: dict[str, set[float]] = {}
    for model, plan in cases:
        for resource in model.resources:
            if resource.stated is None:
                chosen.setdefault(resource.key, set()).add(plan[resource.number])
    if moved := [resource_label(key) for key, sizes in chosen.items() if len(sizes) > 1]:
        yield (
            "These numbers are left open, and the formulas size them differently for each option: "
            f"{first_few(moved, _MOST_NAMED)}. State them, to see the effect of your changes alone."
        )
