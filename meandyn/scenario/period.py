"""The period of a scenario's costs, in words."""

from meandyn.scenario.sections import Description


def period_of(scenario: Description) -> str:
    """The time that the total cost covers, to follow the figure."""
    costs = scenario.costs
    if scenario.horizon:
        return f"over the first {scenario.horizon:,.10g} h"
    if any(scenario.parts[name].upgrade for fleet in scenario.all_fleets.values() for name in scenario.fittings(fleet)):
        return "until the upgrade ends"
    if costs.years == 1:
        return "over one year"
    years = f"over {costs.years} years"
    return f"{years}, discounted at {100 * costs.discount:.4g}% a year" if costs.discount else years
