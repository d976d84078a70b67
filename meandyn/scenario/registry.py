"""What all positions share as a scenario is resolved: the accounts, the states, and the resources of a plan."""

import math
from bisect import bisect_left

from meandyn.model import names
from meandyn.model.model import Books, State
from meandyn.model.resources import Account, Crew, OtherWork, Pool, Shelf
from meandyn.scenario.sections import Description

_STATE_ORDER = (names.UNITS, "parts", "pools", "crews")


class Registry:
    """A registry hands out accounts, and holds the states and the resources that have been made so far."""

    def __init__(self, scenario: Description) -> None:
        self._scenario = scenario
        self._priorities = sorted({part.urgency for part in scenario.parts.values()})
        self.accounts = 0
        self._states: dict[tuple[str, str], list[Account]] = {}
        self.books = Books(*self.several(len(Books.__annotations__)))
        # A plan lists the crews, then the shelves, then the pools.
        self.crews = {name: self._crew(number, name) for number, name in enumerate(scenario.crews)}
        self.shelves = {at: self._shelf(number, *at) for number, at in enumerate(self._stocked(), len(self.crews))}
        """By part and site."""
        first_pool = len(self.crews) + len(self.shelves)
        self.pools = {name: self._pool(number, name) for number, name in enumerate(scenario.pools, first_pool)}

    def rank(self, priority: float) -> int:
        """Return a priority's rank. Each has three: for other work ahead of it, for upgraded parts, and its own."""
        return 3 * bisect_left(self._priorities, priority) + 2 * (priority in self._priorities)

    def account(self) -> Account:
        self.accounts += 1
        return Account(self.accounts - 1)

    def several(self, accounts: int) -> list[Account]:
        return [self.account() for _ in range(accounts)]

    def report(self, account: Account, state: str, owner: str) -> Account:
        """Count it in a state. An owner's states are reported in the order in which they first come here."""
        accounts = self._states.setdefault((state, owner), [])
        if account not in accounts:
            accounts.append(account)
        return account

    def count(self, owner: str, kind: names.StateKind) -> Account:
        return self.report(self.account(), names.state(owner, kind), owner)

    def states(self) -> tuple[State, ...]:
        states = (State(name, owner, tuple(accounts)) for (name, owner), accounts in self._states.items())
        return tuple(sorted(states, key=lambda state: _STATE_ORDER.index(state.owner.split(".")[0])))

    def _stocked(self) -> list[tuple[str, str | None]]:
        """The centre has a shelf for each exchanged part that any fleet has, and a site for those of its own fleets."""
        scenario = self._scenario
        wanted = set()
        for fleet in scenario.all_fleets.values():
            wanted |= {(part, site) for part in fleet.parts or scenario.parts for site in (None, fleet.site)}
        exchanged = [part for part in scenario.parts if scenario.is_exchanged(part)]
        return [(part, site) for site in (None, *scenario.sites) for part in exchanged if (part, site) in wanted]

    def _crew(self, number: int, name: str) -> Crew:
        crew, busy = self._scenario.crews[name], self.count(names.owner("crews", name), "busy")
        shift = crew.shift.clock() if crew.shift else None
        staffed, started, waited = self.several(3)
        other = self._other_work(name)
        return Crew(number, name, crew.size, crew.wage, shift, crew.preempt, busy, staffed, started, waited, other)

    def _other_work(self, crew: str) -> OtherWork | None:
        other = self._scenario.crews[crew].other_work
        if not other or not other.hours_a_week:
            return None
        rank = self.rank(math.inf if other.priority is None else other.priority)
        return OtherWork(other.hours_a_week, other.time, rank, *self.several(2))

    def _shelf(self, number: int, name: str, site: str | None) -> Shelf:
        part = self._scenario.parts[name]
        stated = part.spares if site is None else self._scenario.sites[site].spares.get(name)
        return Shelf(number, name, stated, part.price, self.account(), self.account(), site)

    def _pool(self, number: int, name: str) -> Pool:
        pool, stem = self._scenario.pools[name], names.owner("pools", name)
        stock, away = self.count(stem, "stock"), self.count(stem, "away")
        empty, short = self.several(2)
        on_demand = pool.refill == "on demand"
        return Pool(number, name, pool.spares, pool.price, stock, empty, None, pool.turnaround, on_demand, away, short)
