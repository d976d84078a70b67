"""Several fleets, and sites that the centre supplies: every method against exact values and another simulator."""

import json
import math
from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

import compare
from meandyn import InputError, Scenario, example, solve
from meandyn.errors import MethodUnavailable
from tests import truths
from tests.fleets import (
    assert_agrees,
    assert_conserved,
    contract_scenario,
    fixed,
    mean,
    seeds,
    sited_scenario,
    steady,
)
from tests.refusals import assert_unsteadiness_is_called_for

YEAR = 8760
REFERENCE = json.loads(Path(__file__).with_name("reference-fleets.json").read_text(encoding="utf-8"))
# At the centre, at each base, and the exact backorders.
SHERBROOKE = [(2, 0, 1.9240), (3, 0, 1.5072), (1, 1, 0.6078), (2, 1, 0.3615), (3, 1, 0.2261)]


def five_bases(centre=None, each=None, units=2000, **top):
    routes = {
        "base": {"share": 0.2, "local": True, "steps": {"time": 0.01 * YEAR}},
        "centre": {"steps": {"time": 0.02531 * YEAR}},
    }
    site = {"shipping": {"time": fixed(0.01 * YEAR)}, "spares": {} if each is None else {"p": each}}
    return Scenario(
        fleets={f"base{n}": {"units": units, "site": f"base{n}"} for n in range(5)},
        sites={f"base{n}": site for n in range(5)},
        parts={"p": {"life": units * YEAR / 23.2, "routes": routes, "replace": {}, "spares": centre, "price": 1}},
        **top,
    )


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["scenario"])
@pytest.mark.parametrize(("engine", "length"), [("fast", 2e5), pytest.param("simpy", 5e4, marks=pytest.mark.slow)])
def test_the_reference_values(row, engine, length):
    result = compare.simulate(example(row["scenario"]), engine=engine, replications=24, length=length // 168 * 168)
    for metric, (truth, error) in row["mean_and_standard_error"].items():
        assert_agrees(result, metric, truth, error)


@pytest.mark.parametrize(("centre", "each", "exact"), SHERBROOKE)
def test_sherbrookes_backorders(centre, each, exact, engine):
    scenario, length = five_bases(centre, each, units=300), 2e4 if engine == "simpy" else 1e6
    result = compare.simulate(scenario, engine=engine, replications=16, length=length, warmup=2000, jobs=1)
    # With 300 units a base, those that are down take a thousandth or two off the demand.
    assert_agrees(result, "backorders", exact, 0.001 * exact)
    assert mean(solve(five_bases(centre, each), "corrected"), "backorders") == pytest.approx(exact, rel=0.001)


@pytest.mark.parametrize(("budget", "centre", "each"), [(3, 3, 0), (6, 1, 1), (8, 3, 1)])
def test_a_budget_buys_sherbrookes_best_stocks(budget, centre, each):
    result = compare.staff(five_bases(units=200, costs={"budget": budget}), precision=0.2)
    assert result.confirmed
    assert result.refined.stock["stock"].tolist() == [centre, *[each] * 5]


def test_the_formulas_stock_each_shelf_for_its_mean_number_away():
    solution = solve(five_bases(), "formula")
    assert solution.stock["stock"].tolist() == [math.ceil(5 * 23.2 * 0.8 * 0.02531), *[math.ceil(23.2 * 0.01)] * 5]
    assert mean(solve(five_bases(1, 0)), "backorders") == pytest.approx(
        5 * 23.2 * (0.8 * 0.02531 + 0.01) - 1, rel=0.001
    )


def one_site_exactly(units, life, repair, shipping, centre, own):
    """One repairer at the centre. A state is the parts in repair, and those on the road."""

    def working(mending, shipped):
        return units - max(max(mending - centre, 0) + shipped - own, 0)

    def moves(mending, shipped):
        yield (mending + 1, shipped + (mending < centre)), working(mending, shipped) / life
        yield (mending - 1, shipped + (mending > centre)), (mending > 0) / repair
        yield (mending, shipped - 1), shipped / shipping

    states = [
        s for s in product(range(units + centre + own + 1), repeat=2) if max(s[0] - centre, 0) + s[1] <= units + own
    ]
    return sum(chance * working(*state) for state, chance in truths.long_run(states, moves).items()) / units


@pytest.mark.parametrize(("repair", "centre", "own"), [(20, 2, 1), (35, 0, 3), (35, 6, 0), (70, 4, 2)])
def test_a_site_behind_a_busy_shop(repair, centre, own):
    scenario = Scenario(
        fleets={"f": {"units": 10, "site": "s", "usage": 0.5}},
        sites={"s": {"shipping": {"time": 24}, "spares": {"p": own}}},
        crews={"shop": {"size": 1}},
        parts={"p": {"life": 200, "spares": centre, "repair": {"crew": "shop", "time": repair}}},
    )
    exact = one_site_exactly(10, 400, repair, 24, centre, own)
    assert_agrees(compare.simulate(scenario, engine="fast", replications=20, length=1e6), "operable", exact)
    assert 1 - mean(solve(scenario, "corrected"), "operable") == pytest.approx(1 - exact, rel=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_one_fleet_at_the_centre_gives_the_numbers_of_plain_units(seed, engine):
    plain = contract_scenario(seed, horizon=500)
    fleet = plain.with_changes({"units": None, "fleets": {"f": {"units": plain.units}}})
    simulated = partial(compare.simulate, engine=engine, replications=3, jobs=1)
    # The fleet's own totals have a say in the length of the ODE's steps.
    for run, solver_error in ((simulated, 0), (solve, 1e-6)):
        expected, found = run(plain).metrics, run(fleet).metrics
        pd.testing.assert_frame_equal(found.loc[expected.index], expected, rtol=solver_error, atol=0)
        assert found["mean"]["fleets.f.operable"] == expected["mean"]["operable"]


def test_two_like_fleets_on_one_shelf_are_one_fleet():
    keys = {
        "crews": {"shop": {"size": 1}},
        "parts": {"p": {"life": 400, "spares": 2, "repair": {"crew": "shop", "time": 30}}},
    }
    scenario = Scenario(fleets={"a": {"units": 3}, "b": {"units": 7}}, **keys)
    exact, result = truths.availability(10, 400, 30, 1, 2), compare.simulate(scenario, engine="fast", precision=0.02)
    for metric in ("operable", "fleets.a.operable", "fleets.b.operable"):
        assert mean(solve(scenario, "corrected"), metric) == pytest.approx(exact, rel=1e-4)
        assert_agrees(result, metric, exact)
    for row, chance in zip(
        result.units_down.itertuples(), truths.repair_queue(10, 400, 30, 1, 2)[::-1].cumsum()[::-1][2:], strict=False
    ):
        assert row.or_more == pytest.approx(chance if row.least else 1, abs=0.01)


def test_a_removal_at_a_site_by_hand(engine):
    """It fails at 100. The swap takes 2 + 1 h, the order 10 h, and the old part is at the centre by 103 + 20 + 5."""
    scenario = Scenario(
        horizon=150,
        fleets={"f": {"units": 1, "site": "s", "usage": 0.5, "travel": 1}},
        sites={
            "s": {
                "shipping": {"time": fixed(10), "crew": "vans", "cost": 7},
                "return": {"time": fixed(20), "crew": "fitters", "cost": 30},
                "spares": {"p": 1},
                "crews": {"fitters": "locals"},
            }
        },
        crews={name: {"size": 1} for name in ("vans", "fitters", "locals")},
        parts={
            "p": {
                "life": fixed(50),
                "spares": 1,
                "replace": {"crew": "fitters", "time": fixed(2), "cost": 100},
                "repair": {"crew": "fitters", "time": fixed(5), "cost": 1000},
            }
        },
    )
    result = compare.simulate(scenario, engine=engine, replications=1)
    hours = 150 * result.states["mean"]
    assert [hours[f"crews.{name}.busy"] for name in ("vans", "fitters", "locals")] == pytest.approx([10, 25, 3])
    assert [hours[f"parts.p.{name}"] for name in ("stock", "at_sites", "return")] == pytest.approx([132, 143, 20])
    assert (mean(result, "cost.trips"), mean(result, "cost.repairs")) == (137, 1000)


def test_the_centres_last_spare_goes_to_the_oldest_claim_and_a_backlog_to_the_first_fleet(engine):
    scenario = Scenario(
        horizon=40,
        fleets={"far": {"units": 2, "site": "s"}, "home": {"units": 2}},
        sites={"s": {"shipping": {"time": fixed(10)}, "spares": {"p": 0}}},
        parts={"p": {"life": fixed(1e6), "spares": 1, "failed_at_start": 3, "repair": {"time": fixed(25)}}},
    )
    result = compare.simulate(scenario, engine=engine, replications=1)
    assert 40 * mean(result, "fleets.far.units_down") == pytest.approx(10 + 35)
    assert 40 * mean(result, "fleets.home.backorders") == pytest.approx(25)


def test_usage_speeds_the_checks_of_a_working_part_but_not_of_a_failed_one(engine):
    part = {"life": fixed(70), "check": {"every": 50}, "repair": {"time": fixed(1000)}}
    scenario = Scenario(horizon=400, fleets={"f": {"units": 1, "usage": 0.5}}, parts={"p": part})
    hours = 400 * compare.simulate(scenario, engine=engine, replications=1).states["mean"]
    assert (hours["parts.p.working"], hours["parts.p.undetected"]) == pytest.approx((140, 30))


def test_each_fleet_gets_the_stock_that_its_own_target_needs():
    targets = {"a": 0.9, "b": 0.995}
    scenario = Scenario(
        fleets={name: {"units": 10, "site": name, "target": {"operable": bound}} for name, bound in targets.items()},
        sites={name: {"shipping": {"time": 1}} for name in targets},
        parts={
            "p": {"life": 400, "price": 1, "replace": {}, "routes": {"here": {"local": True, "steps": {"time": 90}}}}
        },
    )
    result = compare.staff(scenario)
    least = [next(s for s in range(20) if truths.availability(10, 400, 90, 99, s) >= b) for b in targets.values()]
    assert result.confirmed and result.refined.stock["stock"].tolist() == [0, *least]
    margins = {name: mean(result.refined, f"fleets.{name}.operable") - bound for name, bound in targets.items()}
    assert mean(result.refined, result.metric) == pytest.approx(min(margins.values()))
    bought = compare.staff(scenario.with_changes({"costs.budget": sum(least) - 2}))

    def margin(stocks):
        return min(truths.availability(10, 400, 90, 99, s) - b for s, b in zip(stocks, targets.values(), strict=True))

    best = max(((a, sum(least) - 2 - a) for a in range(sum(least) - 1)), key=margin)
    assert (bought.refined.stock["stock"].tolist(), bought.verdict) == ([0, *best], "misses")


def test_a_site_that_waits_for_an_overloaded_shop_does_not_take_the_blame():
    scenario = example("bases").with_changes({"crews.depot.size": 2})
    assert compare.validate(scenario, engine="fast", precision=0.2).blame == "crews.depot.size"


def test_a_large_stock_at_a_site_does_not_hide_too_few_vans():
    scenario = Scenario(
        fleets={"f": {"units": 20, "site": "s"}},
        sites={"s": {"shipping": {"time": 11, "crew": "vans"}, "spares": {"p": 500}}},
        crews={"vans": {"size": 1}},
        parts={"p": {"life": 200, "spares": 50, "repair": {"time": 5}}},
    )
    assert mean(compare.simulate(scenario, engine="fast"), "operable") == pytest.approx(200 / 11 / 20, abs=0.01)


@pytest.mark.parametrize("seed", seeds(15, 150))
def test_the_corrected_method_conserves_parts_unless_a_crew_is_swamped(seed):
    scenario = steady(sited_scenario(seed))
    try:
        solution = solve(scenario, "corrected")
    except MethodUnavailable as reason:
        assert_unsteadiness_is_called_for(scenario, reason)
        return
    assert_conserved(solution.scenario, solution.states.T, 0.05)
    assert solution.metrics["mean"].notna().all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": 5}, "both units and fleets"),
        ({"fleets.north.site": "nort"}, r"fleets.north.site: unknown site 'nort'.*did you mean 'north'"),
        ({"fleets.north.parts": ["fans"]}, r"fleets.north.parts: unknown part 'fans'.*did you mean 'fan'"),
        ({"fleets.north.parts": {"fan": 1}}, "fleets.north.parts.fan: 2 are needed, more than the count of 1"),
        ({"fleets.north.parts": []}, "fleets.north.parts: must be a list"),
        ({"sites.north.spares.fans": 1}, "sites.north.spares: unknown part 'fans'"),
        ({"sites.north.crews": {"technician": "depot"}}, "sites.north.crews: unknown crew 'technician'"),
        ({"sites.north.crews.technicians": "x"}, "sites.north.crews.technicians: unknown crew 'x'"),
        ({"sites.north.return.crew": "x"}, "sites.north.return.crew: unknown crew 'x'"),
        ({"sites.north.shipping": None}, "sites.north.shipping: is required"),
        (
            {"parts.fan.spares": 0, "sites.north.spares.fan": 0, "sites.coast.spares.fan": 0},
            "parts.fan.spares: with spares = 0.*waits for ever",
        ),
        ({"crews.north_technicians.size": 0}, "crews.north_technicians.size: is 0"),
        ({"fleets.north.target.enough_units": 0.9}, "needs fleets.north.service.units"),
        ({"fleets.north.service.units": 13}, "fleets.north.service.units: 13 is more than the 12"),
        ({"fleets": {f"f{n}": {"units": 1} for n in range(201)}}, "fleets: 201 is past the limit of 200"),
        ({"sites": {f"s{n}": {} for n in range(101)}}, "sites: 101 is past the limit of 100"),
    ],
)
def test_what_is_wrong_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        example("bases").with_changes(changes)


def test_a_centre_that_no_fleet_draws_on_needs_no_spare_and_what_is_unused_is_said():
    scenario = example("bases").with_changes({"fleets.home": None, "parts.fan.spares": 0, "fleets.coast.site": "north"})
    result = compare.simulate(scenario, engine="fast", replications=2)
    assert mean(result, "parts.fan.removal_rate") > 0
    assert any("No fleet is at these sites" in note and "coast" in note for note in result.notes)
    assert Scenario(**result.scenario.to_dict()) == result.scenario
    with pytest.raises(MethodUnavailable, match="do not cover sites"):
        solve(scenario, "kolmogorov")
