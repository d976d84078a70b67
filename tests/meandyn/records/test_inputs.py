"""Small files in the layouts of real exports, through the commands. Their values were worked out apart from meandyn."""

import json
import logging
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import meandyn
from compare.cli.commands import app
from meandyn.records.logs.options import LogOptions
from meandyn.records.logs.reading import read_log
from meandyn.sources import sources_of
from tests.meandyn.records.files import INPUTS

QUICK = ("--engine", "simpy", "--replications", 2, "--length", "2000 h", "--warmup", 0, "--jobs", 1)


def fitted(document, name):
    return next(fit["distribution"] for fit in document["fits"] if fit["distribution"]["dist"] == name)


@pytest.fixture
def scenario(tmp_path):
    def write(sheet, beside="", more=""):
        shutil.copy(INPUTS / sheet, tmp_path)
        text = f'units = 50\nparts_file = {{ path = "{sheet}"{beside} }}\ncrews.shop.size = 3\n{more}'
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return tmp_path / "s.toml"

    return write


@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("grouped.csv", 51_720),
        ("meter-readings.csv", 2400),
        ("state-letters.csv", 21_282),
        ("total-row.csv", 3.4286),
        ("date-and-time-apart.csv", 11.25),
        ("dotted-times.csv", 2.1133),
        ("status-not-a-flag.csv", 17.4),
        ("failure-date.csv", 3.4),
        ("cause-column.csv", 2997.5),
        *((name, 19.75) for name in ("db2-times.csv", "oracle-times.csv", "zone-name.csv", "days-and-clock.csv")),
        ("over-24-hours.xlsx", 31.929),
        ("formula-elsewhere.xlsx", 2.75),
    ],
)
def test_the_hours_for_each_failure(name, mean):
    spells = read_log(INPUTS / name, LogOptions()).groups[None]
    assert spells.hours @ spells.counts / spells.counts[spells.failed].sum() == pytest.approx(mean, rel=5e-5)


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("grouped.csv", 1.7171, 12_453),
        ("legend-in-header.csv", 1.5803, 2139.1),
        ("entry-age.csv", 4.6956, 327_866),
        ("inspections.csv", 1.8481, 2669.8),
    ],
)
def test_the_weibull(cli, name, shape, scale):
    weibull = fitted(cli("fit", INPUTS / name, "--json"), "weibull")
    assert (weibull["shape"], weibull["scale"]) == pytest.approx((shape, scale), rel=5e-5)


@pytest.mark.parametrize(
    ("name", "option", "mean"), [("year-first.csv", "--dates ymd", 19.5), ("cumulative.csv", "--asset Truck", 8000 / 6)]
)
def test_the_option_that_a_question_names(cli, name, option, mean):
    assert option in cli("fit", INPUTS / name, status=2).replace("'", "")
    assert fitted(cli("fit", INPUTS / name, *option.split(), "--json"), "exponential")["mean"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("time-of-day.csv", ["'Time' holds times of day", "--time"]),
        ("error-in-log.xlsx", ["cell B2", "#VALUE!"]),
        ("early-failures.csv", ["No mean can be given", "weibull -99.4", "-132.5"]),
    ],
)
def test_logs_that_give_no_number(cli, name, words):
    message = cli("fit", INPUTS / name, status=2)
    assert [word for word in words if word not in message] == []


def test_sheets_that_are_read(scenario):
    def parts(sheet, *more):
        return meandyn.load_scenario(scenario(sheet, *more)).parts

    assert [(part.count, part.spares) for part in parts("qty-on-hand.csv").values()] == [(1, 12), (1, 30)]
    assert [part.life.average / 8760 for part in parts("failure-per-year.csv").values()] == pytest.approx([10, 4])
    assert [part.life.average for part in parts("fit-rate.csv").values()] == pytest.approx([400_000, 125_000])
    assert [part.repair[0].crew for part in parts("merged-cells.xlsx").values()] == ["shop", "shop"]
    repairs = "parts.PN-100.repair.time = 5\nparts.PN-200.repair.time = 5\n"
    listed = parts("bill-of-materials.csv", ', essential = ["A"]', repairs)
    assert {name: (part.essential, part.price) for name, part in listed.items()} == {
        "PN-100": (True, 900),
        "PN-200": (False, 150),
    }


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("bill-of-materials.csv", "essential = ["),
        ("error-cells.xlsx", "cell B2 holds the error #REF!"),
        ("uncalculated.xlsx", "cell D2 has a formula with no saved value"),
        ("array-formula.xlsx", "cell B2 has a formula with no saved value"),
    ],
)
def test_sheets_that_are_asked_about(cli, scenario, sheet, words):
    assert words in cli("solve", scenario(sheet), status=2)


def test_a_fit_shows_how_its_log_was_read(cli, tmp_path):
    printed = " ".join(cli("fit", INPUTS / "failure-date.csv", "--out", "out", "--details").split())
    assert "Repair time (h) duration h Columns not used: 'Asset', 'Failure date'." in printed
    assert "2 2.5 ended 3 4 ended" in printed
    assert "How failure-date.csv was read" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    (reading,) = json.loads((tmp_path / "out/result.json").read_text(encoding="utf-8"))["files"]
    assert [(use["role"], use["unit"]) for use in reading["columns"]] == [("not used", None)] * 2 + [("duration", "h")]
    assert reading["first_rows"][0] == {"row": 2, "duration, h": 2.5, "outcome": "ended"}


@pytest.mark.parametrize(
    "command",
    [("solve",), ("simulate", *QUICK), ("validate", *QUICK), ("sweep", "--vary", "units=5,6", "--method", "ode")],
)
def test_a_result_about_a_scenario_shows_its_files_and_the_remarks(cli, scenario, command):
    document = cli(command[0], scenario("merged-cells.xlsx"), *command[1:], "--json")
    assert document["files"][0]["columns"][2] == {"column": "MTBF", "role": "life", "unit": "h"}
    assert document["files"][0]["first_rows"][1]["repair.crew"] == "shop"
    assert "merged-cells.xlsx: A merged cell counts in each of its rows: F2:F3." in document["notes"]


def test_a_remark_is_printed_once_and_reaches_the_report_and_the_logger(scenario, tmp_path, caplog):
    path = scenario("merged-cells.xlsx")
    done = CliRunner().invoke(app, ["solve", str(path), "--out", str(tmp_path / "out")])
    assert (done.stdout.count("A merged cell"), done.stderr.count("A merged cell")) == (1, 0)
    assert "A merged cell" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    caplog.clear()
    with caplog.at_level(logging.WARNING, "meandyn"):
        loaded = meandyn.load_scenario(path)
    assert caplog.messages == ["merged-cells.xlsx: A merged cell counts in each of its rows: F2:F3."]
    assert sources_of(meandyn.load_scenario(tmp_path / "out/result.json")).remarks == tuple(caplog.messages[:1])
    assert loaded == meandyn.Scenario(**loaded.to_dict())


def test_fits_by_part_go_into_a_scenario_as_a_sheet(cli, tmp_path):
    rng, names = np.random.default_rng(0), ["pump, 2 kW", "-seal"]
    for log, header in (("lives", "Life (d)"), ("jobs", "Hours")):
        rows = {"Part": rng.permutation(names * 8), header: rng.gamma(3, 10, 16).round(1)}
        pd.DataFrame(rows).to_csv(f"{log}.csv", index=False)
    results = [cli("fit", f"{log}.csv", "--by", "part", "--out", log, "--json") for log in ("lives", "jobs")]
    sheets = 'units = 5\nparts_file = ["lives/parts.csv", { path = "jobs/parts.csv"%s }]\n'
    (tmp_path / "s.toml").write_text(sheets % "", encoding="utf-8")
    assert '"repair.time"' in cli("solve", "s.toml", status=2)
    (tmp_path / "s.toml").write_text(sheets % ', columns.duration = "repair.time"', encoding="utf-8")
    parts = meandyn.load_scenario("s.toml").parts
    for name in names:
        means = [next(fit["mean"] for fit in result["fits"] if fit["group"] == name) for result in results]
        assert [parts[name].life.average, parts[name].repair[0].time.average] == pytest.approx(means, rel=1e-4)


def test_resampled_times_follow_the_counts(with_parts, tmp_path):
    (tmp_path / "jobs.csv").write_text("Job,Hours,Qty\na,2,2\nb,5,1\n", encoding="utf-8")
    more = '[parts.pump]\nrepair.time = { dist = "empirical", file = "jobs.csv"%s }\n'
    for said, values in (("", (2, 5)), (', columns.Qty = "count"', (2, 2, 5))):
        assert with_parts("name,life\npump,9\n", more % said).parts["pump"].repair[0].time.values == values
