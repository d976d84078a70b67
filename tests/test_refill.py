"""Pools that are refilled on demand: every method against Sherbrooke's two indentures."""

import pytest

import compare
from meandyn import InputError, Scenario, solve
from meandyn.errors import MethodUnavailable
from tests.fleets import assert_agrees, fixed, mean

BACKORDERS = {10: 0.2027, 9: 0.4049, 8: 0.7731, 0: 13.00}


def indentures(items, units=100_000):
    """Two failures a day, half a day of work, and then an item from one of two pools."""
    routes = {name: {"share": 0.5, "steps": [{"time": fixed(12)}, {"time": 0, "pool": name}]} for name in "ab"}
    pool = {"spares": items, "turnaround": fixed("8 d"), "refill": "on demand"}
    part = {"life": 12 * units, "spares": 4, "routes": routes}
    return Scenario(units=units, pools=dict.fromkeys("ab", pool), parts={"p": part})


def boards(items, **part):
    pool = {"spares": items, "turnaround": fixed(30), "refill": "on demand"}
    keys = {"life": fixed(100), "repair": {"time": fixed(10), "pool": "boards"}} | part
    return Scenario(units=1, pools={"boards": pool}, parts={"p": keys}, horizon=200)


@pytest.mark.parametrize("items", BACKORDERS)
def test_sherbrookes_two_indentures(items):
    result = compare.simulate(indentures(items), engine="fast", jobs=1, replications=12, length=6e5, warmup=500)
    assert_agrees(result, "backorders", BACKORDERS[items])
    assert mean(solve(indentures(items), "corrected"), "backorders") == pytest.approx(BACKORDERS[items], rel=2e-3)


def test_the_mean_dynamics_count_the_items_away():
    assert solve(indentures(None), "formula").staffing["pools.a.spares"] == 8
    assert mean(solve(indentures(0)), "backorders") == pytest.approx(13, rel=1e-3)
    assert mean(solve(indentures(6)), "backorders") == pytest.approx(1 + 2 * (8 - 6) - 4, rel=1e-3)


@pytest.mark.parametrize(("items", "down"), [(0, 40), (1, 10)])
def test_the_turnaround_starts_as_the_job_joins_the_queue(engine, items, down):
    result = compare.simulate(boards(items), engine=engine, jobs=1, replications=1)
    assert mean(result, "operable") == pytest.approx(1 - down / 200)
    assert result.states["mean"]["pools.boards.away"] == pytest.approx(30 / 200)


def test_a_planned_job_sends_for_no_item_until_it_starts(engine):
    """With no item it never starts, so the part fails. With one, each of three jobs sends one away as it starts."""
    waiting, starting = (
        compare.simulate(boards(items, planned={"age": 45}), engine=engine, jobs=1, replications=1) for items in (0, 1)
    )
    assert (waiting.removals, mean(waiting, "operable")) == (1, pytest.approx(1 - 40 / 200))
    assert any("only as it starts" in note for note in waiting.notes)
    assert starting.states["mean"]["pools.boards.away"] == pytest.approx(3 * 30 / 200)


@pytest.mark.slow
def test_staff_weighs_items_against_whole_spares_and_may_buy_none():
    scenario = indentures(None, 200).with_changes(
        {"parts.p.replace": {}, "parts.p.spares": None, "parts.p.price": 100, "target.operable": 0.99}
    )
    cheap, dear = (
        compare.staff(scenario.with_changes({"pools.*.price": price}), engine="fast", jobs=1, precision=0.2)
        for price in (5, 300)
    )
    assert cheap.refined.staffing["parts.p.spares"] <= 1
    assert dear.refined.staffing["pools.a.spares"] == dear.refined.staffing["pools.b.spares"] == 0


def test_refusals():
    with pytest.raises(MethodUnavailable, match="on demand"):
        solve(boards(1), "kolmogorov")
    with pytest.raises(InputError, match="'after use' or 'on demand'"):
        boards(1).with_changes({"pools.boards.refill": "weekly"})
    with pytest.raises(InputError, match="would wait for ever"):
        boards(0).with_changes({"pools.boards.refill": "after use"})
