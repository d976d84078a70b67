import math
import random
from itertools import product

import pytest

import compare
from meandyn import InputError, Scenario, example
from tests import truths
from tests.fleets import mean, shop


class Case:
    """One or two essential parts, each with a shop of its own, so that the exact availabilities multiply."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.units, self.downtime = rng.randint(4, 25), rng.choice([0, 0, 0, 8])
        self.parts = [
            {
                "life": rng.uniform(150, 900),
                "repair": rng.uniform(15, 50),
                "wage": rng.uniform(0.5, 4),
                "price": rng.uniform(3000, 15_000),
            }
            for _ in range(rng.choice([1, 1, 2]))
        ]
        self.target = None if self.downtime else rng.choice([0.9, 0.95, 0.97, 0.99])

    def scenario(self):
        return Scenario(
            units=self.units,
            crews={f"c{i}": {"wage": part["wage"]} for i, part in enumerate(self.parts)},
            parts={
                f"p{i}": {
                    "life": part["life"],
                    "price": part["price"],
                    "replace": {},
                    "repair": {"crew": f"c{i}", "time": part["repair"]},
                }
                for i, part in enumerate(self.parts)
            },
            costs={"downtime": self.downtime},
            target={"operable": self.target},
        )

    def option(self, part, people, spares):
        share = truths.availability(self.units, part["life"], part["repair"], people, spares)
        return part["wage"] * 8760 * people + part["price"] * spares, share

    def combine(self, options):
        share = math.prod(share for _, share in options)
        return sum(price for price, _ in options) + self.downtime * 8760 * self.units * (1 - share), share

    def outcome(self, staffing):
        return self.combine(
            [
                self.option(p, staffing[f"crews.c{i}.size"], staffing[f"parts.p{i}.spares"])
                for i, p in enumerate(self.parts)
            ]
        )

    def optimum(self):
        menus = [
            [self.option(part, people, spares) for people in range(1, 13) for spares in range(30)]
            for part in self.parts
        ]
        return min(outcome for outcome in map(self.combine, product(*menus)) if outcome[1] >= (self.target or 0))


def finds_the_optimum(seed):
    case = Case(seed)
    result = compare.staff(case.scenario())
    (cost, share), (best, best_share) = case.outcome(result.refined.staffing), case.optimum()
    assert result.confirmed
    assert share >= (case.target or 0)
    too_near = case.target and best_share - case.target < 0.02 * (1 - case.target)
    assert cost <= 1.05 * best or too_near, (seed, cost / best)
    return cost == pytest.approx(best)


@pytest.mark.slow
def test_it_finds_the_optimum_of_random_small_cases():
    found = sum(map(finds_the_optimum, range(30)))
    print(f"the exact optimum in {found} of 30")
    assert found >= 27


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
    steps = iter(range(8))

    def interrupt(task, done, total):
        if task == "Searching" and next(steps, None) is None:
            raise KeyboardInterrupt

    with pytest.raises(compare.Interrupted) as caught:
        compare.staff(example("small-depot"), progress=interrupt)
    partial = caught.value.partial
    assert partial.summary.startswith("UNCONFIRMED")
    assert not partial.to_dict()["confirmed"]
    assert mean(partial.refined, "fully_working") > 0.96


def test_a_winner_that_fresh_seeds_refute_gives_way_to_one_that_holds(monkeypatch):
    def lucky(search):
        search.best = (2, 0)

    monkeypatch.setattr("compare.staffing.search.Search.run", lucky)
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
