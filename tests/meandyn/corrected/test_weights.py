"""The arithmetic on weights, against direct sums."""

import math

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import binom, poisson

from meandyn.corrected import weights


@pytest.mark.parametrize("length", [1, 30, weights.SHORT, weights.SHORT + 1, 200])
def test_convolution_and_correlation_are_their_direct_sums(length):
    first, second = np.random.default_rng(length).normal(0, 3, (2, length))
    convolved = [logsumexp([first[m] + second[n - m] for m in range(n + 1)]) for n in range(length)]
    correlated = [logsumexp([second[m] + first[n + m] for m in range(length - n)]) for n in range(length)]
    np.testing.assert_allclose(weights.convolve(first, second, length), convolved, atol=1e-10)
    np.testing.assert_allclose(weights.correlate(first, second, 1.0), correlated, atol=1e-10)


@pytest.mark.parametrize("rate", [0.01, 1, 100])
def test_two_delays_convolve_to_one_although_their_weights_overflow_a_float(rate):
    found = weights.convolve(weights.poisson(1200 / rate, 3000), weights.poisson(800 / rate, 3000), 3000, rate)
    counts = np.arange(1500, 2500)
    np.testing.assert_allclose(found[counts] + counts * math.log(rate) - 2000, poisson.logpmf(counts, 2000), atol=1e-8)


@pytest.mark.parametrize("mean", [0, 0.01, 1, 30, 1e5])
def test_the_length_for_a_poisson_count_holds_all_of_it(mean):
    assert poisson.sf(weights.poisson_length(mean) - 1, mean) < weights.NEGLIGIBLE


@pytest.mark.parametrize("probability", [0, 0.05, 0.5, 1])
def test_the_binomial_table_is_scipys(probability):
    table = weights.binomial_table(60, probability)
    exact = binom.pmf(np.arange(table.shape[1]), np.arange(60)[:, np.newaxis], probability)
    np.testing.assert_allclose(table, exact, atol=1e-12)
    np.testing.assert_allclose(table.sum(axis=1), 1)


def test_linear_binning_splits_a_value_between_its_neighbours_and_stops_at_zero():
    binned = weights.bin_linearly(np.array([[0.2, 0.8], [0.5, 0.5]]), np.array([[-3, 1.25], [2, 0.5]]), 5)
    np.testing.assert_allclose(binned, [[0.2, 0.6, 0.2, 0, 0], [0.25, 0.25, 0.5, 0, 0]])


def test_a_tail_is_lumped_or_carried_on():
    rows = np.array([[0.5, 0.3, 0.2]])
    np.testing.assert_allclose(weights.lump_tail(rows, 2), [[0.5, 0.5]])
    np.testing.assert_allclose(weights.lump_tail(rows, 4), [[0.5, 0.3, 0.2, 0]])
    np.testing.assert_allclose(np.exp(weights.extend_geometrically(np.log([1, 8, 4]), 5)), [1, 8, 4, 2, 1])
