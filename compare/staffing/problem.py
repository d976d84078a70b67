"""The decision variables of a search: which numbers are open, their limits and their prices."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from compare.judging.targets import default_target, lead_metric
from compare.staffing.capacity import least_capacity
from compare.staffing.losses import Criteria, loss
from meandyn import limits
from meandyn.dynamics.coverage import FORMULAS
from meandyn.dynamics.formulas import analytic_plan, needs, people_to_keep_up, promise, stated_plan
from meandyn.errors import InputError, brief, first_few, suggest
from meandyn.model.model import Model
from meandyn.model.names import LEAST_MARGIN, bare
from meandyn.model.positions import Position
from meandyn.model.resources import Crew, Plan, Resource, Shelf
from meandyn.results.costs import discounted_hours, priced_components
from meandyn.results.metrics import significant
from meandyn.values.distributions import Floats

# These are standard deviations above the mean need, for plans that are ever surer to hold.
_SAFETY_FACTORS = (0, 0.7, 1.4, 2.2, 3.5, 5, 8, 13, 25, 60)
# A smaller gain is not worth any money: it is about five minutes of one unit's time in a year.
_LEAST_UNITS_GAINED = 1e-5
# Spares with no price are taken to cost this share of the cheapest thing that has one.
_TOKEN_PRICE = 1e-6


def says_nothing_of_units(target: Collection[str]) -> bool:
    """Tell whether a fleet could meet the target with all its units down."""
    return set(map(bare, target)) <= {"fill_rate", "restored_in_time"}


class Problem:
    """A model, the numbers in its plan that a search may choose, and the target that it is judged by."""

    def __init__(self, model: Model, keep: Collection[str] = (), sizes: Mapping[str, float] | None = None) -> None:
        """The resources in `keep` stay as the model states them, and those in `sizes` as given there."""
        self.model, self.analytic = model, analytic_plan(model)
        self.promise = promise(model, self.analytic)
        self.needs = needs(model, self.promise).clip(min=0)
        """For each resource: a crew's mean number busy, or a stock's mean pipeline, if nothing queued."""
        self._hourly_totals = self.promise.totals / self.promise.totals[model.books.hours]
        self.demands = np.array([self._hourly_totals[p.exchange.asked] if p.exchange else 0 for p in model.positions])

        self.kept = _kept(model, keep)
        self.given = {r: sizes[r.key] for r in model.resources if sizes and r.key in sizes and r not in self.kept}
        self.kept |= self.given
        self.free = [resource for resource in model.resources if resource not in self.kept]
        self.shelves = [shelf for shelf in model.shelves if shelf not in self.kept]
        in_use = [r for r in (*model.crews, *model.pools) if model.least_plan[r.number] or r in model.on_demand_pools]
        self.servers = [server for server in in_use if server not in self.kept]
        """The crews and pools to be chosen. Many parts queue for each, where a shelf serves one part."""
        self._floor = self._with_kept(self._lower_bounds())
        self.least = model.backed(self._floor, set(self.shelves))

        self._hours = discounted_hours(model) if model.is_long_run else self.promise.totals[model.books.hours]
        self.prices = [r.price * r.duty * self._hours if isinstance(r, Crew) else r.price for r in model.resources]
        self.token_price = _TOKEN_PRICE * min(filter(None, self.prices), default=1.0)
        self._components = set(priced_components(model))
        self.is_priced = bool(self._components - {"equipment"})
        self.least_gain = _LEAST_UNITS_GAINED / model.units

        self.target, self.metric = model.target, lead_metric(model)
        if not self.target and not self._components & {"downtime", "degraded"} and not model.prices.limits_spending:
            self.target = default_target(model, self.promise)
            (self.metric,) = self.target
        self.criteria = Criteria(model, self.target, self.demands)

    @property
    def cost_is_known(self) -> bool:
        """Whether a plan's cost follows from its numbers alone. Wages do not if they stop when an upgrade ends."""
        known = {"spares", "equipment"}
        if self.model.horizon or not self.model.upgraded:
            known.add("wages")
        return self._components <= known

    @cached_property
    def goal_metrics(self) -> list[str]:
        """The shares on which the goal depends."""
        prices, metrics = self.model.prices, list(self.target)
        if not metrics and prices.limits_spending:
            metrics.append(self.metric)
        if prices.degraded:
            metrics.append("fully_working")
        if prices.downtime:
            metrics.append("operable")
        return list(dict.fromkeys(metrics))

    @cached_property
    def target_limits(self) -> Floats:
        """The most that the target allows each criterion to lose."""
        return self.criteria.limits(self.target, [loss(self.model, *each) for each in self.target.items()])

    @cached_property
    def lead_limits(self) -> Floats:
        """The limits on the criteria from which the leading metric is measured."""
        if self.metric != LEAST_MARGIN:
            return self.criteria.limits([self.metric], [0.0])
        return self.target_limits

    def with_times_of(self, model: Model) -> "Problem":
        """Pose the same choice for a model that differs only in its times."""
        return Problem(replace(model, target=self.target), sizes={r.key: size for r, size in self.kept.items()})

    def unjudged(self) -> dict[str, float]:
        """Find the stated numbers that the goal cannot judge, and that a search would only cut to nothing.

        These are the paid crews with no work, and the stocks of parts on which no metric of the goal depends.
        """
        model, covered = self.model, set[str]()
        for metric in self.goal_metrics:
            counts_every_part = bare(metric) in ("fully_working", "fill_rate")
            covered |= {p.part for p in model.group_of(metric).positions if p.essential or counts_every_part}
        unjudged: list[Resource] = [crew for crew in model.idle_crews if crew.price]
        unjudged += [shelf for shelf in model.shelves if shelf.name not in covered]
        return {resource.key: resource.stated for resource in unjudged if resource.stated is not None}

    @cached_property
    def own_plan(self) -> Plan | None:
        """The scenario's own plan, if it has one that may be chosen."""
        plan = self._with_kept(stated_plan(self.model))
        if any(resource.stated is not None for resource in self.free) and self.is_possible(plan):
            return plan
        return None

    @cached_property
    def shelves_of(self) -> dict[Position, tuple[Shelf | None, Shelf | None]]:
        """The shelves that decide each position's losses: the centre that supplies sites, and its own if another."""
        found: dict[Position, tuple[Shelf | None, Shelf | None]] = {}
        for position in self.model.positions:
            own = position.exchange.shelf if position.exchange else None
            centre = position.supply.centre if position.supply else None
            found[position] = (own, None) if own in self.model.centres else (centre, own)
        return found

    @cached_property
    def shelf_numbers(self) -> NDArray[np.intp]:
        """The places of `shelves_of` in a plan, with a row for each position and -1 for none."""
        return np.array([[shelf.number if shelf else -1 for shelf in pair] for pair in self.shelves_of.values()])

    @cached_property
    def supplied_by(self) -> dict[Shelf, list[Position]]:
        """The positions whose spares are chosen together, under their centre or else under their shelf."""
        found = defaultdict[Shelf, list[Position]](list)
        for position, (centre, own) in self.shelves_of.items():
            if head := centre or own:
                found[head].append(position)
        return dict(found)

    @cached_property
    def running_costs(self) -> Floats:
        """What each position's each kind of loss costs, in downtime, and in second trips or rush orders."""
        prices, rows = self.model.prices, []
        for position in self.model.positions:
            units = position.fleet.units
            rows.append(
                [(prices.downtime - prices.degraded) * units, prices.degraded * units, _stockout_cost(position)]
            )
        return np.asarray(self._hours * np.array(rows))

    @cached_property
    def avoidable_cost(self) -> float:
        """The most that rush orders can save, where they cost less than the repairs that they replace."""
        return float(np.maximum(-self.running_costs[:, -1], 0.0) @ self.demands)

    @cached_property
    def budgeted_costs(self) -> Floats:
        """The running costs that a budget must set against spares, which are those of rush orders."""
        costs = np.zeros_like(self.running_costs)
        if self.model.prices.budget is not None:
            rushed = [position.number for position in self.model.positions if position.emergency]
            costs[rushed, -1] = np.maximum(self.running_costs[rushed, -1], 0.0)
        return costs

    def price(self, plan: Plan) -> float:
        """Sum the wages and the price of the spares. Sums that differ only by rounding come out the same."""
        return significant(math.fsum(price * size for price, size in zip(self.prices, plan, strict=True)), 12)

    @property
    def price_of_today(self) -> float:
        """The price of the people and spares that the scenario states."""
        return self.price(tuple(resource.stated or 0 for resource in self.model.resources))

    def size(self, plan: Plan) -> tuple[float, float]:
        """Count the people and the spares, which decide in that order between plans of the same cost."""
        people = sum(plan[: len(self.model.crews)])
        return people, sum(plan) - people

    def servers_of(self, plan: Plan) -> Plan:
        """Pick out the sizes of the crews and pools that are to be chosen."""
        return tuple(plan[server.number] for server in self.servers)

    def is_possible(self, plan: Plan) -> bool:
        """Tell whether the plan has all that it must have for work to go on."""
        is_backed = self.model.backed(plan, set(self.shelves)) == plan
        return is_backed and all(size >= least for size, least in zip(plan, self._floor, strict=True))

    def has_capacity(self, plan: Plan) -> bool:
        """Tell whether its crews and pools are large enough for some stock to meet the target."""
        return all(plan[server.number] >= self._least_capacity[server.number] for server in self.servers)

    @cached_property
    def _least_capacity(self) -> Floats:
        return least_capacity(self.model, self.target, self.needs, self._hourly_totals)

    def without_spares(self, plan: Plan) -> Plan:
        """Cut each shelf to its own lower bound. That may leave a site empty behind an empty centre."""
        sizes = list(plan)
        for shelf in self.shelves:
            sizes[shelf.number] = self._floor[shelf.number]
        return tuple(sizes)

    def with_least_spares(self, plan: Plan) -> Plan:
        """Cut the stocks as far as a possible plan allows."""
        return self.model.backed(self.without_spares(plan), set(self.shelves))

    @cached_property
    def ample(self) -> Plan:
        """A plan that is as good as unlimited."""
        slots: dict[Resource, int] = dict.fromkeys(self.servers, self.model.slots)
        slots |= {shelf: sum(p.slots for p in users) for shelf, users in self.model.users.items() if users}
        slots |= {centre: sum(p.slots for p in self.supplied_by[centre]) for centre in self.model.centres}
        plan = list(self.least)
        for resource, count in slots.items():
            size = min(count + math.ceil(3 * self.needs[resource.number]) + 20, limits.RESOURCE_SIZE)
            plan[resource.number] = max(size, plan[resource.number])
        return self._with_kept(tuple(plan))

    def with_safety(self, deviations: float) -> Plan:
        """Apply the square-root rule. Stocks get twice the safety factor, as they also cover the crews' queues."""
        plan = []
        for resource, need, *least in zip(self.model.resources, self.needs, self.analytic, self._floor, strict=True):
            safety = deviations * math.sqrt(need) * (1 if isinstance(resource, Crew) else 2)
            plan.append(max(math.ceil(need + safety - 1e-6), *least))
        return self.model.backed(self._with_kept(tuple(plan)), set(self.shelves))

    def ever_larger(self) -> Iterator[Plan]:
        """Yield plans from the analytic one to an ample one."""
        yield from map(self.with_safety, _SAFETY_FACTORS)
        yield self.ample

    def _lower_bounds(self) -> Plan:
        model, least = self.model, list(self.model.least_plan)
        is_exact = FORMULAS.is_exact(model)
        for crew in model.other_tasks:
            least[crew.number] = self.analytic[crew.number] if is_exact else people_to_keep_up(crew.other_load)
        if model.target and says_nothing_of_units(model.target) and is_exact:
            # A starved fleet makes few demands and ends few outages, which must not pass for meeting such a target.
            for server in set(self.servers).difference(model.on_demand_pools):
                least[server.number] = self.analytic[server.number]
        if model.prices.purchases is not None:
            for stock in (*model.shelves, *model.pools):
                least[stock.number] = max(least[stock.number], stock.stated or 0)
        return tuple(least)

    def _with_kept(self, plan: Plan) -> Plan:
        return tuple(self.kept.get(resource, size) for resource, size in zip(self.model.resources, plan, strict=True))


def _stockout_cost(position: Position) -> float:
    """Work out what a removal costs more if it finds no spare."""
    exchange = position.exchange
    if not exchange:
        return 0.0
    if not exchange.emergency:
        return 0.0 if exchange.waits else exchange.trip.cost
    shipping = exchange.supply.shipping.cost if exchange.supply else 0.0
    routes = position.original.routes
    saved = sum(route.share * (sum(step.cost for step in route.steps) + route.orders * shipping) for route in routes)
    return exchange.emergency.delivery.cost - saved


def _kept(model: Model, keep: Collection[str]) -> dict[Resource, float]:
    """Each of `keep` is a staffing key, or the start of some: "crews.shop", or "crews" for all of them."""
    keys, kept = {resource.key: resource for resource in model.resources}, list[Resource]()
    for wanted in [keep] if isinstance(keep, str) else keep:
        matches = [keys[key] for key in keys if key == wanted or key.startswith(f"{wanted}.")]
        if not matches:
            raise InputError(f"keep: {brief(wanted)} is not a crew size or a stock; {suggest(wanted, keys)}")
        kept += matches
    if model.prices.purchases is not None:
        kept += model.crews
        if unstated := [crew.key for crew in model.crews if crew.stated is None]:
            raise InputError(f"costs.purchases keeps today's people, so the file must state {first_few(unstated, 3)}")
    stated = stated_plan(model)
    return {resource: stated[resource.number] for resource in kept}
