"""Sheets whose columns are not what they seem. The right values were worked out by hand."""

import json
import shutil

import openpyxl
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
        ("Price/100", "price per 100", prices, 0.08),
        ("Total failure rate (FPMH)", "total failure rate", lives, 4e6 / 8),
        ("Failures last quarter", "fleet failures per 3 months", lives, 3 * 4 * 2190 / 8),
        ("Breakdowns 2024", "failures", lives, 3 * 4 * 8760 / 8),
    ],
)
def test_what_a_column_can_be_said_to_mean(with_parts, header, meaning, read, value):
    life = ";MTBF" * (read is prices), ";900" * (read is prices)
    sheet = f"Part;Qty;MTTR;{header}{life[0]}\nfan;4;2;8{life[1]}\n"
    assert read(with_parts(sheet, beside=f', columns = {{ "{header}" = "{meaning}" }}')) == [pytest.approx(value)]


def counts(scenario):
    return [part.count for part in scenario.parts.values()]


@pytest.mark.parametrize(
    ("sheet", "column", "meaning", "read", "values"),
    [
        ("Part,MTBF,MTTR,Time unit | a,400,8,days", "MTBF", "life (days)", lives, [9600]),
        ("All times in days | Part,MTBF (h),MTTR | a,400,8", "MTTR", "repair.time (days)", repairs, [192]),
        ("Part,Qty,MTBF,MTTR | a,14,900,8 | b,60,900,1", "Qty", "spares", spares, [14, 60]),
        ("Part,Qty,Shelf,MTBF,MTTR | a,4,A4,900,8 | b,6,B7,900,1", "Qty", "spares", spares, [4, 6]),
        ("Part,Failures per year,MTTR | a,21.9,8", "Failures per year", "failure rate", lives, [400]),
        ("Item no,Part,Qty,MTBF,MTTR | 1,set,2,900,8 | 1.1,seal,3,900,1", "Item no", "number", counts, [2, 3]),
        ("NHA,Part,Qty,MTBF,MTTR | T0,A1,2,900,8 | A1,B1,3,900,1", "NHA", "none", counts, [2, 3]),
        ("Part,MTBF,MTTR,Price | a,900,8,$30 | b,900,1,€45", "Price", "price", prices, [30, 45]),
        ("Part,MTBF,MTTR,Price,UoM | a,900,8,30,EA | b,900,1,45,BOX/10", "UoM", "none", prices, [30, 45]),
    ],
)
def test_the_cells_raise_a_caution_that_its_own_advice_settles(with_parts, sheet, column, meaning, read, values):
    sheet = sheet.replace(" | ", "\n")
    (caution,) = sources_of(with_parts(sheet)).cautions
    assert f"The column '{column}'" in caution and f'"{meaning}"' in caution
    settled = with_parts(sheet, beside=f', columns = {{ "{column}" = "{meaning}" }}')
    assert (read(settled), sources_of(settled).cautions) == (pytest.approx(values), [])


@pytest.mark.parametrize("header", ["PE", "Price qty"])
def test_a_price_for_several_pieces(with_parts, header):
    assert prices(with_parts(f"Part,MTBF,MTTR,Price,{header}\nfuse,900,2,320,100\nbelt,900,8,45,1")) == [3.2, 45]


def test_a_percentile_is_not_offered_as_the_mean_life(with_parts):
    with pytest.raises(meandyn.InputError, match=r'is a percentile.*call it "none"'):
        with_parts("Part,B10 life (h),MTTR\nwinch,4000,8")


def test_a_sheet_without_lives_asks_about_its_unused_columns(with_parts):
    with pytest.raises(meandyn.InputError, match=r"(?s)no column gives a life.*'Failures YTD'"):
        with_parts("Part,Failures YTD,MTTR\nwinch,40,8")


def test_a_scale_in_a_number_format_is_not_passed_over(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Part", "MTBF", "MTTR", "Price"], ["pump", 900, 4, 1.2]):
        book.active.append(row)
    book.active["D2"].number_format = '0.0 "k€"'
    book.save(tmp_path / "p.xlsx")
    (tmp_path / "s.toml").write_text('units = 3\nparts_file = "p.xlsx"', encoding="utf-8")
    with pytest.raises(meandyn.InputError, match="'Price' is scaled"):
        meandyn.load_scenario(tmp_path / "s.toml")


def test_the_total_of_a_parts_bins_is_no_further_bin(tmp_path):
    def stock(last_bin):
        shutil.copy(INPUTS / "stock-two-bins.toml", tmp_path)
        rows = f"Part,Bin,Stock\npump,A1,3\npump,A2,2\npump,{last_bin},5\nvalve,A1,4"
        (tmp_path / "stock-two-bins.csv").write_text(rows, encoding="utf-8")
        return spares(meandyn.load_scenario(tmp_path / "stock-two-bins.toml"))

    assert (stock("Total"), stock("A3")) == ([5, 4], [10, 4])
    with pytest.raises(meandyn.InputError, match="row 4: it names no bin"):
        stock("")
