"""The search's pure pieces, against brute force; and the search itself, on a goal that needs no simulation."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.special import ndtri

from compare.assurance.surrogate import stratified_by_part, upper_quantile
from compare.staffing.allocation import best_stocks, cheapest_stocks
from compare.staffing.curves import loss_curves
from compare.staffing.echelons import best_splits
from compare.staffing.effort import SURROGATE_ONLY
from compare.staffing.knapsack import knapsack
from compare.staffing.losses import loss, share_at
from compare.staffing.problem import Problem
from compare.staffing.search import Search
from compare.staffing.surrogate import Observation, Surrogate
from meandyn import Scenario
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from tests.compare.staffing.cases import Catalogue
from tests.fleets import shop


def total(groups, choices):
    return sum(group[choice] for group, choice in zip(groups, choices, strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_the_knapsack_finds_the_best_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 6, rng.integers(1, 6))
    values, weights = ([rng.random(size) * 10.0 ** rng.integers(-2, 3) for size in sizes] for _ in range(2))
    if sizes[0] > 1:
        values[0][0] = math.inf
    capacity = rng.random() * sum(map(max, weights))
    allowed = [c for c in product(*map(range, sizes)) if total(weights, c) <= capacity and total(values, c) < math.inf]
    found = knapsack(values, weights, capacity)
    if allowed:
        assert tuple(found) in allowed
        assert total(values, found) == pytest.approx(min(total(values, choices) for choices in allowed))
    else:
        assert found is None


@pytest.mark.parametrize("seed", range(10))
def test_each_number_of_spares_gets_its_best_split(seed):
    rng = np.random.default_rng(seed)
    centre = rng.random((4, 1))
    # Each site's curves fall ever more slowly, as backorders do.
    sites = [(rng.random((4, 1)) * rng.random((4, 1)) ** np.arange(size))[:, :, np.newaxis] for size in (3, 5, 4)]

    def value(level, *stocks):
        return centre[level, 0] + sum(site[level, stock, 0] for site, stock in zip(sites, stocks, strict=True))

    splits, every = best_splits(centre, sites), list(product(range(4), range(3), range(5), range(4)))
    for spares, found in enumerate(splits.values[:, 0]):
        assert found == pytest.approx(min(value(*split) for split in every if sum(split) == spares))
        assert (sum(splits.stocks(spares)), value(*splits.stocks(spares))) == (spares, pytest.approx(found))


@pytest.mark.parametrize("seed", range(4))
def test_stocks_are_allocated_as_the_exact_knapsack_does(seed):
    case = Catalogue(seed)
    problem = Problem(resolve(case.scenario()))
    curves, (price, share) = loss_curves(problem, problem.with_safety(1)), case.optimum()
    cheapest = cheapest_stocks(curves, problem.target_limits)
    assert problem.price(cheapest) == pytest.approx(price, rel=1e-3)
    best = best_stocks(curves, price, problem.lead_limits)
    assert problem.price(best) <= price
    assert 1 - case.outcome(problem.model.staffing(best))[1] == pytest.approx(1 - share, rel=1e-3)


@pytest.mark.parametrize("metric", ["operable", "fill_rate", "enough_units"])
def test_a_loss_turns_back_into_its_metric(metric):
    model = resolve(shop(20, 500, 45, 2, 1, service={"units": 17}))
    assert share_at(model, metric, loss(model, metric, 0.93)) == pytest.approx(0.93)


@pytest.mark.parametrize(("metric", "busy"), [("operable", 1000 / 11), ("fully_working", 1000 / 11 + 1000 / 12)])
def test_a_crew_may_leave_undone_only_the_work_that_the_target_does_not_need(metric, busy):
    part = {"life": 100, "repair": {"crew": "shop", "time": 10}}
    parts = {"vital": part, "other": part | {"essential": False}}
    problem = Problem(resolve(Scenario(units=1000, crews={"shop": {}}, parts=parts, target={metric: 0.8})))
    fewest = next(people for people in range(999) if problem.has_capacity((people,)))
    assert fewest == math.ceil(0.8**2 * busy)


def test_a_prediction_takes_over_what_a_run_has_shown_and_is_less_sure_further_away():
    surrogate = Surrogate(Problem(resolve(shop(20, 500, 45, None, 0, target={"operable": 0.999}))))
    simulated = 1.5 * surrogate.losses((3, 2))
    surrogate.observations[3, 2] = Observation(simulated, 1.01 * simulated)
    here, near, far = map(surrogate.predict, [(3, 2), (3, 3), (4, 2)])
    assert here.losses == pytest.approx(simulated)
    assert near.losses == pytest.approx(1.5 * surrogate.losses((3, 3)), rel=0.01)
    assert 0.99 < here.lows / here.losses > near.lows / near.losses > far.lows / far.losses


def test_where_the_corrected_method_has_no_answer_nothing_is_ruled_out():
    surrogate = Surrogate(Problem(resolve(shop(20, 500, 45, None, 0, horizon=100, target={"operable": 0.99}))))
    assert surrogate.predict((1, 0)).lows <= 0


def test_the_upper_quantile_of_normal_scores_is_exact():
    values = 3 + 2 * np.random.default_rng(1).permutation(ndtri((np.arange(24) + 0.5) / 24))
    assert upper_quantile(values[:, np.newaxis], 1.7) == pytest.approx([6.4])


def test_input_samples_give_the_ratio_of_repair_to_life_its_whole_spread():
    life, repair = ({"dist": "exponential", "mean": m, "range": [m / f, m * f]} for m, f in ((900, 2), (30, 1.3)))
    uncertainty = uncertainty_of(shop(10, life, repair, 1))
    stretches = uncertainty.stretches(stratified_by_part(uncertainty, 2000, np.random.default_rng(1)))
    assert np.diff(stretches).std() == pytest.approx(math.hypot(math.log(2), math.log(1.3)) / 1.96, rel=0.01)


class MadeUp:
    """People cost 10 and spares 3. A plan is feasible if its people times its spares reach 24."""

    efforts, is_exhausted = [SURROGATE_ONLY], False

    def __init__(self, refuted=(), most=40):
        self.refuted, self.failed, self.most = refuted, set(), most

    def starts(self, plan, effort):
        return [plan, (self.most, self.most)]

    def neighbours(self, best, previous):
        return [(best[0] + step, best[1]) for step in (0, -1, 1) if best[0] + step]

    def stockings(self, crews, best, effort):
        return [(crews[0], spares) for spares in range(self.most)]

    def variations(self, best):
        return []

    def is_feasible(self, plan, effort):
        return plan[0] * plan[1] >= 24 and plan not in self.failed

    def improves(self, plan, best, effort):
        return self.is_feasible(plan, effort) and np.dot(plan, (10, 3)) < np.dot(best, (10, 3))

    def confirm(self, plan, attempt):
        if plan in self.refuted:
            self.failed.add(plan)
        return plan not in self.refuted


RANKED = sorted((p for p in product(range(1, 40), repeat=2) if p[0] * p[1] >= 24), key=lambda p: np.dot(p, (10, 3)))


@pytest.mark.parametrize(
    ("refuted", "ending", "rank"), [(0, "confirmed", 0), (1, "confirmed", 1), (9, "unconfirmed", 3)]
)
def test_the_search_ends_on_the_cheapest_plan_that_is_not_refuted(refuted, ending, rank):
    search = Search(MadeUp(RANKED[:refuted]), start=(1, 1))
    assert (search.run(), search.best, search.was_cut_short) == (ending, RANKED[rank], False)


def test_the_search_says_why_it_stopped():
    assert Search(MadeUp(most=4), start=(1, 1)).run() == "unreachable"
    goal = MadeUp()
    goal.is_exhausted = True
    search = Search(goal, start=(9, 9))
    assert (search.run(), search.best, search.was_cut_short) == ("confirmed", (9, 9), True)
