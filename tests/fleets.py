"""Scenarios and checks that several test files use."""

import random

import numpy as np
import pytest

from meandyn import Scenario
from meandyn.scenario.resolving import resolve

OFFICE = {"days": "Mon-Fri", "hours": "08:00-16:00"}


def seeds(quick, thorough):
    """Of the seeds beyond the quick ones, the first quarter are slow tests and the rest are long ones."""
    slow = quick + (thorough - quick + 3) // 4
    marks = [()] * quick + [pytest.mark.slow] * (slow - quick) + [pytest.mark.long] * (thorough - slow)
    return [pytest.param(seed, marks=mark) for seed, mark in enumerate(marks)]


def fixed(hours):
    return {"dist": "fixed", "value": hours}


def shop(units, life, repair, people, spares=None, part=None, crew=None, **top):
    """One part type and one repair crew."""
    keys = {"life": life, "repair": {"crew": "shop", "time": repair}, "spares": spares, **(part or {})}
    return Scenario(units=units, crews={"shop": {"size": people, **(crew or {})}}, parts={"p": keys}, **top)


def mean(result, metric):
    return result.metrics["mean"][metric]


def assert_agrees(result, metric, truth, truth_error=0.0):
    """Within four standard errors."""
    error = np.hypot(result.samples[metric].sem(), truth_error)
    assert abs(mean(result, metric) - truth) <= 4 * error + 1e-9, (metric, mean(result, metric), truth, error)


def random_scenario(seed, ties=True, **top):
    """A random mix of every feature. Without `ties`, no two independent events fall at the same moment."""
    return _Mixer(random.Random(seed), ties).scenario(top)


def contract_scenario(seed, ties=True, **top):
    """The same mix, with redundancy, planned work, scrap and a service level on top."""
    scenario, mixer = random_scenario(seed, ties, **top), _Mixer(random.Random(f"contract {seed}"), ties)
    rng, changes = mixer.rng, {}
    for name, part in scenario.parts.items():
        keys = mixer.sometimes(0.6 * part.essential, needed=rng.randint(1, part.count))
        age = rng.choice([96, 240]) if ties else rng.uniform(50, 500)
        route = rng.choice([None, "a"]) if part.routes else None
        keys |= mixer.sometimes(0.6 * (not part.upgrade), planned={"age": age, "route": route})
        keys |= mixer.sometimes(0.4, scrap={"share": rng.choice([0.2, 1]), "lead_time": mixer.time(40)})
        changes |= {f"parts.{name}.{key}": value for key, value in keys.items()}
    return scenario.with_changes(
        changes | {"service": {"units": rng.randint(1, scenario.units), "within": rng.uniform(2, 30)}}
    )


def sited_scenario(seed, ties=True, **top):
    """Every other feature, in up to three fleets at up to two sites."""
    scenario, mixer = contract_scenario(seed, ties, **top), _Mixer(random.Random(f"sites {seed}"), ties)
    rng, mixer.crews, mixer.pools = mixer.rng, list(scenario.crews), list(scenario.pools)
    sites = {f"site{index}": mixer.site(scenario) for index in range(rng.choice([0, 1, 2, 2]))}
    fleets = {"all": {"units": scenario.units, "site": rng.choice([None, *sites, *sites])}}
    fleets |= {f"fleet{index}": mixer.fleet(scenario, sites) for index in range(rng.choice([0, 1, 2, 2]))}
    changes = {"units": None, "fleets": fleets, "sites": sites}
    for name, part in scenario.parts.items():
        changes |= {f"parts.{name}.routes.{route}.local": rng.random() < 0.4 for route in part.routes or ()}
    return scenario.with_changes(changes)


def with_other_work(scenario, seed, ties=True):
    """Some crews get other work, at any priority, and now and then more than they can do."""
    mixer, changes = _Mixer(random.Random(f"other work {seed}"), ties), {}
    for name, crew in scenario.crews.items():
        staffed = (crew.size or 1) * 168 * (crew.shift.clock().mean_speed if crew.shift else 1)
        other = {"hours_a_week": staffed * mixer.rng.choice([0.1, 0.3, 0.6, 0.6, 1.2]), "time": mixer.time(4)}
        other |= mixer.sometimes(0.5, priority=mixer.rng.choice([0, 1, 1.5, 2]))
        changes[f"crews.{name}.other_work"] = other if mixer.rng.random() < 0.3 else None
    return scenario.with_changes(changes)


def with_standby_and_supply(scenario, seed, ties=True):
    """Some parts get standby, ages_when_down or rush orders, and some pools are refilled on demand."""
    mixer, changes = _Mixer(random.Random(f"standby and supply {seed}"), ties), {}
    rng, fittings = mixer.rng, [scenario.fittings(fleet) for fleet in scenario.all_fleets.values()]
    for name, part in scenario.parts.items():
        has_reserve = any(fitted[name][1] < fitted[name][0] for fitted in fittings if name in fitted)
        keys = mixer.sometimes(0.8 * has_reserve, standby=rng.choice([0, 0.05, 0.5]))
        keys |= mixer.sometimes(0.5, ages_when_down=not part.essential)
        if part.exchanged and rng.random() < 0.6:
            keys["emergency"] = {"time": mixer.time(12), "cost": rng.choice([1, 40])}
            keys |= mixer.sometimes(0.25 * (not part.overhaul), spares=0)
        changes |= {f"parts.{name}.{key}": value for key, value in keys.items()}
    for name in scenario.pools:
        if rng.random() < 0.6:
            changes |= {f"pools.{name}.refill": "on demand", f"pools.{name}.spares": rng.randint(0, 2)}
    return scenario.with_changes(changes)


def any_scenario(seed, ties=True):
    kind = (sited_scenario, random_scenario, sited_scenario, contract_scenario)[seed % 4]
    scenario = with_other_work(kind(seed, ties), seed, ties)
    return with_standby_and_supply(scenario, seed, ties) if seed % 3 else scenario


def units_in(scenario):
    return scenario.units or sum(fleet.units for fleet in scenario.fleets.values())


def starved_scenario(seed):
    """A large fleet that fails so often that its less urgent parts may get no service at all."""
    scenario = random_scenario(seed, horizon=None, load=None)
    changes = {"units": 100 * scenario.units} | {key: 100 * size for key, size in scenario.staffing.items()}
    changes |= {f"parts.{name}.life": part.life.average / 3 for name, part in scenario.parts.items()}
    return steady(scenario).with_changes(changes)


def steady(scenario):
    """With no calendar, backlog, upgrade or horizon."""
    changes = {"horizon": None, "load": None} | {f"crews.{name}.shift": None for name in scenario.crews}
    for name in scenario.parts:
        changes |= {f"parts.{name}.{key}": None for key in ("overhaul", "failed_at_start", "upgrade")}
    return scenario.with_changes(changes)


def everyday_scenario(seed, base=random_scenario):
    """As a planner might write it: round periods that seldom coincide, some staffing left open, and often a target."""
    scenario, rng = base(seed), random.Random(-seed - 1)
    periods = ["1 y", "6 months", "30 d", "2000 h"]
    changes = {key: None for key in scenario.staffing if rng.random() < 0.4}
    for name, part in scenario.parts.items():
        if part.overhaul or rng.random() < 0.15:
            changes[f"parts.{name}.overhaul.every"] = rng.choice(periods)
    if scenario.load:
        changes["load.every"] = rng.choice(["1 w", "30 d", "6 months"])
    if scenario.horizon:
        changes["horizon"] = rng.choice(periods)
    if rng.random() < 0.6:
        changes[f"target.{rng.choice(['operable', 'fully_working'])}"] = rng.choice([0.8, 0.95, 0.99])
    if rng.random() < 0.5:
        changes["costs"] = None
    return scenario.with_changes(changes)


def everyday_contract_scenario(seed):
    """With the targets that contracts state, or a budget."""
    scenario, rng = everyday_scenario(seed, contract_scenario), random.Random(f"terms {seed}")
    names = ["enough_units", "restored_in_time", "fill_rate"]
    name = rng.choice(names if any(part.exchanged for part in scenario.parts.values()) else names[:2])
    changes = {"target": {name: rng.choice([0.5, 0.8, 0.95])}} if rng.random() < 0.7 else {}
    if rng.random() < 0.3:
        changes["costs.budget"] = rng.choice([3e4, 3e5, 6e5])
    return scenario.with_changes(changes)


def everyday_sited_scenario(seed):
    """Often with targets of the fleets' own."""
    scenario, rng = everyday_scenario(seed, sited_scenario), random.Random(f"fleet terms {seed}")
    changes = {"target": None} if rng.random() < 0.5 else {}
    for name, fleet in scenario.fleets.items():
        metric = rng.choice(["operable", "fully_working", "enough_units" if fleet.service.units else None, None])
        if metric:
            changes[f"fleets.{name}.target"] = {metric: rng.choice([0.5, 0.8, 0.9])}
    if rng.random() < 0.25:
        changes["costs.budget"] = rng.choice([3e5, 6e5])
    return scenario.with_changes(changes)


def any_everyday_scenario(seed):
    return (everyday_scenario, everyday_contract_scenario, everyday_sited_scenario)[seed % 3](seed)


class _Mixer:
    def __init__(self, rng, ties):
        self.rng, self.ties = rng, ties
        self.crews = [f"crew{index}" for index in range(rng.randint(1, 3))]
        self.pools = [f"pool{index}" for index in range(rng.choice([0, 0, 1, 2]))]
        self.units = rng.choice([1, 2, 3, 4, 7, 12])
        self.upgrades = rng.random() < 0.25

    def sometimes(self, chance, **keys):
        return keys if self.rng.random() < chance else {}

    def scenario(self, top):
        rng = self.rng
        shifts = [OFFICE, {"hours": "22:00-06:00"}, {"days": "Wed-Sun"}]
        crews = {
            name: {"size": rng.randint(1, 3), "wage": 10, "preempt": rng.random() < 0.5}
            | self.sometimes(0.25, shift=rng.choice(shifts))
            for name in self.crews
        }
        pools = {name: {"spares": rng.randint(1, 3), "price": 5, "turnaround": self.time(15)} for name in self.pools}
        parts = {f"part{index}": self.part(index) for index in range(rng.randint(1, 3))}
        document = {
            "units": self.units,
            "crews": crews,
            "pools": pools,
            "parts": parts,
            "costs": {"downtime": 3, "degraded": 1},
        }
        document |= self.sometimes(0.25, load={"every": rng.choice([84, 168, 100.3]), "lasts": rng.uniform(0.1, 20)})
        document |= self.sometimes(0.4, horizon=rng.uniform(200, 2000))
        return Scenario(**document | top)

    def time(self, typical):
        rng = self.rng
        hours = typical * rng.uniform(0.4, 2)
        shapes = [
            hours,
            hours,
            {"dist": "triangular", "min": 0.2 * hours, "mode": rng.choice([0.2, 0.8, 2]) * hours, "max": 2 * hours},
            {"dist": "uniform", "min": 0, "max": 2 * hours},
            {"dist": "lognormal", "mean": hours, "cv": rng.uniform(0.3, 1.5)},
            {"dist": "gamma", "mean": hours, "cv": rng.uniform(0.3, 1.3)},
            {"dist": "weibull", "mean": hours, "shape": rng.uniform(0.8, 3)},
        ]
        repeating = [fixed(round(hours) + 1), {"dist": "empirical", "values": [hours / 2, hours, 3 * hours]}]
        return rng.choice(shapes + repeating * self.ties)

    def steps(self):
        rng = self.rng
        return [
            {"time": 0 if self.ties and rng.random() < 0.05 else self.time(3), "cost": 2}
            | self.sometimes(0.8, crew=rng.choice(self.crews))
            | self.sometimes(0.4 * bool(self.pools), pool=rng.choice(self.pools or [""]))
            for _ in range(rng.choice([1, 1, 2, 3]))
        ]

    def repairs(self):
        routes = {"a": {"share": self.rng.choice([0, 0.3, 1]), "steps": self.steps()}, "b": {"steps": self.steps()}}
        return {"routes": routes} if self.rng.random() < 0.4 else {"repair": self.steps()}

    def part(self, index):
        rng, count = self.rng, self.rng.choice([1, 1, 2, 3])
        part = {"life": self.time(500), "essential": rng.random() < 0.6, "count": count, **self.repairs()}
        route = rng.choice([None, "a"]) if "routes" in part else None
        part |= self.sometimes(0.3, priority=rng.randint(1, 3)) | self.sometimes(
            0.5, load_factor=rng.choice([0, 0.5, 8])
        )
        part |= self.sometimes(0.2, failed_at_start=rng.randint(1, self.units * count))
        part |= self.sometimes(
            0.2, overhaul={"every": 336 if self.ties else 301.7 + index, "share": rng.choice([0.2, 1]), "route": route}
        )
        check = {
            "every": rng.choice([8, 24]),
            "false_alarm": rng.choice([0, 0.02]),
            "miss": rng.choice([0, 0.4]),
            "false_alarm_route": route,
        }
        part |= self.sometimes(0.25 * self.ties, check=check) or self.sometimes(0.3, detect=self.time(5))
        if self.upgrades and index < 2:
            upgrade = {"crew": rng.choice(self.crews), "time": self.time(5), "deadline": rng.choice([50, 300])}
            return part | {
                "upgrade": upgrade | self.sometimes(0.5, life=self.time(700)) | self.sometimes(0.5, **self.repairs())
            }
        return part | self.sometimes(0.6, **self.exchange())

    def site(self, scenario):
        rng = self.rng
        exchanged = {name: part for name, part in scenario.parts.items() if part.exchanged}
        site = {
            "shipping": {"time": self.time(10), "cost": 3} | self.sometimes(0.5, crew=rng.choice(self.crews)),
            "spares": {name: rng.randint(p.replace.when_out_of_stock == "wait", 2) for name, p in exchanged.items()},
            "crews": {crew: rng.choice(self.crews) for crew in self.crews if rng.random() < 0.5},
        }
        return site | self.sometimes(0.6, **{"return": self.steps()[0]})

    def fleet(self, scenario, sites):
        rng, units = self.rng, self.rng.choice([1, 2, 5])
        parts = {}
        for name in rng.sample(list(scenario.parts), rng.randint(1, len(scenario.parts))):
            count = rng.randint(1, 3)
            parts[name] = {"count": count} | self.sometimes(
                scenario.parts[name].essential, needed=rng.randint(1, count)
            )
        fleet = {"units": units, "site": rng.choice([None, *sites, *sites])} | self.sometimes(0.6, parts=parts)
        fleet |= self.sometimes(0.6, usage=rng.uniform(0.3, 2)) | self.sometimes(0.4, travel=rng.uniform(0.2, 3))
        return fleet | self.sometimes(0.5, service={"units": rng.randint(1, units), "within": rng.uniform(2, 30)})

    def exchange(self):
        rng, rule = self.rng, self.rng.choice(["collect", "wait"])
        trip = {"cost": 1, "when_out_of_stock": rule} | self.sometimes(0.8, crew=rng.choice(self.crews))
        trip |= self.sometimes(0.7 if self.ties else 1, time=self.time(2))
        return {"replace": trip, "spares": rng.randint(rule == "wait", 3), "price": 7}


def assert_conserved(scenario, counts, slack):
    """`counts` has a column for each state. Parts add up, and nothing is negative or above its size."""
    assert counts.min().min() >= -slack
    for name, part in scenario.parts.items():
        own = counts[[column for column in counts if column.startswith(f"parts.{name}.")]]
        slots, empty = _slots(scenario, name), counts.get(f"parts.{name}.empty", 0)
        spares = sum(
            n for key, n in scenario.staffing.items() if key == f"parts.{name}.spares" or key.endswith(f".{name}")
        )
        np.testing.assert_allclose(own.sum(axis=1) - empty, slots + spares, atol=slack)
        if part.exchanged:
            fitted = own[[column for column in own if column.endswith(("working", "undetected", "failed", "empty"))]]
            np.testing.assert_allclose(fitted.sum(axis=1), slots, atol=slack)
    for name, pool in scenario.pools.items():
        items = counts[f"pools.{name}.stock"] + counts[f"pools.{name}.away"]
        if pool.refill == "after use":
            np.testing.assert_allclose(items, pool.spares, atol=slack)
        else:
            _assert_each_job_has_brought_an_item(scenario, name, counts, items - pool.spares, slack)
    for name, crew in scenario.crews.items():
        assert counts[f"crews.{name}.busy"].max() <= crew.size + slack
    assert (counts["units.fully_working"] <= counts["units.operable"] + slack).all()
    assert counts["units.operable"].max() <= units_in(scenario) + slack


def _assert_each_job_has_brought_an_item(scenario, pool, counts, brought, slack):
    """All legs of return share one state, so where one takes an item only bounds are known."""
    model = resolve(scenario)
    at_pool = {step.present for step in model.steps if step.pool and step.pool.name == pool}
    least = sum(counts[state.name] for state in model.states if at_pool.issuperset(state.accounts))
    most = sum(counts[state.name] for state in model.states if at_pool.intersection(state.accounts))
    assert (brought >= least - slack).all() and (brought <= most + slack).all()


def _slots(scenario, name):
    count = scenario.parts[name].count
    if scenario.units:
        return scenario.units * count
    fleets = [fleet for fleet in scenario.fleets.values() if not fleet.parts or name in fleet.parts]
    return sum(fleet.units * ((fleet.parts and fleet.parts[name].count) or count) for fleet in fleets)
