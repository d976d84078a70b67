"""The chance of meeting a target, against the finite-source queue integrated over the ranges."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import compare
import meandyn
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.walking import sections
from meandyn.values.distributions import Distribution
from tests.fleets import (
    any_everyday_scenario,
    seeds,
    shop,
)
from tests.truths import availability, availability_until

EFFORT = {"engine": "fast", "jobs": 1}
UNITS, BOUND = 40, 0.995
LIFE, EXACT_LIFE, REPAIR = (2000, 1300, 3500), (2000, 2000, 2000), (70, 47, 136)
NORMAL = ndtri((np.arange(4000) + 0.5) / 4000)


def ranged(mean, low, high):
    return {"dist": "exponential", "mean": mean, "range": [low, high]}


def true_means(time, normal):
    mean, low, high = time
    return mean * np.where(normal < 0, low / mean, high / mean) ** (abs(normal) / ndtri(0.975))


def chance_below(time, hours):
    mean, low, high = time
    return ndtr(ndtri(0.975) * np.log(hours / mean) / np.log(np.where(hours < mean, mean / low, high / mean)))


def exact_chance(life, repair, people, spares):
    """Only the ratio of the two times matters."""
    edge = brentq(lambda ratio: availability(UNITS, 1, ratio, people, spares) - BOUND, 1e-4, 1)
    return chance_below(repair, edge * true_means(life, NORMAL)).mean()


def depot(life=LIFE, repair=REPAIR, people=3, spares=3, assurance=None, **top):
    top |= {"target": {"operable": BOUND, "assurance": assurance}, "part": {"price": 30_000}, "crew": {"wage": 40}}
    return shop(UNITS, ranged(*life), ranged(*repair), people, spares, **top)


@pytest.mark.parametrize(("life", "people", "spares"), [(EXACT_LIFE, 3, 3), (LIFE, 3, 3), (LIFE, 4, 6)])
def test_one_and_two_uncertain_times(life, people, spares):
    found = compare.validate(depot(life, REPAIR, people, spares), **EFFORT).assurance
    assert found.low <= exact_chance(life, REPAIR, people, spares) <= found.high < found.low + 0.05
    ratios = true_means(REPAIR, NORMAL) / true_means(life, np.random.default_rng(1).permutation(NORMAL))
    worst = availability(UNITS, 1, np.quantile(ratios, 0.975), people, spares)
    assert 1 - found.band.low == pytest.approx(1 - worst, rel=0.15)
    first = found.inputs.iloc[0]
    assert (first["input"], first["name"]) == ("parts.p.repair.time", "p: repair time")
    assert 1 - first["at_high"] == pytest.approx(1 - availability(UNITS, 2000, 136, people, spares), rel=0.15)


def test_simulation_stands_in_where_the_corrected_method_is_slow(monkeypatch):
    monkeypatch.setattr("compare.assurance.sampling._FEW_ITERATIONS", 0)
    found = compare.validate(depot(), **EFFORT).assurance
    assert found.low <= exact_chance(LIFE, REPAIR, 3, 3) <= found.high < found.low + 0.1


def test_the_other_commands_say_that_they_leave_the_ranges_out():
    effort = {"replications": 2, "length": 1000, "warmup": 0, **EFFORT}
    for scenario, is_said in ((depot(), True), (depot(EXACT_LIFE, (70, 70, 70)), False)):
        results = meandyn.solve(scenario), compare.simulate(scenario, **effort)
        results += (
            compare.sweep(scenario, {"units": [5]}, **effort),
            compare.study(scenario, sizes=[5], staffing=False, **effort),
        )
        assert [any("leave out its range" in note for note in result.notes) for result in results] == [is_said] * 4


def test_the_noise_of_short_runs_does_not_make_a_sure_thing_a_gamble():
    narrow = (70, 69.3, 70.7)
    bound = 1 - 1.15 * (1 - availability(UNITS, 2000, 70, 3, 3))
    assert availability(UNITS, 2000, true_means(narrow, 4.0), 3, 3) > bound
    scenario = depot(EXACT_LIFE, narrow).with_changes({"target.operable": bound})
    result = compare.validate(scenario, replications=4, length=20_000, **EFFORT)
    assert result.verdict == "undecided" and result.assurance.mean > 0.99


def test_ranges_under_a_horizon_are_propagated_by_simulation_alone():
    scenario = shop(10, 300, ranged(20, 12, 35), 1, horizon=500, target={"operable": 0.85})
    edge = brentq(lambda repair: availability_until(500, 10, 300, repair, 1, 0) - 0.85, 1, 100)
    found = compare.validate(scenario, **EFFORT).assurance
    assert found.low <= chance_below((20, 12, 35), edge) <= found.high < found.low + 0.06


def test_many_inputs():
    """Each part has a shop of its own, so the share operable is a product."""
    lives = [(life, 0.7 * life, 1.5 * life) for life in (1500, 1800, 2200, 2600, 3000, 3400, 3800, 4200)]
    parts = {
        f"p{n}": {"life": ranged(*life), "spares": 2, "repair": {"crew": f"c{n}", "time": ranged(*REPAIR)}}
        for n, life in enumerate(lives)
    }
    crews = {f"c{n}": {"size": 2} for n in range(len(lives))}
    scenario = meandyn.Scenario(units=20, crews=crews, parts=parts, target={"operable": 0.97})
    rng, grid = np.random.default_rng(1), np.geomspace(1e-3, 1, 400)
    curve = [availability(20, 1, ratio, 2, 2) for ratio in grid]
    ratios = [true_means(REPAIR, rng.normal(size=10**5)) / true_means(life, rng.normal(size=10**5)) for life in lives]
    found = compare.validate(scenario, **EFFORT).assurance
    assert found.low <= (np.interp(ratios, grid, curve).prod(axis=0) >= 0.97).mean() <= found.high < found.low + 0.2
    assert found.inputs["input"][0] == "parts.p0.repair.time"


@pytest.mark.long
def test_the_interval_covers_the_exact_chance():
    covered = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        life, repair = ((m, m / rng.uniform(1.1, 2), m * rng.uniform(1.1, 2)) for m in (2000, 70))
        people, spares = int(rng.integers(3, 6)), int(rng.integers(2, 14))
        found = compare.validate(depot(life, repair, people, spares), seed=seed, **EFFORT).assurance
        covered += found.low <= exact_chance(life, repair, people, spares) <= found.high
    print(f"covered {covered} of 100")
    # A true 95% gives fewer once in 200 tries.
    assert covered >= 89


def test_the_verdict_asks_for_the_chance(cli, tmp_path):
    (tmp_path / "depot.toml").write_text(depot().to_toml(), encoding="utf-8")
    plain = cli("validate", "depot.toml", "--engine", "fast", "--json")
    assert plain["verdict"] == "meets" and f"meets the target is {plain['assurance']['mean']:.0%}" in plain["summary"]
    strict = cli("validate", "depot.toml", "--engine", "fast", "--set", "target.assurance=90%", "--json")
    assert strict["verdict"] == "misses" and "(required chance: 90%)" in strict["summary"]
    assert not any("taken as exact" in note for note in strict["notes"])


def test_without_ranges_the_numbers_are_the_same_and_say_so():
    exact = compare.validate(depot(EXACT_LIFE, (70, 70, 70), assurance=0.9), **EFFORT)
    assert exact.assurance is None and exact.to_dict()["assurance"] is None and exact.verdict == "meets"
    assert all(any(words in note for note in exact.notes) for words in ("taken as exact", "has no effect"))
    assert exact.simulation.metrics.equals(compare.validate(depot(), **EFFORT).simulation.metrics)


def test_staffing_for_a_chance_is_sure_enough_and_nearly_the_cheapest():
    result = compare.staff(depot(assurance=0.9), **EFFORT)
    people, spares = result.refined.staffing.values()
    assert (result.status, result.verdict) == ("confirmed", "meets")
    assert (
        exact_chance(LIFE, REPAIR, people, spares)
        >= 0.9
        > exact_chance(LIFE, REPAIR, *result.best_guess.staffing.values())
    )
    # The interval's room is about two points.
    safe = [(p, s) for p in range(2, 7) for s in range(25) if exact_chance(LIFE, REPAIR, p, s) >= 0.92]
    cost = result.refined.metrics["mean"]["cost"]
    assert cost <= min(p * 40 * 8760 + s * 30_000 for p, s in safe) + 1
    assert f"costs {cost - result.best_guess.metrics['mean']['cost']:,.0f} less" in result.summary


@pytest.mark.slow
def test_a_plan_that_just_falls_short_of_the_chance_gets_one_more_spare():
    narrow = (70, 63, 78)
    required = round(exact_chance(EXACT_LIFE, narrow, 3, 3), 3)
    scenario = depot(EXACT_LIFE, narrow, assurance=required)
    assert compare.staff(scenario, keep=["crews"], **EFFORT).refined.staffing["parts.p.spares"] == 4


@pytest.mark.slow
def test_a_crew_that_is_too_small_one_time_in_ten_is_not_made_up_for_with_spares():
    life = {"dist": "weibull", "shape": 2.31, "scale": 1408, "range": [992, 1719]}
    repair = {"dist": "lognormal", "mean": 78.5, "cv": 0.69, "range": [60.5, 111.2]}
    part, target = {"price": 7181, "replace": {"time": 2}}, {"operable": 0.98, "assurance": 0.9}
    result = compare.staff(shop(37, life, repair, None, 0, part=part, crew={"wage": 40}, target=target))
    assert result.confirmed
    assert result.refined.staffing["crews.shop.size"] == 4


def test_a_chance_that_no_plan_has_is_out_of_reach():
    """With ample people, a unit repaired in place is up for life / (life + repair) of the time."""
    result = compare.staff(shop(10, 2000, ranged(*REPAIR), 2, target={"operable": 0.96, "assurance": 0.9}), **EFFORT)
    assert (result.status, result.refined) == ("unreachable", None)
    assert result.assurance.low <= chance_below(REPAIR, 2000 / 0.96 - 2000) <= result.assurance.high
    assert "No plan can be shown to" in result.summary


def test_a_time_has_one_factor_for_all_fleets_and_travel_is_not_stretched():
    changes = {"parts.transmitter.life.range": [1000, 3000], "parts.transmitter.replace.time.range": [2, 5]}
    uncertainty = uncertainty_of(meandyn.example("bases").with_changes(changes))
    positions = uncertainty.model_in(ndtri([0.025, 0.975])).parts["transmitter"]
    assert [p.original.life.average for p in positions] == pytest.approx([1000, 1000 / 1.5, 1000])
    assert [p.exchange.trip.time.average for p in positions] == pytest.approx([5, 5, 6])


def with_ranges(scenario, seed):
    rng = np.random.default_rng(seed)
    times = {
        key: time.average for key, time in sections("", scenario) if isinstance(time, Distribution) and time.average
    }
    keys = rng.permutation(list(times))[: rng.integers(1, 10)]
    return scenario.with_changes(
        {f"{k}.range": [times[k] / rng.uniform(1, 1.5), times[k] * rng.uniform(1, 1.5)] for k in keys}
    )


@pytest.mark.parametrize("command", [compare.validate, compare.staff])
@pytest.mark.parametrize("seed", seeds(0, 5))
def test_a_random_scenario_with_ranges(command, seed, tmp_path):
    scenario = with_ranges(any_everyday_scenario(seed), seed).with_changes(
        {"target.assurance": 0.8 if seed % 2 else None}
    )
    result = command(scenario, precision=0.25, **EFFORT)
    json.dumps(result.to_dict(), allow_nan=False)
    assert compare.save(result, tmp_path)[0].exists()
    if found := result.assurance:
        assert 0 <= found.low <= found.mean <= found.high <= 1 and found.band.low <= found.band.mean <= found.band.high
        assert found.inputs.notna().all(axis=None)
        if found.required and result.verdict:
            assert (result.verdict == "meets") == (found.low >= 0.8)
    else:
        assert command is compare.staff and (result.status == "unreachable" or not result.target)
