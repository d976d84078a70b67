import math

import numpy as np
import pytest

import compare
from meandyn import InputError, example, solve
from meandyn.dynamics.formulas import promise
from meandyn.dynamics.ode import MeanDynamics
from meandyn.errors import MethodUnavailable
from meandyn.model.resources import UNLIMITED
from meandyn.scenario.resolving import resolve
from tests.fleets import OFFICE, any_scenario, mean, random_scenario, shop, steady


@pytest.mark.parametrize(
    ("changes", "operable", "fully_working"),
    [
        ({}, 0.998004, 0.994036),
        ({"crews.couriers.size": 5}, 0.998004, 0.750998),
        ({"crews.main_shop.size": 11}, 0.916667, 0.833333),
        ({"crews.backup_shop.size": 12}, 0.998004, 0.875000),
        ({"parts.main.spares": 10}, 0.994094, 0.755906),
    ],
)
def test_the_exchange_system_at_rest(changes, operable, fully_working):
    solution = solve(example("exchange").with_changes(changes))
    assert (round(mean(solution, "operable"), 6), round(mean(solution, "fully_working"), 6)) == (
        operable,
        fully_working,
    )


def test_the_analytic_staffing():
    assert list(solve(example("exchange"), "formula").staffing.values()) == [6, 12, 14, 14, 18]
    assert solve(example("upgrade"), "formula").staffing == {"crews.team.size": 6}
    assert solve(shop(100, 90, 10, None)).staffing == {"crews.shop.size": 10}


def test_a_shift_crew_is_sized_by_its_share_of_the_week():
    scenario = shop(1000, 1e6, 1100, None, crew={"shift": OFFICE})
    assert solve(scenario, "formula").staffing == {"crews.shop.size": math.ceil(1.1 * 168 / 40)}


@pytest.mark.parametrize("shift", [None, {"hours": "06:00-18:00"}])
def test_a_stock_that_takes_centuries_to_drain_is_drained(shift):
    people = 20 if shift else 10
    solution = solve(shop(1000, 1000, 10.01, people, spares=100_000, crew={"shift": shift}))
    assert mean(solution, "operable") == pytest.approx(10 / 10.01, abs=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_the_closed_form_is_the_unlimited_ode(seed):
    model = resolve(steady(any_scenario(seed)))
    plan = (UNLIMITED,) * len(model.resources)
    assert promise(model, plan).totals == pytest.approx(
        MeanDynamics(model, plan).answer().totals, abs=2e-5, nan_ok=True
    )


def test_a_horizon_average_and_recovery_follow_the_exponential_approach():
    solution = solve(shop(100, 990, 10, 100, part={"failed_at_start": 100}, horizon=50))
    rate = 1 / 990 + 1 / 10
    assert mean(solution, "operable") == pytest.approx(0.99 * (1 + math.expm1(-50 * rate) / (50 * rate)), abs=1e-7)
    assert mean(solution, "recovery_time") == pytest.approx(math.log(99 / 9) / rate, rel=1e-6)


def test_a_ten_minute_burst_is_not_stepped_over():
    solution = solve(example("readiness"))
    exposure = (4 * 2000 / 20_000 + 1 / 8000) / 6
    assert mean(solution, "mission_success") == pytest.approx(mean(solution, "readiness") * math.exp(-exposure))
    assert mean(solution, "parts.sensor.removal_rate") == pytest.approx(48 / 20_000 * (1 + 1999 / 6 / 336), rel=0.01)


def test_equal_priorities_wait_equally_long():
    scenario = shop(100, 100, 10, 5).with_changes({"parts.q": {"life": 50, "repair": {"crew": "shop", "time": 2}}})
    solution = solve(scenario)
    waits = [
        solution.states["mean"][f"parts.{p}.repair"] / mean(solution, f"parts.{p}.removal_rate") - t
        for p, t in (("p", 10), ("q", 2))
    ]
    assert waits == pytest.approx([mean(solution, "crews.shop.wait")] * 2)


def test_the_long_run_cost_by_component():
    costs = {"downtime": 2, "equipment": 500, "years": 2, "discount": 0.25}
    part = {"price": 30, "replace": {"time": 1, "cost": 4}, "repair": {"crew": "shop", "time": 5, "cost": 6}}
    solution = solve(shop(10, 99, 5, 2, spares=3, part=part, crew={"wage": 7}, costs=costs))
    hours = 8760 * 1.8
    expected = {
        "spares": 90,
        "equipment": 500,
        "wages": 14 * hours,
        "repairs": 0.6 * hours,
        "trips": 0.4 * hours,
        "downtime": 0.2 * hours,
    }
    assert {name: mean(solution, f"cost.{name}") for name in expected} == pytest.approx(expected)
    assert mean(solution, "cost") == pytest.approx(sum(expected.values()))


def test_an_upgrade_that_never_finishes_names_its_crew():
    with pytest.raises(InputError, match=r"never finishes.*team"):
        solve(example("upgrade").with_changes({"crews.team.size": 1}))


def test_calendars_that_seldom_meet_are_nudged_and_say_so():
    scenario = shop(
        20, 500, 5, 2, part={"overhaul": {"every": "1 month", "share": 0.1}}, crew={"shift": {"days": "Mon-Fri"}}
    )
    solution = solve(scenario)
    assert "stretch" in solution.notes[0]
    assert mean(solution, "parts.p.removal_rate") == pytest.approx(
        20 * mean(solution, "operable") * (1 / 500 + 0.1 / 730), rel=2e-3
    )


@pytest.mark.parametrize("people", [3, 2], ids=["staffed", "understaffed"])
@pytest.mark.slow
def test_the_gap_to_the_simulation_shrinks_as_everything_is_multiplied(people):
    base = {"parts.controller.replace.time": 12, "parts.controller.repair.time": 72}
    gaps = []
    for k in (1, 10, 300):
        sizes = {
            "units": 20 * k,
            "crews.couriers.size": k,
            "crews.shop.size": people * k,
            "parts.controller.spares": 4 * k,
        }
        scenario = example("small-depot").with_changes(base | sizes)
        simulated = compare.simulate(scenario, engine="fast", replications=16, length=4e6 / k, warmup=2e4)
        gaps.append(abs(mean(simulated, "operable") - mean(solve(scenario), "operable")))
    assert gaps[0] > 5 * gaps[2]
    assert gaps[2] < 0.002
    assert np.argmax(gaps) == 0


def test_the_analytic_pool_counts_the_items_in_use():
    scenario = shop(
        1000, 1000, 10, 99, part={"repair": {"time": 10, "pool": "cards"}}, pools={"cards": {"turnaround": 10}}
    )
    solution = solve(scenario)
    assert (solution.staffing["pools.cards.spares"], mean(solution, "operable")) == (20, pytest.approx(100 / 101))


@pytest.mark.parametrize("seed", range(25))
def test_the_analytic_staffing_leaves_the_mean_dynamics_without_queues(seed):
    scenario = steady(random_scenario(seed))
    promised = solve(scenario.with_changes({"units": 50 * scenario.units}), "formula")
    assert mean(solve(promised.scenario), "fully_working") == pytest.approx(mean(promised, "fully_working"), abs=1e-6)


@pytest.mark.parametrize("method", ["ode", "kolmogorov"])
def test_with_a_horizon_there_is_no_analytic_wait_and_no_recovery_past_it(method):
    metrics = solve(shop(20, 5000, 10, 1, part={"failed_at_start": 20}, horizon=50), method).metrics
    assert not {"crews.shop.wait", "recovery_time"} & set(metrics.index)


def test_a_timeline_that_cannot_be_drawn_does_not_cost_the_answer(monkeypatch):
    def refuse(*_):
        raise MethodUnavailable("it is too long")

    monkeypatch.setattr(MeanDynamics, "timeline", refuse)
    solution = solve(shop(100, 90, 10, 20))
    assert (mean(solution, "operable"), solution.timeline) == (pytest.approx(0.9), None)
    assert "timeline is left out: it is too long" in solution.notes[0]


def test_every_trip_is_counted_also_when_a_night_of_them_takes_no_time():
    part = {"replace": {"crew": "shop", "cost": 1}, "repair": {"time": 5}}
    solution = solve(shop(10, 100, 5, 1, spares=50, part=part, crew={"shift": {"hours": "08:00-16:00"}}))
    # Over 16 h of night 10 (1 - exp(-0.16)) fail, and 0.8 in the 8 h of day.
    assert mean(solution, "cost.trips") == pytest.approx(365 * (0.8 - 10 * math.expm1(-0.16)), rel=1e-6)
