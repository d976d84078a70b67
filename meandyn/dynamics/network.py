"""A scenario compiled to states and flows.

Each flow is a constant times a *driver*: the parts that are ageing, the jobs in progress at a
step, and so on. Everything linear is here; `flows` works out the drivers.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from meandyn.dynamics.removals import false_alarm_rate, hidden_time, removal_rate, way_shares
from meandyn.scenario.schema import Scenario, versions
from meandyn.scenario.versions import UPGRADE_RANK, Version
from meandyn.states import total_names
from meandyn.values.distributions import Floats

# An ODE has no instant moves, so what takes no time takes this share of the time between removals.
INSTANT = 1e-8


@dataclass(frozen=True)
class Flow:
    driver: int
    factor: float
    moves: Mapping[int, int]
    """The change of each state."""
    counts: Mapping[str, float]
    """What it adds to the totals."""
    instant: bool = False


@dataclass(frozen=True)
class Work:
    """The jobs at one step, or the upgrade jobs of one part."""

    rank: int
    crew: str | None
    time: float
    state: int
    driver: int
    pool: int | None = None


@dataclass(frozen=True)
class Trips:
    """The couriers' jobs for one part. Failed parts are counted by the route that awaits them."""

    name: str
    rank: int
    crew: str | None
    time: float
    collects: bool
    failed: list[int]
    empty: int
    stock: int
    deliver: int
    swap: list[int]
    collect: list[int]
    pool: None = None


@dataclass(frozen=True)
class Wear:
    """The working parts of one version, and the two drivers that remove them."""

    version: Version
    working: int
    ageing: int
    overhauled: int


@dataclass
class Network:
    scenario: Scenario
    labels: list[str] = field(default_factory=list)
    """The reported state that each state belongs to."""
    flows: list[Flow] = field(default_factory=list)
    wear: list[Wear] = field(default_factory=list)
    jobs: list[Work | Trips] = field(default_factory=list)
    delays: list[tuple[int, int]] = field(default_factory=list)
    """(driver, state) where the driver is simply the state's count."""
    pools: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Each pool's states: in stock, and away."""
    members: dict[str, list[int]] = field(default_factory=dict)
    """The states of each version, under its key."""
    start: dict[int, float] = field(default_factory=dict)
    driver_count: int = 0

    def __post_init__(self) -> None:
        every = versions(self.scenario)
        self._instant = INSTANT / max(removal_rate(v) * max(v.part.load_factor, 1) ** 0.5 for v in every)
        for name in self.scenario.pools:
            self._add_pool(name)
        for version in every:
            first = len(self.labels)
            self._add_version(version)
            self.members[version.key] = list(range(first, len(self.labels)))
        self.totals = {name: row for row, name in enumerate(total_names(self.scenario))}

    def initial_state(self) -> Floats:
        return np.array([self.start.get(state, 0.0) for state in range(len(self.labels))])

    def initial_totals(self) -> Floats:
        """Slots failed at the start count as removals at time 0."""
        totals = np.zeros(len(self.totals))
        for name, part in self.scenario.parts.items():
            totals[self.totals[f"parts.{name}.removals"]] = part.failed_at_start
        return totals

    def change_matrix(self) -> sparse.csr_array:
        """From drivers to the derivative of the state."""
        cells = [(state, f.driver, move * f.factor) for f in self.flows for state, move in f.moves.items()]
        return _matrix(cells, len(self.labels), self.driver_count)

    def count_matrix(self) -> sparse.csr_array:
        """From drivers to the rates at which the totals grow."""
        cells = [(self.totals[name], f.driver, n * f.factor) for f in self.flows for name, n in f.counts.items()]
        return _matrix(cells, len(self.totals), self.driver_count)

    def level_matrix(self) -> sparse.csr_array:
        """From the state to the rates at which the totals grow."""
        cells = [(self.totals[label], state, 1.0) for state, label in enumerate(self.labels)]
        for job in self.jobs:
            present = [job.state] if isinstance(job, Work) else [*job.failed, job.empty]
            cells += [(self.totals[f"crews.{job.crew}.waited"], state, 1.0) for state in present if job.crew]
        return _matrix(cells, len(self.totals), len(self.labels))

    def _state(self, label: str) -> int:
        self.labels.append(label)
        return len(self.labels) - 1

    def _driver(self) -> int:
        self.driver_count += 1
        return self.driver_count - 1

    def _delay(self, state: int) -> int:
        self.delays.append((self._driver(), state))
        return self.driver_count - 1

    def _add_job_flow(
        self, crew: str | None, time: float, moves: Mapping[int, int], counts: Mapping[str, float]
    ) -> int:
        """Add jobs in progress / mean time, and return its driver."""
        if crew:
            # Waiting is the time present, which `level_matrix` adds, less the time in progress.
            effort = {"busy": time, "started": 1.0, "waited": -(time or self._instant)}
            counts = {**counts, **{f"crews.{crew}.{what}": amount for what, amount in effort.items()}}
        self.flows.append(Flow(self._driver(), 1 / (time or self._instant), moves, counts, instant=not time))
        return self.driver_count - 1

    def _add_pool(self, name: str) -> None:
        pool = self.scenario.pools[name]
        stock, away = self.pools[name] = self._state(f"pools.{name}.stock"), self._state(f"pools.{name}.away")
        self.start[stock] = pool.spares or 0
        self.delays.append((self._add_job_flow(None, pool.turnaround.average, {away: -1, stock: 1}, {}), away))

    def _add_version(self, version: Version) -> None:
        part = version.part
        working = self._state(f"{version.key}.working")
        home = self._state(f"{version.key}.stock") if part.exchanged else working
        firsts = [self._add_route(version, way, home) for way in range(len(version.ways))]
        entries = self._add_trips(version, working, home, firsts) if part.exchanged else firsts
        if version.upgraded:
            self._add_upgrade(version, original=self.wear[-1].working, upgraded=working)
        else:
            self.start[working] = self.scenario.units * part.count - part.failed_at_start
            self.start |= {
                entry: part.failed_at_start * n for entry, n in zip(entries, way_shares(version), strict=True)
            }
        self._add_removals(version, working, entries)

    def _add_route(self, version: Version, index: int, home: int) -> int:
        way = version.ways[index]
        chain = [self._state(label) for label in way.states]
        for step, state, following in zip(way.steps, chain, [*chain[1:], home], strict=True):
            moves, pool = {state: -1, following: 1}, None
            if step.pool:
                pool, away = self.pools[step.pool]
                moves |= {pool: -1, away: 1}
            time = step.time.average
            driver = self._add_job_flow(step.crew, time, moves, {"spent.repairs": step.cost})
            self.jobs.append(Work(version.rank, step.crew, time or self._instant, state, driver, pool))
        return chain[0]

    def _add_trips(self, version: Version, working: int, stock: int, firsts: list[int]) -> list[int]:
        part, key, trip = version.part, version.key, version.part.trip
        failed, empty = [self._state(f"{key}.failed") for _ in firsts], self._state(f"{key}.empty")
        self.start[stock] = part.spares or 0
        collects = not part.waits_for_spare
        asked, filled = {f"{key}.asked": float(collects)}, {f"{key}.filled": float(collects)}

        def add(moves: Mapping[int, int], counts: Mapping[str, float]) -> int:
            return self._add_job_flow(trip.crew, trip.time.average, moves, {"spent.trips": trip.cost, **counts})

        pairs = list(zip(failed, firsts, strict=True))
        deliver = add({empty: -1, stock: -1, working: 1}, {})
        swap = [add({down: -1, stock: -1, working: 1, first: 1}, asked | filled) for down, first in pairs]
        collect = [add({down: -1, empty: 1, first: 1}, asked) for down, first in pairs]
        time = trip.time.average or self._instant
        self.jobs.append(
            Trips(
                version.name,
                version.rank,
                trip.crew,
                time,
                collects,
                failed,
                empty,
                stock,
                deliver,
                swap,
                collect,
            )
        )
        return failed

    def _add_upgrade(self, version: Version, original: int, upgraded: int) -> None:
        upgrade = version.part.upgrade
        assert upgrade
        time = upgrade.time.average
        driver = self._add_job_flow(upgrade.crew, time, {original: -1, upgraded: 1}, {})
        self.jobs.append(Work(UPGRADE_RANK, upgrade.crew, time, original, driver))

    def _add_removals(self, version: Version, working: int, entries: list[int]) -> None:
        removed = Counter([f"parts.{version.name}.removals"])
        wear = Wear(version, working, self._driver(), self._driver())
        self.wear.append(wear)

        def send(source: int, driver: int, rate: float, way: int | None, counts: Mapping[str, float]) -> None:
            for entry, share in zip(entries, way_shares(version, way), strict=True):
                if rate * share:
                    self.flows.append(Flow(driver, rate * share, {source: -1, entry: 1}, counts))

        if version.part.fails_unnoticed:
            hidden = self._state(f"{version.key}.undetected")
            self.flows.append(Flow(wear.ageing, 1 / version.life.average, {working: -1, hidden: 1}, removed))
            send(hidden, self._delay(hidden), 1 / hidden_time(version), None, {})
        else:
            send(working, wear.ageing, 1 / version.life.average, None, removed)
        send(working, wear.ageing, false_alarm_rate(version), version.alarm_way, removed)
        if overhaul := version.part.overhaul:
            send(working, wear.overhauled, overhaul.share / overhaul.every, version.overhaul_way, removed)


def _matrix(cells: list[tuple[int, int, float]], height: int, width: int) -> sparse.csr_array:
    rows, columns, values = zip(*cells, strict=True)
    return sparse.csr_array((np.array(values), (np.array(rows), np.array(columns))), shape=(height, width))
