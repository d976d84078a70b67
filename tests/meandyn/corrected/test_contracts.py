"""Redundancy, planned work, scrap and the service metrics."""

import numpy as np
import pytest
from scipy.stats import binom, hypergeom, poisson

from meandyn import Scenario
from tests import truths
from tests.fleets import shop
from tests.meandyn.corrected.helpers import metrics, settled


@pytest.mark.parametrize(("people", "spares", "operable"), [(1, 0, 0.951684), (1, 1, 0.985955), (2, 1, 0.996499)])
def test_two_of_three(people, spares, operable):
    found = metrics(shop(1, 100, 10, people, spares, part={"count": 3, "needed": 2}))
    assert found["operable"] == pytest.approx(operable, abs=1e-6)


def test_slots_that_never_queue_are_down_independently():
    part = {"life": 100, "count": 5, "needed": 3, "detect": 4, "repair": {"time": 6}}
    found = metrics(Scenario(units=7, parts={"p": part}))
    assert 1 - found["operable"] == pytest.approx(binom.sf(2, 5, 10 / 110), rel=1e-6)


def test_redundancy_at_other_stocks_is_exact_far_into_the_tail():
    found = settled(shop(10, 1000, 40, 4, 2, part={"count": 3, "needed": 2}))
    two_in_a_unit = hypergeom.sf(1, 30, np.arange(31), 3)
    exact = [truths.repair_queue(30, 1000, 40, 4, stock)[stock:] @ two_in_a_unit for stock in range(21)]
    assert exact[-1] < 1e-12
    np.testing.assert_allclose(found.shares_inoperable(found.model.positions[0], 20), exact, rtol=1e-4)


def test_stockouts_follow_palms_theorem():
    part = {"life": 1e6 / 0.02, "spares": 3, "repair": {"time": {"dist": "lognormal", "mean": 150, "cv": 1.5}}}
    found = settled(Scenario(units=1_000_000, parts={"p": part}))
    exact = 0.02 * poisson.sf(np.arange(25) - 1, 3)
    np.testing.assert_allclose(found.stockouts(found.model.positions[0], 24), exact, rtol=1e-4)


def test_an_auxiliary_part_repaired_in_place_stops_no_unit_and_has_no_stockouts():
    found = settled(shop(5, 100, 10, 1, part={"essential": False}))
    (position,) = found.model.positions
    assert found.shares_down(position, 3).all()
    assert not found.shares_inoperable(position, 3).any()
    assert not found.stockouts(position, 3).any()
