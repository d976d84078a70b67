"""What a plan costs, by component."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from meandyn.model import names
from meandyn.model.model import Model
from meandyn.model.positions import Step, Task
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats
from meandyn.values.quantities import YEAR


def discounted_hours(model: Model) -> float:
    """What one hour's long-run cost is multiplied by, over all the years."""
    return YEAR * sum((1 + model.prices.discount) ** -year for year in range(model.prices.years))


def cost_components(model: Model, plan: Plan, totals: Floats) -> dict[str, Floats]:
    """Return the cost of each component that the scenario puts a price on."""
    hours, prices = totals[model.books.hours], model.prices
    capital = {
        "spares": sum(shelf.price * plan[shelf.number] for shelf in (*model.shelves, *model.pools)),
        "equipment": prices.equipment,
    }
    operable = sum(totals[fleet.operable] for fleet in model.fleets)
    fully_working = sum(totals[fleet.fully_working] for fleet in model.fleets)
    running = {
        "wages": sum(crew.price * plan[crew.number] * totals[crew.staffed] for crew in model.crews),
        "repairs": totals[model.books.spent_on_repairs],
        "trips": totals[model.books.spent_on_trips],
        "downtime": prices.downtime * np.maximum(model.units * hours - operable, 0),
        "degraded": prices.degraded * np.maximum(operable - fully_working, 0),
    }
    scale = discounted_hours(model) / hours if model.is_long_run else np.ones_like(hours)
    amounts = {name: np.full_like(hours, amount) for name, amount in capital.items()}
    amounts |= {name: amount * scale for name, amount in running.items()}
    return {name: amounts[name] for name in priced_components(model)}


def outlay(metrics: Mapping[str, Any]) -> Any:
    """The cost that is paid out, as a budget counts it."""
    return metrics["cost"] - sum(metrics.get(names.cost_metric(name), 0.0) for name in ("downtime", "degraded"))


def priced_components(model: Model) -> list[str]:
    paid = [task for position in model.positions for task in position.tasks if task.cost]
    priced = {
        "spares": any(shelf.price for shelf in (*model.shelves, *model.pools)),
        "equipment": model.prices.equipment,
        "wages": any(crew.price for crew in model.crews),
        "repairs": any(not _is_a_trip(model, task) for task in paid),
        "trips": any(_is_a_trip(model, task) for task in paid),
        "downtime": model.prices.downtime,
        "degraded": model.prices.degraded,
    }
    return [name for name, price in priced.items() if price]


def _is_a_trip(model: Model, task: Task) -> bool:
    """Shipping and return legs are."""
    return not isinstance(task, Step) or task.spent == model.books.spent_on_trips
