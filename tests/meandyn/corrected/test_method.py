"""What holds for every scenario, and the interface."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from meandyn import Scenario, example, load_scenario
from meandyn.corrected.method import find_steady_state, solve_corrected
from meandyn.errors import MethodUnavailable
from meandyn.model.resources import with_size
from meandyn.scenario.resolving import resolve
from tests.fleets import OFFICE, random_scenario, shop
from tests.meandyn.corrected.helpers import counts, curves, metrics, settled, settled_and_conserved


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_any_mix_conserves_parts_and_agrees_with_its_stock_curves(seed):
    found = settled_and_conserved(random_scenario(seed, horizon=None))
    totals, model = found.answer().totals, found.model
    shares = []
    for position in model.positions:
        curve = 1 - curves(found, position, 12).down
        assert (np.diff(curve) >= 0).all()
        shares.append(curve[found.plan[position.exchange.shelf.number] if position.exchange else 0])
    assert 1 - math.prod(shares) == pytest.approx(1 - totals[model.fleets[0].fully_working] / model.units, rel=5e-3)


def test_an_overloaded_crew_works_flat_out_and_starves_the_less_urgent():
    repair = {"crew": "shop", "time": 10}
    parts = {"a": {"life": 100, "repair": repair}, "b": {"life": 100, "repair": repair, "priority": 2}}
    found = counts(settled(Scenario(units=2000, crews={"shop": {"size": 3}}, parts=parts)))
    assert found["parts.a.working"] == pytest.approx(30, rel=1e-3)
    assert found["parts.b.working"] < 0.01


@pytest.mark.parametrize(("rule", "trips"), [("collect", 2), ("wait", 1)])
def test_an_overloaded_crew_that_both_swaps_and_repairs_sets_the_flow(rule, trips):
    part = {"replace": {"crew": "shop", "time": 4, "when_out_of_stock": rule}}
    found = metrics(shop(480, 1000, 230, 75, 136, part=part))
    assert found["parts.p.removal_rate"] == pytest.approx(75 / (230 + 4 * trips), rel=0.02)


def test_the_narrowest_of_several_steps_sets_the_flow():
    steps = [{"crew": "a", "time": 2}, {"crew": "b", "time": 4}]
    scenario = Scenario(
        units=300, crews={"a": {"size": 2}, "b": {"size": 2}}, parts={"p": {"life": 1, "repair": steps}}
    )
    assert metrics(scenario)["parts.p.removal_rate"] == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("scenario", "operable"),
    [
        (shop(1_000_000, 5000, 50, 12_000), 5000 / 5050),
        (shop(10, 500, 5, 10_000_000, 10_000_000), 1),
        (shop(3, 500, 0, 1, 0), 1),
        (shop(5, 1e-6, 1e12, 1, 2, crew={"shift": OFFICE}), 0),
        (Scenario(units=4, crews={"idle": {"size": 0}}, parts={"p": {"life": 9, "repair": {"time": 1}}}), 0.9),
    ],
)
def test_extremes(scenario, operable):
    assert metrics(scenario)["operable"] == pytest.approx(operable, abs=1e-9)


def test_a_backlog_at_the_start_leaves_the_long_run_alone():
    assert metrics(shop(9, 100, 10, 1, part={"failed_at_start": 9})) == metrics(shop(9, 100, 10, 1))


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (example("routing"), "a horizon"),
        (example("upgrade"), "the upgrade of"),
        (shop(5_000_000, 100, 100, 5_000_000), "too many parts"),
    ],
)
def test_refusals_say_why(scenario, reason):
    with pytest.raises(MethodUnavailable, match=reason):
        settled(scenario)


def test_a_plan_without_a_needed_crew_is_refused():
    with pytest.raises(MethodUnavailable, match=r"crews\.shop\.size"):
        solve_corrected(resolve(shop(5, 100, 10, 1)), (0,))


def test_jobs_short_of_a_spare_are_the_slots_down_when_swaps_are_instant():
    found = settled(shop(20, 500, 60, 3, 4))
    totals, model = found.answer().totals, found.model
    assert totals[model.positions[0].exchange.short] == pytest.approx(20 - totals[model.fleets[0].operable])


@pytest.mark.parametrize("name", ["small-depot", "shifts"])
def test_a_neighbours_solution_saves_sweeps_and_changes_nothing(name):
    first = settled(example(name))
    model, before = first.model, first.answer().totals
    shelf = model.shelves[0].number
    plan = with_size(first.plan, shelf, first.plan[shelf] + 1)
    cold, warm = find_steady_state(model, plan), find_steady_state(model, plan, first)
    assert warm.network.iterations <= cold.network.iterations
    assert find_steady_state(model, first.plan, first).network.iterations == 1
    (fleet,) = model.fleets
    assert 1 - warm.network.fully_working(fleet) == pytest.approx(1 - cold.network.fully_working(fleet), rel=5e-3)
    np.testing.assert_array_equal(first.answer().totals, before)


def test_stock_curves_count_second_trips():
    part = {"life": 1e6, "spares": 2, "repair": {"time": 100}, "replace": {"time": 10}}
    found = settled(Scenario(units=1000, parts={"p": part}))
    hours_down = 1e6 * curves(found, found.model.positions[0], 30).down
    assert hours_down[[0, -1]] == pytest.approx([120, 10], rel=1e-3)


def test_a_scant_stock_under_wait_caps_the_flow_of_a_large_fleet():
    part = {"life": 1000, "spares": 600, "repair": {"time": 10}, "replace": {"when_out_of_stock": "wait"}}
    found = settled(Scenario(units=50_000, parts={"p": part}))
    shares = 1 - curves(found, found.model.positions[0], 700).down
    assert shares[0] == 0
    assert shares[[1, 450, 700]] == pytest.approx([0.002, 0.9, 1], abs=0.02)


def test_notes_name_the_weak_spot_and_the_averages():
    assert settled(shop(20, 500, 10, 2, 3)).answer().notes == ()
    notes = settled(example("exchange")).answer().notes
    assert any(re.search(r"couriers is 99\.[5-9]\d*% busy", note) for note in notes)
    (note,) = settled(shop(20, 500, 10, 2, part={"overhaul": {"every": 700}})).answer().notes
    assert note.startswith("Overhauls of p count by their average")


@pytest.mark.slow
def test_two_sites_do_not_pass_a_shortage_to_and_fro():
    found = settled(load_scenario(Path(__file__).parents[2] / "inputs" / "garages.toml"))
    assert found.network.iterations < 60
    assert any("overstate the stock-outs" in note for note in found.answer().notes)
