"""The simulation against exact results and against a separately written simulator."""

import gc
import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import compare
from meandyn import InputError, Scenario, example, solve
from tests import truths
from tests.fleets import assert_agrees, fixed, mean, shop

REFERENCE = json.loads((Path(__file__).parent / "reference.json").read_text(encoding="utf-8"))


@pytest.fixture
def simulate(engine):
    runs = {"simpy": 30, "fast": 600}[engine]
    return lambda scenario, length=15_000: compare.simulate(
        scenario, engine=engine, replications=runs, length=length, jobs=1
    )


@pytest.mark.parametrize("engine", ["fast", pytest.param("simpy", marks=pytest.mark.long)])
@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["scenario"])
def test_the_reference_values(row, engine):
    changes = {key: json.loads(value) for key, value in (setting.split("=") for setting in row["set"])}
    scenario = example(row["scenario"]).with_changes(changes)
    runs = {"upgrade.toml": 1500, "routing.toml": 100}.get(row["scenario"], 30) * {"simpy": 1, "fast": 5}[engine]
    result = compare.simulate(scenario, engine=engine, replications=runs)
    for metric, (value, error) in row["mean_and_standard_error"].items():
        assert_agrees(result, metric, value, error)


@pytest.mark.parametrize("name", ["exchange", "small-depot", "upgrade"])
def test_both_engines_give_the_same_metrics(name):
    effort = {"replications": 2, "length": 5000, "warmup": 1000} if name == "exchange" else {"precision": 0.1}
    agents, kernel = (compare.simulate(example(name), engine=engine, seed=7, **effort) for engine in ("simpy", "fast"))
    assert agents.metrics.stack().to_dict() == pytest.approx(kernel.metrics.stack().to_dict(), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    ("units", "people", "spares"), [(1, 1, None), (4, 1, None), (12, 2, None), (3, 1, 1), (12, 2, 3)]
)
def test_the_finite_source_queue(simulate, units, people, spares):
    result = simulate(shop(units, 100, 12, people, spares))
    truth = truths.availability(units, 100, 12, people, spares or 0)
    assert_agrees(result, "operable", truth)
    assert_agrees(result, "crews.shop.utilisation", truth * units / 100 * 12 / people)
    if spares:
        assert_agrees(result, "parts.p.fill_rate", truths.fill_rate(units, 100, 12, people, spares))
    else:
        assert_agrees(result, "crews.shop.wait", 100 * (1 - truth) / truth - 12)


@pytest.mark.parametrize(
    ("repair", "transform"),
    [
        (fixed(12), lambda s: math.exp(-12 * s)),
        ({"dist": "gamma", "mean": 12, "cv": 1.5}, lambda s: (1 + 27 * s) ** (-4 / 9)),
        ({"dist": "uniform", "min": 0, "max": 24}, lambda s: -math.expm1(-24 * s) / (24 * s)),
        ({"dist": "empirical", "values": [2, 2, 32]}, lambda s: (2 * math.exp(-2 * s) + math.exp(-32 * s)) / 3),
    ],
)
def test_one_repairer_with_any_repair_time(simulate, repair, transform):
    assert_agrees(simulate(shop(6, 100, repair, 1)), "operable", truths.takacs_availability(6, 100, 12, transform))


@pytest.mark.parametrize(
    "repair",
    [
        fixed(5.5),
        {"dist": "triangular", "min": 2, "mode": 6.5, "max": 8},
        {"dist": "lognormal", "mean": 5.5, "cv": 1.5},
        {"dist": "weibull", "mean": 5.5, "shape": 0.7},
    ],
)
def test_with_unlimited_crews_only_the_mean_repair_time_matters(simulate, repair):
    result = simulate(shop(5, {"dist": "weibull", "mean": 100, "shape": 3}, repair, 99))
    assert_agrees(result, "operable", 100 / 105.5)


def test_a_horizon_and_the_time_to_recover(engine):
    result = compare.simulate(
        shop(30, 400, 8, 3, part={"failed_at_start": 25}, horizon=900), engine=engine, replications=200
    )
    assert_agrees(result, "operable", truths.availability_until(900, 30, 400, 8, 3, 25))
    assert_agrees(result, "recovery_time", truths.recovery_time(30, 400, 8, 3, 25))


def test_checks_with_false_alarms_and_misses(simulate):
    result = simulate(shop(3, 200, 4, 9, part={"check": {"every": 20, "false_alarm": 0.1, "miss": 0.3}}))
    survives = math.exp(-0.1)
    at_work = 200 * (1 - survives) / (1 - 0.9 * survives)
    hidden = 20 / (1 - survives) - 200 + 20 * 0.3 / 0.7
    assert_agrees(result, "operable", at_work / (at_work + at_work / 200 * hidden + 4))


def test_an_auxiliary_part_ages_only_while_its_unit_is_operable(simulate):
    scenario = shop(4, 30, 20, 9).with_changes(
        {"parts.aux": {"essential": False, "life": fixed(50), "repair": {"time": 0}}}
    )
    assert_agrees(simulate(scenario, length=8000), "parts.aux.removal_rate", 4 * 0.6 / 50)


def test_a_large_stock_does_not_hide_an_undersized_shop():
    result = compare.simulate(shop(100, 100, 1.05, 1, spares=3000), engine="fast")
    assert result.settled
    assert_agrees(result, "operable", 1 / 1.05)


def test_a_fleet_that_does_not_settle_says_so_and_is_not_passed(monkeypatch):
    monkeypatch.setattr("sim.runs.options.Settings.work_cap", 4e6)
    scenario = shop(100, 100, 1.001, 1, spares=50_000, target={"operable": 0.9995})
    result = compare.validate(scenario, engine="fast", replications=2, length=100)
    assert result.verdict == "undecided"
    assert "had not settled" in result.notes[0]


def test_it_runs_to_the_precision_asked_for():
    for precision in (0.05, 0.01):
        row = compare.simulate(example("small-depot"), engine="fast", precision=precision).metrics.loc["fully_working"]
        assert precision / 3 < (row["high"] - row["mean"]) / (1 - row["mean"]) <= precision


def test_a_precision_out_of_reach_ends_at_the_cap_and_says_so(monkeypatch):
    monkeypatch.setattr("sim.runs.options.Settings.work_cap", 2e5)
    result = compare.simulate(example("small-depot"), engine="fast", precision=1e-4)
    assert "cap on simulated work" in result.notes[0]
    assert result.removals < 2e5


def test_competing_plans_see_the_same_failures():
    def first_failures(people):
        return compare.simulate(shop(50, 1000, fixed(1e6), people, horizon=500), replications=5).samples[
            "parts.p.removal_rate"
        ]

    assert first_failures(1).tolist() == first_failures(7).tolist()
    assert first_failures(1).nunique() > 1


def test_all_campaigns_on_time_still_leaves_an_interval():
    result = compare.simulate(
        example("upgrade").with_changes({"parts.radio.upgrade.deadline": "1 y"}), engine="fast", replications=20
    )
    assert result.metrics.loc["on_time"].tolist() == pytest.approx([1, 20 / (20 + 1.96**2), 1], abs=1e-4)


def test_an_upgrade_that_never_finishes_ends_with_its_cause():
    with pytest.raises(InputError, match=r"had not finished.*team"):
        compare.simulate(
            example("upgrade").with_changes({"crews.team.size": 1, "parts.radio.repair.time": 30}), engine="fast"
        )


def test_a_backlog_that_never_clears_has_no_recovery_time(engine):
    result = compare.simulate(
        shop(50, 50, 5, 1, part={"failed_at_start": 20}, horizon=200), engine=engine, replications=4
    )
    assert "recovery_time" not in result.metrics.index
    assert mean(result, "operable") < 0.5
    assert any("recovery time" in note for note in result.notes)


@pytest.mark.parametrize("metric", ["fill_rate", "parts.p.fill_rate"])
def test_a_fill_rate_counts_each_demand_alike_where_runs_have_few(metric):
    # Nothing comes back in time, so the one spare fills the first of a Poisson number of demands, of mean 1.
    part = {"life": 100_000, "spares": 1, "replace": {}, "repair": {"time": fixed(1000)}}
    result = compare.simulate(Scenario(units=1000, horizon=100, parts={"p": part}), engine="fast", replications=4000)
    assert_agrees(result, metric, 1 - math.exp(-1))


def test_a_wait_counts_each_job_alike_where_runs_have_few():
    # At most two jobs: the second unit to fail waits if it does so within the first one's repair.
    life = {"dist": "uniform", "min": 1000, "max": 1400}
    result = compare.simulate(shop(2, life, fixed(50), 1, horizon=1100), engine="fast", replications=20_000)
    times = np.linspace(0, 100, 2001)
    first, second = np.meshgrid(times, times)
    waits = np.where((second > first) & (first + 50 < 100), np.maximum(first + 50 - second, 0), 0)
    never_start = (second > first) & (first + 50 >= 100)
    # Both fail in the last 100 h with the chance 1/16, and in either order.
    jobs = 2 / 4 - 2 * never_start.mean() / 16
    assert_agrees(result, "crews.shop.wait", 2 * waits.mean() / 16 / jobs)


def test_a_target_on_a_fill_rate_needs_a_demand():
    part = {"life": fixed(5000), "spares": 1, "replace": {}, "repair": {"time": 10}}
    with pytest.raises(InputError, match="fill_rate: no run asks for a spare"):
        compare.validate(Scenario(units=4, horizon=500, parts={"p": part}, target={"fill_rate": 0.9}), replications=4)


@pytest.fixture
def own_heap():
    """Python frees finished agents the later the more objects it holds, so those of other tests are set aside."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.mark.parametrize("more", [{"length": 50_000}, {"replications": 120}], ids=["length", "replications"])
@pytest.mark.slow
def test_ten_times_the_work_takes_no_more_memory(engine, more, own_heap):
    def peak(**effort):
        gc.collect()
        tracemalloc.start()
        # Replications are held a batch at a time, so even the smaller run must fill one.
        compare.simulate(
            example("small-depot"), engine=engine, jobs=1, warmup=100, **{"replications": 12, "length": 5000} | effort
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak()
    assert peak(**more) < peak() + 2_000_000


def test_too_much_work_is_refused_at_once():
    with pytest.raises(InputError, match=r"simulated work.*limit"):
        compare.simulate(example("exchange"), length="1e7 y")
    with pytest.raises(InputError, match="slots on the simpy engine"):
        compare.simulate(shop(10**6, 1e4, 1, 999), engine="simpy")


def test_overhauls_of_parts_that_die_young_do_not_hide_an_overloaded_shop():
    life, overhaul = {"dist": "weibull", "shape": 0.5, "mean": 1000}, {"overhaul": {"every": 200, "share": 1}}
    result = compare.simulate(shop(100, life, 10, 8, spares=5000, part=overhaul), engine="fast", replications=16)
    drained = compare.simulate(shop(100, life, 10, 8, spares=200, part=overhaul), engine="fast", warmup=1e5)
    assert_agrees(result, "operable", mean(drained, "operable"), drained.samples["operable"].sem())


def test_the_warm_up_outlasts_failures_hidden_between_rare_checks():
    result = compare.simulate(
        shop(1000, 1000, 5, 6, part={"check": {"every": 720, "miss": 0.5}}), engine="fast", replications=40
    )
    hidden = 720 / -math.expm1(-0.72) - 1000 + 720
    # Checks out of step bring faults in an even stream, which six people mend with next to no queue.
    assert mean(result, "crews.shop.wait") < 0.2
    assert_agrees(result, "operable", 1000 / (1000 + hidden + 5))


def test_bursts_are_seen_on_every_day_of_the_week():
    scenario = shop(2000, 500, 2, 400, crew={"shift": {"days": "Mon-Fri"}}, load={"every": "8 d", "lasts": 2})
    assert_agrees(compare.simulate(scenario, engine="fast"), "readiness", mean(solve(scenario), "readiness"))


def test_fixed_lives_start_spread_over_their_whole_cycle():
    result = compare.simulate(shop(1000, fixed(100), fixed(50), 1000), engine="fast", replications=16)
    assert_agrees(result, "operable", 2 / 3)
    assert_agrees(result, "parts.p.removal_rate", 1000 / 150)


def test_upgrades_that_need_no_crew_run_side_by_side():
    result = compare.simulate(shop(5000, 1e9, 2, 1, part={"upgrade": {"time": 300}}), engine="fast", replications=200)
    assert_agrees(result, "upgrade_time", 300 * sum(1 / n for n in range(1, 5001)))
