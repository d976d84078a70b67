"""Random fleets of an ordinary kind, staffed as a planner might staff them, from bare to comfortable."""

import math
import random
from collections import defaultdict
from typing import Any

from scipy.special import gammainc

from meandyn import Scenario, solve

KINDS = ("plain", "shifts", "features", "contracts", "sites")

Table = dict[str, Any]

# Standard deviations of reserve above the mean need, for crews and for stocks.
_RESERVES = (0.5, 1.0, 1.5, 2.5)
# No planner would keep a crew busier than this.
_BUSIEST = 0.92
# Each with its share of the week.
_SHOP_SHIFTS = (
    ({"days": "Mon-Fri", "hours": "08:00-16:00"}, 40 / 168),
    ({"days": "Mon-Fri", "hours": "06:00-22:00"}, 80 / 168),
)
_COURIER_SHIFTS = (
    (None, 1.0),
    ({"hours": "07:00-19:00"}, 0.5),
    ({"days": "Mon-Sat", "hours": "07:00-19:00"}, 72 / 168),
)
# About what a weekend adds to a spare's time away.
_WEEKEND_HOURS = 30.0


def ordinary_fleet(seed: int, kind: str = "plain") -> Scenario:
    """With `features` it has pools, checks, detection, bursts, overhauls, wear-out and pre-emption, but no shifts.

    With `contracts` it has redundancy, planned replacement, scrap and a service level, and shifts one time in four.
    With `sites` the units are spread over fleets of several uses, most of them at sites that the centre supplies.
    """
    planner = _Planner(random.Random(f"{kind} {seed}"), kind)
    return _spread_out(planner) if kind == "sites" else planner.scenario()


def _spread_out(planner: "_Planner") -> Scenario:
    rng, document = planner.rng, planner.scenario().to_dict()
    sites = {
        f"site{n}": {
            "shipping": {"time": planner.time(planner.between(8, 120))},
            "return": {"time": rng.choice([0, 48])},
        }
        for n in range(rng.choice([1, 2, 3, 5, 8]))
    }
    places = [*sites, *rng.choices([None, *sites], k=rng.randint(0, 2))]
    fleets = {
        f"fleet{n}": {"units": max(planner.units // len(places), 1), "site": site, "usage": rng.uniform(0.6, 1.2)}
        for n, site in enumerate(places)
    }
    for part in document["parts"].values():
        part.pop("spares", None)
        if "routes" in part:
            part["routes"]["near"]["local"] = True
    scenario = Scenario(**document | {"units": None, "fleets": fleets, "sites": sites})
    # The formulas' stocks are the mean numbers away, rounded up.
    needs = {key: n for key, n in solve(scenario, "formula").staffing.items() if not key.startswith("crews.")}
    return scenario.with_changes({key: planner.enough(max(need - 0.7, 0.1)) for key, need in needs.items()})


class _Planner:
    def __init__(self, rng: random.Random, kind: str) -> None:
        self.rng, self.features = rng, kind == "features"
        self.contracts = kind == "contracts"
        self.units = round(self.between(5, 2000))
        self.types = rng.choice([1, 1, 2, 2, 3, 4, 5, 7, 10])
        self.reserve = rng.choice(_RESERVES)
        self.shops = [f"shop{number}" for number in range(rng.randint(1, min(self.types, 3)))]
        self.shifts: dict[str, tuple[Table | None, float]] = defaultdict(lambda: (None, 1.0))
        if kind == "shifts" or (kind in ("contracts", "sites") and rng.random() < 0.25):
            self.shifts |= dict.fromkeys([*self.shops, "centre"], rng.choices(_SHOP_SHIFTS, (3, 1))[0])
            self.shifts["couriers"] = rng.choice(_COURIER_SHIFTS)
        self.rules = rng.choice([["collect"], ["collect"], ["wait"], ["collect", "wait"]])
        self.exchanged = 1.0 if kind == "sites" else rng.choice([0.0, 0.6, 1.0, 1.0])
        self.busy: dict[str, float] = defaultdict(float)
        self.pools: Table = {}
        self.units_down = 0.0

    def between(self, low: float, high: float) -> float:
        return low * math.pow(high / low, self.rng.random())

    def enough(self, need: float) -> int:
        return max(math.ceil(need + self.reserve * math.sqrt(need)), 1)

    def scenario(self) -> Scenario:
        parts = {f"part{number}": self.part(number) for number in range(self.types)}
        crews: Table = {}
        for name, busy in self.busy.items():
            crews[name] = {"size": max(self.enough(busy), math.ceil(busy / _BUSIEST)), "shift": self.shifts[name][0]}
            if self.features:
                crews[name]["preempt"] = self.rng.random() < 0.3
        document = {"units": self.units, "crews": crews, "parts": parts, "pools": self.pools}
        if self.features and self.rng.random() < 0.3:
            document["load"] = {"every": self.rng.choice([24, 168]), "lasts": self.rng.uniform(1, 6)}
        if self.contracts:
            # Queues and empty shelves add about a quarter to the units down.
            document["service"] = {"units": max(self.units - self.enough(1.25 * self.units_down) + 1, 1)}
        return Scenario(**document)

    def time(self, mean: float) -> Table:
        shapes = [
            {"dist": "exponential", "mean": mean},
            {"dist": "triangular", "min": 0.3 * mean, "mode": 0.7 * mean, "max": 2 * mean},
            {"dist": "lognormal", "mean": mean, "cv": self.rng.uniform(0.3, 1.8)},
        ]
        return self.rng.choice(shapes)

    def step(self, crew: str | None, hours: float, flow: float) -> Table:
        """`hours` go by on the wall clock, so a crew on shifts gets less work than that."""
        if crew is None:
            return {"time": self.time(hours)}
        self.busy[crew] += flow * hours
        return {"crew": crew, "time": self.time(hours * self.shifts[crew][1])}

    def repairs(self, hours: float, flow: float) -> Table:
        """One step, one between two hauls, or two routes; `hours` in all on average."""
        shop, layout = self.rng.choice(self.shops), self.rng.randrange(3)
        if layout == 0:
            return {"repair": [self.step(shop, hours, flow) | self.pool(hours, flow)]}
        if layout == 1:
            haul = self.step(None, hours / 4, flow)
            return {"repair": [haul, self.step(shop, hours / 2, flow), haul]}
        share = self.rng.uniform(0.2, 0.8)
        far_hours, far_flow = hours / (2 - share), flow * (1 - share)
        far = [self.step(None, far_hours, far_flow), self.step(self.rng.choice([shop, "centre"]), far_hours, far_flow)]
        near = [self.step(shop, far_hours, flow * share)]
        return {"routes": {"near": {"share": share, "steps": near}, "far": {"steps": far}}}

    def pool(self, hours: float, flow: float) -> Table:
        if not self.features or self.rng.random() < 0.4:
            return {}
        name, turnaround = f"pool{len(self.pools)}", self.between(24, 500)
        self.pools[name] = {"spares": self.enough(flow * (hours + turnaround)) + 1, "turnaround": self.time(turnaround)}
        return {"pool": name}

    def part(self, number: int) -> Table:
        rng, count = self.rng, self.rng.choice([1, 1, 2, 3])
        exchanged = rng.random() < self.exchanged
        hours = self.between(20, 300) if exchanged else self.between(4, 100)
        trip = self.between(2, 16)
        # The life is such that the fleet would lose this share of its units even with no waiting at all.
        lost = self.between(0.003, 0.06) / self.types
        life = max((trip if exchanged else hours) * count / lost, 200)
        flow = self.units * count / life
        part: Table = {"life": life, "count": count, "essential": number == 0 or rng.random() < 0.6}
        if self.contracts:
            part |= self.redundancy(part, lost)
            if rng.random() < 0.6:
                part |= self.planned(life)
            if rng.random() < 0.3:
                part |= self.scrap(hours)
        part |= self.repairs(hours, flow)
        if rng.random() < 0.2:
            part["priority"] = rng.randint(1, 3)
        if exchanged:
            away = flow * (trip + hours + (_WEEKEND_HOURS if self.shifts["centre"][0] else 0))
            # A quarter more of the couriers' time is set aside for second trips.
            self.busy["couriers"] += flow * trip / 4
            replace = self.step("couriers", trip, flow) | {"when_out_of_stock": rng.choice(self.rules)}
            part |= {"replace": replace, "spares": self.enough(1.1 * away)}
        return part | self.extras(life) if self.features else part

    def redundancy(self, part: Table, lost: float) -> Table:
        count = part["count"]
        if part["essential"] and count > 1 and self.rng.random() < 0.6:
            needed = self.rng.choice([count - 1, count - 1, 1])
            self.units_down += self.units * math.comb(count, needed - 1) * (lost / count) ** (count - needed + 1)
            return {"needed": needed}
        if part["essential"]:
            self.units_down += self.units * lost
        return {}

    def planned(self, in_service: float) -> Table:
        """A life that wears out and an age to replace it at, which together keep a part this long in service."""
        shape, age = self.rng.uniform(1.5, 4), self.rng.uniform(0.4, 1)
        scale = in_service / (math.gamma(1 + 1 / shape) * float(gammainc(1 / shape, age**shape)))
        return {"life": {"dist": "weibull", "shape": shape, "scale": scale}, "planned": {"age": age * scale}}

    def scrap(self, hours: float) -> Table:
        """Buying takes about as long as a repair, so the stock is sized alike."""
        return {
            "scrap": {"share": self.rng.choice([0.1, 0.3, 1]), "lead_time": self.time(hours * self.between(1, 1.5))}
        }

    def extras(self, life: float) -> Table:
        rng, every = self.rng, self.between(8, 100)
        choices: list[Table] = [
            {},
            {"detect": self.time(self.between(2, 24))},
            {"check": {"every": every, "false_alarm": 0.1 * every / max(life, every), "miss": rng.choice([0, 0.2])}},
            {"overhaul": {"every": 730, "share": min(0.1 * 730 / life, 1)}},
            {"life": {"dist": "weibull", "mean": life, "shape": rng.uniform(1.2, 3)}},
        ]
        return rng.choice(choices) | {"load_factor": rng.choice([1, 3])}
