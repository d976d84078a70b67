"""Results that several of these tests read."""

import pytest

import compare
import meandyn
from tests.fleets import OFFICE, shop

EFFORT = {"jobs": 1, "replications": 8, "length": 20_000}


@pytest.fixture
def solution():
    return meandyn.solve(shop(5, 100, 5, 1), "formula")


@pytest.fixture(scope="session")
def plan():
    return compare.staff(shop(10, 90, 10, None, crew={"wage": 1}, target={"operable": 0.87}))


@pytest.fixture(scope="session")
def sited():
    """`staff` on two sites, each fleet with a target of its own. A name holds a dot, and others look like numbers."""
    part = {"life": 900, "replace": {"crew": "line", "time": 2}, "repair": {"crew": "shop", "time": 10}}
    scenario = meandyn.Scenario(
        fleets={
            "north": {"units": 6, "site": "n", "target": {"operable": 0.95}},
            "south": {"units": 8, "site": "1E5", "target": {"operable": 0.97}},
        },
        sites={
            "n": {"shipping": {"time": 48}, "spares": {"00123": 5}},
            "1E5": {"shipping": {"time": 72}, "spares": {"00123": 0, "=1+1.5": 0}},
        },
        crews={
            "line": {"size": 2, "wage": 30},
            "shop": {"wage": 40, "shift": OFFICE},
        },
        parts={"00123": part | {"price": 500, "spares": 1}, "=1+1.5": part | {"price": 2000}},
        costs={"years": 2, "discount": 0.25, "currency": "EUR", "working_year": 1600},
    )
    return compare.staff(scenario, **EFFORT)


@pytest.fixture(scope="session")
def hedged():
    """`staff` for a chance of 90%, which takes more people than the best guess does."""
    scenario = shop(10, 90, 10, 1, crew={"wage": 1}, target={"operable": 0.87})
    (part,) = scenario.parts
    return compare.staff(
        scenario.with_changes({f"parts.{part}.repair.time.range": [8, 12.5], "target.assurance": 0.9}), **EFFORT
    )
