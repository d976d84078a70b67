"""Each submodel by itself, against enumeration, a small exact chain or a direct integral."""

import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import null_space
from scipy.stats import betabinom, binom, nbinom, poisson, weibull_min

from meandyn import Scenario
from meandyn.corrected import redundancy, shifts, weights
from meandyn.corrected.age_replacement import AgeReplacement
from meandyn.corrected.aggregation import Layout
from meandyn.corrected.backorder_curves import monotone_curves
from meandyn.corrected.backorders import backorders_of, probability_unit_affected
from meandyn.corrected.enough_units import negative_binomial_tail
from meandyn.corrected.loops import Loop, Visit
from meandyn.corrected.queues import Queue
from meandyn.corrected.relaxation import UnderRelaxation
from meandyn.corrected.sensitivity import erlang_wait, sensitivity
from meandyn.corrected.two_echelon import binomial_split
from meandyn.scenario.resolving import resolve
from tests.fleets import OFFICE, fixed, shop
from tests.meandyn.corrected.helpers import settled

SLOTS, STOCK, LIFE, DELAY, SERVICE, SERVERS = 5, 2, 40.0, 6.0, 9.0, 2


def a_crew(**keys):
    return resolve(shop(1, 1, 1, 1, crew=keys)).crews[0]


@pytest.fixture(scope="module")
def exact():
    """The probability of each number in a delay and at the crew after it, from the chain's whole generator."""
    states = [state for state in product(range(SLOTS + STOCK + 1), repeat=2) if sum(state) <= SLOTS + STOCK]
    rates = np.zeros((len(states), len(states)))
    for row, (delayed, at_crew) in enumerate(states):
        moves = {
            (delayed + 1, at_crew): (SLOTS - max(delayed + at_crew - STOCK, 0)) / LIFE,
            (delayed - 1, at_crew + 1): delayed / DELAY,
            (delayed, at_crew - 1): min(at_crew, SERVERS) / SERVICE,
        }
        for state, rate in moves.items():
            if rate:
                rates[row, states.index(state)] = rate
    balance = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return *np.array(states).T, balance / balance.sum()


@pytest.fixture(scope="module")
def loop():
    """The same system as a loop and a queue, each solved once with the other's result."""
    visit = Visit(a_crew(), 1, 1.0, SERVICE, 2 * SERVICE**2)
    loop = Loop(SLOTS, STOCK, [visit], delay=DELAY)
    loop.update(LIFE)
    Queue(visit.resource, SERVERS, [(loop, visit)], None).solve()
    loop.update(LIFE)
    return loop


def test_a_loop_and_its_queue_have_the_exact_chains_pipeline_and_wait(loop, exact):
    delayed, at_crew, probabilities = exact
    throughput = probabilities @ delayed / DELAY
    np.testing.assert_allclose(
        weights.normalise(loop.log_weights), np.bincount(delayed + at_crew, probabilities), rtol=1e-7
    )
    assert loop.throughput == pytest.approx(throughput)
    assert loop.visits[0].wait == pytest.approx(probabilities @ np.maximum(at_crew - SERVERS, 0) / throughput)


def test_backorders_are_those_of_the_exact_chain(loop, exact):
    delayed, at_crew, probabilities = exact
    short = np.maximum(delayed + at_crew - STOCK, 0)
    removals = probabilities * (SLOTS - short)
    found = backorders_of(loop, *loop.as_rows(), weekly=None, overlap=0.0)
    assert found.expected.item() == pytest.approx(probabilities @ short)
    assert found.stockout_probability.item() == pytest.approx(removals @ (delayed + at_crew >= STOCK) / removals.sum())
    assert found.share_of_units(SLOTS).item() == pytest.approx(probabilities @ (short > 0))
    np.testing.assert_allclose(found.distribution()[0], np.bincount(short, probabilities), rtol=1e-6)


def test_a_given_unit_is_affected_as_often_as_enumeration_says():
    exact = [np.mean([any(slot < 3 for slot in down) for down in combinations(range(9), n)]) for n in range(10)]
    np.testing.assert_allclose(probability_unit_affected(9, 3, 9), exact)


@pytest.mark.parametrize("needed", [1, 2, 3])
def test_k_out_of_n_with_backorders_agrees_with_enumeration(needed):
    def inoperable(backorders):
        with_a_part = [3 - sum(slot < 3 for slot in down) for down in combinations(range(6), backorders)]
        return np.mean(binom.cdf(needed - 1, with_a_part, 0.9))

    found = redundancy.inoperable_given_backorders(Layout(6, 3, needed), 7, np.array([[0.1]]))
    np.testing.assert_allclose(found[0], [inoperable(backorders) for backorders in range(7)])


def test_slots_that_go_down_together_are_beta_binomial():
    # A beta variable with the shapes 2 and 18 has the mean 0.1.
    extra_variance = 40**2 * 0.1 * 0.9 / 21
    found = redundancy.share_inoperable(Layout(40, 4, 2), np.ones((1, 1)), np.array([[0.1]]), extra_variance)
    assert found.item() == pytest.approx(betabinom.sf(2, 4, 2, 18))


def test_reliability_without_repair_is_binomial():
    found = redundancy.reliability(Layout(4, 4, 2), down=0.0, failure_rate=0.1, repair_rate=0.0, hours=3)
    assert found == pytest.approx(binom.sf(1, 4, math.exp(-0.3)))


@pytest.mark.parametrize("has_dummy_spare", [False, True])
def test_a_base_gets_each_of_the_centres_backorders_by_its_share(has_dummy_spare):
    split = binomial_split(6, 0.3, has_dummy_spare)
    assert split[0, 0] == 1
    for backorders in range(5):
        exact = np.zeros(split.shape[1])
        for ours in product([0, 1], repeat=backorders):
            exact[sum(ours) + has_dummy_spare] += math.prod(0.3 if each else 0.7 for each in ours)
        np.testing.assert_allclose(split[1 + backorders], exact, atol=1e-12)


@pytest.mark.parametrize(("wait", "speed", "renewal_rate"), [(0, 1, 0), (150, 2, 0), (40, 1, 1e-3)])
def test_a_renewal_cycle_is_its_integrals(wait, speed, renewal_rate):
    life = resolve(shop(1, {"dist": "weibull", "shape": 3, "scale": 1000}, 1, 1)).positions[0].original.life
    cycle = AgeReplacement(life, 500, renewal_rate).cycle(wait, speed)
    exact, age = weibull_min(3, scale=1000), 500 + speed * wait

    def integral(function):
        return quad(lambda x: function(x) * math.exp(-renewal_rate * x), 0, age)[0]

    assert cycle.hours == pytest.approx(integral(exact.sf) / speed, rel=1e-4)
    assert cycle.failed == pytest.approx(integral(exact.pdf), rel=1e-3)
    assert cycle.planned == pytest.approx(exact.sf(age) * math.exp(-renewal_rate * age), rel=1e-4)


def test_a_weekly_profile_agrees_with_walking_through_the_calendar():
    position = resolve(shop(1, 100, fixed(3), 1, crew={"shift": OFFICE})).positions[0]
    shift, (step,) = position.steps[0].crew.shift, position.steps
    on_shift = [shift.speed((tenth + 0.5) / 10) > 0 for tenth in range(2 * 1680)]
    tenths = np.flatnonzero(on_shift)
    # A job that comes in the middle of a tenth of an hour takes thirty such tenths on shift.
    ends = tenths[np.searchsorted(tenths, np.arange(1680)) + 30 - np.logical_not(on_shift[:1680])]
    elapsed = np.mean(ends + np.where(on_shift[:1680], 0.5, 1) - (np.arange(1680) + 0.5)) / 10
    profile = shifts.weekly_profile(position, [1.0])
    assert shifts.effective_time(step) + profile.delays[step] == pytest.approx(elapsed, rel=5e-3)
    assert profile.pipeline.mean() == pytest.approx(elapsed, rel=5e-3)


def test_a_crews_backlog_is_that_of_lindleys_recursion():
    shift = a_crew(shift=OFFICE).shift
    busy = np.random.default_rng(1).exponential(1.7, shifts.BINS)
    behind = [0.0]
    for people in np.tile(busy, 3):
        behind.append(max(behind[-1] + (people - 2) * 40 / shifts.BINS, 0.0))
    hours_on_shift = [shift.reading(hour + 0.5) for hour in range(168)]
    exact = np.interp(hours_on_shift, np.linspace(0, 40, shifts.BINS + 1), behind[-shifts.BINS - 1 :])
    assert exact.max() > 1
    np.testing.assert_allclose(shifts.backlog(busy, 2, shift), exact, atol=1e-9)


def test_the_negative_binomial_tail_is_scipys_and_poissons_at_the_limit():
    counts = np.arange(12.0)
    np.testing.assert_allclose(negative_binomial_tail(counts, 3, 7.5), nbinom.sf(counts, 2, 0.4))
    np.testing.assert_allclose(negative_binomial_tail(counts, 3, 3), poisson.sf(counts, 3), rtol=1e-5)


def mean_queue(load, servers):
    """The mean number waiting in an M/M/c queue, from its chain."""
    numbers = np.arange(2000)
    unnormalised = np.cumprod([1, *(load / np.minimum(numbers[1:], servers))])
    return unnormalised @ np.maximum(numbers - servers, 0) / unnormalised.sum()


@pytest.mark.parametrize(("load", "servers"), [(0.5, 1), (2.4, 3), (30, 40)])
def test_erlangs_wait_is_that_of_the_chain(load, servers):
    assert erlang_wait(load, servers) == pytest.approx(mean_queue(load, servers) / load)


def test_one_more_person_changes_a_large_fleets_slots_down_as_in_an_open_queue():
    part = {"life": 1e6 / 2.4, "repair": {"crew": "shop", "time": 1}}
    found = settled(Scenario(units=1_000_000, crews={"shop": {"size": 3}}, parts={"p": part}))
    crew = found.model.crews[0]
    exact = (2.4 + mean_queue(2.4, 4)) / (2.4 + mean_queue(2.4, 3)) - 1
    assert sensitivity(found.network, crew, +1)[0, 0] == pytest.approx(exact, rel=1e-3)
    assert sensitivity(found.network, crew, -1) is None


def test_curves_are_filled_in_geometrically_and_made_to_fall_from_the_plans_own_stock():
    values = np.array([[[0.3, 0.4, 0.1, 0.2]]])
    curves = monotone_curves(values, np.array([1.0, 2, 4, 5]), own_stock=2, most=6, worst=np.ones(1))
    np.testing.assert_allclose(curves[0, 0], [1, 0.4, 0.4, 0.2, 0.1, 0.1, 0.1])


@pytest.mark.parametrize("slope", [0.5, -1, -10])
def test_under_relaxation_finds_a_fixed_point_that_plain_iteration_may_not(slope):
    relaxation, value = UnderRelaxation(), 0.0
    for _ in range(60):
        value = relaxation.step(value, 3 + slope * (value - 3))
    assert value == pytest.approx(3)
