"""What is to be chosen, what it costs, and what counts as best."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property, reduce

import numpy as np

from compare.judging.targets import default_target, lead_metric
from compare.staffing.losses import Aims, loss
from meandyn import limits
from meandyn.dynamics.formulas import analytic_plan, needs, people_to_keep_up, promise, stated_plan
from meandyn.errors import InputError, brief, suggest
from meandyn.model.model import Model
from meandyn.model.names import LEAST_MARGIN, bare
from meandyn.model.positions import Position
from meandyn.model.resources import Crew, Plan, Resource, Shelf
from meandyn.results.costs import discounted_hours, priced_components
from meandyn.results.metrics import significant
from meandyn.values.distributions import Floats

# Standard deviations above the mean need, for plans that are ever surer to hold.
_RESERVES = (0, 0.7, 1.4, 2.2, 3.5, 5, 8, 13, 25, 60)

# About five minutes of one unit's time in a year.
_LEAST_UNITS_GAINED = 1e-5

# Spares with no price are taken to cost this share of the cheapest thing that has one.
_TOKEN_PRICE = 1e-6


def says_nothing_of_units(target: Collection[str]) -> bool:
    return set(map(bare, target)) <= {"fill_rate", "restored_in_time"}


class Problem:
    def __init__(self, model: Model, keep: Collection[str] = (), sizes: Mapping[str, float] | None = None) -> None:
        """Those in `keep` stay as the model states them, and those in `sizes` as given there."""
        self.model, self.analytic = model, analytic_plan(model)
        self.promise = promise(model, self.analytic)
        self.needs = needs(model, self.promise).clip(min=0)
        stated = stated_plan(model)
        self.kept = {resource: stated[resource.number] for resource in _kept(model, keep)}
        self.given = {r: sizes[r.key] for r in model.resources if sizes and r.key in sizes and r not in self.kept}
        self.kept |= self.given
        self.free = [resource for resource in model.resources if resource not in self.kept]
        self.shelves = [shelf for shelf in model.shelves if shelf not in self.kept]
        self.teams = [r for r in (*model.crews, *model.pools) if r not in self.kept and model.least_plan[r.number]]
        """The crews and pools to be chosen. They serve many parts, where a shelf serves one."""
        self._floor = self._with_kept(self._least_plan())
        self.least = model.backed(self._floor, set(self.shelves))
        self.hours = discounted_hours(model) if model.is_long_run else self.promise.totals[model.books.hours]
        self.prices = [r.price * r.duty * self.hours if isinstance(r, Crew) else r.price for r in model.resources]
        components = set(priced_components(model))
        self.priced = bool(components - {"equipment"})
        self.wages_vary = "wages" in components and bool(model.upgraded) and not model.horizon
        """They stop when the upgrade ends, so one more person may cost little."""
        self.cost_is_known = components <= {"spares", "equipment", "wages"} and not self.wages_vary
        """True when a plan's cost follows from its numbers alone, with no simulation."""
        self.target = model.target
        if not self.target and not components & {"downtime", "degraded"} and model.prices.budget is None:
            self.target = default_target(model, self.promise)
        self.least_gain = _LEAST_UNITS_GAINED / model.units
        """In a share: a smaller one is not worth any money, however much is left."""
        self.metric = lead_metric(model) if model.target else next(iter(self.target), lead_metric(model))
        self.token = _TOKEN_PRICE * min(filter(None, self.prices), default=1.0)
        totals = self.promise.totals / self.promise.totals[model.books.hours]
        self.demands = np.array([totals[p.exchange.asked] if p.exchange else 0.0 for p in model.positions])
        self.aims = Aims(model, self.target, self.demands)

    def for_model(self, model: Model) -> "Problem":
        """The same choice among other times. What is kept stays at the numbers that it has here."""
        return Problem(model, sizes={resource.key: size for resource, size in self.kept.items()})

    def unjudged(self) -> dict[str, float]:
        """Find the stated numbers that the goal cannot judge, and that a search would only cut to nothing.

        These are the paid crews with no work, and the stocks of parts on which no metric of the goal depends.
        """
        model = self.model
        covered = {position.part for position in self._covered_positions()}
        unjudged: list[Resource] = [crew for crew in model.idle_crews if crew.price]
        unjudged += [shelf for shelf in model.shelves if shelf.name not in covered]
        return {resource.key: resource.stated for resource in unjudged if resource.stated is not None}

    def _covered_positions(self) -> Iterator[Position]:
        metrics = list(self.target)
        if self.model.prices.degraded:
            metrics.append("fully_working")
        if self.model.prices.downtime:
            metrics.append("operable")
        if not self.target and self.model.prices.budget is not None:
            metrics.append(self.metric)
        for metric in metrics:
            counts_every_part = bare(metric) in ("fully_working", "fill_rate")
            yield from (p for p in self.model.group_of(metric).positions if p.essential or counts_every_part)

    @cached_property
    def stated(self) -> list[Plan]:
        """The scenario's own plan, if it has one that may be chosen. No search should end on a worse."""
        plan = self._with_kept(stated_plan(self.model))
        return [plan] if any(r.stated is not None for r in self.free) and self.is_possible(plan) else []

    @cached_property
    def lead(self) -> Floats:
        """The losses from which the leading metric is measured; infinite for the aims that are no part of it."""
        if self.metric != LEAST_MARGIN:
            return self.aims.only(self.aims.of(self.metric))
        bounds = self.target.items()
        return reduce(np.minimum, (self.aims.only(self.aims.of(m), loss(self.model, m, bound)) for m, bound in bounds))

    @cached_property
    def sources(self) -> dict[Position, tuple[Shelf | None, Shelf | None]]:
        """The two shelves whose stocks decide a position's losses: such a centre, and its own if that is another."""
        found: dict[Position, tuple[Shelf | None, Shelf | None]] = {}
        for position in self.model.positions:
            own = position.exchange.shelf if position.exchange else None
            centre = position.supply.centre if position.supply else None
            found[position] = (own, None) if own in self.model.centres else (centre, own)
        return found

    @cached_property
    def families(self) -> dict[Shelf, list[Position]]:
        """The positions whose spares are chosen together, under their centre or else their shelf."""
        found = defaultdict[Shelf, list[Position]](list)
        for position, (centre, own) in self.sources.items():
            if head := centre or own:
                found[head].append(position)
        return dict(found)

    @cached_property
    def running_costs(self) -> Floats:
        """What each position's each kind of loss costs: downtime, and second trips."""
        prices, rows = self.model.prices, []
        for position in self.model.positions:
            exchange, units = position.exchange, position.fleet.units
            second_trip = exchange.trip.cost if exchange and not exchange.waits else 0.0
            rows.append([(prices.downtime - prices.degraded) * units, prices.degraded * units, second_trip])
        return np.asarray(self.hours * np.array(rows))

    def price(self, plan: Plan) -> float:
        """Of the people and spares."""
        return math.fsum(price * number for price, number in zip(self.prices, plan, strict=True))

    def size(self, plan: Plan) -> tuple[float, float]:
        """People, then spares: what decides between plans of the same cost."""
        people = sum(plan[: len(self.model.crews)])
        return people, sum(plan) - people

    def rank(self, plan: Plan, cost: float | None = None) -> tuple[float, float, float]:
        """By its price, or else by this cost. Costs that differ only by rounding are the same."""
        return significant(self.price(plan) if cost is None else cost, 12), *self.size(plan)

    def is_possible(self, plan: Plan) -> bool:
        is_backed = self.model.backed(plan, set(self.shelves)) == plan
        return is_backed and all(size >= least for size, least in zip(plan, self._floor, strict=True))

    def keeps_up(self, plan: Plan) -> bool:
        """Whether, by the formulas, each crew with other work has more staffed hours than hours of work."""
        return all(plan[crew.number] >= self.analytic[crew.number] for crew in self.model.other_tasks)

    def bare(self, plan: Plan, held: Resource | None = None) -> Plan:
        """With as few spares as may be, but on the shelf that is held."""
        emptied, sizes = set(self.shelves) - {held}, list(plan)
        for shelf in emptied:
            sizes[shelf.number] = self._floor[shelf.number]
        return self.model.backed(tuple(sizes), emptied)

    def fewest(self, team: Resource) -> float:
        """With fewer, so many parts pile up in the long run that the target is missed whatever the spares."""
        return max(self.least[team.number], self._least_work[team.number])

    @cached_property
    def _least_work(self) -> Floats:
        """Of each resource's need, what the target leaves no way around."""
        if not self._needs_are_true():
            return np.zeros_like(self.needs)
        for_all, for_vital = self._least_working("fully_working"), self._least_working("fully_working", "operable")
        other = np.array([r.other_load if isinstance(r, Crew) else 0.0 for r in self.model.resources])
        on_parts = self.needs - other
        return np.asarray(other + np.maximum(for_all**2 * on_parts, for_vital**2 * self._vital_needs(on_parts)))

    def _least_working(self, *kinds: str) -> float:
        """The share of its units that the bounds on these metrics leave working in any fleet."""
        floors = dict.fromkeys(self.model.fleets, 0.0)
        for metric, bound in self.target.items():
            if bare(metric) in kinds:
                group = self.model.group_of(metric)
                floors |= {f: max(floors[f], 1 - (1 - bound) * group.units / f.units) for f in group.fleets}
        return min(floors.values())

    def _vital_needs(self, on_parts: Floats) -> Floats:
        """At least this much of each need is for slots that no unit can do without."""
        vital = [p for p in self.model.positions if p.essential and p.needed == p.count]
        if len(vital) == len(self.model.positions):
            return on_parts
        found, totals = np.zeros_like(self.needs), self.promise.totals / self.promise.totals[self.model.books.hours]
        for position in vital:
            for crew, hours in position.hours_of_work().items():
                found[crew.number] += totals[position.removals] * hours / crew.duty
        return found

    @cached_property
    def ample(self) -> Plan:
        """As good as unlimited."""
        reach: dict[Resource, int] = dict.fromkeys(self.teams, self.model.slots)
        reach |= {shelf: sum(p.slots for p in users) for shelf, users in self.model.users.items() if users}
        reach |= {centre: sum(p.slots for p in self.families[centre]) for centre in self.model.centres}
        plan = list(self.least)
        for resource, slots in reach.items():
            plan[resource.number] = min(slots + math.ceil(3 * self.needs[resource.number]) + 20, limits.RESOURCE_SIZE)
        return self._with_kept(tuple(plan))

    def with_reserve(self, deviations: float) -> Plan:
        """Stocks get twice the reserve, since they also cover the queues that crews leave."""
        plan = []
        for resource, need, analytic in zip(self.model.resources, self.needs, self.analytic, strict=True):
            reserve = deviations * math.sqrt(need) * (1 if isinstance(resource, Crew) else 2)
            plan.append(max(math.ceil(need + reserve - 1e-6), analytic))
        return self.model.backed(self._with_kept(tuple(plan)), set(self.shelves))

    def ever_larger(self) -> Iterator[Plan]:
        yield from map(self.with_reserve, _RESERVES)
        yield self.ample

    def _least_plan(self) -> Plan:
        """A starved fleet makes few demands and ends few outages, which must not pass for meeting a target on those."""
        model, least = self.model, list(self.model.least_plan)
        for crew in model.other_tasks:
            least[crew.number] = people_to_keep_up(crew.other_load)
        if model.target and says_nothing_of_units(model.target) and self._needs_are_true():
            for team in self.teams:
                least[team.number] = self.analytic[team.number]
        return tuple(least)

    def _needs_are_true(self) -> bool:
        """They are those of exponential lives. In the long run only renewal at a set time or age makes them wrong."""
        return self.model.is_long_run and not any(
            p.overhaul or p.planned or p.original.check for p in self.model.positions
        )

    def _with_kept(self, plan: Plan) -> Plan:
        return tuple(self.kept.get(resource, size) for resource, size in zip(self.model.resources, plan, strict=True))


def _kept(model: Model, keep: Collection[str]) -> list[Resource]:
    """Each is a staffing key, or the start of some: "crews.shop", or "crews" for all of them."""
    keys, kept = {resource.key: resource for resource in model.resources}, []
    for wanted in [keep] if isinstance(keep, str) else keep:
        matches = [keys[key] for key in keys if key == wanted or key.startswith(f"{wanted}.")]
        if not matches:
            raise InputError(f"keep: {brief(wanted)} is not a crew size or a stock; {suggest(wanted, keys)}")
        kept += matches
    return kept
