"""Rush orders: every method against Erlang's loss formula and an exact chain, and the search against enumeration."""

import random
from itertools import product

import pytest

import compare
from compare.report.tables.yearly import yearly_rows
from meandyn import InputError, Scenario, solve
from meandyn.errors import MethodUnavailable
from tests.fleets import assert_agrees, fixed, mean, seeds, shop
from tests.truths import erlang_loss, rush_orders

EFFORT = {"engine": "fast", "jobs": 1}


def erlang(repair, units=2000, spares=2):
    """One failure in 100 h."""
    part = {"life": 100 * units, "spares": spares, "repair": {"time": repair, "cost": 7}}
    return Scenario(units=units, parts={"p": part | {"emergency": {"time": 24, "cost": 50}}})


def by_hand(units, spares, rule="collect", **part):
    replace = {"crew": "van", "time": fixed(2), "cost": 1, "when_out_of_stock": rule}
    keys = {"life": fixed(100), "spares": spares, "replace": replace, "repair": {"time": fixed(30), "cost": 7}}
    keys |= {"emergency": {"time": fixed(10), "cost": 50}} | part
    return Scenario(units=units, crews={"van": {"size": 1}}, parts={"p": keys}, horizon=160)


def once(scenario, engine):
    return compare.simulate(scenario, engine=engine, jobs=1, replications=1)


@pytest.mark.parametrize("repair", [150, fixed(150), {"dist": "lognormal", "mean": 150, "cv": 1.5}])
def test_the_fill_rate_is_one_less_erlangs_loss(engine, repair):
    assert 1 - erlang_loss(1.5, 2) == pytest.approx(0.68966, abs=1e-5)
    length = 3e4 if engine == "simpy" else 3e6
    result = compare.simulate(erlang(repair), engine=engine, jobs=1, replications=10, length=length, warmup=2000)
    corrected, lost = solve(erlang(repair), "corrected"), 1 - 0.68966
    truths = {"fill_rate": 1 - lost, "backorders": 0.24 * lost, "cost.repairs": 87.6 * (50 * lost + 7 * (1 - lost))}
    for metric, truth in truths.items():
        assert_agrees(result, metric, truth)
        assert mean(corrected, metric) == pytest.approx(truth, rel=1e-3)
    assert corrected.yearly.rush_orders["p"] == pytest.approx(87.6 * lost, rel=1e-3)


@pytest.mark.parametrize("rule", ["collect", "wait"])
@pytest.mark.parametrize(("spares", "lost"), [(0, 1), (100, 1 / 3), (200, 0)])
def test_the_mean_dynamics_rush_in_what_the_stock_cannot_carry(rule, spares, lost):
    scenario = erlang(15_000, spares=spares).with_changes({"parts.p.replace.when_out_of_stock": rule})
    solution = solve(scenario)
    assert 1 - mean(solution, "fill_rate") == pytest.approx(lost, abs=1e-3)
    assert mean(solution, "backorders") == pytest.approx(0.24 * lost, abs=1e-3)


@pytest.mark.parametrize("rule", ["collect", "wait"])
def test_a_spare_that_a_waiting_job_will_take_is_not_free(engine, rule):
    """Three fail at 100. Two have spares, and are back at 102 and 104. The third's part comes at 110, for a swap."""
    result = once(by_hand(3, 2, rule), engine)
    expected = {"units_down": 18 / 160, "backorders": 10 / 160, "fill_rate": 2 / 3, "cost.repairs": 64, "cost.trips": 3}
    assert {name: mean(result, name) for name in expected} == pytest.approx(expected)
    assert ("Rush orders of p", pytest.approx(8760 / 160), None) in yearly_rows(result.yearly, "")
    assert "rush orders: 55" in str(result.yearly)


def test_a_rush_order_takes_the_place_of_scrap_and_of_a_sites_order(engine):
    scenario = by_hand(1, 3, "wait", price=900, scrap={"share": 1, "lead_time": 5}).with_changes(
        {
            "units": None,
            "fleets": {"f": {"units": 1, "site": "s"}},
            "sites": {"s": {"shipping": {"time": 1, "cost": 20}, "spares": {"p": 0}}},
        }
    )
    result = once(scenario, engine)
    assert [mean(result, name) for name in ("cost.repairs", "cost.trips")] == [50, 1]
    assert result.states["mean"]["parts.p.stock"] == pytest.approx(3)


def test_an_overhaul_is_not_rushed(engine):
    result = once(by_hand(1, 0, overhaul={"every": 90}), engine)
    assert [mean(result, name) for name in ("cost.repairs", "units_down")] == pytest.approx([7, 34 / 160])


@pytest.mark.parametrize(("people", "spares"), [(1, 0), (1, 3), (2, 5)])
def test_a_shop_that_queues(people, spares):
    scenario = shop(20, 800, 40, people, spares, part={"emergency": {"time": 30}})
    operable, _ = rush_orders(20, 800, 40, people, spares, 30)
    assert_agrees(compare.simulate(scenario, **EFFORT, replications=10, length=1e6, warmup=2000), "operable", operable)
    assert 1 - mean(solve(scenario, "corrected"), "operable") == pytest.approx(1 - operable, rel=0.03)


class Store:
    """Two parts, each with a shop of its own. Every plan's cost and share operable are exact."""

    def __init__(self, seed):
        rng = random.Random(f"rush {seed}")
        self.units, self.parts = rng.randint(5, 15), []
        for _ in range(2):
            times = {"life": rng.uniform(800, 4000), "repair": rng.uniform(60, 300), "rush": rng.uniform(10, 72)}
            money = {"price": rng.uniform(3000, 20_000), "wage": rng.uniform(0.3, 2), "fee": rng.uniform(300, 3000)}
            self.parts.append(times | money | {"cost": rng.choice([0, 200])})

    def scenario(self, **top):
        parts = {
            f"p{n}": {
                "life": part["life"],
                "price": part["price"],
                "replace": {},
                "repair": {"crew": f"c{n}", "time": part["repair"], "cost": part["cost"]},
                "emergency": {"time": part["rush"], "cost": part["fee"]},
            }
            for n, part in enumerate(self.parts)
        }
        crews = {f"c{n}": {"wage": part["wage"]} for n, part in enumerate(self.parts)}
        return Scenario(units=self.units, crews=crews, parts=parts, **top)

    def option(self, part, people, spares):
        share, rushed = rush_orders(self.units, part["life"], part["repair"], people, spares, part["rush"])
        repaired = share * self.units / part["life"] - rushed
        hourly = part["wage"] * people + part["fee"] * rushed + part["cost"] * repaired
        return part["price"] * spares + 8760 * hourly, share

    def outcomes(self):
        """Return the cost and the share operable of each plan, by the people and spares of one part and the other."""
        sizes = list(product(range(1, 6), range(11)))
        menus = [{own: self.option(part, *own) for own in sizes} for part in self.parts]
        pairs = product(*(menu.items() for menu in menus))
        return {(*first, *second): (a[0] + b[0], a[1] * b[1]) for (first, a), (second, b) in pairs}

    def staffed(self, **top):
        staffing = compare.staff(self.scenario(**top), **EFFORT).refined.staffing
        return tuple(staffing[key] for n in "01" for key in (f"crews.c{n}.size", f"parts.p{n}.spares"))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 8))
def test_staff_finds_the_optimum_for_a_target_or_a_budget(seed):
    store = Store(seed)
    outcomes = store.outcomes()
    cheapest, share = min(outcomes.values())
    target = 1 - (1 - share) / 3
    cost, share = outcomes[store.staffed(target={"operable": target})]
    assert share >= target
    # A plan within 3% of the shortfall allowed is too near the target to confirm.
    assert cost <= min(cost for cost, share in outcomes.values() if 1 - share <= 0.97 * (1 - target))
    cost, share = outcomes[store.staffed(costs={"budget": 1.2 * cheapest}, target={"operable": 0.5})]
    assert cost <= 1.2 * cheapest
    # The search keeps a margin for the noise in the running costs.
    assert 1 - share <= 1.05 * min(1 - share for cost, share in outcomes.values() if cost <= 0.99 * 1.2 * cheapest)


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_staff_weighs_rush_orders_against_stock(seed):
    store = Store(seed)
    outcomes = store.outcomes()
    cost, _ = outcomes[store.staffed(target={"operable": 0.5})]
    assert cost == pytest.approx(min(outcomes.values())[0], rel=2e-3)


def test_refusals():
    with pytest.raises(MethodUnavailable, match="emergency"):
        solve(erlang(150, units=2), "kolmogorov")
    with pytest.raises(InputError, match=r"parts\.p\.emergency: is for exchanged parts"):
        erlang(150, spares=None)
    with pytest.raises(InputError, match=r"emergency\.time: is required"):
        by_hand(1, 1, emergency={"cost": 5})
    with pytest.raises(InputError, match="waits for ever"):
        by_hand(1, 0, "wait", overhaul={"every": 90})


def test_a_far_better_plan_that_only_just_fits_the_budget_is_found():
    store = Store(105)
    outcomes = store.outcomes()
    budget = 1.2 * min(outcomes.values())[0]
    _, share = outcomes[store.staffed(costs={"budget": budget}, target={"operable": 0.5})]
    assert share == max(share for cost, share in outcomes.values() if cost <= budget)


@pytest.mark.slow
def test_a_far_better_plan_that_costs_exactly_the_budget_is_mentioned():
    store = Store(105)
    budget, _ = store.outcomes()[1, 2, 1, 2]
    result = compare.staff(store.scenario(costs={"budget": budget}, target={"operable": 0.5}), **EFFORT)
    assert any("too near the budget" in note for note in result.notes)
