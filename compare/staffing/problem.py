"""What is to be chosen, what it costs, and what counts as best."""

import math
from collections.abc import Collection, Iterator

from compare.judging.targets import default_target, lead_metric
from meandyn import limits
from meandyn.dynamics.formulas import analytic_plan, needs, promise
from meandyn.errors import InputError, brief, suggest
from meandyn.model import resources
from meandyn.model.model import Model
from meandyn.model.resources import Crew, Resource
from meandyn.results.costs import discounted_hours, priced_components

# One number for each of the problem's free resources.
Plan = tuple[int, ...]


class Problem:
    def __init__(self, model: Model, keep: Collection[str]) -> None:
        self.model, self.analytic_plan = model, analytic_plan(model)
        self.kept = _kept(model, keep)
        self.promise = promise(model, self.analytic_plan)
        self.free = [resource for resource in model.resources if resource not in self.kept]
        self.keys = [resource.key for resource in self.free]
        self.needs = needs(model, self.promise)
        self.analytic: Plan = tuple(int(self.analytic_plan[resource.number]) for resource in self.free)
        self.least: Plan = tuple(int(model.least_plan[resource.number]) for resource in self.free)
        self.stocks = [index for index, resource in enumerate(self.free) if resource.table == "parts"]
        self._people = [index for index, resource in enumerate(self.free) if resource.table == "crews"]
        components = set(priced_components(model))
        self.prices_downtime = bool(components & {"downtime", "degraded"})
        self.priced = bool(components - {"equipment"})
        self.hours = discounted_hours(model) if model.is_long_run else self.promise.totals[model.books.hours]
        self.cost_is_known = components <= {"spares", "equipment", "wages"} and not (
            "wages" in components and model.upgraded and not model.horizon
        )
        """True when a plan's cost follows from its numbers alone, with no simulation."""
        self.prices = [r.price * r.duty * self.hours if isinstance(r, Crew) else r.price for r in self.free]
        self.target = model.target or ({} if self.prices_downtime else default_target(model, self.promise))
        self.metric = next(iter(self.target), lead_metric(model))

    def whole(self, plan: Plan) -> resources.Plan:
        """With the numbers that are kept."""
        chosen = {r: r.stated for r in self.kept if r.stated is not None} | dict(zip(self.free, plan, strict=True))
        return tuple(chosen.get(r, self.analytic_plan[r.number]) for r in self.model.resources)

    def price(self, plan: Plan) -> float:
        """Of the people and spares to be chosen."""
        return math.fsum(price * number for price, number in zip(self.prices, plan, strict=True))

    def size(self, plan: Plan) -> tuple[int, int]:
        """People, then spares: what decides between plans of the same cost."""
        people = sum(plan[index] for index in self._people)
        return people, sum(plan) - people

    def rank(self, plan: Plan) -> tuple[float, int, int]:
        return float(f"{self.price(plan):.12g}"), *self.size(plan)

    def ample(self) -> Plan:
        """As good as unlimited."""
        reach: dict[Resource, int] = {p.exchange.shelf: p.slots for p in self.model.positions if p.exchange}
        sizes = []
        for resource, least in zip(self.free, self.least, strict=True):
            size = reach.get(resource, self.model.slots) + math.ceil(3 * self.needs[resource.number]) + 20
            sizes.append(min(size, limits.RESOURCE_SIZE) if least or resource in reach else 0)
        return tuple(sizes)

    def ever_larger(self) -> Iterator[Plan]:
        """The analytic staffing with more and more standard deviations of reserve."""
        for reserve in (0, 0.7, 1.4, 2.2, 3.5, 5, 8, 13, 25, 60):
            wanted = (
                self.needs[r.number]
                + reserve * (1 if isinstance(r, Crew) else 2) * math.sqrt(max(self.needs[r.number], 0))
                for r in self.free
            )
            yield tuple(
                max(math.ceil(size - 1e-6), analytic) for size, analytic in zip(wanted, self.analytic, strict=True)
            )
        yield self.ample()


def moved(plan: Plan, index: int, step: int) -> Plan:
    return (*plan[:index], plan[index] + step, *plan[index + 1 :])


def _kept(model: Model, keep: Collection[str]) -> list[Resource]:
    """Each is a staffing key, or the start of some: "crews.shop", or "crews" for all of them."""
    keys, kept = {resource.key: resource for resource in model.resources}, []
    for wanted in [keep] if isinstance(keep, str) else keep:
        matches = [keys[key] for key in keys if key == wanted or key.startswith(f"{wanted}.")]
        if not matches:
            raise InputError(f"keep: {brief(wanted)} is not a crew size or a stock; {suggest(wanted, keys)}")
        kept += matches
    return list(dict.fromkeys(kept))
