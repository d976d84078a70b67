"""What stands beside every answer: the cautions, a year's figures, and the changes."""

import re

import openpyxl
import pytest

import compare
import meandyn
from compare.report.pages import page_of
from tests.fleets import OFFICE, mean, shop
from tests.meandyn.records.files import INPUTS

ROUGH = {"jobs": 1, "precision": 0.3}
QUICK = ("--engine", "fast", "--replications", 4, "--length", "2 y", "--jobs", 1)
COMMANDS = [
    ("solve",),
    ("simulate", *QUICK),
    ("validate", *QUICK),
    ("staff", "--precision", 0.5, "--jobs", 1),
    ("compare", "--option", "Larger: units+=1", *QUICK),
    ("sweep", "--vary", "units=5,6", "--method", "ode"),
    ("study", "--sizes", 5, "--no-staffing", *QUICK),
]


@pytest.mark.parametrize("name", meandyn.example_names())
def test_the_examples_raise_no_caution(name):
    assert meandyn.solve(meandyn.example(name), "formula").cautions == []


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_every_result_has_the_cautions_the_year_and_the_changes(cli, command):
    document = cli(command[0], INPUTS / "idle-crew.toml", *command[1:], "--set", "parts.Seat.spares=9", "--json")
    assert "crews.mechanics is paid" in document["cautions"][-1]
    assert document["changes"] == [{"key": "parts.Seat.spares", "value": 9, "was": 1}]
    year, on_duty = document["yearly"], 2 * 8.5 * 5 * 8760 / 168
    assert year["failures"]["Motor"] == pytest.approx(35 * 8760 / 4000, rel=0.2)
    assert (year["labour"], year["on_duty"]) == ({"mechanics": 0}, {"mechanics": pytest.approx(on_duty, rel=0.01)})
    assert year["spent"] == {"wages": pytest.approx(42 * on_duty, rel=0.01)}


def test_a_year_by_hand():
    # Each unit works for 90 h and is repaired for 10, with no queue.
    scenario = shop(10, 90, 10, 10, crew={"wage": 2}, costs={"years": 5, "discount": 0.1})
    year = meandyn.solve(scenario.with_changes({"parts.p.repair.cost": 3})).yearly
    assert (year.failures["p"], year.labour["shop"], year.on_duty["shop"]) == pytest.approx((876, 8760, 87_600))
    assert year.spent == pytest.approx({"wages": 175_200, "repairs": 2628})


def test_planned_removals_are_not_called_failures():
    year = meandyn.solve(shop(10, 900, 1, 5, part={"planned": {"age": 100}})).yearly
    assert (list(year.failures), list(year.removals)) == ([], ["p"])


def test_a_crew_with_no_work_stays_and_the_banner_is_not_green(tmp_path):
    result = compare.staff(meandyn.load_scenario(INPUTS / "idle-crew.toml"), **ROUGH)
    assert (result.status, result.verdict, result.refined.staffing["crews.mechanics.size"]) == ("confirmed", "meets", 2)
    report = compare.save(result, tmp_path)[0].read_text(encoding="utf-8")
    assert 'class="verdict unsure"' in report and report.index("Caution:") < report.index("<dl>")
    summary = openpyxl.load_workbook(tmp_path / "report.xlsx").active
    assert [row[0].value for row in summary.iter_rows(min_row=2, max_row=3)] == ["Decision", "Caution"]
    assert meandyn.solve(meandyn.load_scenario(tmp_path / "result.json")).cautions == result.cautions


def test_the_advice_for_an_idle_crew_gives_it_the_right_work():
    columns = {"Fitting time (h)": "replace.time", "Stops truck?": "essential"}
    sheet = {"path": "idle-crew.csv", "crew": "mechanics", "columns": columns}
    result = meandyn.solve(meandyn.load_scenario(INPUTS / "idle-crew.toml", {"parts_file": sheet}), "formula")
    failures = result.yearly.failures
    assert result.cautions == []
    assert result.yearly.labour["mechanics"] == pytest.approx(6 * failures["Motor"] + failures["Seat"], rel=1e-3)


@pytest.mark.parametrize(("repair", "is_absurd"), [(30, False), (480, True)])
def test_a_load_far_above_the_crew_is_a_caution(repair, is_absurd):
    scenario = shop(35, 4000, repair, 1, spares=2, crew={"shift": OFFICE})
    load = f"{35 / 4000 * repair * 168 / 40:,.0%}"
    assert [load in caution for caution in meandyn.solve(scenario, "formula").cautions] == [True] * is_absurd


def test_a_life_shorter_than_its_repair_is_a_caution():
    (caution,) = meandyn.solve(shop(10, 4, 8, None)).cautions
    assert caution.startswith("parts.p.life")


def test_a_changed_scenario_is_never_called_todays(cli, tmp_path):
    changes = ("--set", "crews.biomed.size=2", "--set", "parts.Mechanism.repair.time=10 d")
    printed = cli(
        "staff", INPUTS / "what-if.toml", *changes, "--keep", "crews", "--precision", 0.3, "--out", "o", "--details"
    )
    book = openpyxl.load_workbook(tmp_path / "o/report.xlsx")
    cells = " ".join(str(cell.value) for sheet in book for row in sheet.iter_rows() for cell in row)
    report = re.sub(r'base64,[^"]*', "", (tmp_path / "o/report.html").read_text(encoding="utf-8"))
    for text in (printed, report, cells):
        assert "crews.biomed.size = 2 (was 1)" in text and "today" not in text.lower()
    assert re.search(r"repair time, h\s+\(replaced\)", printed)


def test_parts_that_the_target_does_not_cover_keep_their_stock():
    light = {"life": 500, "essential": False, "spares": 5, "price": 45, "repair": {"time": 100}}
    motor = {"life": 4000, "spares": 9, "price": 2000, "repair": {"time": 100}}
    scenario = meandyn.Scenario(units=20, parts={"light": light, "motor": motor}, target={"operable": 0.99})
    result = compare.staff(scenario, **ROUGH)
    assert (result.refined.staffing, result.kept) == ({"parts.light.spares": 5, "parts.motor.spares": 1}, ())
    decision = page_of(result).decision
    assert result.extra_cost.mean == -16_000
    assert "much the same as today's plan" in decision.answers["Cost"] and "give up" not in decision.headline


def test_the_difference_from_todays_cost_is_paired():
    # Wages differ by 8,760 exactly. Either plan repairs about 1,700 parts a year, at 100 each, give or take 4,000.
    scenario = shop(20, 100, 1, 2, crew={"wage": 1}, target={"operable": 0.9}).with_changes(
        {"parts.p.repair.cost": 100}
    )
    result = compare.staff(scenario, **ROUGH)
    # By the machine repairman's chain, one person leaves 0.2426 units down, and two leave 0.1997.
    fewer_repairs = (0.2426 - 0.1997) * 87.6
    assert result.extra_cost.mean == pytest.approx(-8760 - 100 * fewer_repairs, abs=200)


def test_a_budget_is_not_spent_on_a_plan_worse_than_the_files_own():
    scenario = meandyn.load_scenario(INPUTS / "own-plan-is-best.toml")
    assert compare.staff(scenario, seed=2, jobs=1).refined.staffing == scenario.staffing


@pytest.mark.slow
def test_the_trucks_keep_their_work_lights_and_every_cheaper_better_plan_is_explained():
    scenario = meandyn.load_scenario(INPUTS / "trucks.toml")
    result = compare.staff(scenario)
    (lights,) = (key for key in scenario.staffing if "light" in key.lower())
    assert result.refined.staffing[lights] == scenario.staffing[lights] > 0
    means, table = result.refined.metrics["mean"], result.frontier
    assert table[(table["cost"] < means["cost"]) & (table["mean"] >= means["operable"])]["why_not"].all()


@pytest.mark.slow
def test_what_a_budget_adds_to_the_trucks_cost_is_what_long_runs_of_both_plans_show():
    scenario = meandyn.load_scenario(INPUTS / "trucks.toml")
    result = compare.staff(scenario.with_changes({"costs.budget": 411_768}), keep=["crews"])
    effort = {"engine": "fast", "replications": 200, "warmup": 8736, "length": 10 * 8736, "seed": 9}
    costs = [mean(compare.simulate(each, **effort), "cost") for each in (result.refined.scenario, scenario)]
    print(result.extra_cost, costs)
    assert result.extra_cost.mean == pytest.approx(costs[0] - costs[1], abs=1000)
