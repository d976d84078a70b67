"""What a plan costs, by component."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from meandyn.scenario.schema import Scenario, is_long_run, stocks, versions
from meandyn.values.quantities import YEAR


def discounted_hours(scenario: Scenario) -> float:
    """What one hour's long-run cost is multiplied by, over all the years."""
    costs = scenario.costs
    return YEAR * sum((1 + costs.discount) ** -year for year in range(costs.years))


def cost_components(scenario: Scenario, totals: Mapping[str, Any]) -> dict[str, Any]:
    """Only the components that the scenario puts a price on."""
    hours, costs = totals["hours"], scenario.costs
    capital = {
        "spares": sum(stock.price * (stock.spares or 0) for stock in stocks(scenario)),
        "equipment": costs.equipment,
    }
    operable = totals["units.operable"]
    wages = (
        crew.wage * crew.size * totals[f"crews.{name}.staffed"] for name, crew in scenario.crews.items() if crew.size
    )
    running = {
        "wages": sum(wages),
        "repairs": totals["spent.repairs"],
        "trips": totals["spent.trips"],
        "downtime": costs.downtime * np.maximum(scenario.units * hours - operable, 0),
        "degraded": costs.degraded * np.maximum(operable - totals["units.fully_working"], 0),
    }
    scale = discounted_hours(scenario) / hours if is_long_run(scenario) else np.ones_like(hours)
    amounts = {name: amount + 0.0 * hours for name, amount in capital.items()}
    amounts |= {name: amount * scale for name, amount in running.items()}
    return {name: amounts[name] for name in priced_components(scenario)}


def priced_components(scenario: Scenario) -> list[str]:
    parts = scenario.parts.values()
    steps = (step for version in versions(scenario) for way in version.ways for step in way.steps)
    priced = {
        "spares": any(part.price and part.exchanged for part in parts)
        or any(pool.price for pool in scenario.pools.values()),
        "equipment": scenario.costs.equipment,
        "wages": any(crew.wage for crew in scenario.crews.values()),
        "repairs": any(step.cost for step in steps),
        "trips": any(part.trip.cost for part in parts),
        "downtime": scenario.costs.downtime,
        "degraded": scenario.costs.degraded,
    }
    return [name for name, price in priced.items() if price]
