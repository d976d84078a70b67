"""Redundancy, planned work, scrap and the service metrics."""

import math

import numpy as np
import pytest
from scipy.stats import binom, hypergeom, poisson

import compare
from meandyn import Scenario, solve
from meandyn.corrected.method import find_steady_state
from meandyn.dynamics.formulas import stated_plan
from meandyn.scenario.resolving import resolve
from tests import truths
from tests.fleets import any_everyday_scenario, contract_scenario, mean, shop
from tests.meandyn.corrected.helpers import curves, metrics, settled, settled_and_conserved

WEARING = {"dist": "weibull", "shape": 3, "scale": 1000}


@pytest.mark.parametrize(("people", "spares", "operable"), [(1, 0, 0.951684), (1, 1, 0.985955), (2, 1, 0.996499)])
def test_two_of_three(people, spares, operable):
    found = metrics(shop(1, 100, 10, people, spares, part={"count": 3, "needed": 2}))
    assert found["operable"] == pytest.approx(operable, abs=1e-6)


def test_slots_that_never_queue_are_down_independently():
    part = {"life": 100, "count": 5, "needed": 3, "detect": 4, "repair": {"time": 6}}
    found = metrics(Scenario(units=7, parts={"p": part}))
    assert 1 - found["operable"] == pytest.approx(binom.sf(2, 5, 10 / 110), rel=1e-6)


def test_redundancy_at_other_stocks_is_exact_far_into_the_tail():
    found = settled(shop(10, 1000, 40, 4, 2, part={"count": 3, "needed": 2}))
    two_in_a_unit = hypergeom.sf(1, 30, np.arange(31), 3)
    exact = [truths.repair_queue(30, 1000, 40, 4, stock)[stock:] @ two_in_a_unit for stock in range(21)]
    assert exact[-1] < 1e-12
    np.testing.assert_allclose(curves(found, found.model.positions[0], 20).inoperable, exact, rtol=1e-4)


def test_stockouts_follow_palms_theorem():
    part = {"life": 1e6 / 0.02, "spares": 3, "repair": {"time": {"dist": "lognormal", "mean": 150, "cv": 1.5}}}
    found = settled(Scenario(units=1_000_000, parts={"p": part}))
    exact = 0.02 * poisson.sf(np.arange(25) - 1, 3)
    np.testing.assert_allclose(curves(found, found.model.positions[0], 24).stockouts, exact, rtol=1e-4)


def test_an_auxiliary_part_repaired_in_place_stops_no_unit_and_has_no_stockouts():
    found = settled(shop(5, 100, 10, 1, part={"essential": False}))
    (position,) = found.model.positions
    assert curves(found, position, 3).down.all()
    assert not curves(found, position, 3).inoperable.any()
    assert not curves(found, position, 3).stockouts.any()


def test_the_cost_of_age_replacement_is_least_near_493_hours():
    def hourly(age):
        routes = {"failed": {"share": 1, "steps": {"time": 0, "cost": 5}}, "due": {"steps": {"time": 0, "cost": 1}}}
        life = {"dist": "weibull", "shape": 2.5, "scale": 1000}
        part = {"life": life, "routes": routes, "planned": {"age": age, "route": "due"}}
        return metrics(Scenario(units=1, parts={"p": part}))["cost"] / 8760

    assert hourly(493) == pytest.approx(0.0034620, abs=1e-7)
    assert hourly(490) > hourly(493) < hourly(496)


def test_planned_work_prevents_no_failure_of_an_exponential_life():
    part = {"life": 1000, "spares": 50, "repair": {"time": 1}, "planned": {"age": 300}}
    found = settled(Scenario(units=10, parts={"p": part}))
    totals, (position,) = found.answer().totals, found.model.positions
    assert totals[position.exchange.asked] == pytest.approx(10 / 1000, rel=1e-4)
    assert totals[position.removals] == pytest.approx(10 / 1000 / (1 - math.exp(-0.3)), rel=1e-4)


def test_a_planned_swap_never_starts_without_spares():
    part = {"life": WEARING, "spares": 0, "repair": {"time": 100}}
    planned = metrics(Scenario(units=30, parts={"p": part | {"planned": {"age": 500}}}))
    assert planned["operable"] == pytest.approx(1 - 100 / (100 + 1000 * math.gamma(4 / 3)), rel=1e-4)


def test_a_crew_too_small_for_the_planned_work_stays_busy_and_failures_go_first():
    found = settled(shop(700, WEARING, 10, 10, part={"planned": {"age": 500}}))
    answer = found.answer()
    assert answer.metrics(found.model, found.plan)["parts.p.removal_rate"] == pytest.approx(1, rel=1e-2)
    # Ten units are in hand, and hardly any wait.
    assert 10 < answer.metrics(found.model, found.plan)["units_down"] < 11
    assert any(note.startswith("Planned work on p waits so long") for note in answer.notes)


@pytest.mark.parametrize("age", [0.001, 1])
def test_parts_that_are_always_due_take_the_one_spare_as_soon_as_it_is_back(age):
    found = metrics(shop(5, WEARING, 10, 1, 1, part={"planned": {"age": age}}))
    assert found["parts.p.removal_rate"] == pytest.approx(1 / 10, rel=1e-2)


@pytest.mark.parametrize(("rule", "spares"), [("collect", 5), ("collect", 8), ("wait", 7)])
def test_planned_swaps_at_a_scant_shelf_against_simulation(rule, spares):
    part = {"life": WEARING, "spares": spares, "repair": {"time": 100}, "planned": {"age": 500}}
    scenario = Scenario(units=30, parts={"p": part | {"replace": {"time": 2, "when_out_of_stock": rule}}})
    simulated = compare.simulate(scenario, engine="fast", jobs=1, replications=8, length=3e5, warmup=3e4, seed=1)
    found = metrics(scenario)
    for metric in ("operable", "fill_rate"):
        assert 1 - found[metric] == pytest.approx(1 - mean(simulated, metric), rel=0.1)


def test_a_mission_is_survived_while_one_of_two_works():
    part = {"life": 1e7, "count": 2, "needed": 1, "load_factor": 1e6, "repair": {"time": 5}}
    found = metrics(Scenario(units=3, load={"every": 1000, "lasts": 2}, parts={"p": part}))
    # The reliability of a repairable pair, from the roots of s^2 + (3 failures + repairs) s + 2 failures^2.
    slow, fast = sorted(np.roots([1, 3 * 0.1 + 0.2, 2 * 0.1**2]), reverse=True)
    assert found["readiness"] == pytest.approx(1)
    assert found["mission_success"] == pytest.approx(
        (slow * math.exp(2 * fast) - fast * math.exp(2 * slow)) / (slow - fast), rel=1e-5
    )


def test_scrapped_parts_are_away_for_the_lead_time_and_cost_their_price():
    scrap = {"share": 0.25, "lead_time": 400}
    part = {"life": 1e8, "spares": 2, "price": 30, "repair": {"time": 100}, "scrap": scrap}
    found = metrics(Scenario(units=1_000_000, parts={"p": part}))
    assert found["fill_rate"] == pytest.approx(poisson.cdf(1, 0.01 * 175), rel=1e-4)
    assert found["cost.repairs"] == pytest.approx(8760 * 0.01 * 0.25 * 30, rel=1e-4)


def test_barlow_and_proschans_backorders():
    rows = [(0.01, 100, 2), (0.02, 150, 5), (0.03, 60, 2), (0.01, 200, 2)]
    parts = {
        f"p{n}": {"life": 1e6 / rate, "repair": {"time": hours}, "spares": spares}
        for n, (rate, hours, spares) in enumerate(rows)
    }
    assert metrics(Scenario(units=1_000_000, parts=parts))["backorders"] == pytest.approx(1.2077, abs=1e-4)


@pytest.mark.parametrize(("people", "enough"), [(3, 0.865024), (4, 0.933232)])
def test_tahas_machines(people, enough):
    assert metrics(shop(22, 2, 0.2, people, service={"units": 18}))["enough_units"] == pytest.approx(enough, abs=1e-6)


@pytest.mark.parametrize("wanted", [20, 17, 13])
def test_units_that_never_queue_are_operable_independently(wanted):
    parts = {
        "a": {"life": 400, "count": 2, "repair": {"time": 10}},
        "b": {"life": 100, "count": 3, "needed": 2, "repair": {"time": 10}},
        "c": {"life": 300, "detect": 6, "repair": {"time": 4}},
    }
    operable = (400 / 410) ** 2 * binom.cdf(1, 3, 10 / 110) * 300 / 310
    found = metrics(Scenario(units=20, parts=parts, service={"units": wanted}))
    assert 1 - found["enough_units"] == pytest.approx(binom.cdf(wanted - 1, 20, operable), rel=0.1)


def test_outages_are_left_out_with_a_note():
    result = solve(shop(5, 100, 10, 1, service={"within": 8}), "corrected")
    assert "restored_in_time" not in result.metrics.index
    assert any(note.startswith("Outages ended in time are left out") for note in result.notes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_any_contract_conserves_parts_and_agrees_with_its_stock_curves(seed):
    found = settled_and_conserved(contract_scenario(seed, horizon=None))
    totals, model = found.answer().totals, found.model
    assert 0 <= totals[model.service.enough] <= 1
    operable = 1.0
    for position in model.positions:
        exchange = position.exchange
        stock = found.plan[exchange.shelf.number] if exchange else 0
        operable *= 1 - curves(found, position, 12).inoperable[stock]
        if exchange:
            unfilled = totals[exchange.asked] - totals[exchange.filled]
            assert curves(found, position, 12).stockouts[stock] == pytest.approx(unfilled, rel=0.02)
    assert 1 - operable == pytest.approx(1 - totals[model.fleets[0].operable] / model.units, rel=0.02)


@pytest.mark.filterwarnings("error")
def test_a_part_that_never_lives_to_fail_has_no_stockouts_below_zero():
    model = resolve(any_everyday_scenario(302))
    assert model.parts["part1"][0].planned.age < model.parts["part1"][0].original.life.value
    found = find_steady_state(model, stated_plan(model)).curves("part1", dict.fromkeys(model.shelves, 25))
    assert all((own.stockouts >= 0).all() for own in found.values())
