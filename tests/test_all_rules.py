"""What methods say of the rules that they cover, and standby, pauses, refills and rush orders all together."""

import json
from pathlib import Path

import pytest

import compare
from meandyn import load_scenario, solve
from meandyn.corrected.coverage import CORRECTED
from meandyn.dynamics.coverage import FORMULAS, KOLMOGOROV, MEAN_DYNAMICS
from meandyn.errors import InputError, MethodUnavailable
from meandyn.model.rules import Rule, rules_in
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import made_exponential
from sim.runs.coverage import SIMULATION
from tests.fleets import (
    any_scenario,
    assert_agrees,
    contract_scenario,
    mean,
    seeds,
    shop,
    sited_scenario,
    steady,
    with_standby_and_supply,
)
from tests.meandyn.corrected.helpers import curves, settled_and_conserved
from tests.refusals import assert_unsteadiness_is_called_for

INPUTS = Path(__file__).parent / "inputs"
# The means and standard errors of a separately written simulator.
REFERENCE = json.loads((INPUTS / "plant-reference.json").read_text(encoding="utf-8"))


def test_the_random_scenarios_use_every_rule():
    assert {rule for seed in range(30) for rule in rules_in(resolve(any_scenario(seed)))} == set(Rule)


@pytest.mark.parametrize(
    ("coverage", "run"),
    [
        (FORMULAS, lambda scenario: solve(scenario, "formula")),
        (MEAN_DYNAMICS, lambda scenario: solve(scenario, "ode")),
        (CORRECTED, lambda scenario: solve(scenario, "corrected")),
        (SIMULATION, lambda scenario: compare.simulate(scenario, jobs=1)),
    ],
)
def test_a_rule_that_a_method_has_not_been_taught_is_refused(monkeypatch, coverage, run):
    monkeypatch.setitem(vars(coverage), "exactly", coverage.exactly - {Rule.OTHER_WORK})
    with pytest.raises(MethodUnavailable, match="not cover the key other_work"):
        run(shop(5, 100, 2, 1, crew={"other_work": {"hours_a_week": 10}}))


def test_no_method_covers_a_rule_both_exactly_and_roughly():
    for coverage in (FORMULAS, MEAN_DYNAMICS, KOLMOGOROV, CORRECTED, SIMULATION):
        assert not coverage.exactly & coverage.roughly.keys()


@pytest.mark.parametrize(("engine", "hours"), [("fast", 2e6), pytest.param("simpy", 1e5, marks=pytest.mark.long)])
def test_the_plant_agrees_with_a_separate_simulator(engine, hours):
    plant = load_scenario(INPUTS / "plant.toml")
    result = compare.simulate(plant, engine=engine, jobs=1, replications=16, length=hours, warmup=20_160)
    for metric, (truth, error) in REFERENCE.items():
        assert_agrees(result, metric, truth, error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", seeds(12, 120))
def test_the_corrected_method_conserves_parts_and_has_falling_curves(seed):
    scenario = with_standby_and_supply((contract_scenario, sited_scenario)[seed % 2](seed, horizon=None), seed)
    try:
        found = settled_and_conserved(scenario)
    except MethodUnavailable as error:
        assert_unsteadiness_is_called_for(scenario, error)
        return
    for position in found.model.positions:
        down = curves(found, position, 8).down
        assert (down[1:] <= down[:-1]).all()


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_the_simulation_tends_to_the_mean_dynamics_as_a_fleet_grows(seed):
    scenario = made_exponential(steady(with_standby_and_supply(contract_scenario(seed), seed)))
    # The mean dynamics smooth out checks, which no size of fleet does.
    changes = {f"parts.{name}.check": None for name in scenario.parts} | {"units": 300 * scenario.units}
    large = scenario.with_changes(changes | {key: 300 * size for key, size in scenario.staffing.items()})
    result, solution = (
        compare.simulate(large, engine="fast", jobs=1, replications=4, warmup=10_000, length=5000),
        solve(large),
    )
    may_stay_apart = any("may stay apart" in note for note in solution.notes)
    for metric in ("operable", "fully_working"):
        assert mean(result, metric) == pytest.approx(mean(solution, metric), abs=0.03 if may_stay_apart else 0.01)


def test_a_parts_sheet_has_columns_for_them(tmp_path):
    rows = [
        "Part,Count,Needed,Standby,Ages when down,MTBF (h),Repair time (h),Spares,Rush time (days),Rush order cost",
        "pump,2,1,20%,yes,1500,9,,,",
        "gearbox,1,,,no,9000,720,1,3,6000",
    ]
    (tmp_path / "parts.csv").write_text("\n".join(rows), encoding="utf-8")
    (tmp_path / "plant.toml").write_text('units = 4\nparts_file = "parts.csv"', encoding="utf-8")
    scenario = load_scenario(tmp_path / "plant.toml")
    pump, gearbox = scenario.parts.values()
    assert (pump.standby, pump.ages_when_down, pump.emergency) == (0.2, True, None)
    assert (gearbox.ages_when_down, gearbox.emergency.time.average, gearbox.emergency.cost) == (False, 72, 6000)
    assert not solve(scenario).cautions


def test_a_column_that_may_count_the_reserves_is_asked_about(tmp_path):
    (tmp_path / "parts.csv").write_text("Part,Count,Standby,MTBF (h),MTTR (h)\npump,2,1,1500,9", encoding="utf-8")
    (tmp_path / "plant.toml").write_text('units = 4\nparts_file = "parts.csv"', encoding="utf-8")
    with pytest.raises(InputError, match="may be the number of reserves"):
        load_scenario(tmp_path / "plant.toml")
