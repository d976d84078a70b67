"""What is to be chosen, what it costs, and what counts as best."""

import math
from collections.abc import Collection, Iterator

from compare.judging.targets import default_target, lead_metric
from meandyn import limits
from meandyn.dynamics.formulas import analytic_staffing, needs, promise
from meandyn.errors import InputError, brief, suggest
from meandyn.results.costs import discounted_hours, priced_components
from meandyn.scenario.schema import (
    Scenario,
    Staffing,
    is_long_run,
    least_staffing,
    resources,
    slot_count,
    split_resource,
    staffed,
    upgraded_parts,
)

# One number for each of the problem's keys.
Plan = tuple[int, ...]


class Problem:
    def __init__(self, scenario: Scenario, keep: Collection[str]) -> None:
        analytic = analytic_staffing(scenario)
        self.kept = {key: scenario.staffing.get(key, analytic[key]) for key in _kept_keys(scenario, keep)}
        self.analytic_scenario = staffed(scenario, analytic)
        self.promise = promise(self.analytic_scenario)
        self.scenario = staffed(scenario, analytic | self.kept)
        self.keys = [key for key in analytic if key not in self.kept]
        self.needs = needs(scenario, self.promise)
        self.analytic: Plan = tuple(analytic[key] for key in self.keys)
        self.least: Plan = tuple(map(least_staffing(scenario).__getitem__, self.keys))
        self.stocks = [index for index, key in enumerate(self.keys) if key.startswith("parts.")]
        self._people = [index for index, key in enumerate(self.keys) if key.startswith("crews.")]
        components = set(priced_components(scenario))
        self.prices_downtime = bool(components & {"downtime", "degraded"})
        self.priced = bool(components - {"equipment"})
        self.hours = discounted_hours(scenario) if is_long_run(scenario) else self.promise.totals["hours"]
        self.cost_is_known = components <= {"spares", "equipment", "wages"} and not (
            "wages" in components and upgraded_parts(scenario) and not scenario.horizon
        )
        """True when a plan's cost follows from its numbers alone, with no simulation."""
        self.prices = [self._price_of(key) for key in self.keys]
        self.target = scenario.target.bounds or ({} if self.prices_downtime else default_target(scenario))
        self.metric = next(iter(self.target), lead_metric(scenario))

    def staffing(self, plan: Plan) -> Staffing:
        return self.scenario.staffing | dict(zip(self.keys, plan, strict=True))

    def staffed(self, plan: Plan) -> Scenario:
        return staffed(self.scenario, self.staffing(plan))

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
        slots = slot_count(self.scenario)
        sizes = []
        for key, least in zip(self.keys, self.least, strict=True):
            table, name = split_resource(key)
            reach = self.scenario.units * self.scenario.parts[name].count if table == "parts" else slots
            idle = table != "parts" and not least
            sizes.append(0 if idle else min(reach + math.ceil(3 * self.needs[key]) + 20, limits.RESOURCE_SIZE))
        return tuple(sizes)

    def ever_larger(self) -> Iterator[Plan]:
        """The analytic staffing with more and more standard deviations of reserve."""
        for reserve in (0, 0.7, 1.4, 2.2, 3.5, 5, 8, 13, 25, 60):
            wanted = (
                self.needs[key] + reserve * (2 if key.endswith(".spares") else 1) * math.sqrt(max(self.needs[key], 0))
                for key in self.keys
            )
            yield tuple(
                max(math.ceil(size - 1e-6), analytic) for size, analytic in zip(wanted, self.analytic, strict=True)
            )
        yield self.ample()

    def _price_of(self, key: str) -> float:
        table, name = split_resource(key)
        if table == "crews":
            crew = self.scenario.crews[name]
            return crew.wage * crew.duty * self.hours
        return (self.scenario.parts if table == "parts" else self.scenario.pools)[name].price


def moved(plan: Plan, index: int, step: int) -> Plan:
    return (*plan[:index], plan[index] + step, *plan[index + 1 :])


def _kept_keys(scenario: Scenario, keep: Collection[str]) -> list[str]:
    """A staffing key, or the start of some: "crews.shop", or "crews" for all of them."""
    keys, kept = list(resources(scenario)), []
    for wanted in [keep] if isinstance(keep, str) else keep:
        matches = [key for key in keys if key == wanted or key.startswith(f"{wanted}.")]
        if not matches:
            raise InputError(f"keep: {brief(wanted)} is not a crew size or a stock; {suggest(wanted, keys)}")
        kept += matches
    return kept
