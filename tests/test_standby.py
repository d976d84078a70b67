"""Reserves on standby, and parts that do not age in a stopped unit: every method against exact values."""

import numpy as np
import pytest

import compare
from meandyn import InputError, Scenario, solve
from meandyn.errors import MethodUnavailable
from tests.fleets import assert_agrees, fixed, mean, shop
from tests.truths import availability, standby_fleet

PAIR = {"count": 2, "needed": 1}
SHARES = ("operable", "fully_working")


def pumps(standby, repair=2):
    return shop(1, 100, repair, 1, part=PAIR | {"standby": standby})


def in_series(ages_when_down, units=50):
    parts = {
        "a": {"life": {"dist": "weibull", "shape": 2, "mean": 100}, "repair": {"time": fixed(20)}},
        "b": {"life": 150, "repair": {"time": {"dist": "lognormal", "mean": 45, "cv": 0.6}}},
    }
    return Scenario(units=units, parts=parts).with_changes({"parts.*.ages_when_down": ages_when_down})


def removals_around(scenario, engine, hours):
    """The count of removals just before and just after each of these hours."""
    runs = (
        compare.simulate(scenario.with_changes({"horizon": end}), engine=engine, jobs=1, replications=1)
        for hour in hours
        for end in (hour - 0.01, hour + 0.01)
    )
    return [run.removals for run in runs]


@pytest.mark.parametrize(("standby", "down"), [(0, 3.920e-4), (0.4, 5.445e-4), (1, 7.686e-4)])
def test_one_of_two_pumps(standby, down):
    result = compare.simulate(pumps(standby), engine="fast", jobs=1, replications=20, length=1e7, warmup=100)
    assert_agrees(result, "units_down", down)
    assert mean(solve(pumps(standby), "corrected"), "units_down") == pytest.approx(down, rel=1e-3)


@pytest.mark.parametrize(
    ("count", "needed", "standby", "ages"), [(2, 1, 0, True), (4, 2, 0.3, False), (3, 3, 1, False)]
)
def test_units_that_share_a_crew(engine, count, needed, standby, ages):
    keys = {"count": count, "needed": needed, "standby": standby, "ages_when_down": ages}
    scenario, truths = shop(3, 100, 15, 2, part=keys), standby_fleet(3, count, needed, standby, ages, 100, 15, 2)
    result = compare.simulate(scenario, engine=engine, jobs=1, replications=10, length=8000, warmup=300)
    for metric, truth in zip(SHARES, truths, strict=True):
        assert_agrees(result, metric, truth)
        assert 1 - mean(solve(scenario, "corrected"), metric) == pytest.approx(1 - truth, rel=0.1)


@pytest.mark.parametrize("method", ["formula", "ode", "corrected"])
@pytest.mark.parametrize(
    ("count", "needed", "standby", "ages"), [(2, 1, 0, True), (5, 2, 0.3, False), (3, 3, 1, False)]
)
def test_units_that_never_wait(method, count, needed, standby, ages):
    keys = {"count": count, "needed": needed, "standby": standby, "ages_when_down": ages}
    solution = solve(shop(40, 100, 30, 200, part=keys), method)
    truths = np.array(standby_fleet(1, count, needed, standby, ages, 100, 30, count))
    assert [1 - mean(solution, name) for name in SHARES] == pytest.approx(1 - truths, rel=5e-3)


@pytest.mark.parametrize(("ages", "operable"), [(False, 2 / 3), (True, 100 / 120 * 150 / 195)])
def test_parts_in_series(engine, ages, operable):
    result = compare.simulate(in_series(ages), engine=engine, jobs=1, replications=10, length=2000, warmup=500)
    assert_agrees(result, "operable", operable)
    for method in ("formula", "ode", "corrected"):
        assert mean(solve(in_series(ages), method), "operable") == pytest.approx(operable, rel=1e-3)


@pytest.mark.parametrize("units", [1, 3])
def test_a_stopped_unit_brings_its_crew_no_second_job(units):
    """With one mean time for all repairs, this is the machine-repair model."""
    part = {"life": 400, "ages_when_down": False, "repair": {"crew": "shop", "time": 10}}
    scenario = Scenario(units=units, crews={"shop": {"size": 1}}, parts=dict.fromkeys("abcd", part))
    down = 1 - mean(solve(scenario, "corrected"), "operable")
    assert down == pytest.approx(1 - availability(units, 100, 10, 1), rel=0.04)


@pytest.mark.parametrize("standby", [0, 0.5])
def test_a_young_reserve_seldom_fails(standby):
    life = {"dist": "weibull", "shape": 2, "mean": 100}
    scenario = shop(20, life, 4, 40, part=PAIR | {"standby": standby})
    result = compare.simulate(scenario, engine="fast", jobs=1, replications=4, length=1e6, warmup=1000)
    assert mean(solve(scenario, "corrected"), "units_down") == pytest.approx(mean(result, "units_down"), rel=0.25)


def test_an_auxiliary_part_may_age_in_a_stopped_unit(engine):
    scenario = in_series(True).with_changes({"parts.b.essential": False, "parts.b.ages_when_down": True})
    result = compare.simulate(scenario, engine=engine, jobs=1, replications=10, length=2000, warmup=500)
    assert_agrees(result, "parts.b.removal_rate", 50 / 195)
    for method in ("formula", "ode", "corrected"):
        assert mean(solve(scenario, method), "parts.b.removal_rate") == pytest.approx(50 / 195, rel=1e-3)


def test_the_reserve_that_has_worked_longest_takes_over(engine):
    """Slot 0 fails at 100 and is back at 110. Slot 1 has then aged 25 and fails at 175. Slot 2 has aged 43.75."""
    part = {"count": 3, "needed": 1, "standby": 0.25}
    scenario = shop(1, fixed(100), fixed(10), 1, part=part)
    assert removals_around(scenario, engine, [100, 175, 231.25]) == [0, 1, 1, 2, 2, 3]


def test_the_standby_speed_multiplies_usage_and_acts_on_planned_ages(engine):
    """At twice the speed, the part on duty is due at 20. The reserve has then aged 20, and is due at 30."""
    part = PAIR | {"life": fixed(100), "standby": 0.5, "planned": {"age": 40}, "repair": {"time": fixed(50)}}
    scenario = Scenario(fleets={"f": {"units": 1, "usage": 2}}, parts={"p": part})
    assert removals_around(scenario, engine, [20, 30]) == [0, 1, 1, 2]


def test_a_reserve_takes_over_from_a_failure_that_nobody_has_noticed(engine):
    scenario = shop(1, fixed(100), fixed(1), 1, part=PAIR | {"standby": 0, "detect": fixed(500)}, horizon=400)
    assert mean(compare.simulate(scenario, engine=engine, jobs=1, replications=1), "operable") == pytest.approx(0.5)


@pytest.mark.parametrize("method", ["ode", "corrected"])
def test_a_cold_reserve_on_a_mission(method):
    """The pair lasts if at most one failure of a Poisson process falls in the burst. Repairs come too late."""
    part = PAIR | {"life": 1e7, "standby": 0, "load_factor": 5e6, "repair": {"time": 100}}
    scenario = Scenario(units=10, parts={"p": part}, load={"every": 1e5, "lasts": 1})
    assert mean(solve(scenario, method), "mission_success") == pytest.approx(1.5 * np.exp(-0.5), rel=2e-3)


def test_the_mean_dynamics_say_that_they_may_stay_apart_and_kolmogorov_declines():
    for key, scenario in (("standby", pumps(0)), ("ages_when_down", in_series(False, 2))):
        (note,) = solve(scenario).notes
        assert key in note and "may stay apart" in note
        with pytest.raises(MethodUnavailable, match=key):
            solve(scenario, "kolmogorov")


@pytest.mark.parametrize(
    ("part", "error"),
    [
        ({"standby": 0}, "parts.p.standby: no slot is in reserve"),
        ({"standby": 0, "count": 2, "essential": False}, "parts.p.standby: no slot is in reserve"),
        (PAIR | {"standby": 1.5}, "parts.p.standby"),
        ({"ages_when_down": "sometimes"}, "parts.p.ages_when_down"),
    ],
)
def test_what_makes_no_sense_is_named(part, error):
    with pytest.raises(InputError, match=error):
        shop(1, 100, 2, 1, part=part)
