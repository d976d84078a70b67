"""What is within the limits is answered, and a refusal names its limit."""

import random

import pytest

from meandyn import Scenario, solve
from meandyn.errors import MethodUnavailable
from tests.fleets import mean

LIFE, SWAP = 100_000, 2


def many_sites(sites, parts):
    """Each site has its own fitters, and nothing is ever short, so a unit is down only for its swaps."""
    part = {"life": LIFE, "spares": 8, "replace": {"crew": "c0", "time": SWAP}, "repair": {"crew": "shop", "time": 30}}
    stock = {f"p{n}": 3 for n in range(parts)}
    return Scenario(
        fleets={f"f{n}": {"units": 10, "site": f"s{n}"} for n in range(sites)},
        sites={f"s{n}": {"shipping": {"time": 48}, "spares": stock, "crews": {"c0": f"c{n}"}} for n in range(sites)},
        crews={"shop": {"size": 200}} | {f"c{n}": {"size": 6} for n in range(sites)},
        parts={f"p{n}": part | {"essential": n % 2 == 0} for n in range(parts)},
    )


def assert_down_only_for_swaps(solution):
    essential = len(solution.scenario.parts) / 2
    assert 1 - mean(solution, "operable") == pytest.approx(1 - (LIFE / (LIFE + SWAP)) ** essential, rel=1e-3)


def test_many_shelves_with_few_parts_away_do_not_count_against_the_corrected_methods_limit(monkeypatch):
    monkeypatch.setattr("meandyn.corrected.weights.MAX_STATES", 300)
    assert_down_only_for_swaps(solve(many_sites(5, 10), "corrected"))


@pytest.mark.long
@pytest.mark.parametrize("method", ["corrected", "ode"])
def test_fifty_sites_with_three_hundred_parts_are_answered(method):
    assert_down_only_for_swaps(solve(many_sites(50, 300), method))


def test_too_many_crews_that_share_parts_are_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr("meandyn.limits.ODE_OPERATIONS", 10_000)
    crews, rng = {f"c{n}": {"size": 1} for n in range(30)}, random.Random(1)
    routes = ([{"crew": crew, "time": 1} for crew in rng.sample(list(crews), 5)] for _ in range(30))
    parts = {f"p{n}": {"life": 1000, "repair": steps} for n, steps in enumerate(routes)}
    with pytest.raises(MethodUnavailable, match="operations, past the limit of 10,000; simulate"):
        solve(Scenario(units=1, crews=crews, parts=parts))
