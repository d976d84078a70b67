"""One part in one fleet, as a position. Usage, travel, a site's crews, returns and scrap all become plain tasks."""

from dataclasses import dataclass

from meandyn.model import names
from meandyn.model.positions import (
    PLANNED_RANK,
    UPGRADE_RANK,
    Check,
    Emergency,
    Exchange,
    Fleet,
    Overhaul,
    Planned,
    Position,
    Route,
    Step,
    Supply,
    Task,
    Upgrade,
    Version,
)
from meandyn.model.resources import Account, Crew
from meandyn.scenario import parts as written
from meandyn.scenario import sections
from meandyn.scenario.registry import Registry
from meandyn.values.distributions import Delayed, Distribution

# At a slower speed, a reserve's life would end beyond the range of the clocks.
_AS_GOOD_AS_COLD = 1e-6


@dataclass(frozen=True)
class Place:
    """A place is a fleet, both resolved and as written, with its site and its parts' counts."""

    fleet: Fleet
    written: sections.Fleet
    site: sections.Site | None
    fittings: dict[str, tuple[int, int]]


class PositionBuilder:
    """A builder resolves one part, as the user wrote it, into its position in one fleet."""

    def __init__(self, registry: Registry, place: Place, name: str, part: written.Part, rank: int, stem: str) -> None:
        self._registry, self._place, self._name, self._part, self._rank = registry, place, name, part, rank
        self._stem, self._owner, self._usage = stem, names.owner("parts", name), place.written.usage
        self._shelf = registry.shelves.get((name, place.written.site))

    def position(self, number: int, backlog: int) -> Position:
        part, fleet, (count, needed) = self._part, self._place.fleet, self._place.fittings[self._name]
        in_slot, in_field = self._in_slot(self._owner), self._in_field()
        versions = [self._version(None, in_slot)]
        if part.upgrade:
            versions.append(self._version(part.upgrade, self._in_slot(names.upgraded(self._owner))))
        overhaul = part.overhaul
        return Position(
            number=number,
            part=self._name,
            stem=self._stem,
            fleet=fleet,
            count=count,
            needed=needed,
            essential=part.essential,
            standby=self._standby() if needed < count else 1.0,
            ages_when_down=part.essential if part.ages_when_down is None else part.ages_when_down,
            load_factor=part.load_factor,
            failed_at_start=min(backlog, fleet.units * count),
            versions=tuple(versions),
            overhaul=Overhaul(overhaul.every, overhaul.share) if overhaul and overhaul.share else None,
            planned=Planned(part.planned.age / self._usage, PLANNED_RANK + self._rank) if part.planned else None,
            exchange=self._exchange(versions[0], in_field),
            upgrade=self._upgrade(),
            removals=self._registry.account(),
        )

    def _standby(self) -> float:
        return self._part.standby if self._part.standby >= _AS_GOOD_AS_COLD else 0.0

    def _crew(self, name: str | None, on_site: bool) -> Crew | None:
        if name is not None and on_site and self._place.site:
            name = self._place.site.crews.get(name, name)
        return None if name is None else self._registry.crews[name]

    def _with_travel(self, time: Distribution) -> Distribution:
        travel = self._place.written.travel
        return Delayed(time=time, delay=travel) if travel else time

    def _state(self, name: str) -> Account:
        return self._registry.report(self._registry.account(), name, self._owner)

    def _in_slot(self, stem: str) -> tuple[Account, Account | None]:
        """The parts that work, and those that have failed unnoticed."""
        part, working = self._part, self._state(names.state(stem, "working"))
        if part.check or (part.detect and part.detect.average > 0):
            return working, self._state(names.state(stem, "undetected"))
        return working, None

    def _in_field(self) -> list[Account]:
        """An exchanged part's slots that are failed, and empty."""
        if not self._shelf:
            return []
        registry, owner = self._registry, self._owner
        accounts = [registry.count(owner, "failed"), registry.count(owner, "empty")]
        registry.report(registry.shelves[self._name, None].stock, names.state(owner, "stock"), owner)
        if self._place.site:
            registry.report(self._shelf.stock, names.state(owner, "at_sites"), owner)
        return accounts

    def _exchange(self, version: Version, in_field: list[Account]) -> Exchange | None:
        if not self._shelf:
            return None
        replace = self._part.replace or written.Replace()
        crew, time = self._crew(replace.crew, on_site=True), self._with_travel(replace.time)
        trip = Task(names.stream(self._stem, "replace"), time, crew, self._rank, replace.cost)
        supply = self._supply() if any(route.orders for route in version.routes) else None
        waits = replace.when_out_of_stock == "wait"
        return Exchange(trip, self._shelf, waits, supply, self._emergency(trip), *in_field, *self._registry.several(4))

    def _emergency(self, trip: Task) -> Emergency | None:
        if not (rush := self._part.emergency):
            return None
        (awaited, orders), spent = self._registry.several(2), self._registry.books.spent_on_repairs
        delivery = Step(
            names.stream(self._stem, "emergency"), rush.time, None, self._rank, rush.cost, None, awaited, spent
        )
        swap = Task(names.stream(self._stem, "emergency.replace"), trip.time, trip.crew, trip.rank, trip.cost)
        return Emergency(delivery, swap, orders)

    def _supply(self) -> Supply:
        registry, site = self._registry, self._place.site
        assert site
        name, crew = names.stream(self._stem, "shipping"), self._crew(site.shipping.crew, on_site=False)
        orders, spent = registry.account(), registry.books.spent_on_trips
        shipping = Step(name, site.shipping.time, crew, self._rank, site.shipping.cost, None, orders, spent)
        return Supply(registry.shelves[self._name, None], shipping, registry.account())

    def _upgrade(self) -> Upgrade | None:
        if not (upgrade := self._part.upgrade):
            return None
        crew = self._crew(upgrade.crew, on_site=True)
        time = self._with_travel(upgrade.time) if crew else upgrade.time
        return Upgrade(Task(names.stream(self._stem, "upgrade"), time, crew, UPGRADE_RANK, cost=0.0), upgrade.deadline)

    def _version(self, upgrade: written.Upgrade | None, in_slot: tuple[Account, Account | None]) -> Version:
        part, usage = self._part, self._usage
        own_routes = upgrade.all_routes if upgrade and upgrade.all_routes else part.all_routes
        scrapped = part.scrap.share if part.scrap else 0.0
        shares = {name: share * (1 - scrapped) for name, share in written.route_shares(own_routes).items()}
        alarm = part.check.false_alarm_route if part.check and part.check.false_alarm else None
        overhaul = part.overhaul.route if part.overhaul and part.overhaul.share else None
        planned = part.planned.route if part.planned else None
        # A cause may name a route that the upgrade does not redefine; then the original's stands.
        candidates, routes = part.all_routes | own_routes, {}
        if part.scrap:
            purchase = written.Step.model_construct(time=part.scrap.lead_time, cost=part.price)
            candidates["scrap"], shares["scrap"] = written.Route.model_construct(steps=(purchase,)), scrapped
        for name, route in candidates.items():
            if shares.get(name) or name in (alarm, overhaul, planned):
                routes[name] = self._route(name, route, shares.get(name, 0.0), upgraded=upgrade is not None)
        places: dict[str | None, int] = {name: place for place, name in enumerate(routes)}
        life = (upgrade.life if upgrade and upgrade.life else part.life).scaled(1 / usage)
        check = Check(part.check.every / usage, part.check.false_alarm, part.check.miss, usage) if part.check else None
        named = places.get(alarm), places.get(overhaul), places.get(planned)
        stem = names.upgraded(self._stem) if upgrade else self._stem
        return Version(stem, life, part.detect, check, tuple(routes.values()), *named, *in_slot)

    def _route(self, name: str, route: written.Route, share: float, upgraded: bool) -> Route:
        site, books = self._place.site, self._registry.books
        stem, owner = (names.upgraded(each) if upgraded else each for each in (self._stem, self._owner))
        orders, steps = bool(site and self._shelf and not route.local), []
        if orders and site and site.way_back:
            stream, state = names.stream(names.step(stem, name, 0, 1), "return"), names.state(owner, "return")
            steps.append(self._step(site.way_back, stream, state, self._rank, books.spent_on_trips, on_site=False))
        rank = self._rank - 1 if upgraded else self._rank
        for place, step in enumerate(route.steps):
            stream, state = (names.step(each, name, place, len(route.steps)) for each in (stem, owner))
            steps.append(self._step(step, stream, state, rank, books.spent_on_repairs, on_site=not orders))
        return Route(share, tuple(steps), orders)

    def _step(self, step: written.Step, stream: str, state: str, rank: int, spent: Account, on_site: bool) -> Step:
        crew, pool = self._crew(step.crew, on_site), None if step.pool is None else self._registry.pools[step.pool]
        time = self._with_travel(step.time) if crew and not self._shelf else step.time
        return Step(stream, time, crew, rank, step.cost, pool, self._state(state), spent)
