"""Cases with a known answer."""

import math

import numpy as np
import pytest
from scipy.stats import poisson

from meandyn import Scenario
from tests import truths
from tests.fleets import OFFICE, fixed, shop
from tests.meandyn.corrected.helpers import counts, curves, metrics, settled


@pytest.mark.parametrize(
    ("units", "life", "repair", "people", "spares"),
    [
        (1, 100, 10, 1, 0),
        (1, 100, 300, 2, 3),
        (10, 100, 10, 1, 0),
        (20, 500, 60, 3, 4),
        (200, 1000, 49, 10, 30),
        (500, 100, 50, 3, 20),
        (3000, 1000, 300, 910, 950),
    ],
)
def test_the_finite_source_queue_with_spares(units, life, repair, people, spares):
    found, case = metrics(shop(units, life, repair, people, spares)), (units, life, repair, people, spares)
    up = truths.availability(*case)
    chances = truths.repair_queue(*case)
    waiting = chances @ np.maximum(np.arange(len(chances)) - people, 0)
    assert 1 - found["operable"] == pytest.approx(1 - up, rel=1e-8)
    assert found["parts.p.fill_rate"] == pytest.approx(truths.fill_rate(*case), abs=1e-8)
    assert found["crews.shop.utilisation"] == pytest.approx(units * up / life * repair / people, rel=1e-8)
    assert found["crews.shop.wait"] == pytest.approx(waiting / (units * up / life), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("units", [1, 7, 100_000])
def test_essential_parts_repaired_in_place_by_unlimited_crews(units):
    routes = {
        "a": {"share": 0.25, "steps": [{"time": 8}, {"time": fixed(40), "crew": "shop"}]},
        "b": {"steps": {"time": 4}},
    }
    parts = {
        "x": {"life": {"dist": "weibull", "shape": 2, "mean": 900}, "count": 3, "routes": routes},
        "y": {"life": 400, "count": 2, "detect": 6, "repair": {"time": 14, "crew": "shop"}},
    }
    found = metrics(Scenario(units=units, crews={"shop": {"size": 5 * units}}, parts=parts))
    assert found["operable"] == pytest.approx((900 / 915) ** 3 * (400 / 420) ** 2, rel=1e-10)


@pytest.mark.parametrize("cv", [0.2, 1.8])
def test_one_repairer_of_a_large_fleet_has_the_pollaczek_khinchine_wait(cv):
    found = metrics(shop(100_000, 1e6, {"dist": "gamma", "mean": 6, "cv": cv}, 1))
    assert found["crews.shop.wait"] == pytest.approx(0.6 * 6 * (1 + cv**2) / 2 / 0.4, rel=1e-3)


@pytest.mark.parametrize(
    ("preempt", "first", "second"), [(False, 0.7 / 0.7, 0.7 / 0.21), (True, 0.3 / 0.7, 1 / 0.21 - 1)]
)
def test_priorities_have_cobhams_waits(preempt, first, second):
    repair = {"crew": "shop", "time": 1}
    parts = {"a": {"life": 1e6 / 0.3, "repair": repair}, "b": {"life": 1e6 / 0.4, "repair": repair, "priority": 2}}
    found = counts(settled(Scenario(units=1_000_000, crews={"shop": {"size": 1, "preempt": preempt}}, parts=parts)))
    assert found["parts.a.repair"] == pytest.approx(0.3 * (1 + first), rel=5e-3)
    assert found["parts.b.repair"] == pytest.approx(0.4 * (1 + second), rel=5e-3)


def test_a_lone_unit_without_spares_needs_two_trips():
    found = metrics(shop(1, 100, 20, 1, 0, part={"replace": {"time": 5, "cost": 1}}))
    assert found["operable"] == pytest.approx(100 / 130, rel=1e-3)
    assert found["cost.trips"] == pytest.approx(8760 * 2 / 130, rel=1e-3)


def test_spares_that_work_waits_for_are_the_servers_of_a_queue():
    part = {"life": 300, "spares": 4, "repair": {"time": 50}, "replace": {"when_out_of_stock": "wait"}}
    found = metrics(Scenario(units=20, parts={"p": part}))
    assert found["operable"] == pytest.approx(truths.availability(20, 300, 50, people=4, spares=4), rel=1e-8)


def test_a_pools_items_are_the_servers_of_a_queue():
    part = {"life": 300, "repair": {"time": 0, "pool": "kit"}}
    found = metrics(Scenario(units=20, pools={"kit": {"spares": 4, "turnaround": 50}}, parts={"p": part}))
    assert found["operable"] == pytest.approx(truths.availability(20, 300, 50, people=4, spares=4), rel=1e-8)


def test_false_alarms_renew_a_part_before_it_wears_out():
    check = {"every": 1, "false_alarm": 0.002}
    found = metrics(Scenario(units=1, parts={"p": {"life": fixed(500), "check": check, "repair": {"time": 0}}}))
    working_hours = (1 - 0.998**500) / 0.002
    assert found["parts.p.removal_rate"] / found["operable"] == pytest.approx(1 / working_hours, rel=5e-3)


def hours_closed():
    """At each quarter of an hour of the week, for how long the office has been closed."""
    return np.concatenate([np.zeros(160), *[np.arange(0.125, night, 0.25) for night in (16, 16, 16, 16, 64)]])


def test_instant_work_waits_for_the_office_to_open():
    found = metrics(shop(10, 1e6, 0, 1, crew={"shift": OFFICE}))
    assert 1 - found["operable"] == pytest.approx(hours_closed().mean() / 1e6, rel=5e-3)


@pytest.mark.parametrize(("rate", "spares"), [(0.02, 1), (0.5, 10), (5, 200)])
def test_stock_runs_out_over_the_weekend(rate, spares):
    found = metrics(shop(1_000_000, 1e6 / rate, 0, 1, spares, crew={"shift": OFFICE}))
    away = np.arange(1000)
    short = poisson.pmf(away, rate * hours_closed()[:, np.newaxis]) @ np.maximum(away - spares, 0)
    # The week is cut into twelve phases, and its dips are only shifted.
    assert 1e6 * (1 - found["operable"]) == pytest.approx(short.mean(), rel=0.1)


def test_a_mission_is_survived_at_the_bursts_rate_of_failure():
    part = {"life": 1000, "count": 2, "load_factor": 50, "repair": {"time": 1}}
    found = metrics(Scenario(units=5, load={"every": 200, "lasts": 2}, parts={"p": part}))
    assert found["readiness"] == pytest.approx((1000 / 1001) ** 2, abs=2e-5)
    assert found["mission_success"] == pytest.approx(found["readiness"] * math.exp(-0.2))


def test_other_stocks_are_exact_far_into_the_tail():
    found = settled(shop(30, 1000, 40, 4, 2))
    shares = curves(found, found.model.positions[0], 22).down
    exact = [truths.repair_queue(30, 1000, 40, 4, stock)[stock:] @ np.arange(31) / 30 for stock in range(23)]
    assert exact[-1] < 1e-12
    np.testing.assert_allclose(shares, exact, rtol=1e-4)
