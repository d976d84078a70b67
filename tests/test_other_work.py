"""Work that stops no unit: every method against Cobham's formula, and what the commands make of an overloaded crew."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import compare
from compare.analyses.studies import _resized, _with_shape
from meandyn import InputError, Scenario, solve
from meandyn.errors import MethodUnavailable
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from tests.fleets import OFFICE, assert_agrees, fixed, mean, shop
from tests.truths import cobham_waits

EFFORT = {"engine": "fast", "jobs": 1, "precision": 0.2}
BUSY, WAIT = "crews.shop.utilisation", "crews.shop.wait"


def cobham(units=1000, preempt=False, **other):
    """The fleet brings a 2 h job every 10 h, and other work takes half of the one person's time."""
    crew = {"preempt": preempt, "other_work": {"hours_a_week": 84, "time": 4, **other}}
    return shop(units, 10 * units, 2, 1, crew=crew)


def office(hours, people=1, priority=None, **top):
    """Repairs take about 10 of each person's 40 hours a week, and the target is easy."""
    crew = {"shift": OFFICE, "wage": 10, "other_work": {"hours_a_week": hours, "priority": priority}}
    return shop(100, 3360, 2, people, crew=crew, **{"target": {"operable": 0.9}} | top)


REPAIRS, ROUNDS, FIXED_ROUNDS = (0.1, 2, 8), (0.125, 4, 32), (0.125, 4, 16)
# The keys, and the hours that a failure spends waiting or displaced.
QUEUES = {
    "behind": ({}, cobham_waits([REPAIRS, ROUNDS])[0]),
    "fixed": ({"time": fixed(4)}, cobham_waits([REPAIRS, FIXED_ROUNDS])[0]),
    "ahead": ({"priority": 0.5}, cobham_waits([ROUNDS, REPAIRS])[1]),
    "alike": ({"priority": 1}, (0.1 * 8 + 0.125 * 32) / 2 / (1 - 0.7)),
    "displaced": ({"preempt": True}, cobham_waits([REPAIRS])[0]),
    "displacing": ({"preempt": True, "priority": 0}, cobham_waits([ROUNDS, REPAIRS])[1] + 2 / (1 - 0.5) - 2),
}


def test_half_a_unit_is_down_in_cobhams_case(engine):
    result = compare.simulate(cobham(), engine=engine, jobs=1, replications=16, length=15_000, warmup=500)
    for metric, truth in ((BUSY, 0.7), ("units_down", 0.5), (WAIT, 3.0)):
        assert_agrees(result, metric, truth)


@pytest.mark.parametrize("queue", QUEUES)
def test_failures_wait_as_cobham_says(queue):
    keys, wait = QUEUES[queue]
    scenario = cobham(units=20_000, **keys)
    result, corrected = (
        compare.simulate(scenario, engine="fast", jobs=1, replications=20, length=3e5, warmup=2000),
        solve(scenario, "corrected"),
    )
    for metric, truth in ((BUSY, 0.7), ("units_down", 0.1 * (wait + 2))):
        assert_agrees(result, metric, truth)
        assert mean(corrected, metric) == pytest.approx(truth, rel=1e-3)
    assert mean(corrected, WAIT) == pytest.approx(wait, rel=1e-3)


@pytest.mark.parametrize("method", ["formula", "ode"])
def test_the_mean_dynamics_count_it_as_busy_time_and_not_as_waiting(method):
    solution = solve(cobham(), method)
    assert [mean(solution, name) for name in (BUSY, "units_down", WAIT)] == pytest.approx([0.7, 0.2, 0], abs=1e-4)


def test_the_kolmogorov_equations_decline_it():
    with pytest.raises(MethodUnavailable, match="other_work"):
        solve(cobham(units=3), "kolmogorov")


@pytest.mark.parametrize("priority", [None, 1, 0])
def test_on_shifts_the_corrected_method_is_near_the_simulation(priority):
    scenario = office(18, priority=priority)
    simulated = compare.simulate(scenario, engine="fast", jobs=1, precision=0.02)
    assert mean(solve(scenario, "corrected"), "units_down") == pytest.approx(mean(simulated, "units_down"), rel=0.15)


def test_planned_work_waits_behind_it(engine):
    """Other work never runs out here, so every part is left to fail."""
    crew = {"other_work": {"hours_a_week": 2000}}
    scenario = shop(1, fixed(100), fixed(1), 1, part={"planned": {"age": 50}}, crew=crew, horizon=95)
    assert mean(compare.simulate(scenario, engine=engine, jobs=1, replications=3), "operable") == 1


def test_an_endless_backlog_is_cut_off_alike_in_both_engines():
    scenario = shop(5, 300, 2, 1, crew={"other_work": {"hours_a_week": 900, "time": 0.5, "priority": 1}}, horizon=9000)
    agents, kernel = (compare.simulate(scenario, engine=name, jobs=1, replications=1) for name in ("simpy", "fast"))
    pd.testing.assert_frame_equal(agents.samples, kernel.samples, rtol=1e-9)


def test_the_event_log_has_its_jobs(tmp_path):
    compare.simulate(cobham(time=fixed(4)), events=tmp_path / "log.csv", replications=1, length=500, warmup=0)
    log = pd.read_csv(tmp_path / "log.csv", encoding="utf-8")
    jobs = log[log["task"] == "crews.shop.other_work"].pivot(index="job", columns="event", values="hours")
    assert len(jobs) > 40
    np.testing.assert_allclose((jobs["end"] - jobs["start"]).dropna(), 4)


@pytest.mark.parametrize("hours", [32, 40, 400])
def test_a_crew_that_cannot_keep_up_misses_its_target_however_few_units_are_down(hours):
    result = compare.validate(office(hours), **EFFORT)
    assert result.simulation.metrics["low"]["operable"] > 0.9
    assert (result.verdict, result.blame) == ("misses", "crews.shop.size")
    assert "The crew shop cannot keep up" in result.summary
    assert result.ladder.loc[BUSY, ["ode", "corrected"]].tolist() == pytest.approx([1, 1])


def test_a_crew_that_just_keeps_up_meets_it():
    assert compare.validate(office(28), **EFFORT).verdict == "meets"


@pytest.mark.parametrize("goal", [{}, {"target": {}, "costs": {"downtime": 0.01}}, {"costs": {"budget": 50_000}}])
def test_staff_proposes_no_crew_that_cannot_keep_up(goal):
    result = compare.staff(office(32, **goal), **EFFORT)
    assert (result.status, result.refined.staffing) == ("confirmed", {"crews.shop.size": 2})
    assert result.frontier["crews.shop.size"].min() == 2


def test_a_budget_is_not_spent_on_spares_that_the_crew_needs():
    """A second person costs 20,857 a year, and gains far fewer units than spares for that money would."""
    part = {"life": 3360, "price": 2000, "replace": {"crew": "shop", "time": 2}, "repair": {"time": "30 d"}}
    scenario = office(33, costs={"budget": 62_000}).with_changes({"parts.p": part})
    assert compare.staff(scenario, **EFFORT).refined.staffing == {"crews.shop.size": 2, "parts.p.spares": 10}


@pytest.mark.parametrize(("costs", "keep"), [({"budget": 30_000}, []), ({"budget": 1e6}, ["crews"]), ({}, ["crews"])])
def test_where_the_crew_cannot_grow_there_is_no_plan(costs, keep):
    assert compare.staff(office(32, costs=costs), keep=keep, **EFFORT).status == "unreachable"


@pytest.mark.slow
def test_the_chance_leaves_out_the_worlds_in_which_the_crew_cannot_keep_up():
    """One person has 12 h left for repairs, which take 9.9 h a week times a factor with a range from a half to 2."""
    time = {"dist": "exponential", "mean": 2, "range": [1, 4]}
    scenario = office(28).with_changes({"parts.p.repair.time": time})
    truth = ndtr(np.log(12 / 9.9) / (np.log(2) / 1.96))
    assert compare.validate(scenario, **EFFORT).assurance.mean == pytest.approx(truth, abs=0.05)
    sure = compare.staff(scenario.with_changes({"target.assurance": 0.9}), **EFFORT)
    assert sure.refined.staffing == {"crews.shop.size": 2}


def test_a_crew_with_only_other_work_is_sized_for_it():
    scenario = office(10).with_changes({"crews.rounds": {"shift": OFFICE, "other_work": {"hours_a_week": "80 h"}}})
    for method in ("formula", "ode", "corrected"):
        solution = solve(scenario, method)
        assert solution.staffing["crews.rounds.size"] == 3
        assert mean(solution, "crews.rounds.utilisation") == pytest.approx(2 / 3, rel=1e-4)
    assert compare.staff(scenario, **EFFORT).refined.staffing["crews.rounds.size"] == 3


def test_its_hours_follow_the_fleet_and_not_its_jobs_time():
    def other_work(model):
        return model.crews[0].other_work

    assert other_work(resolve(_resized(office(30), 250))).hours_a_week == 75
    reshaped = other_work(resolve(_with_shape(office(30), "service", "fixed")))
    assert (reshaped.hours_a_week, reshaped.time.average, reshaped.time.deviation) == (30, 2, 0)
    uncertainty = uncertainty_of(cobham(time={"dist": "exponential", "mean": 4, "range": [2, 8]}))
    longer = other_work(uncertainty.stretched(np.array([2.0])))
    assert (uncertainty.inputs[0].name, longer.hours_a_week, longer.time.average) == ("shop: other work time", 84, 8)


@pytest.mark.parametrize(
    ("crew", "error"),
    [
        ({"other_work": {}}, "other_work.hours_a_week: is required"),
        ({"other_work": 30}, "other_work: must be a table"),
        ({"other_work": {"hours_a_week": -1}}, "negative"),
        ({"other_work": {"hours_a_week": 30, "time": 0}}, "other_work.time: its mean must be above zero"),
        ({"other_work": {"hours_a_week": 1e9}}, "fewer hours_a_week"),
        ({"other_work": {"hours_a_week": 30}, "size": 0}, "crews.rounds.other_work would wait for ever"),
    ],
)
def test_what_makes_no_sense_is_named(crew, error):
    with pytest.raises(InputError, match=error):
        Scenario(units=1, crews={"rounds": crew}, parts={"p": {"life": 10, "repair": {"time": 1}}})
