"""Logs whose rows are not what they seem. The right values were worked out by hand."""

import shlex

import pytest

import meandyn
from tests.meandyn.records.files import INPUTS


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
    for placeholder in ("9999-12-31", "1900-01-01", "0000-00-00"):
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
