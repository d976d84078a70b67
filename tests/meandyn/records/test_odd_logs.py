"""Logs whose rows are not what they seem. The right values were worked out by hand."""

import shlex

import openpyxl
import pytest

import meandyn
from meandyn.records.logs.options import LogOptions
from meandyn.records.logs.reading import read_log
from tests.meandyn.records.files import INPUTS, durations_in


def average(name, **options):
    result = meandyn.fit(INPUTS / name, **options)
    assert result.cautions == []
    return result.groups["mean_of_ended"].item()


@pytest.fixture
def fit(tmp_path):
    def run(content, **options):
        (tmp_path / "log.csv").write_text(content.replace(" | ", "\n"), encoding="utf-8")
        return meandyn.fit(tmp_path / "log.csv", **options)

    return run


@pytest.mark.parametrize(
    ("name", "options", "hours"),
    [
        ("repeated-orders.csv", {"order": "Ticket"}, 9),
        ("cancelled-order.csv", {}, 4),
        ("minutes-unlabelled.csv", {}, 1.5),
        ("hours-dot-minutes.csv", {}, 7 / 6),
        ("same-day-orders.csv", {"asset": "Machine"}, 1224),
        ("days-format.xlsx", {}, 442.5),
        ("padded-format.xlsx", {}, 43 / 3),
        ("mixed-1904.xlsx", {}, 38.1875),
    ],
)
def test_the_average(name, options, hours):
    assert average(name, **options) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("repeated-orders.csv", "--order 'Ticket'"),
        ("group-rows.csv", "rows 2, 5"),
        ("filtered.xlsx", "hides rows 2, 4"),
    ],
)
def test_a_caution_stands_beside_the_answer(cli, name, words):
    (caution,) = cli("fit", INPUTS / name, "--json")["cautions"]
    assert words in caution


def test_hidden_rows_count():
    assert meandyn.fit(INPUTS / "filtered.xlsx").groups["ended"].item() == 16


def test_a_placeholder_is_no_end(log):
    text = (INPUTS / "placeholder-end.csv").read_text(encoding="utf-8")
    for placeholder in (
        "9999-12-31",
        "1900-01-01",
        "0000-00-00",
        "00/01/1900",
        "1970-01-01",
        "2079-06-06",
        "2089-12-31",
    ):
        assert log(text.replace("9999-12-31", placeholder)).short == log(text.replace("9999-12-31", "")).short


def test_assets_whose_part_never_failed_count():
    result = meandyn.fit(INPUTS / "rare-part.csv", asset="Truck", by="Part")
    assert result.best("gearbox")["mean"] == pytest.approx(6 * 3000 / 2)


def test_kinds_of_asset_do_not_lend_each_other_hours(log):
    text = "Truck,Model,Hour meter,Failed\nT1,a,900,yes\nT1,a,1000,no\nT2,b,500,yes\nT2,b,800,no\n"
    assert log(text, asset="Truck", by="Model").groups == {"a": [900, 100], "b": [500, 300]}


def test_orders_that_overlap_are_one_outage(log):
    spans = [("01", "05"), ("02", "03"), ("04", "07"), ("10", "11")]
    text = "Pump,Start,End\n" + "".join(f"P1,2025-01-{start},2025-01-{end}\n" for start, end in spans)
    assert log(text, asset="Pump").short == "72 0+"


def test_a_summary_gives_its_total_time_over_its_failures():
    result = meandyn.fit(INPUTS / "exposure-summary.csv")
    assert list(result.fits["dist"]) == ["exponential"]
    assert result.best()["mean"] == pytest.approx(600_000 * 24 / 60)
    # The exact Poisson interval for 60 failures is 45.79 to 77.23.
    assert result.best()["range"] == pytest.approx([14.4e6 / 77.23, 14.4e6 / 45.79], rel=0.03)


def test_a_summary_in_other_words_is_asked_about(fit):
    text = "Kind,Hours logged,Failures | a,5000,2 | b,3000,0 | c,4000,4"
    with pytest.raises(meandyn.InputError, match="--exposure"):
        fit(text)
    assert fit(text, exposure="Hours logged").best()["mean"] == pytest.approx(2000)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Job,Repair time (h) | 1,1.30 | 2,0.45 | 3,2.15 | 4,3", "--unit h.mm"),
        ("Job,Hours | a,4 | b,2 | c,6 | d,3 | e,5 | f,1 | g,9", "rows 4, 8"),
        ("Ref,Opened,Closed | A7,2025-01-01,2025-01-02 | A7,2025-01-01,2025-01-02 | B8,2025-01-03,2025-01-05", "'Ref'"),
        ("WO,Opened,Closed | 1,2025-01-01, | 2,2025-01-03,2025-01-04 | 3,2025-06-03,2025-06-05", "row 2"),
    ],
)
def test_the_numbers_themselves_raise_a_caution(fit, content, words):
    (caution,) = fit(content).cautions
    assert words in caution


def test_hours_and_minutes_can_be_said(fit):
    result = fit("Job,Repair time | 1,1.30 | 2,0.45 | 3,2.15", unit="h.mm")
    assert (result.groups["mean_of_ended"].item(), result.cautions) == (1.5, [])


def test_all_questions_come_at_once_with_a_line_to_paste(cli, tmp_path):
    rows = "01/02/2020,03/04/2021,3,no\n02/02/2020,05/06/2022,5,yes\n03/02/2020,07/08/2023,2,no\n"
    (tmp_path / "log.csv").write_text(f"Installed,Removed,Pump count,Worn\n{rows}", encoding="utf-8")
    with pytest.raises(meandyn.InputError) as error:
        meandyn.fit("log.csv")
    asked = error.value.to_dict()
    assert [list(question["choices"][0]) for question in asked["questions"]] == [
        ["failed", "ended"],
        ["count"],
        ["dates"],
    ]
    assert asked["paste"] == 'meandyn fit log.csv --failed "?" --ended "?" --count "?" --dates "?"'
    assert cli(*shlex.split(asked["paste"])[1:], status=2).strip().endswith(asked["paste"])
    answered = asked["paste"].replace('"?"', "{}").format("Worn", "yes", '"Pump count"', "dmy")
    assert cli(*shlex.split(answered)[1:], "--json")["groups"][0]["ended"] == 5


OUTAGES = [("08:00", "08:30", 30), ("10:00", "12:00", 120), ("09:15", "10:00", 45), ("14:00", "17:00", 180)]
SUMMARY = "a,700,2 | b,600,3 | c,700,0 | d,500,5"


def dated(header, factor=1):
    rows = (f"2025-01-13 {start},2025-01-13 {end},{factor * minutes}" for start, end, minutes in OUTAGES)
    return " | ".join([f"Von,Bis,{header}", *rows])


@pytest.mark.parametrize(
    ("content", "words", "options", "hours"),
    [
        (
            f"Month,Running time (h),Breakdowns | {SUMMARY}",
            "--exposure",
            {"exposure": "column 2", "count": "column 3"},
            250,
        ),
        ("Shop,Sum of hours,Count | a,30,10 | b,12,2", "--exposure", {"exposure": "column 2", "count": "Count"}, 3.5),
        ("Repair time (h),Work orders | 1,10 | 2,20 | 10,2", "--count", {"count": "Work orders"}, 70 / 32),
        ("Repair time (h),Bolts | 1,10 | 2,20 | 9,2", "--count none", {"count": "none"}, 4),
        (dated("Duration (h)"), "60 times", {"unit": "min"}, 1.5625),
        (dated("Duration (h)", 60_000), "3,600,000 times", {"unit": "ms"}, 1.5625),
        ("Downtime in minutes | Job,Duration | 1,30 | 2,120 | 3,45", "'minutes'", {"unit": "min"}, 65 / 60),
        ("Beleg,Hours | 41,8 | 41,8 | 41,8 | 42,2 | 47,5", "--order 'Beleg'", {"order": "Beleg"}, 5),
        ("Job,Repair hours | 1,2 | 2,9999 | 3,4 | 4,3", "row 3", {"where": "Job!=2"}, 3),
    ],
)
def test_a_caution_leads_to_the_right_mean(fit, content, words, options, hours):
    (caution,) = fit(content).cautions
    assert words in caution
    settled = fit(content, **options)
    assert (settled.candidates[0].mean, settled.cautions) == (pytest.approx(hours, rel=1e-4), [])


def cautions_on(path, content, **options):
    if content:
        path.write_text(content.replace(" | ", "\n"), encoding="utf-8")
    return read_log(path, LogOptions(**options)).reading.cautions


@pytest.mark.parametrize(
    ("hours", "rows"),
    [
        ("4 2 6 3 5 1 9 15", "rows 4, 8, 9"),
        ("6 4 2 9 3 5 1 15", "rows 2, 5, 9"),
        ("15 6 4 2 9 3 5 1 13 6 5 1 7 3 4", "rows 2, 3, 6, 10, 11, 14"),
        ("4 1.33 1.33 1.33 9.17 3.33 4.67 1.17", "rows 2, 6"),
    ],
)
def test_sums_are_found_on_several_levels_and_when_rounded(tmp_path, hours, rows):
    content = "Label,Hours | " + " | ".join(f"x,{each}" for each in hours.split())
    (caution,) = cautions_on(tmp_path / "log.csv", content)
    assert f"{rows}." in caution


@pytest.mark.parametrize(
    "content",
    [
        "Job,Hours | 1,2 | 2,1 | 3,1 | 4,4 | 5,2 | 6,2 | 7,3 | 8,1 | 9,2",
        "Pump no,Technicians,Priority,Parts used,Repair hours | 11,2,1,4,2 | 11,1,3,0,3 | 12,3,2,2,1 | 12,1,2,1,7",
        "Jobs closed in week 12 | Job,Hours | a,2 | b,5 | c,1",
        "Created,Changed,Hours | " + " | ".join(f"2025-01-13 08:00,2025-01-13 08:0{n},{9 - n}" for n in (1, 3, 5, 8)),
    ],
)
def test_an_ordinary_log_raises_no_caution(tmp_path, content):
    assert cautions_on(tmp_path / "log.csv", content) == ()


def test_minutes_in_a_column_of_their_own_are_not_dropped_unsaid(tmp_path):
    (caution,) = cautions_on(tmp_path / "log.csv", "Job,Hours,Minutes | a,1,30 | b,2,0", time="Hours")
    assert "'Minutes' is not added" in caution


@pytest.mark.parametrize(("word", "unit", "hours"), [("dagar", "d", [120, 48]), ("km", "0.5 h", [2.5, 1])])
def test_an_unknown_word_in_a_number_format_is_a_caution_until_the_unit_is_given(tmp_path, word, unit, hours):
    book = openpyxl.Workbook()
    for row in (["Duration"], [5], [2]):
        book.active.append(row)
    book.active["A2"].number_format = book.active["A3"].number_format = f'0 "{word}"'
    book.save(tmp_path / "log.xlsx")
    (caution,) = cautions_on(tmp_path / "log.xlsx", None)
    assert repr(word) in caution
    assert cautions_on(tmp_path / "log.xlsx", None, unit=unit) == ()
    assert durations_in(tmp_path / "log.xlsx", unit=unit).hours == hours


@pytest.mark.parametrize(
    ("content", "short"),
    [
        ("Time (hrs.mins) | 1.30 | 0.45", "1.5 0.75"),
        ("Time (Std.Min) | 1.30 | 0.45", "1.5 0.75"),
        ("Time (hrs:mins) | 1:30 | 0:45", "1.5 0.75"),
        ("From,To,Down time | 08:00,08:30,30 | 10:00,12:00,120", "0.5 2"),
        ("Serial,Total hours,Failed | 1,100,1 | 2,230,0", "100 230+"),
        ("Total time (h),Failed,Count | 100,1,2 | 310,0,7", "2x100 7x310+"),
        ("Model,Units,Unit days,Failures | a,40,100,1 | b,15,50,0", "2400 1200+"),
        ("Job,Defect,Repair time (h) | 1,void,2 | 2,crack,3", "2 3"),
        ("Order,Cancelled,Hours | 1,N,4 | 2,Y,90 | 3,N,2", "4 2"),
        ("Model,Drive count,Drive days,Drive failures | a,40,100,4 | b,15,50,0", "4x600 1200+"),
    ],
)
def test_other_wordings_of_the_same_faults(log, content, short):
    assert log(content.replace(" | ", "\n")).short == short


def test_totals_of_repair_time_are_not_taken_for_lives(fit):
    result = fit("Part,Total repair time (h),Jobs | a,30,10 | b,12,3", exposure="column 2", count="Jobs", by="Part")
    assert (result.measures, result.best("b")["mean"]) == ("repair time", pytest.approx(4))


def test_single_lives_under_a_total_keep_their_shape(fit):
    result = fit("Serial,Total hours,Failures | 1,100,1 | 2,230,1 | 3,310,0 | 4,150,1")
    assert "weibull" in set(result.fits["dist"])
