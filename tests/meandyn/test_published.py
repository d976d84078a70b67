import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import compare
from meandyn import example, solve
from meandyn.dynamics.flows import Flows
from meandyn.dynamics.formulas import stated_plan
from meandyn.published import exchange, pool, readiness, routing, upgrade
from meandyn.scenario.resolving import resolve
from tests.fleets import mean, shop


def general(scenario, hours, *labels):
    model = resolve(scenario)
    flows, accounts = Flows(model, stated_plan(model)), {state.name: state.accounts[0] for state in model.states}
    path = np.array([flows.system.advance(flows.network.initial_state(), time)[0] for time in hours])
    return path[:, [flows.network.accounts.index(accounts[label]) for label in labels]]


def test_the_exchange_figures():
    p = exchange.Parameters()
    assert exchange.staffing(p) == {"r": 6, "Ra": 12, "Rb": 14, "na": 14, "nb": 18}
    assert round(exchange.loads(p)["r"], 2) == 5.97
    rest = [round(count, 3) for count in exchange.steady_state(p).values()]
    assert rest == [998.004, 1.996, 11.976, 2.024, 994.028, 3.976, 13.632, 4.368, 1.996]
    assert exchange.dynamics(p, [24]).round(3)[["a1", "b1"]].to_numpy().tolist() == [[998.273, 995.006]]


@pytest.mark.parametrize(
    ("symbols", "changes", "printed", "ours"),
    [({"nb": 10}, {"parts.backup.spares": 10}, 986.6, 691.0), ({"Ra": 11}, {"crews.main_shop.size": 11}, 0, 833.3)],
)
def test_where_the_exchange_forms_differ_on_purpose(symbols, changes, printed, ours):
    assert round(exchange.steady_state(exchange.Parameters(**symbols))["b1"], 1) == printed
    assert round(1000 * mean(solve(example("exchange").with_changes(changes)), "fully_working"), 1) == ours


def test_the_general_exchange_follows_the_printed_one_over_time():
    hours = [6, 24, 100, 1000, 1e5]
    printed = exchange.dynamics(exchange.Parameters(), hours)
    ours = general(
        example("exchange"),
        hours,
        "parts.main.working",
        "parts.main.repair",
        "parts.main.stock",
        "parts.backup.working",
    )
    np.testing.assert_allclose(ours[:, :3], printed[["a1", "a3", "a4"]], atol=1e-4)
    np.testing.assert_allclose(ours[:, 0] * ours[:, 3] / 1000, printed["b1"], atol=0.01)


def test_the_upgrade_figures():
    p = upgrade.Parameters()
    assert [round(upgrade.time_between_repairs(mtbf)) for mtbf in (20_000, 28_000)] == [200, 237]
    assert (upgrade.repair_team(p), upgrade.team_for(p, 360)) == (2, 6)
    days = [round(upgrade.completion_time(replace(p, r=r)) / 24, 2) for r in range(2, 8)]
    assert days == [90.35, 34.14, 21.66, 16.22, 13.19, 11.28]
    assert upgrade.completion_time(replace(p, repairers=2)) > upgrade.completion_time(p)
    assert upgrade.completion_time(replace(p, r=1)) == math.inf
    assert np.round([upgrade.final_state(replace(p, r=1, Tr2=4)), upgrade.final_state(p)], 2).tolist() == [
        [54.09, 0.91],
        [53.86, 1.14],
    ]


@pytest.mark.parametrize("team", [1, 2, 6])
def test_the_general_upgrade_is_the_printed_one(team):
    hours, states = [1, 24, 200, 320, 3000], ("working", "upgraded.working", "repair", "upgraded.repair")
    ours = general(
        example("upgrade").with_changes({"crews.team.size": team}), hours, *(f"parts.radio.{state}" for state in states)
    )
    np.testing.assert_allclose(ours, upgrade.dynamics(upgrade.Parameters(r=team), hours), atol=1e-5)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
def test_the_general_routing_follows_the_daily_equations_when_there_is_no_haul(alpha):
    centre = {"share": alpha, "steps": {"crew": "centre", "time": "3 d"}}
    ours = solve(example("routing").with_changes({"parts.vehicle.routes.centre": centre})).timeline[
        "parts.vehicle.working"
    ]
    printed = routing.dynamics(routing.Parameters(alpha=alpha, d=0, workdays=7))["n0"]
    # Half of the five units of an overhaul, in a bin that straddles one, and the error of a day's step.
    np.testing.assert_allclose(ours, np.interp(ours.index / 24, printed.index, printed), atol=3)


def test_the_routing_figures_and_answers():
    p = routing.Parameters(workdays=7)
    assert routing.outcome(p)[0] == pytest.approx(0.77, abs=0.01)
    assert round(routing.outcome(replace(p, lam=0.003 * 12 / 365))[0], 3) == 0.999
    assert routing.outcome(replace(p, step="month"))[0] == pytest.approx(routing.outcome(p)[0], abs=0.02)
    assert routing.outcome(replace(p, workdays=5))[0] < routing.outcome(p)[0]
    assert 0 < routing.best_split(p) < 1
    table = routing.trade_off(p, [0, 0.3, 0.6, 1], [100, 400]).set_index(["d", "alpha"])
    assert table["pareto"].tolist() == [True, True, True, False] * 2
    assert table["cost"][400, 0.3] > table["cost"][100, 0.3] > table["cost"][100, 0]
    assert routing.brigades_needed(p, 0.95) == 3
    assert routing.brigades_needed(p, 0.999) is None
    assert routing.greatest_distance(p, 0.76, [100, 200, 5000]) == 200


def test_the_pool_figures():
    p = pool.Parameters()
    assert (round(pool.mtbur(p), 4), round(pool.mtbur(replace(p, alpha=0.001, T=2000)), 4)) == (157.5423, 1611.2540)
    assert (round(pool.wait(20, pool.mtbur(p), 12, 2), 5), round(pool.wait(20, pool.mtbur(p), 12, 4), 6)) == (
        2.19759,
        0.195272,
    )
    best = [
        pool.optimum(replace(p, fleet=(n,) * 3, tau=tau)).boxes
        for n, tau in ((10, 8), (16, 8), (32, 8), (10, 4), (16, 4))
    ]
    assert best == [(f,) * 3 for f in (4, 5, 8, 6, 8)]


def test_the_general_checks_give_the_printed_mtbur_and_wait():
    p = pool.Parameters(strategy="PW1")
    checked = solve(shop(20, 10_000, 12, 99, 99, part={"check": {"every": 8, "false_alarm": 0.05}}))
    assert checked.states["mean"]["parts.p.working"] / mean(checked, "parts.p.removal_rate") == pytest.approx(
        pool.mtbur(p)
    )
    exact = solve(shop(20, pool.mtbur(p), 12, 99, 2), "kolmogorov")
    wait = exact.states["mean"]["parts.p.empty"] / mean(exact, "parts.p.removal_rate")
    assert wait == pytest.approx(pool.wait(20, pool.mtbur(p), 12, 2))


MODULES = tuple(pool.Module(share=s, price=c, turnaround=2000, repair_cost=30) for s, c in ((0.7, 40), (0.3, 150)))
BENCHED = pool.Parameters(
    fleet=(4, 9), C_R=200, retest=2, module_swap=3, bench_price=9000, bench_types=3, modules=MODULES, turnaround=100
)


@pytest.mark.parametrize("strategy", ["W1", "W2", "PW1", "PW2", "PW3"])
def test_each_pool_strategy_by_hand(strategy):
    p = replace(BENCHED, strategy=strategy, bench_year=2)
    mtbur = pool.mtbur(p)
    faulty = mtbur * 1e-4 / (1 if strategy.startswith("P") else 1 - math.exp(-1))
    first = 5.25 + (250 if strategy.startswith("P") else 50)
    second = {"W2": 19.25 + 50 * faulty, "PW2": 19.25 + 250 * faulty, "PW3": 19.25 + 51 * faulty}.get(strategy, first)
    capital = 60 * 500 + (5 * 500 + 3000 * (strategy[-1] != "1") + 40 * 190 * (strategy == "PW3")) / 1.15
    stocks = [(0, 0), (40, 40)] if strategy == "PW3" else ()
    assert pool.total_cost(p, (60, 65), stocks) == pytest.approx(
        10_000 / mtbur * (4 * first + 9 * second / 1.15) + capital
    )


def test_the_two_level_optimum_is_that_of_enumeration():
    p = replace(BENCHED, strategy="PW3", fleet=(3, 6))
    holdings = list(product(range(5), range(7), range(4)))
    pairs = [(a, b) for a in holdings for b in holdings if all(x <= y for x, y in zip(a, b, strict=True))]
    best = min(pool.total_cost(p, (a[0], b[0]), (a[1:], b[1:])) for a, b in pairs)
    found = pool.optimum(p)
    assert found.cost == pytest.approx(best)
    assert pool.total_cost(p, found.boxes, found.modules) == pytest.approx(best)


def test_the_general_availability_is_the_printed_one_over_time():
    hours = [0.1, 5, 50, 500]
    ours = general(shop(10, 400, 20, 10, part={"failed_at_start": 3}), hours, "parts.p.working")[:, 0] / 10
    np.testing.assert_allclose(ours, [readiness.availability(1 / 400, 1 / 20, t, V=0.7) for t in hours], atol=1e-7)
    elements = [
        readiness.Element(N=4, lam=1, detection=20, mending=2),
        readiness.Element(N=1, lam=4, detection=4, mending=0),
    ]
    assert readiness.restoration_time(elements) == 13


def test_reproduce_marks_what_is_inferred_and_what_does_not_reproduce():
    rows = compare.reproduce().rows.set_index("figure")
    assert set(rows["model"]) == {"exchange", "upgrade", "routing", "pool", "readiness"}
    assert rows["reproduces"][["staffing r", "staffing Ra", "availability at alpha = 0.5"]].tolist() == [
        False,
        True,
        False,
    ]
    assert rows["inferred"]["days with r = 6"] == "T = 24 h"
    assert rows["simulation"]["units fully working"] == pytest.approx(720, abs=10)
    assert rows["simulation"]["the same, unlimited couriers"] == pytest.approx(960, abs=10)
