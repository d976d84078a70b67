"""From what the user wrote to the model: defaults filled in, names followed, and everything numbered."""

from itertools import count

from meandyn.model import names
from meandyn.model.model import Books, Model, Prices, Service, State
from meandyn.model.positions import (
    PLANNED_RANK,
    UPGRADE_RANK,
    Check,
    Exchange,
    Fleet,
    Overhaul,
    Planned,
    Position,
    Route,
    Step,
    Task,
    Upgrade,
    Version,
)
from meandyn.model.resources import Account, Crew, Pool, Shelf
from meandyn.scenario import parts as written
from meandyn.scenario.sections import Description

_STATE_ORDER = (names.UNITS, "parts", "pools", "crews")


def resolve(scenario: Description) -> Model:
    return _Resolver(scenario).model()


class _Resolver:
    def __init__(self, scenario: Description) -> None:
        self._scenario = scenario
        self._accounts = 0
        self._states: list[State] = []
        self._priorities = sorted({_priority(part) for part in scenario.parts.values()})
        # A plan lists the crews, then the shelves, then the pools.
        self._shelf_numbers = count(len(scenario.crews))
        first_pool = len(scenario.crews) + sum(part.exchanged for part in scenario.parts.values())
        self._crews = {name: self._crew(number, name) for number, name in enumerate(scenario.crews)}
        self._pools = {name: self._pool(number, name) for number, name in enumerate(scenario.pools, first_pool)}

    def model(self) -> Model:
        scenario = self._scenario
        fleet = Fleet(scenario.units, self._count(names.UNITS, "operable"), self._count(names.UNITS, "fully_working"))
        positions = tuple(self._position(number, name, fleet) for number, name in enumerate(scenario.parts))
        return Model(
            fleets=(fleet,),
            positions=positions,
            crews=tuple(self._crews.values()),
            shelves=tuple(position.exchange.shelf for position in positions if position.exchange),
            pools=tuple(self._pools.values()),
            load=scenario.load,
            horizon=scenario.horizon,
            prices=Prices(**dict(scenario.costs)),
            service=Service(scenario.service.units, scenario.service.within, *self._accounts_for(3)),
            target=scenario.target.bounds,
            books=Books(*self._accounts_for(len(Books.__annotations__))),
            states=tuple(sorted(self._states, key=lambda state: _STATE_ORDER.index(state.owner.split(".")[0]))),
            accounts=self._accounts,
        )

    def _account(self) -> Account:
        self._accounts += 1
        return Account(self._accounts - 1)

    def _accounts_for(self, totals: int) -> list[Account]:
        return [self._account() for _ in range(totals)]

    def _state(self, name: str, owner: str) -> Account:
        self._states.append(State(name, owner, self._account()))
        return self._states[-1].account

    def _count(self, owner: str, kind: names.StateKind) -> Account:
        return self._state(names.state(owner, kind), owner)

    def _crew(self, number: int, name: str) -> Crew:
        crew, busy = self._scenario.crews[name], self._count(names.owner("crews", name), "busy")
        shift = crew.shift.clock() if crew.shift else None
        staffed, started, waited = self._accounts_for(3)
        return Crew(number, name, crew.size, crew.wage, shift, crew.preempt, busy, staffed, started, waited)

    def _crew_named(self, name: str | None) -> Crew | None:
        return None if name is None else self._crews[name]

    def _pool(self, number: int, name: str) -> Pool:
        pool, stem = self._scenario.pools[name], names.owner("pools", name)
        stock, away = self._count(stem, "stock"), self._count(stem, "away")
        return Pool(number, name, pool.spares, pool.price, stock, self._account(), pool.turnaround, away)

    def _position(self, number: int, name: str, fleet: Fleet) -> Position:
        part, stem = self._scenario.parts[name], names.owner("parts", name)
        # Each priority has two ranks, as an upgraded part's jobs go just ahead of an original's.
        rank = 2 * self._priorities.index(_priority(part)) + 1
        # States are reported in the order in which they are opened here.
        in_slot = self._in_slot(part, stem, stem)
        exchange = self._exchange(name, stem, rank) if part.exchanged else None
        versions = [self._version(part, None, stem, rank, in_slot)]
        upgrade = None
        if part.upgrade:
            in_slot = self._in_slot(part, names.upgraded(stem), stem)
            versions.append(self._version(part, part.upgrade, stem, rank - 1, in_slot))
            crew = self._crew_named(part.upgrade.crew)
            task = Task(names.stream(stem, "upgrade"), part.upgrade.time, crew, UPGRADE_RANK, cost=0.0)
            upgrade = Upgrade(task, part.upgrade.deadline)
        overhaul = part.overhaul
        return Position(
            number=number,
            part=name,
            stem=stem,
            fleet=fleet,
            count=part.count,
            needed=part.needed or part.count,
            essential=part.essential,
            load_factor=part.load_factor,
            failed_at_start=part.failed_at_start,
            versions=tuple(versions),
            overhaul=Overhaul(overhaul.every, overhaul.share) if overhaul and overhaul.share else None,
            planned=Planned(part.planned.age, PLANNED_RANK + rank) if part.planned else None,
            exchange=exchange,
            upgrade=upgrade,
            removals=self._account(),
        )

    def _in_slot(self, part: written.Part, stem: str, owner: str) -> tuple[Account, Account | None]:
        """The parts that work, and those that have failed unnoticed."""
        working = self._state(names.state(stem, "working"), owner)
        if part.check or (part.detect and part.detect.average > 0):
            return working, self._state(names.state(stem, "undetected"), owner)
        return working, None

    def _exchange(self, name: str, stem: str, rank: int) -> Exchange:
        part = self._scenario.parts[name]
        replace = part.replace or written.Replace()
        failed, empty, stock = self._count(stem, "failed"), self._count(stem, "empty"), self._count(stem, "stock")
        shelf = Shelf(next(self._shelf_numbers), name, part.spares, part.price, stock, self._account())
        trip = Task(names.stream(stem, "replace"), replace.time, self._crew_named(replace.crew), rank, replace.cost)
        waits = replace.when_out_of_stock == "wait"
        return Exchange(trip, shelf, waits, failed, empty, *self._accounts_for(3))

    def _version(
        self,
        part: written.Part,
        upgrade: written.Upgrade | None,
        owner: str,
        rank: int,
        in_slot: tuple[Account, Account | None],
    ) -> Version:
        stem = names.upgraded(owner) if upgrade else owner
        own_routes = upgrade.all_routes if upgrade and upgrade.all_routes else part.all_routes
        scrapped = part.scrap.share if part.scrap else 0.0
        shares = {name: share * (1 - scrapped) for name, share in written.route_shares(own_routes).items()}
        alarm = part.check.false_alarm_route if part.check and part.check.false_alarm else None
        overhaul = part.overhaul.route if part.overhaul and part.overhaul.share else None
        planned = part.planned.route if part.planned else None
        # A cause may name a route that the upgrade does not redefine; then the original's stands.
        candidates, routes = part.all_routes | own_routes, {}
        if part.scrap:
            purchase = written.Step(time=part.scrap.lead_time, cost=part.price)
            candidates["scrap"], shares["scrap"] = written.Route(steps=(purchase,)), scrapped
        for name, route in candidates.items():
            if shares.get(name) or name in (alarm, overhaul, planned):
                routes[name] = Route(shares.get(name, 0.0), self._steps(name, route, stem, owner, rank))
        places: dict[str | None, int] = {name: place for place, name in enumerate(routes)}
        life = upgrade.life if upgrade and upgrade.life else part.life
        check = Check(part.check.every, part.check.false_alarm, part.check.miss) if part.check else None
        named = places.get(alarm), places.get(overhaul), places.get(planned)
        return Version(stem, life, part.detect, check, tuple(routes.values()), *named, *in_slot)

    def _steps(self, route_name: str, route: written.Route, stem: str, owner: str, rank: int) -> tuple[Step, ...]:
        steps = []
        for place, step in enumerate(route.steps):
            name = names.step(stem, route_name, place, len(route.steps))
            crew, pool = self._crew_named(step.crew), None if step.pool is None else self._pools[step.pool]
            steps.append(Step(name, step.time, crew, rank, step.cost, pool, self._state(name, owner)))
        return tuple(steps)


def _priority(part: written.Part) -> float:
    if part.priority is not None:
        return part.priority
    return 1 if part.essential else 2
