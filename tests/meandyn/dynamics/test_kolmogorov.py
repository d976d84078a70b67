import pytest

from meandyn import InputError, example, solve
from tests import truths
from tests.fleets import mean, shop


@pytest.mark.parametrize(
    ("units", "people", "spares"), [(1, 1, None), (12, 2, None), (12, 1, 3), (400, 3, 50), (200_000, 16_000, None)]
)
def test_the_finite_source_queue(units, people, spares):
    solution = solve(shop(units, 100, 8, people, spares), "kolmogorov")
    assert mean(solution, "operable") == pytest.approx(
        truths.availability(units, 100, 8, people, spares or 0), abs=1e-8
    )
    assert "are exact" in solution.notes[0]


def test_the_fill_rate():
    solution = solve(shop(12, 100, 8, 2, 2), "kolmogorov")
    assert mean(solution, "parts.p.fill_rate") == pytest.approx(truths.fill_rate(12, 100, 8, 2, 2))


def test_a_horizon_and_the_time_to_recover():
    solution = solve(shop(30, 200, 8, 3, part={"failed_at_start": 25}, horizon=300), "kolmogorov")
    assert mean(solution, "operable") == pytest.approx(truths.availability_until(300, 30, 200, 8, 3, 25), abs=1e-7)
    assert mean(solution, "recovery_time") == pytest.approx(truths.recovery_time(30, 200, 8, 3, 25))


def test_a_route_of_several_delays_is_binomial():
    scenario = shop(30, 100, 1, 1, part={"repair": [{"time": 5}, {"time": 12}, {"time": 8}]})
    assert mean(solve(scenario, "kolmogorov"), "operable") == pytest.approx(0.8, abs=1e-7)


def test_a_unit_with_two_slots_needs_both():
    assert mean(solve(shop(1, 30, 10, 2, part={"count": 2}), "kolmogorov"), "operable") == pytest.approx(0.75**2)


@pytest.mark.parametrize(
    ("team", "ode", "exact", "on_time"),
    [(5, 389.162, 391.340, 0.31373), (6, 316.538, 317.230, 0.81447), (7, 270.721, 270.589, 0.96748)],
)
def test_the_upgrade(team, ode, exact, on_time):
    scenario = example("upgrade").with_changes({"crews.team.size": team})
    solution = solve(scenario, "kolmogorov")
    assert round(mean(solve(scenario), "upgrade_time"), 3) == ode
    assert round(mean(solution, "upgrade_time"), 3) == exact
    assert mean(solution, "on_time") == pytest.approx(on_time, abs=5.1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [None, 60])
def test_two_hundred_thousand_states_in_three_dimensions(horizon):
    scenario = shop(105, 100, 1, 1, part={"repair": [{"time": 5}, {"time": 12}, {"time": 8}]}, horizon=horizon)
    # With no queue the flows are linear, and the mean dynamics exact.
    assert mean(solve(scenario, "kolmogorov"), "operable") == pytest.approx(mean(solve(scenario), "operable"), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "words"),
    [("exchange", "250,000 states"), ("shifts", "shifts"), ("readiness", "bursts"), ("routing", "overhauls")],
)
def test_what_it_cannot_do_it_refuses(name, words):
    with pytest.raises(InputError, match=words):
        solve(example(name), "kolmogorov")


def test_it_says_when_it_only_approximates():
    assert "only approximate" in solve(example("small-depot"), "kolmogorov").notes[0]
