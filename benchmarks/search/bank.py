"""The staffing problems. They use the public API alone, so that any release can try them."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import meandyn
from benchmarks.tasks import catalogue, network
from meandyn import Scenario, example
from tests.compare.staffing.cases import Catalogue, Couriers, OwnShops, SharedShop
from tests.fleets import any_everyday_scenario, fixed, shop

INPUTS = Path(__file__).parents[2] / "tests/meandyn/records/inputs"
EXAMPLES = ("exchange", "small-depot", "shifts", "routing", "pool", "readiness", "upgrade", "bases", "buses", "pumps")


@dataclass(frozen=True)
class Entry:
    group: str
    name: str
    scenario: Scenario
    changes: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    case: Any = None
    """Where every plan can be judged exactly, the case that does so."""
    limit: float | None = None
    """The most that such a case's plan may cost, under a budget or purchases."""


def bank() -> Iterator[Entry]:
    yield from _exact_targets()
    yield from _exact_budgets()
    yield from _exact_purchases()
    yield from (Entry("examples", name, example(name)) for name in EXAMPLES)
    yield from (Entry("random", f"depot {seed}", any_everyday_scenario(seed)) for seed in range(1, 21))
    yield from _budgets()
    yield from _weak_spots()
    yield Entry("large", "catalogue", catalogue())
    yield Entry("large", "40 parts, shifts", catalogue(40, shifts=True))
    yield Entry("large", "6 sites, 30 parts", network(6, 30, 60))
    yield from _chances()


def _exact_targets() -> Iterator[Entry]:
    for kind, count in ((OwnShops, 30), (SharedShop, 10), (Couriers, 10), (Catalogue, 8)):
        for seed in range(count):
            case = kind(seed)
            yield Entry("exact targets", f"{kind.__name__} {seed}", case.scenario(), case=case)


def _exact_budgets() -> Iterator[Entry]:
    for kind, count in ((OwnShops, 12), (SharedShop, 6), (Couriers, 6), (Catalogue, 8)):
        for seed in range(100, 100 + count):
            case = kind(seed)
            case.downtime, case.target = 0, case.target or 0.95
            budget = round(case.optimum()[0] * random.Random(seed).uniform(0.85, 1.1))
            budget = max(budget, math.ceil(next(iter(case.efficient()))[0]))
            name, changes = f"{kind.__name__} {seed}", {"costs.budget": budget}
            yield Entry("exact budgets", name, case.scenario(), changes, case=case, limit=budget)


def _exact_purchases() -> Iterator[Entry]:
    for seed in range(200, 208):
        case = Catalogue(seed)
        case.floor = case.owned
        owned, _ = case.outcome(case.scenario().staffing)
        money = round(owned * random.Random(seed).uniform(0.2, 1))
        changes = {"costs.purchases": money}
        yield Entry("exact purchases", f"Catalogue {seed}", case.scenario(), changes, case=case, limit=owned + money)


def _budgets() -> Iterator[Entry]:
    own_plan = meandyn.load_scenario(INPUTS / "own-plan-is-best.toml")
    yield Entry("budgets", "own plan is best", own_plan, options={"seed": 2})
    yield Entry("budgets", "small-depot", example("small-depot"), {"costs.budget": 7.7e6})
    yield Entry("budgets", "bases", example("bases"), {"costs.budget": 11e6})
    yield Entry("budgets", "upgrade", example("upgrade"), {"costs.budget": 80_000})
    later = {"parts.radio.upgrade.deadline": "90 d", "crews.team.size": None, "costs.budget": 120_000}
    yield Entry("budgets", "upgrade in 90 d", example("upgrade"), later)
    for seed, budget in ((342, 1581), (380, 7558), (430, 684)):
        yield Entry("budgets", f"depot {seed}", any_everyday_scenario(seed), {"costs.budget": budget})
    routes = {"failed": {"steps": {"time": 20, "cost": 500}}, "due": {"share": 0, "steps": {"time": 20, "cost": 10}}}
    part = _worn_part(routes) | {"price": 2000, "replace": {}}
    yield Entry("budgets", "repairs by age", Scenario(units=10, parts={"p": part}), {"costs.budget": 40_000})


def _weak_spots() -> Iterator[Entry]:
    """Yield the problems in which the corrected method is far off, or has no answer."""
    yield Entry("weak spots", "seems overloaded", any_everyday_scenario(59))
    unreturned = {"life": 1000, "price": 1, "replace": {}, "repair": {"time": fixed(5000)}}
    horizon = Scenario(units=50, horizon=100, parts={"p": unreturned}, target={"operable": 0.99})
    yield Entry("weak spots", "horizon", horizon)
    yield Entry("weak spots", "horizon, 15 parts", catalogue(15), {"horizon": "1 y", "target.operable": 0.99})
    yield Entry("weak spots", "horizon, 4 parts", Catalogue(31).scenario(), {"horizon": "60 d"})
    service = {"service": {"units": 18, "within": 0.16}, "target": {"restored_in_time": 0.5}}
    yield Entry("weak spots", "outage lengths", shop(22, 2, 0.2, None, **service))
    routes = {
        "failed": {"steps": {"crew": "shop", "time": 40}},
        "due": {"share": 0, "steps": {"crew": "shop", "time": 2}},
    }
    worn = Scenario(units=50, crews={"shop": {}}, parts={"p": _worn_part(routes)}, target={"operable": 0.95})
    yield Entry("weak spots", "replacement by age", worn)
    own_bounds = {"fleets.north.target.operable": 0.99, "fleets.coast.target.operable": 0.97, "target.operable": None}
    yield Entry("weak spots", "fleets' own targets", example("bases"), own_bounds)


def _worn_part(routes: dict[str, Any]) -> dict[str, Any]:
    life = {"dist": "weibull", "shape": 6, "mean": 200}
    return {"life": life, "planned": {"age": 80, "route": "due"}, "routes": routes}


def _chances() -> Iterator[Entry]:
    """Yield each problem without and with a required chance, to compare their times."""
    pumps = shop(40, _ranged(2000, 1.6), _ranged(70, 1.6), None, 0, part={"price": 30_000}, crew={"wage": 40})
    problems = {
        "pumps": pumps.with_changes({"target.operable": 0.995}),
        "6 parts": garage(6, sites=False),
        "12 parts, 2 sites": garage(12, sites=True),
    }
    for name, scenario in problems.items():
        yield Entry("best guesses", name, scenario)
        yield Entry("chances", name, scenario, {"target.assurance": 0.9})


def garage(types: int, sites: bool) -> Scenario:
    """Make forty buses whose every life and repair time has a range, some far wider than others."""
    rng, parts = random.Random(types), {}
    for number in range(types):
        life = _ranged(round(rng.uniform(4000, 30_000)), rng.uniform(1.1, 1.9))
        repair = {"time": _ranged(round(rng.uniform(200, 700)), rng.uniform(1.1, 1.5))}
        if number % 2:
            repair = {"crew": "shop", "time": _ranged(round(rng.uniform(8, 30)), rng.uniform(1.1, 1.5))}
        swap = {"crew": "mechanics", "time": round(rng.uniform(2, 8))}
        price = round(10 ** rng.uniform(2.7, 4.3))
        parts[f"part{number}"] = {"life": life, "price": price, "replace": swap, "repair": repair}
    crews = {
        "mechanics": {"wage": 38, "shift": {"days": "Mon-Sat", "hours": "06:00-22:00"}},
        "shop": {"wage": 44, "shift": {"days": "Mon-Fri", "hours": "08:00-16:00"}},
    }
    places: dict[str, Any] = {"units": 40}
    if sites:
        places = {
            "fleets": {"east": {"units": 24, "site": "east"}, "west": {"units": 16, "site": "west"}},
            "sites": {"east": {"shipping": {"time": "1 d"}}, "west": {"shipping": {"time": "2 d"}}},
        }
    return Scenario(crews=crews, parts=parts, target={"operable": 0.97}, **places)


def _ranged(mean: float, factor: float) -> dict[str, Any]:
    return {"dist": "exponential", "mean": mean, "range": [mean / factor, mean * factor]}
