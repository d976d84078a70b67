"""The mean dynamics answer every scenario, whatever the processor's rounding."""

import json
import os
import platform
import subprocess
import sys

import pytest

from meandyn import Scenario, solve
from meandyn.errors import UpgradeStalls
from tests.fleets import (
    any_scenario,
    assert_conserved,
    contract_scenario,
    everyday_scenario,
    mean,
    random_scenario,
    seeds,
    sited_scenario,
    starved_scenario,
    units_in,
    with_other_work,
)
from tests.refusals import assert_stall_is_called_for

STARVED = [245, 275, 441, 454, 469, 488]


def answered(scenario):
    solution = solve(scenario)
    for counts in (solution.timeline, solution.states.T):
        assert_conserved(solution.scenario, counts, 1e-6 * units_in(scenario))
    return solution


@pytest.mark.parametrize(
    "kind", [random_scenario, starved_scenario, everyday_scenario, contract_scenario, sited_scenario, any_scenario]
)
@pytest.mark.parametrize("seed", seeds(12, 150))
def test_they_stay_within_bounds(kind, seed):
    scenario = kind(seed)
    try:
        answered(scenario)
    except UpgradeStalls as error:
        assert_stall_is_called_for(scenario, error)


def test_planned_swaps_do_not_run_backwards_when_other_work_takes_all_couriers():
    answered(with_other_work(sited_scenario(50), 50, True))


def test_an_upgrade_that_waits_for_a_pool_names_it():
    part = {"life": 10, "repair": {"pool": "boards", "time": 1}, "upgrade": {"crew": "team", "time": 50}}
    keys = {"crews": {"team": {"size": 20}}, "pools": {"boards": {"spares": 1, "turnaround": 100}}}
    urgent = {"life": 10, "priority": 0, "repair": part["repair"]}
    with pytest.raises(UpgradeStalls, match=r"stuck in repair; raise one of pools\.boards\.spares"):
        solve(Scenario(units=20, parts={"old": part, "urgent": urgent}, **keys))


@pytest.mark.parametrize("seed", STARVED)
def test_a_fleet_that_starves_its_less_urgent_parts_still_comes_to_rest(seed):
    solution = answered(starved_scenario(seed))
    assert mean(solution, "fully_working") < 1e-6
    assert not any("swinging" in note for note in solution.notes)


@pytest.mark.slow
def test_dynamics_that_swing_for_ever_are_averaged_and_say_so():
    overhauled = everyday_scenario(13).with_changes({"load": None})
    solution = answered(overhauled)
    assert any("keep swinging" in note for note in solution.notes)
    long = solve(solution.scenario.with_changes({"horizon": "20 y"}))
    assert mean(solution, "operable") == pytest.approx(mean(long, "operable"), rel=0.05)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="these are x86 kernels")
@pytest.mark.parametrize("kernel", ["Haswell", "Sandybridge", "Nehalem"])
def test_another_processors_rounding_changes_no_answer(kernel):
    scenarios = [*map(starved_scenario, [*STARVED, *range(40)]), *map(everyday_scenario, range(10))]
    script = (
        "import json, sys, meandyn\n"
        "solutions = [meandyn.solve(meandyn.Scenario(**keys)) for keys in json.load(sys.stdin)]\n"
        "print(json.dumps([solution.metrics['mean'].to_dict() for solution in solutions]))"
    )
    documents, environment = [scenario.to_dict() for scenario in scenarios], os.environ | {"OPENBLAS_CORETYPE": kernel}
    done = subprocess.run(
        [sys.executable, "-c", script], input=json.dumps(documents), env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for keys, theirs in zip(documents, json.loads(done.stdout), strict=True):
        assert theirs == pytest.approx(solve(Scenario(**keys)).metrics["mean"].to_dict(), rel=1e-5, abs=1e-6)
