"""Runs with fixed times, whose every event can be worked out by hand. Each is held on both engines."""

import pandas as pd
import pytest

import compare
from meandyn import Scenario
from tests.fleets import OFFICE, fixed, shop

NEVER = fixed(1e9)


@pytest.fixture
def run(engine):
    def once(scenario):
        result = compare.simulate(scenario, engine=engine, replications=1)
        return pd.concat([result.metrics["mean"], result.states["mean"] * result.length if result.length else None])

    return once


def down(counts, part, horizon, slots=1):
    return slots * horizon - counts[f"parts.{part}.working"]


def job(hours, life=NEVER, **keys):
    return {"life": life, "repair": {"crew": "crew", "time": fixed(hours)}, **keys}


def test_jobs_that_wait_for_the_shift_start_as_it_opens_by_priority(run):
    parts = {
        "low": job(1, fixed(1), priority=3),
        "mid": job(2, fixed(2), priority=2),
        "top": job(3, fixed(3), priority=1),
    }
    counts = run(Scenario(units=1, horizon=10.5, crews={"crew": {"size": 2, "shift": OFFICE}}, parts=parts))
    assert [down(counts, part, 10.5) for part in ("top", "mid", "low")] == pytest.approx([7.5, 8, 9.5])
    assert counts["crews.crew.utilisation"] == pytest.approx(1)
    assert counts["crews.crew.wait"] == pytest.approx((5 + 6 + 9) / 3)


def test_a_shift_of_every_hour_is_no_shift(engine):
    plain, always = (
        compare.simulate(shop(5, 50, 5, 1, crew={"shift": shift}), engine=engine, replications=3).metrics
        for shift in (None, {"days": "Mon-Sun", "hours": "00:00-24:00"})
    )
    pd.testing.assert_frame_equal(plain, always)


def test_a_night_shift_runs_past_midnight(run):
    crews = {"crew": {"size": 1, "shift": {"days": "Tue", "hours": "22:00-06:00"}}}
    counts = run(Scenario(units=1, horizon=168, crews=crews, parts={"p": job(5, failed_at_start=1)}))
    assert down(counts, "p", 168) == pytest.approx(24 + 22 + 5)


@pytest.mark.parametrize("preempt", [False, True])
@pytest.mark.parametrize(("work", "done"), [(8, 16), (11, 35), (41, 168 + 9)])
def test_work_pauses_when_the_shift_ends_whatever_preempt_says(run, preempt, work, done):
    crews = {"crew": {"size": 1, "shift": OFFICE, "preempt": preempt}}
    counts = run(Scenario(units=1, horizon=336, crews=crews, parts={"p": job(work, failed_at_start=1)}))
    assert down(counts, "p", 336) == pytest.approx(done)
    assert counts["crews.crew.utilisation"] == pytest.approx(work / 80)


@pytest.mark.parametrize(("preempt", "urgent", "slow"), [(True, 2, 12), (False, 4, 10)])
def test_a_displaced_job_keeps_its_work_and_its_place(run, preempt, urgent, slow):
    parts = {
        "slow": job(10, priority=2, failed_at_start=1),
        "later": job(1, fixed(7), priority=2),
        "urgent": job(2, fixed(8)),
    }
    counts = run(Scenario(units=1, horizon=14, crews={"crew": {"size": 1, "preempt": preempt}}, parts=parts))
    assert [down(counts, part, 14) for part in ("urgent", "slow", "later")] == pytest.approx([urgent, slow, 6])


@pytest.mark.parametrize("units", [1, 2, 3, 4])
def test_tiny_fleets_keep_cycling(run, units):
    counts = run(shop(units, fixed(90), fixed(10), units, spares=0, horizon=10_001))
    assert counts["parts.p.removal_rate"] * 10_001 == pytest.approx(100 * units)
    assert counts["parts.p.working"] + counts["parts.p.repair"] == pytest.approx(units * 10_001)


def exchanged(spares, failed=1, couriers=5, **trip):
    part = {"life": NEVER, "spares": spares, "failed_at_start": failed, "repair": {"time": fixed(10)}}
    part["replace"] = {"crew": "crew", "time": fixed(2), "cost": 1, **trip}
    return Scenario(units=failed, horizon=100, crews={"crew": {"size": couriers}}, parts={"p": part})


def test_one_failure_makes_one_trip_however_many_couriers_are_free(run):
    counts = run(exchanged(spares=1))
    assert [counts["cost.trips"], counts["crews.crew.busy"], down(counts, "p", 100)] == pytest.approx([1, 2, 2])


def test_with_no_spare_the_courier_collects_and_later_delivers(run):
    counts = run(exchanged(spares=0))
    assert [counts["cost.trips"], down(counts, "p", 100), counts["parts.p.fill_rate"]] == pytest.approx([2, 14, 0])


def test_under_wait_the_job_is_passed_over_until_there_is_a_spare(run):
    counts = run(exchanged(spares=1, failed=2, when_out_of_stock="wait"))
    assert [counts["cost.trips"], down(counts, "p", 100, 2), counts["parts.p.fill_rate"]] == pytest.approx(
        [2, 2 + 14, 0.5]
    )


def test_a_delivery_keeps_its_removals_place_in_the_queue(run):
    scenario = exchanged(spares=0, failed=3, couriers=1).with_changes({"parts.p.repair.time": fixed(1)})
    # Collect, collect, deliver, deliver, collect, a pause for the repair, deliver.
    assert down(run(scenario), "p", 100, 3) == pytest.approx(6 + 8 + 13)


def test_a_pool_item_comes_back_a_turnaround_after_the_step(run):
    part = {"life": NEVER, "failed_at_start": 2, "repair": {"pool": "modules", "time": fixed(3)}}
    pools = {"modules": {"spares": 1, "turnaround": fixed(20)}}
    assert down(run(Scenario(units=2, horizon=50, pools=pools, parts={"p": part})), "p", 50, 2) == pytest.approx(3 + 26)


def test_an_overhaul_takes_its_own_route_and_renews_the_part(run):
    routes = {"mend": {"steps": {"time": fixed(50)}}, "service": {"share": 0, "steps": {"time": fixed(4)}}}
    part = {"life": fixed(150), "routes": routes, "overhaul": {"every": 100, "share": 1, "route": "service"}}
    assert down(run(Scenario(units=1, horizon=400, parts={"p": part})), "p", 400) == pytest.approx(12)


def test_a_failure_waits_for_the_next_check(run):
    counts = run(shop(1, fixed(13), fixed(1), 1, part={"check": {"every": 5}}, horizon=20))
    assert [counts["parts.p.undetected"], down(counts, "p", 20)] == pytest.approx([2, 3])


def test_an_upgrade_is_set_aside_with_its_progress_while_the_part_is_repaired(run):
    upgrade = {"crew": "crew", "time": fixed(10), "deadline": 13, "life": NEVER}
    counts = run(
        Scenario(units=1, crews={"crew": {"size": 1, "wage": 2}}, parts={"p": job(3, fixed(6), upgrade=upgrade)})
    )
    assert [counts["upgrade_time"], counts["on_time"], counts["operable"], counts["cost"]] == pytest.approx(
        [13, 1, 10 / 13, 26]
    )


def test_a_burst_ages_parts_faster_and_a_failure_in_it_fails_the_mission(run):
    # Age 90 as the first burst starts and 190 as it ends, so the part fails halfway through the second.
    counts = run(
        shop(1, fixed(330), fixed(1), 1, part={"load_factor": 10}, load={"every": 100, "lasts": 10}, horizon=200)
    )
    assert [counts["readiness"], counts["mission_success"], down(counts, "p", 200)] == pytest.approx([1, 0.5, 1])


def test_a_job_still_open_at_the_end_counts_as_busy_time(run):
    counts = run(shop(3, NEVER, fixed(1000), 2, part={"failed_at_start": 3}, horizon=10))
    assert [counts["crews.shop.utilisation"], counts["parts.p.removal_rate"]] == pytest.approx([1, 0.3])
