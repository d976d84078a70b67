"""Redundancy, planned work, scrap, service levels and budgets, against exact results and on every method."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import compare
from meandyn import InputError, Scenario, example, solve
from meandyn.scenario.schema import made_exponential
from tests import truths
from tests.fleets import assert_agrees, contract_scenario, fixed, mean, seeds, shop, steady

WEAR = {"dist": "weibull", "shape": 2.5, "scale": 1000}


def simulated(scenario, engine):
    return compare.simulate(scenario, engine=engine, precision=0.05 if engine == "simpy" else 0.01, jobs=1)


@pytest.mark.parametrize(("people", "spares", "exact"), [(1, 0, 0.951684), (1, 1, 0.985955), (2, 1, 0.996499)])
def test_two_of_three_suffice(people, spares, exact):
    scenario = shop(1, 100, 10, people, spares, part={"count": 3, "needed": 2})
    assert_agrees(compare.simulate(scenario, engine="fast", replications=32, length=1e6), "operable", exact)


def test_independent_slots_are_binomial_for_the_formulas_and_the_engines(engine):
    scenario = shop(4, 90, 10, 99, part={"count": 5, "needed": 3})
    exact = {"operable": stats.binom.sf(2, 5, 0.9), "fully_working": 0.9**5}
    exact["units_down"] = 4 * (1 - exact["operable"])
    result = compare.simulate(scenario, engine=engine, replications=16, length=5000)
    for metric, value in exact.items():
        assert [mean(solve(scenario, method), metric) for method in ("formula", "ode")] == pytest.approx([value] * 2)
        assert_agrees(result, metric, value)


@pytest.mark.parametrize(("people", "exact"), [(3, 0.865024), (4, 0.933232)])
def test_enough_of_tahas_machines(people, exact, engine):
    scenario = shop(22, 2, 0.2, people, service={"units": 18})
    assert_agrees(compare.simulate(scenario, engine=engine, replications=16, length=200), "enough_units", exact)
    assert mean(solve(scenario, "kolmogorov"), "enough_units") == pytest.approx(exact, abs=1e-6)
    assert [mean(solve(scenario.with_changes({"service.units": n})), "enough_units") for n in (20, 21)] == [1, 0]


def test_outages_end_in_time_as_their_repairs_do(engine):
    scenario = shop(5, 100, 10, 5, service={"within": 8})
    assert_agrees(simulated(scenario, engine), "restored_in_time", -math.expm1(-0.8))
    assert "restored_in_time" not in solve(scenario).metrics.index
    quiet = compare.simulate(shop(1, fixed(99), 1, 1, service={"within": 8}, horizon=10), engine=engine, replications=1)
    assert mean(quiet, "restored_in_time") == 1


def age_replacement(age, life=WEAR):
    routes = {"failed": {"steps": {"time": 0, "cost": 5}}, "renewed": {"share": 0, "steps": {"time": 0, "cost": 1}}}
    return Scenario(
        units=10, parts={"p": {"life": life, "planned": {"age": age, "route": "renewed"}, "routes": routes}}
    )


def cost_of_renewal(age, life):
    return 87_600 * (life.sf(age) + 5 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]


def test_age_replacement_costs_what_renewal_theory_says(engine):
    assert cost_of_renewal(493, stats.weibull_min(2.5, scale=1000)) == pytest.approx(87_600 * 0.0034620, rel=1e-4)
    assert_agrees(simulated(age_replacement(493), engine), "cost", 87_600 * 0.0034620)


@pytest.mark.parametrize("method", ["formula", "ode"])
def test_the_mean_dynamics_let_a_planned_age_act_on_an_exponential_life(method):
    exact = cost_of_renewal(493, stats.expon(scale=1000 * math.gamma(1.4)))
    assert mean(solve(age_replacement(493), method), "cost") == pytest.approx(exact, rel=1e-6)


def test_a_sweep_finds_the_best_planned_age():
    swept = compare.sweep(age_replacement(493), {"parts.p.planned.age": range(293, 700, 100)}, precision=0.01)
    assert "at parts.p.planned.age = 493." in swept.summary
    corrected = swept.rows.query("method == 'corrected' and metric == 'cost'").set_index("parts.p.planned.age")["mean"]
    assert (corrected.idxmin(), corrected.min()) == (493, pytest.approx(87_600 * 0.0034620, rel=1e-3))


def barlow_and_proschan(**top):
    rows = zip((0.01, 0.02, 0.03, 0.01), (100, 150, 60, 200), (200, 100, 300, 250), strict=True)
    parts = {
        f"p{n}": {"life": 2000 / rate, "price": price, "replace": {}, "repair": {"time": turnaround}}
        for n, (rate, turnaround, price) in enumerate(rows)
    }
    return Scenario(units=2000, parts=parts, **top)


def test_the_best_stock_for_a_budget():
    result = compare.staff(barlow_and_proschan(costs={"budget": 2000}))
    assert (result.confirmed, list(result.refined.staffing.values())) == (True, [2, 5, 2, 2])
    # With 2000 units, those that are down lessen the demand by 0.06%.
    assert_agrees(result.refined, "backorders", 1.2077, truth_error=0.001)
    assert "It takes 2,000 of the budget of 2,000." in result.summary


def test_the_cheapest_stock_for_a_fill_rate():
    result = compare.staff(barlow_and_proschan(target={"fill_rate": 0.9}))
    assert (list(result.refined.staffing.values()), mean(result.refined, "cost")) == ([3, 6, 5, 3], 3450)


@pytest.mark.parametrize(("budget", "verdict"), [(60_000, "misses"), (95_000, "meets")])
def test_a_budget_is_split_between_people_and_spares(budget, verdict):
    keys = {"crew": {"wage": 2}, "costs": {"budget": budget}, "target": {"operable": 0.98}}
    result = compare.staff(shop(20, 500, 45, None, 0, part={"price": 6000}, **keys))
    plans = [(people, (budget - 17_520 * people) // 6000) for people in range(1, budget // 17_520 + 1)]
    assert tuple(result.refined.staffing.values()) == max(
        plans, key=lambda plan: truths.availability(20, 500, 45, *plan)
    )
    assert (result.status, result.verdict) == ("confirmed", verdict)


@pytest.mark.parametrize("seed", seeds(0, 12))
def test_a_budget_is_not_spent_on_spares_that_an_overloaded_crew_cannot_use(seed):
    """The budget pays for just enough people, or for one fewer and a heap of spares."""
    rng = np.random.default_rng(seed)
    units, repair, price = int(rng.integers(10, 30)), rng.uniform(40, 90), rng.choice([2000, 5000, 20_000])
    budget = 350_400 * math.ceil(units * repair / 500) + price * rng.integers(1, 8)
    result = compare.staff(
        shop(
            units, 500, repair, None, part={"price": price, "replace": {}}, crew={"wage": 40}, costs={"budget": budget}
        ),
        precision=0.2,
    )
    plans = [(people, int((budget - 350_400 * people) // price)) for people in range(1, budget // 350_400 + 1)]
    best = max(truths.availability(units, 500, repair, *plan) for plan in plans)
    # The search tells plans apart to 1% of the shortfall at best.
    assert 1 - truths.availability(units, 500, repair, *result.refined.staffing.values()) <= 1.01 * (1 - best)


def test_a_budget_buys_no_less_than_the_files_own_plan():
    result = compare.staff(example("small-depot").with_changes({"costs.budget": 7.7e6}), precision=0.2)
    assert list(result.refined.staffing.values()) == [1, 3, 5]


def test_running_costs_count_against_a_budget_and_downtime_does_not():
    part = {"price": 1000, "repair": {"time": 45, "cost": 10}}
    result = compare.staff(shop(20, 500, 45, 0, 0, part=part, costs={"budget": 7000, "downtime": 99}))
    # Repairs take about 3,490 a year.
    assert result.refined.staffing["parts.p.spares"] == 3
    assert compare.staff(shop(20, 500, 45, None, crew={"wage": 2}, costs={"budget": 7000})).status == "unreachable"


@pytest.mark.parametrize(("name", "bound"), [("enough_units", 0.9), ("restored_in_time", 0.5)])
def test_staff_meets_a_service_level_with_the_fewest_people(name, bound):
    result = compare.staff(shop(22, 2, 0.2, None, service={"units": 18, "within": 0.16}, target={name: bound}))
    exact = {
        "enough_units": (0.865024, 0.933232),
        "restored_in_time": [truths.restored_within(22, 2, 0.2, n, 0.16) for n in (3, 4)],
    }
    assert exact[name][0] < bound < exact[name][1]
    assert_agrees(result.refined, name, exact[name][1])
    assert (result.confirmed, result.refined.staffing) == (True, {"crews.shop.size": 4})


def test_precision_is_judged_on_the_metric_that_the_target_names():
    result = compare.simulate(shop(22, 2, 0.2, 4, service={"units": 16}, target={"enough_units": 0.99}), engine="fast")
    found = result.metrics.loc["enough_units"]
    assert found["high"] - found["mean"] <= 0.05 * (1 - found["mean"])


def test_a_consumable_is_bought_with_its_lead_time(engine):
    part = {"life": 500, "spares": 3, "price": 40, "scrap": {"share": 1, "lead_time": fixed(100)}}
    result = simulated(Scenario(units=10, parts={"p": part}), engine)
    operable = truths.availability(10, 500, 100, 99, 3)
    assert_agrees(result, "operable", operable)
    assert_agrees(result, "backorders", 10 * (1 - operable))
    assert_agrees(result, "fill_rate", truths.fill_rate(10, 500, 100, 99, 3))
    assert_agrees(result, "cost.repairs", 40 * 8760 * 10 * operable / 500)


def test_scrap_takes_its_share_of_all_but_the_removals_that_name_a_route():
    routes = {"a": {"share": 0.25, "steps": {"time": 1}}, "b": {"steps": {"time": 1}}}
    part = {"life": 100, "spares": 99, "routes": routes, "scrap": {"share": 0.2, "lead_time": 1}}
    states = solve(
        Scenario(units=100, parts={"p": part | {"planned": {"age": 100 * math.log(2), "route": "a"}}})
    ).states
    assert states["mean"].filter(like="routes").tolist() == pytest.approx([1 + 0.2, 0.6, 0.2])


def events_of(scenario, tmp_path):
    compare.simulate(scenario, replications=1, events=tmp_path / "log.csv")
    log = pd.read_csv(tmp_path / "log.csv")
    return list(
        log[log["event"].isin(["planned", "failure", "dropped", "restored"])][["hours", "event", "part"]].itertuples(
            index=False
        )
    )


def planned_behind_a_repair(life):
    parts = {
        "worn": {
            "life": fixed(life),
            "priority": 1,
            "planned": {"age": 2},
            "repair": {"crew": "shop", "time": fixed(1)},
        },
        "other": {
            "life": fixed(99),
            "priority": 2,
            "count": 2,
            "failed_at_start": 2,
            "repair": {"crew": "shop", "time": fixed(3)},
        },
    }
    return Scenario(units=1, horizon=7.5, crews={"shop": {"size": 1, "preempt": True}}, parts=parts)


def test_a_part_works_on_while_its_planned_job_waits_behind_all_repairs(engine, tmp_path):
    scenario = planned_behind_a_repair(life=50)
    result = compare.simulate(scenario, engine=engine, replications=1)
    assert 7.5 * result.states["mean"]["parts.worn.working"] == pytest.approx(6.5)
    assert mean(result, "crews.shop.wait") == pytest.approx((0 + 3 + 4) / 3)
    assert events_of(scenario, tmp_path)[2:] == [(6, "planned", "worn"), (7, "restored", "worn")]


def test_a_failure_drops_the_planned_job(engine, tmp_path):
    scenario = planned_behind_a_repair(life=4)
    assert 7.5 * mean(
        compare.simulate(scenario, engine=engine, replications=1), "parts.worn.removal_rate"
    ) == pytest.approx(2)
    assert events_of(scenario, tmp_path)[1:4] == [
        (4, "failure", "worn"),
        (4, "dropped", "worn"),
        (5, "restored", "worn"),
    ]


def test_a_planned_swap_waits_for_a_spare_and_is_no_demand(engine):
    part = {"planned": {"age": 10}, "replace": {"time": fixed(1)}}
    result = compare.simulate(shop(2, fixed(99), fixed(4), 1, 1, part=part, horizon=20), engine=engine, replications=1)
    # The second swap starts at 15, when the first part is back.
    assert (mean(result, "units_down"), mean(result, "backorders")) == pytest.approx((2 / 20, 0))
    assert "fill_rate" not in result.metrics.index
    bare = compare.simulate(shop(2, fixed(99), 4, 1, 0, part=part, horizon=20), engine=engine, replications=1)
    assert mean(bare, "operable") == 1 and any("never starts: p." in note for note in bare.notes)


@pytest.mark.parametrize("seed", seeds(4, 30))
def test_the_simulation_tends_to_the_mean_dynamics_as_a_fleet_grows(seed):
    scenario = made_exponential(steady(contract_scenario(seed)))
    # The mean dynamics smooth out checks, which no size of fleet does.
    changes = {f"parts.{name}.check": None for name in scenario.parts} | {"units": 300 * scenario.units}
    large = scenario.with_changes(changes | {key: 300 * size for key, size in scenario.staffing.items()})
    result = compare.simulate(large, engine="fast", replications=4, warmup=10_000, length=5000)
    for metric in ("operable", "fully_working"):
        assert mean(result, metric) == pytest.approx(mean(solve(large), metric), abs=0.01)


@pytest.mark.parametrize("rule", ["collect", "wait"])
@pytest.mark.parametrize(("couriers", "spares"), [(400, 300), (400, 1000), (60, 300), (45, 1000)])
def test_planned_swaps_empty_the_shelf_in_the_mean_dynamics_as_in_a_large_fleet(rule, couriers, spares):
    trip = {"crew": "couriers", "time": 5, "when_out_of_stock": rule}
    part = {"life": 1000, "spares": spares, "planned": {"age": 300}, "replace": trip, "repair": {"time": 30}}
    scenario = Scenario(units=5000, crews={"couriers": {"size": couriers}}, parts={"p": part})
    result = compare.simulate(scenario, engine="fast", replications=2, warmup=10_000, length=10_000)
    solution = solve(scenario)
    assert 1 - mean(solution, "operable") == pytest.approx(1 - mean(result, "operable"), rel=0.05)
    assert mean(solution, "fill_rate") == pytest.approx(mean(result, "fill_rate"), abs=0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parts.p.needed": 2}, r"parts\.p: needed: 2 is more than the count of 1"),
        ({"parts.p.needed": 1, "parts.p.essential": False}, r"parts\.p: needed: is for essential parts"),
        ({"parts.p.planned": {"age": 5, "route": "x"}}, r"planned\.route: unknown route 'x'"),
        ({"parts.p.planned.age": 5, "parts.p.upgrade.time": 5}, "both planned and upgrade"),
        ({"parts.p.scrap": {"share": 0.5, "lead_time": 1}, "parts.p.repair": None}, "needs repair or routes"),
        ({"parts.p.scrap.share": 1}, r"scrap\.lead_time: is required"),
        ({"service.units": 6}, r"service\.units: 6 is more than the 5 units"),
        ({"target.enough_units": 0.9}, r"needs service\.units"),
        ({"target.restored_in_time": 0.9}, r"needs service\.within"),
        ({"target.fill_rate": 0.9}, "needs a part with spares"),
    ],
)
def test_a_key_that_cannot_work_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        shop(5, 100, 10, 1).with_changes(changes)


def test_rare_outages_are_pooled_over_the_replications():
    scenario = shop(2, 5000, 10, 9, part={"count": 2, "needed": 1}, service={"within": 2})
    result = compare.simulate(scenario, engine="fast", replications=3000, length="20 y", warmup=100)
    # An outage ends with the first of two repairs.
    found, exact = result.metrics.loc["restored_in_time"], -math.expm1(-2 * 2 / 10)
    assert result.samples["restored_in_time"].mean() > 0.7
    assert abs(found["mean"] - exact) < found["high"] - found["low"] < 0.1


def test_a_fleet_that_never_comes_back_restores_nothing_in_time():
    dead = shop(20, 1000, 60, 1, part={"count": 30}, service={"within": 24}, target={"restored_in_time": 0.2})
    result = compare.validate(dead, engine="fast", replications=4, length=5000, warmup=20_000)
    assert (mean(result.simulation, "operable"), result.verdict) == (0, "misses")


def test_a_rare_shortfall_is_not_taken_for_none():
    scenario = shop(1, 2e4, 10, 1, part={"count": 2, "needed": 1}, target={"operable": 1 - 3e-7})
    assert truths.repair_queue(2, 2e4, 10, 1)[2] > 4e-7
    verdicts = {
        compare.validate(scenario, engine="fast", replications=20, length=2e6, seed=seed).verdict for seed in range(8)
    }
    assert "meets" not in verdicts


def test_reserve_slots_that_wait_draw_no_blame():
    fans = {"life": 300, "count": 12, "needed": 2, "repair": {"crew": "fans", "time": 3}}
    scenario = shop(10, 100, 7, 1, target={"operable": 0.92}).with_changes(
        {"crews.fans": {"size": 1}, "parts.fan": fans}
    )
    assert compare.validate(scenario, engine="fast").blame == "crews.shop.size"


def test_a_fill_rate_is_not_met_by_starving_the_couriers():
    part = {"price": 1, "replace": {"crew": "shop", "time": 8, "when_out_of_stock": "collect"}, "repair": {"time": 50}}
    result = compare.staff(
        shop(20, 100, 1, None, 0, part=part, crew={"wage": 9}, target={"fill_rate": 0.9}), precision=0.2
    )
    assert result.refined.staffing["crews.shop.size"] == 2
    assert "of units operable" in result.summary


@pytest.mark.slow
def test_a_budget_counts_the_running_costs_of_the_real_life():
    routes = {"failed": {"steps": {"time": 20, "cost": 500}}, "due": {"share": 0, "steps": {"time": 20, "cost": 10}}}
    part = {
        "life": {"dist": "weibull", "shape": 6, "mean": 200},
        "planned": {"age": 80, "route": "due"},
        "routes": routes,
    }
    scenario = Scenario(units=10, parts={"p": part | {"price": 2000, "replace": {}}}, costs={"budget": 40_000})
    assert mean(solve(scenario, "formula"), "cost.repairs") > 40_000
    result = compare.staff(scenario, precision=0.2)
    assert result.confirmed and mean(result.refined, "cost") <= 40_000
    assert mean(result.refined, "operable") > 0.999


def test_ctrl_c_before_a_budget_has_any_plan():
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(compare.Interrupted) as caught:
        compare.staff(barlow_and_proschan(costs={"budget": 2000}), progress=interrupt)
    assert caught.value.partial.refined is None
