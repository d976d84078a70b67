"""The corrected method's error on ordinary fleets with standby, pauses, pools refilled on demand or rush orders."""

import math
import random
from collections.abc import Callable

from benchmarks import corrected
from benchmarks.fleets import Table, ordinary_fleet
from meandyn import Scenario

# The method was developed on other seeds.
_SEEDS = range(30, 60)
_PRECISION = 0.03


def _standby(rng: random.Random, document: Table) -> None:
    """The first part always has a reserve. Half of the lives wear out."""
    for number, part in enumerate(document["parts"].values()):
        if part.get("essential", True) and (number == 0 or rng.random() < 0.5):
            needed, standby = rng.choice([1, 1, 2]), rng.choice([0, 0, 0.2, 0.5])
            count = needed + rng.choice([1, 1, 1, 2])
            # The part keeps its flow of removals, for which its crews and spares were sized.
            life = part["life"]["mean"] * (needed + standby * (count - needed)) / part.get("count", 1)
            shape = rng.choice([1, 1, 1.5, 2.5])
            part |= {"count": count, "needed": needed, "standby": standby}
            part["life"] = {"dist": "weibull", "shape": shape, "mean": life}


def _pauses(rng: random.Random, document: Table) -> None:
    for number, part in enumerate(document["parts"].values()):
        if number == 0 or rng.random() < 0.8:
            part["ages_when_down"] = not part.get("essential", True)


def _refill(rng: random.Random, document: Table) -> None:
    """Each of up to three pools has from no item to a few more than its mean number away."""
    pools = {f"pool{number}": rng.uniform(24, 300) for number in range(rng.randint(1, 3))}
    away = dict.fromkeys(pools, 0.0)
    for part in document["parts"].values():
        name, flow = rng.choice(list(pools)), document["units"] * part.get("count", 1) / part["life"]["mean"]
        steps = part["repair"] if "repair" in part else part["routes"]["far"]["steps"]
        step = steps if isinstance(steps, dict) else steps[1]
        step["pool"] = name
        away[name] += flow * pools[name] * (1 if "repair" in part else 1 - part["routes"]["near"]["share"])
    document["pools"] = {}
    for name, turnaround in pools.items():
        items = round(away[name] + rng.uniform(-0.5, 2) * math.sqrt(away[name])) * (rng.random() < 0.85)
        time = rng.choice([turnaround, {"dist": "fixed", "value": turnaround}])
        document["pools"][name] = {"spares": max(items, 0), "turnaround": time, "refill": "on demand"}


def _rush(rng: random.Random, document: Table) -> None:
    for number, part in enumerate(document["parts"].values()):
        if number == 0 or ("spares" in part and rng.random() < 0.7):
            part["spares"] = math.floor(part.get("spares", 2) * rng.uniform(0.5, 1.1))
            part["emergency"] = {"time": rng.uniform(12, 120)}


_CHANGES: dict[str, Callable[[random.Random, Table], None]] = {
    "standby": _standby,
    "pauses": _pauses,
    "refill": _refill,
    "rush": _rush,
}


def fleet_with(seed: int, rule: str) -> Scenario:
    """One in four has shifts. With pauses or rush orders, another one in four has sites."""
    rng = random.Random(f"{rule} {seed}")
    kind = rng.choice(["plain", "plain", "shifts", "sites" if rule in ("pauses", "rush") else "plain"])
    document = ordinary_fleet(rng.randrange(10**6), kind).to_dict()
    _CHANGES[rule](rng, document)
    return Scenario(**document)


def main(seeds: range = _SEEDS, rules: tuple[str, ...] = tuple(_CHANGES)) -> None:
    corrected.main(seeds, rules, _PRECISION, fleet_with)
