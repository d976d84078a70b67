import pytest

import compare
from meandyn import InputError, example
from tests import truths
from tests.fleets import fixed, shop


def validate(scenario, **options):
    return compare.validate(scenario, engine="fast", **options)


def test_the_published_staffing_misses_through_chance_queues():
    result = validate(example("exchange"))
    assert (result.verdict, result.blame) == ("misses", "crews.couriers.size")
    ladder = result.ladder.loc["fully_working"]
    assert ladder.drop("corrected").tolist() == pytest.approx([0.994036, 0.994036, 0.72, 0.72], abs=0.01)
    assert 1 - ladder["corrected"] == pytest.approx(1 - 0.72, rel=0.05)
    assert any("no result from the Kolmogorov equations" in note for note in result.notes)


def test_each_error_is_what_exact_results_say_and_they_add_up():
    result = validate(shop(6, 50, fixed(12), 1), precision=0.01)
    errors = result.errors.set_index(["metric", "component"]).loc["operable"]
    formula, ode, exponential = 50 / 62, 50 / 12 / 6, truths.availability(6, 50, 12, 1)
    specified = truths.takacs_availability(6, 50, 12, lambda s: 2.718281828459045 ** (-12 * s))
    assert errors["mean"]["capacity"] == pytest.approx(ode - formula)
    for component, truth in (("quasi_regularity", exponential - ode), ("distribution", specified - exponential)):
        assert abs(errors["mean"][component] - truth) < errors["high"][component] - errors["low"][component]
    assert errors["mean"].sum() == pytest.approx(result.ladder["simulation"]["operable"] - formula)
    assert list(result.methods) == ["formula", "ode", "corrected", "kolmogorov", "exponential", "simulation"]


@pytest.mark.parametrize(("margin", "verdict"), [(-0.03, "meets"), (0, "undecided"), (0.03, "misses")])
def test_the_verdict(margin, verdict):
    scenario = shop(10, 100, 10, 1, target={"operable": truths.availability(10, 100, 10, 1) + margin})
    assert validate(scenario).verdict == verdict


@pytest.mark.parametrize(("people", "verdict"), [(1, "misses"), (3, "meets")])
def test_with_no_target_the_bar_is_a_quarter_more_shortfall(people, verdict):
    result = validate(shop(10, 100, 10, people))
    assert (result.target, result.verdict) == ({"fully_working": pytest.approx(1 - 1.25 / 11)}, verdict)


@pytest.mark.parametrize("rule", ["collect", "wait"])
@pytest.mark.parametrize(
    "key", ["crews.couriers.size", "crews.shop.size", "parts.controller.spares", "pools.cards.spares"]
)
@pytest.mark.slow
def test_the_one_scarce_resource_gets_the_blame(key, rule):
    ample = {"units": 60, "crews.couriers.size": 9, "crews.shop.size": 40, "parts.controller.spares": 25}
    ample |= {"pools.cards": {"spares": 60, "turnaround": 30}, "parts.controller.repair.pool": "cards"}
    scarce = {"crews.couriers.size": 1, "crews.shop.size": 7, "parts.controller.spares": 6, "pools.cards.spares": 10}
    changes = ample | {key: scarce[key], "parts.controller.replace.when_out_of_stock": rule}
    assert validate(example("small-depot").with_changes(changes)).blame == key


def test_nobody_is_blamed_for_a_target_above_the_promise():
    result = validate(shop(10, 100, 10, 9, target={"operable": 0.95}))
    assert (result.verdict, result.blame) == ("misses", None)


def test_analytic_replaces_the_staffing():
    assert validate(shop(10, 100, 10, 9), analytic=True).staffing == {"crews.shop.size": 1}


def test_a_target_that_no_run_lasts_long_enough_to_measure_is_named():
    upgrade = {"upgrade": {"crew": "shop", "time": 5}}
    scenario = shop(10, 500, 2, 2, part=upgrade, load={"every": "30 d", "lasts": 1}, target={"readiness": 0.9})
    for command in (validate, compare.staff):
        with pytest.raises(InputError, match=r"target\.readiness.*horizon"):
            command(scenario)


def test_couriers_are_not_blamed_for_the_second_trips_of_a_short_stock():
    assert validate(example("small-depot")).blame == "parts.controller.spares"


def test_runs_too_short_to_see_a_failure_decide_nothing():
    assert validate(shop(2, 1e9, 1, 1, horizon=1, target={"operable": 0.9}), replications=5).verdict == "undecided"


def test_a_remedy_gains_and_costs_what_exact_results_say():
    result = validate(shop(20, 500, 45, 2, 2, part={"price": 1000}, crew={"wage": 10}, target={"operable": 0.99}))
    assert [list(staffing) for staffing in result.remedies["staffing"]] == [["parts.p.spares"], ["crews.shop.size"]]
    for _, remedy in result.remedies.iterrows():
        people, spares = (result.staffing | remedy["staffing"]).values()
        gain = truths.availability(20, 500, 45, people, spares) - truths.availability(20, 500, 45, 2, 2)
        assert abs(remedy["mean"] - gain) < remedy["high"] - remedy["low"]
        assert remedy["cost"] == pytest.approx(87_600 * (people - 2) + 1000 * (spares - 2))


def test_the_corrected_method_accounts_for_all_chance_queues_of_one_shop():
    result = validate(shop(6, 50, fixed(12), 2))
    assert result.corrected_errors["operable"] == pytest.approx(truths.availability(6, 50, 12, 2) - 50 / 62, rel=1e-3)


def test_a_job_too_long_for_simpy_runs_on_the_fast_engine_and_says_so():
    scenario = shop(10, 100, 10, 1)
    result = compare.validate(scenario, precision=0.01, jobs=1)
    assert (result.simulation.options["engine"], result.simulation.cross_check["agrees"]) == ("fast", True)
    assert not [note for note in result.notes if "cap on" in note]
    assert "ran on the fast engine" in result.simulation.notes[-1]
    named = compare.simulate(scenario, precision=0.01, engine="fast", jobs=1)
    assert named.samples.equals(result.simulation.samples)
    assert named.cross_check is None


def test_a_fleet_too_large_for_simpy_runs_on_the_fast_engine():
    assert compare.simulate(shop(600_000, 1e6, 1, 9, horizon=10), replications=2).options["engine"] == "fast"


@pytest.mark.parametrize(
    ("options", "engine"),
    [({"length": 2000}, "simpy"), ({}, "fast"), ({"engine": "simpy"}, "simpy"), ({"events": "events.csv"}, "simpy")],
)
def test_only_a_long_job_with_no_engine_and_no_event_log_leaves_simpy(options, engine, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sim.runs.options.QUICK_ON_SIMPY", 1000)
    # At about one failure in 11 h, two runs of 2000 h stay under that limit, and two of 10,000 h go over it.
    effort = {"replications": 2, "warmup": 0, "length": 10_000, "jobs": 1} | options
    assert compare.simulate(shop(10, 100, 10, 1), **effort).options["engine"] == engine


def test_one_more_person_on_an_upgrade_costs_what_the_wages_rise_by():
    result = validate(example("upgrade").with_changes({"target.on_time": 0.99}))
    remedy = result.remedies.iloc[0]
    larger = compare.simulate(result.scenario.with_changes(remedy["staffing"]), engine="fast", precision=0.01)
    wages = result.simulation.metrics["mean"]["cost.wages"]
    assert remedy["cost"] == pytest.approx(larger.metrics["mean"]["cost.wages"] - wages, abs=0.03 * wages)
