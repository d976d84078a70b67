"""Does the 95% interval, with the automatic warm-up and stopping, cover the truth?"""

import pytest

import compare
from tests import truths
from tests.fleets import shop

CASES = {"light load": (20, 1000, 10, 2, 0), "99% load, slow stock": (20, 1000, 49.5, 1, 60)}


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
def test_the_interval_covers_the_exact_value(case):
    *queue, spares = CASES[case]
    truth, scenario = truths.availability(*queue, spares), shop(*queue, spares or None)
    rows = (compare.simulate(scenario, engine="fast", seed=seed).metrics.loc["operable"] for seed in range(200))
    covered = sum(row["low"] <= truth <= row["high"] for row in rows)
    print(f"{case}: {covered} of 200")
    assert covered >= 180
