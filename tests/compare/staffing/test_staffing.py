import math
import random

import numpy as np
import pytest

import compare
from compare.staffing.goals.cheapest import Cheapest
from compare.staffing.neighbourhood import is_large
from compare.staffing.problem import Problem
from compare.staffing.search import Search
from meandyn import InputError, Scenario, example
from meandyn.corrected.method import SteadyState
from meandyn.scenario.resolving import resolve
from tests import truths
from tests.compare.staffing.cases import Catalogue, Couriers, OwnShops, SharedShop
from tests.fleets import any_everyday_scenario, fixed, mean, seeds, shop


def exact_cases(counts):
    """The first quarter of each kind is slow, and the rest long."""
    for kind, count in counts:
        for seed in range(count):
            mark = pytest.mark.slow if seed < count / 4 else pytest.mark.long
            yield pytest.param(kind, seed, marks=mark, id=f"{kind.__name__}-{seed}")


@pytest.mark.parametrize(
    ("kind", "seed"), list(exact_cases([(OwnShops, 30), (SharedShop, 10), (Couriers, 10), (Catalogue, 4)]))
)
def test_a_plan_costs_at_most_2_percent_over_the_optimum_or_that_is_shown_as_too_near_to_call(kind, seed):
    case = kind(seed)
    result = compare.staff(case.scenario())
    (cost, share), (least, _) = case.outcome(result.refined.staffing), case.optimum()
    assert result.confirmed and share >= (case.target or 0)
    assert cost <= 1.02 * least or pytest.approx(least) in [case.outcome(run.staffing)[0] for run in result.too_near]


def test_a_far_cheaper_plan_that_only_just_meets_the_target_is_shown(tmp_path):
    bound = truths.availability(10, 100, 15, 2, 3) - 1e-6
    scenario = shop(10, 100, 15, None, 0, part={"price": 9000}, crew={"wage": 9}, target={"operable": bound})
    result = compare.staff(scenario, precision=0.2, jobs=1)
    assert [list(run.staffing.values()) for run in (result.refined, *result.too_near)] == [[2, 4], [2, 3]]
    assert "2 people and 3 spares would cost 9,000 less (5%), but is too near the target" in result.summary
    assert result.to_dict()["too_near"][0]["metrics"]["operable"]["low"] < bound
    assert "Cheaper, but too near to call" in compare.save(result, tmp_path)[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", seeds(1, 5))
def test_purchases_buy_the_best_spares_on_top_of_those_owned(seed):
    case = Catalogue(seed)
    case.floor, scenario = case.owned, case.scenario()
    owned, _ = case.outcome(scenario.staffing)
    result = compare.staff(scenario.with_changes({"costs.purchases": 8000}), precision=0.2, jobs=1)
    (price, share), (_, best) = case.outcome(result.refined.staffing), case.best_within(owned + 8000)
    assert result.confirmed and price <= owned + 8000 and 1 - share <= 1.005 * (1 - best)
    assert all(result.refined.staffing[key] >= stock for key, stock in scenario.staffing.items())
    assert f"take {price - owned:,.0f} of the 8,000 for purchases" in result.summary


def test_purchases_keep_the_people_and_leave_out_running_costs():
    part = {"price": 1000, "repair": {"crew": "shop", "time": 45, "cost": 500}}
    scenario = shop(20, 500, 45, 6, 2, part=part, crew={"wage": 40}, costs={"purchases": 3500})
    assert list(compare.staff(scenario, precision=0.2, jobs=1).refined.staffing.values()) == [6, 5]
    with pytest.raises(InputError, match="both budget and purchases"):
        scenario.with_changes({"costs.budget": 1e6})
    with pytest.raises(InputError, match=r"must state crews\.shop\.size"):
        compare.staff(scenario.with_changes({"crews.shop.size": None}))


def large_case():
    """Twelve parts with a shop each, which is enough for the moves to be screened."""
    case = OwnShops(0)
    case.parts = [OwnShops(seed).parts[0] | {"life": 1500 + 100 * seed} for seed in range(12)]
    case.units, case.downtime, case.target = 40, 0, 0.9
    assert is_large(Problem(resolve(case.scenario())))
    return case


def test_a_large_fleet_gets_a_plan_near_the_optimum():
    case = large_case()
    result = compare.staff(case.scenario(), precision=0.2, jobs=1)
    cost, share = case.outcome(result.refined.staffing)
    assert result.confirmed and share >= 0.9 and cost <= 1.02 * case.optimum()[0]


@pytest.mark.slow
def test_a_large_fleet_with_a_budget_and_no_target_hires_where_that_pays():
    case = large_case()
    case.target, case.parts = None, [part | {"wage": 0.02} for part in case.parts]
    result = compare.staff(case.scenario().with_changes({"costs.budget": 100_000}), precision=0.2, jobs=1)
    _, share = case.outcome(result.refined.staffing)
    assert 1 - share <= 1.005 * (1 - case.best_within(100_000)[1])


@pytest.mark.slow
@pytest.mark.parametrize("is_priced", [True, False])
def test_a_large_fleet_sheds_the_people_that_a_loose_target_does_not_need(is_priced):
    case = large_case()
    case.target, case.units = 0.5, 30
    if not is_priced:
        case.parts = [part | {"wage": 0, "price": 0} for part in case.parts]
    fewest = {key: 1 if key.startswith("crews") else 3 for key in resolve(case.scenario()).staffing((0,) * 24)}
    assert case.outcome(fewest)[1] > 0.6
    scenario = case.scenario().with_changes({"parts.*.spares": 3})
    result = compare.staff(scenario, keep=["parts"] if is_priced else [], precision=0.2, jobs=1)
    assert {size for key, size in result.refined.staffing.items() if key.startswith("crews")} == {1}


def test_a_frontier_plan_that_is_cheaper_and_better_is_explained():
    """Lamps are cheap, and count only for the second bound. Plans without them lead on the first, and cost less."""
    motor = {"life": 2000, "price": 1000, "replace": {}, "repair": {"time": 100}}
    parts = {"motor": motor, "lamp": motor | {"life": 200, "essential": False}}
    result = compare.staff(
        Scenario(units=10, parts=parts, target={"operable": 0.99, "fully_working": 0.95}), precision=0.2, jobs=1
    )
    means, table = result.refined.metrics["mean"], result.frontier
    rivals = table[(table["cost"] < means["cost"]) & (table["mean"] >= 0.99)]
    assert set(rivals["why_not"]) == {"It falls short of the target in units fully working."}
    assert (table["cost"] == means["cost"]).any()


@pytest.mark.slow
def test_spares_replace_a_repairer_when_they_are_cheaper():
    def plan(price):
        scenario = shop(20, 500, 45, None, 0, part={"price": price}, crew={"wage": 10}, target={"operable": 0.95})
        return tuple(compare.staff(scenario).refined.staffing.values())

    for price in (1000, 100_000):
        plans = [(p, s) for p in range(1, 9) for s in range(40) if truths.availability(20, 500, 45, p, s) >= 0.95]
        assert plan(price) == min(plans, key=lambda plan: 87_600 * plan[0] + price * plan[1])


def test_the_upgrade_needs_seven_where_the_mean_dynamics_say_six():
    result = compare.staff(example("upgrade"))
    assert result.plans.loc["crews.team.size"].tolist() == [6, 7]
    assert result.confirmed
    assert result.refined.metrics["low"]["on_time"] >= 0.9
    assert result.refined.seed != result.options["seed"]
    assert result.cross_check["agrees"]
    fewer = result.margins.set_index("change").loc[-1]
    assert abs(fewer["mean"] - (0.81447 - 0.96748)) < fewer["high"] - fewer["low"]


def test_with_no_prices_it_takes_the_fewest_people_and_says_so():
    result = compare.staff(shop(10, 100, 15, None, 0, target={"operable": 0.93}))
    spares = next(s for s in range(99) if truths.availability(10, 100, 15, 2, s) >= 0.93)
    assert list(result.refined.staffing.values()) == [2, spares]
    assert "no prices" in result.notes[0]


def test_a_large_cheap_stock_does_not_pass_off_an_undersized_shop():
    scenario = shop(50, 100, 2.1, None, 0, part={"price": 0.01}, crew={"wage": 50}, target={"operable": 0.99})
    assert compare.staff(scenario).refined.staffing["crews.shop.size"] == 2


def test_the_analytic_plan_is_not_above_the_frontier():
    result = compare.staff(example("small-depot"))
    analytic = result.analytic.metrics["mean"]
    no_dearer = result.frontier[result.frontier["cost"] <= analytic["cost"]]
    assert no_dearer["mean"].max() >= analytic["fully_working"]


@pytest.mark.parametrize(("logged", "warns"), [(0.93004, True), (0.92, False)])
def test_a_target_that_is_only_the_logged_share_is_pointed_out(logged, warns):
    scenario = shop(10, 100, 15, 2, 3, target={"operable": 0.93}, history={"period": "1 y", "operable": logged})
    assert any("history logged" in note for note in compare.staff(scenario).notes) == warns


def test_keep_holds_a_number():
    result = compare.staff(shop(10, 100, 15, 5, 0, target={"operable": 0.93}), keep=["crews.shop"])
    assert result.refined.staffing["crews.shop.size"] == 5
    with pytest.raises(InputError, match=r"did you mean 'crews\.shop\.size'"):
        compare.staff(shop(10, 100, 15, 5), keep=["crews.shpo.size"])


def test_a_target_out_of_reach_ends_with_the_ceiling():
    result = compare.staff(shop(10, 90, 10, None, target={"operable": 0.95}))
    assert (result.status, result.refined, result.plans_tried) == ("unreachable", None, 1)
    assert mean(result.ceiling, "operable") == pytest.approx(0.9, abs=0.002)


def test_a_perfect_fleet_cannot_be_confirmed():
    assert compare.staff(shop(10, 90, 10, None, 0, target={"operable": 1})).status == "unreachable"


def test_an_interrupted_search_hands_over_its_best_plan_unconfirmed():
    def interrupt(task, done, total):
        if task == "Searching":
            raise KeyboardInterrupt

    with pytest.raises(compare.Interrupted) as caught:
        compare.staff(example("small-depot"), progress=interrupt)
    partial = caught.value.partial
    assert partial.summary.startswith("UNCONFIRMED")
    assert not partial.to_dict()["confirmed"]
    assert mean(partial.refined, "fully_working") > 0.96


def test_a_winner_that_fresh_seeds_refute_gives_way_to_one_that_holds(monkeypatch):
    confirm = Cheapest.confirm

    def after_a_lucky_search(goal, plan, attempt):
        if attempt == 1:
            plan = search[0].best = (2, 0)
        return confirm(goal, plan, attempt)

    search, run = [], Search.run
    monkeypatch.setattr(Search, "run", lambda self: search.append(self) or run(self))
    monkeypatch.setattr(Cheapest, "confirm", after_a_lucky_search)
    result = compare.staff(shop(10, 100, 15, None, 0, target={"operable": 0.93}))
    assert result.confirmed
    assert (
        truths.availability(10, 100, 15, 2, 0)
        < 0.93
        < truths.availability(10, 100, 15, *result.refined.staffing.values())
    )


def test_ctrl_c_before_the_cross_check_leaves_the_plan_unconfirmed():
    def interrupt(task, done, total):
        if task.startswith("Cross-checking"):
            raise KeyboardInterrupt

    with pytest.raises(compare.Interrupted) as caught:
        compare.staff(example("upgrade"), progress=interrupt, jobs=1)
    assert (caught.value.partial.status, caught.value.partial.cross_check) == ("interrupted", None)


@pytest.mark.slow
def test_the_plan_holds_where_the_corrected_method_is_far_off(monkeypatch):
    truth = compare.staff(
        shop(20, 500, 45, None, 0, part={"price": 1000}, crew={"wage": 10}, target={"operable": 0.95})
    )
    real = SteadyState.curves
    for bias in (0.3, 3):

        def biased(*arguments, bias=bias):
            return {
                p: c._replace(inoperable=np.minimum(bias * c.inoperable, 0.99)) for p, c in real(*arguments).items()
            }

        monkeypatch.setattr(SteadyState, "curves", biased)
        assert compare.staff(truth.scenario).refined.staffing == truth.refined.staffing


def test_a_horizon_needs_only_the_spares_that_it_can_use_up():
    part = {"life": 1000, "price": 1, "replace": {}, "repair": {"time": fixed(5000)}}
    result = compare.staff(Scenario(units=50, horizon=100, parts={"p": part}, target={"operable": 0.99}))
    # Nothing comes back in time, so the failures are a pure death process.
    exact = [truths.share_up_without_returns(50, 1000, spares, 100) for spares in range(20)]
    assert result.refined.staffing == {"parts.p.spares": next(s for s, share in enumerate(exact) if share >= 0.99)}


def test_many_shelves_hold_no_spare_that_the_target_does_not_need():
    rng = random.Random(5)
    parts = [
        {"life": rng.uniform(2000, 20_000), "turn": rng.uniform(50, 500), "price": rng.uniform(100, 5000)}
        for _ in range(15)
    ]
    keys = {
        f"p{n}": {"life": p["life"], "price": p["price"], "replace": {}, "repair": {"time": p["turn"]}}
        for n, p in enumerate(parts)
    }
    result = compare.staff(Scenario(units=30, parts=keys, target={"operable": 0.95}), precision=0.1)

    def shortfall(stocks):
        return 1 - math.prod(
            truths.availability(30, p["life"], p["turn"], 99, s) for p, s in zip(parts, stocks, strict=True)
        )

    stocks = list(result.refined.staffing.values())
    fewer = [[stock - (place == gone) for place, stock in enumerate(stocks)] for gone in range(15) if stocks[gone]]
    assert shortfall(stocks) <= 0.05 < 1.04 * min(map(shortfall, fewer))
    worked_out = result.margins.query("change == -1")
    assert set(worked_out["method"]) == {"corrected"}
    assert worked_out["mean"].tolist() == pytest.approx(
        [shortfall(stocks) - shortfall(less) for less in fewer], rel=0.01
    )
    curve = result.frontier
    assert len(curve) >= 8 and curve["cost"].is_monotonic_increasing and curve["mean"].is_monotonic_increasing
    assert curve["mean"].min() < 0.9 and curve["mean"].max() > 0.98


@pytest.mark.slow
def test_a_crew_that_the_corrected_method_wrongly_takes_for_overloaded_is_tried():
    scenario = any_everyday_scenario(59)
    alone = scenario.with_changes({"crews.crew0.size": 1, "parts.part0.spares": 30, "parts.part2.spares": 20})
    assert compare.validate(alone, engine="fast").verdict == "meets"
    result = compare.staff(scenario, precision=0.1)
    assert result.confirmed and result.refined.staffing["crews.crew0.size"] == 1


def test_a_budget_that_no_plan_fits_is_told_the_least_that_one_takes():
    result = compare.staff(shop(10, 100, 1, None, crew={"wage": 2}, costs={"budget": 1000}))
    assert result.status == "unreachable"
    assert "Even the fewest people and spares take 17,520 over one year." in result.notes


def test_a_budget_buys_the_larger_team_that_ends_an_upgrade_for_no_more_wages():
    scenario = example("upgrade")
    seven = compare.simulate(scenario.with_changes({"crews.team.size": 7}), engine="fast", replications=400)
    assert mean(seven, "cost") < 78_000 and mean(seven, "on_time") > 0.95
    result = compare.staff(scenario.with_changes({"costs.budget": 80_000}), precision=0.1)
    assert (result.status, result.verdict) == ("confirmed", "meets")
    assert result.refined.staffing["crews.team.size"] >= 7


@pytest.mark.slow
@pytest.mark.parametrize("budget", [80_000, 120_000])
def test_a_budget_is_not_spent_on_a_team_so_small_that_the_upgrade_drags_on(budget):
    changes = {"parts.radio.upgrade.deadline": "90 d", "crews.team.size": None, "costs.budget": budget}
    result = compare.staff(example("upgrade").with_changes(changes))
    assert result.analytic_staffing["crews.team.size"] <= 3 and mean(result.analytic, "cost") > 90_000
    assert result.confirmed and mean(result.refined, "cost") < 80_000


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "budget", "within_it"),
    [
        (342, 1581, {"crews.crew0.size": 3, "parts.part2.spares": 3}),
        (380, 7558, {"crews.crew0.size": 1, "parts.part0.spares": 1, "parts.part1.spares": 0, "pools.pool0.spares": 2}),
        (430, 684, {"crews.crew0.size": 3, "crews.crew1.size": 1}),
    ],
    ids=["noisy running costs", "running costs that rise with the work done", "one larger crew of two costs less"],
)
def test_a_budget_buys_no_less_than_a_plan_that_is_known_to_fit(seed, budget, within_it):
    scenario = any_everyday_scenario(seed).with_changes({"costs.budget": budget})
    known = compare.simulate(scenario.with_changes(within_it), engine="fast", replications=2000)
    assert known.metrics["high"]["cost"] < budget
    result = compare.staff(scenario, precision=0.15)
    assert result.refined.metrics["high"][result.metric] >= known.metrics["low"][result.metric]


def test_a_budget_that_was_spent_on_one_bound_says_so_if_another_is_missed():
    repair = {"crew": "shop", "time": 30}
    parts = {
        "vital": {"life": 100, "repair": {"time": 1}},
        "other": {"life": 100, "essential": False, "repair": repair},
    }
    target = {"operable": 0.9, "fully_working": 0.6}
    scenario = Scenario(units=10, crews={"shop": {"size": 1, "wage": 1}}, parts=parts, target=target)
    result = compare.staff(scenario.with_changes({"costs.budget": 10_000}), precision=0.2)
    assert result.verdict == "misses"
    assert any(note.startswith("The budget was spent on units operable alone") for note in result.notes)


@pytest.mark.slow
def test_a_fill_rate_is_searched_for_where_most_runs_ask_for_no_spare():
    part = {"life": 20_000, "price": 10, "replace": {}, "repair": {"time": 200}}
    result = compare.staff(Scenario(units=4, horizon=500, parts={"p": part}, target={"fill_rate": 0.9}))
    assert result.confirmed and result.refined.staffing == {"parts.p.spares": 1}


def test_the_analytic_plan_has_one_set_of_figures_if_it_is_the_one_chosen():
    result = compare.staff(shop(10, 100, 1, None, crew={"wage": 2}, target={"operable": 0.9}))
    assert result.refined.staffing == result.analytic_staffing
    assert result.refined.metrics.equals(result.analytic.metrics)
