"""Sheets whose columns are not what they seem. The right values were worked out by hand."""

import json
import shutil

import pytest
from typer.testing import CliRunner

import meandyn
from compare.cli.commands import app
from meandyn.sources import sources_of
from tests.meandyn.records.files import INPUTS


def load(name, **changes):
    return meandyn.load_scenario(INPUTS / f"{name}.toml", changes)


def lives(scenario):
    return [part.life.average for part in scenario.parts.values()]


def repairs(scenario):
    return [part.repair[0].time.average for part in scenario.parts.values()]


def prices(scenario):
    return [part.price for part in scenario.parts.values()]


def spares(scenario):
    return [part.spares for part in scenario.parts.values()]


@pytest.mark.parametrize(
    ("name", "read", "values"),
    [
        ("days-parts", repairs, [336]),
        ("unit-columns", lives, [35_040, 28_800]),
        ("unit-columns", repairs, [8, 0.5]),
        ("total-fit", lives, [4e9 / 8000, 2e9 / 1800]),
        ("fleet-totals", lives, [120 * 8760 / 58, 240 * 8760 / 40]),
        ("price-per-hundred", prices, [3.2, 45]),
        ("zero-afr", lives, [730_000, 1e12, 1_460_000]),
        ("stock-one-store", spares, [3, 4]),
        ("stock-other-parts", spares, [3, 4]),
        ("stock-two-bins", spares, [5, 4]),
        ("duty-and-shape", lives, [16_000, 1200]),
    ],
)
def test_a_sheet_is_read_rightly_and_raises_no_caution(name, read, values):
    scenario = load(name)
    assert read(scenario) == pytest.approx(values)
    assert meandyn.solve(scenario).cautions == []


def test_notes_say_what_was_passed_over():
    assert "1 row of parts that the scenario lacks: 'gloves'" in sources_of(load("stock-other-parts")).remarks[0]
    assert "'disk b' is taken never to fail" in sources_of(load("zero-afr")).remarks[0]


def test_a_part_that_never_fails_can_be_simulated(cli):
    document = cli("simulate", INPUTS / "zero-afr.toml", "--engine", "fast", "--replications", 4, "--jobs", 1, "--json")
    assert document["yearly"]["failures"]["disk b"] == pytest.approx(0, abs=1e-4)


def test_a_weibull_shape_keeps_the_mean(with_parts):
    assert load("duty-and-shape").parts["winch"].life.shape == 2.5
    life = with_parts("Part,Eta (h),Beta,MTTR\nfan,1000,2,4\n").parts["fan"].life
    assert (life.shape, life.average) == (2, pytest.approx(886.227, rel=1e-6))


def test_duty_stretches_the_range_and_the_planned_age(with_parts):
    sheet = "Part,MTBF,MTBF low,MTBF high,Planned age (h),Duty (%),MTTR\nfan,100,80,150,60,50,4\n"
    part = with_parts(sheet).parts["fan"]
    assert (part.life.average, part.life.range, part.planned.age) == (200, (160, 300), 120)


def test_a_change_of_the_fleet_does_not_change_the_lives_that_its_totals_gave():
    assert lives(load("fleet-totals", units=240)) == lives(load("fleet-totals"))


def test_fleet_totals_allow_for_usage_and_their_period(tmp_path):
    (tmp_path / "p.csv").write_text("Part,Failures in the last 6 months,MTTR\nfan,20,0\n", encoding="utf-8")
    fleets = "fleets.a = { units = 10, usage = 0.5 }\nfleets.b = { units = 5, parts = { fan = 3 } }"
    (tmp_path / "s.toml").write_text(f'parts_file = "p.csv"\n{fleets}', encoding="utf-8")
    assert meandyn.solve(meandyn.load_scenario(tmp_path / "s.toml")).yearly.failures["fan"] == pytest.approx(40)


@pytest.mark.parametrize("fleet", ["units = 35", "fleets.trucks = { units = 35, usage = 0.3 }"])
def test_a_trucks_failures_are_shared_among_its_hoses(cli, tmp_path, fleet):
    shutil.copy(INPUTS / "per-truck.csv", tmp_path)
    (tmp_path / "s.toml").write_text(f'{fleet}\nparts_file = ["per-truck.csv", "lives/parts.csv"]', encoding="utf-8")
    cli("fit", INPUTS / "per-truck-log.csv", "--asset", "Truck", "--by", "Part", "--out", "lives")
    # The log has 212 failures in two years.
    assert cli("solve", "s.toml", "--json")["yearly"]["failures"]["hose"] == pytest.approx(106, rel=0.05)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("indented-bom", "Level"),
        ("store-quantity", "Reorder point"),
        ("store-quantity", "Quantity"),
        ("stock-condition", "Condition"),
        ("idle-crew", "Fitting time (h)"),
        ("idle-crew", "Stops truck?"),
    ],
)
def test_a_column_is_a_caution_until_it_is_mapped(name, column):
    def mentions(**changes):
        return sum(f"The column '{column}'" in caution for caution in meandyn.solve(load(name, **changes)).cautions)

    key = "stock_file" if name.startswith("stock") else "parts_file"
    assert (mentions(), mentions(**{key: {"path": f"{name}.csv", "columns": {column: "none"}}})) == (1, 0)


def test_many_whole_failures_a_year_may_be_the_fleets(with_parts):
    (caution,) = sources_of(with_parts("Part,Failures per year,MTTR\nfan,58,2\nbelt,40,2\n")).cautions
    assert "looks like a count" in caution


def test_labels_and_remarks_raise_no_caution(with_parts):
    rows = "".join(f"{n},p{n},7{n}0{n},Pump {n},900,4,2025-01-0{n},EA,see drawing\n" for n in range(1, 5))
    scenario = with_parts(f"Line,Name,Part number,Description,MTBF,MTTR,Added,UoM,Notes\n{rows}")
    assert sources_of(scenario).cautions == []
    assert (scenario.parts["p1"].number, scenario.parts["p1"].description) == ("7101", "Pump 1")


def test_one_crew_does_the_work_at_the_unit(with_parts):
    sheet = "Part,MTBF,Replace time (h),Repair time (days)\nmotor,900,6,20\nhose,500,,0.1\n"
    parts = with_parts(sheet, beside=', crew = "SHOP"').parts
    assert (parts["motor"].replace.crew, parts["motor"].repair[0].crew) == ("shop", None)
    assert (parts["hose"].replace, parts["hose"].repair[0].crew) == (None, "shop")


def test_all_questions_come_at_once_with_a_line_that_reads_the_sheet_rightly(tmp_path):
    shutil.copy(INPUTS / "trucks.csv", tmp_path)
    rest = "fleets.trucks = { units = 35, usage = 0.3 }\ncrews.mechanics.size = 2\n"
    (tmp_path / "s.toml").write_text(f'parts_file = "trucks.csv"\n{rest}', encoding="utf-8")
    done = CliRunner().invoke(app, ["solve", str(tmp_path / "s.toml"), "--json"])
    asked = json.loads(done.stdout)
    assert done.exit_code == 2 and "`usage`" in done.stderr and done.stderr.strip().endswith(asked["paste"])
    assert [each["column"] for each in asked["questions"]] == [
        "Stops truck?",
        "MTBF (operating hours)",
        "Fitting time (h)",
    ]
    (tmp_path / "s.toml").write_text(f"{asked['paste']}\n{rest}", encoding="utf-8")
    assert meandyn.load_scenario(tmp_path / "s.toml").parts == load("trucks").parts


def test_a_guess_is_never_suggested(with_parts, tmp_path):
    sheet = (
        "Part;Failure rate;Class;Criticality;Price;Repair time (h);Total qty\nfan;2;x;A;1,200;4;9\nbelt;3;x;B;5;2;7\n"
    )
    with pytest.raises(meandyn.InputError) as error:
        with_parts(sheet)
    asked = error.value.to_dict()
    assert {each["column"] for each in asked["questions"]} == {
        "Failure rate",
        "Criticality",
        None,
        "Class",
        "Total qty",
    }
    assert [each["suggestion"] for each in asked["questions"]] == [None] * 5
    (tmp_path / "s.toml").write_text(f"units = 3\n{asked['paste']}", encoding="utf-8")
    with pytest.raises(meandyn.InputError) as again:
        meandyn.load_scenario(tmp_path / "s.toml")
    assert again.value.to_dict()["questions"] == asked["questions"]


@pytest.mark.parametrize(
    ("header", "meaning", "read", "value"),
    [
        ("Price (per 100)", "price per 100", prices, 0.08),
        ("Sum of rates (FPMH)", "total failures per million hours", lives, 4e6 / 8),
        ("Breakdowns 2024", "failures", lives, 3 * 4 * 8760 / 8),
    ],
)
def test_what_a_column_can_be_said_to_mean(with_parts, header, meaning, read, value):
    life = ";MTBF" * (read is prices), ";900" * (read is prices)
    sheet = f"Part;Qty;MTTR;{header}{life[0]}\nfan;4;2;8{life[1]}\n"
    assert read(with_parts(sheet, beside=f', columns = {{ "{header}" = "{meaning}" }}')) == [pytest.approx(value)]
