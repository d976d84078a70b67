"""The one reader of users' tables: every way of saving a file gives what a clean one does."""

import pytest

from meandyn import InputError, example
from tests.meandyn.records.files import durations_in

CLEAN = "hours,failed\n1.5,1\n1200,0\n36,1\n"
PARTS = "name,essential,count,mtbf,price,spares,replace time,repair min,repair mode,repair max,repair crew\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        "sep=;\nHours;Failed\n1,5;Ja\n1.200;Nein\n36;ja\n",
        'Fan log, 2025\n\n HOURS , Failed ,\n\n1.5 , yes,\n,,\n"1,200", NO\n36,TRUE\n\nTotal,\n',
        "Time (min);Censored\n90;0\n72\xa0000;1\n2 160,0;0\n",
        "duration,status\n1:30,F\n50 d,S\n1.5 Days,failed\n",
        "time,failed\n(days),\n0.0625,1\n50,0\n1.5,1\n",
    ],
)
def test_ways_of_saving_a_log(log, content, encoding):
    read = log(content, encoding)
    assert (read.hours, read.failed) == (pytest.approx([1.5, 1200, 36]), [True, False, True])


@pytest.mark.parametrize(
    "content", ["hours\n0,5\n12\n", "Time, h\n0,5\n12\n", "Repairs, depot A\nhours\n0,5\n12\n", "0.5\n12\n"]
)
def test_a_single_column(log, content):
    assert log(content).hours == [0.5, 12]


@pytest.mark.parametrize(("name", "encoding"), [("Насос", "cp1251"), ("Kühler", "cp1252")])
def test_code_pages(log, name, encoding):
    assert log(f"part;hours\n{name};5\n{name.upper()} ;7\n", encoding, by="Part").groups == {name: [5, 7]}


@pytest.mark.parametrize("name", ["a\tb", "a &amp; b"])
def test_another_delimiter_inside_one_cell(log, name):
    assert log(f"part,hours\n{name},5\nfan,7\n").hours == [5, 7]


def test_a_stray_byte_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "log.csv").write_bytes("part,hours\nKühlgerät,5\n".encode() + b"\xeb,7\n")
    with pytest.raises(InputError, match="line 3: a stray byte"):
        durations_in(tmp_path / "log.csv")


@pytest.mark.parametrize(
    "end",
    [
        "2025-04-13 14:30",
        "2025-04-13T14:30:00.000Z",
        "2025-04-13 16:30+02:00",
        "13.04.2025 14:30",
        "13/04/25 14:30:00",
        "4/13/2025 2:30 PM",
        "2025/4/13 14:30 UTC",
        "13 Apr 2025 14:30",
        "13 April 2025 16:30 UTC+2",
        "45760.6041666667",
    ],
)
def test_timestamps(log, end):
    assert log(f"start,end\n2025-04-13 12:00+00:00,{end}\n").hours == pytest.approx([2.5])


@pytest.mark.parametrize(
    ("content", "option", "hours"),
    [
        ("start,end\n03/04/2025,04/04/2025\n", {"dates": "dmy"}, 24),
        ("start,end\n03/04/2025,04/04/2025\n", {"dates": "mdy"}, 31 * 24),
        ('id,hours\na,"1,200"\n', {"decimal": "point"}, 1200),
        ("id;hours\na;1.200\n", {"decimal": "comma"}, 1200),
        ("id;hours\na;1,200\n", {"decimal": "comma"}, 1.2),
        ("Life (km)\n5\n", {"unit": "d"}, 120),
        ("start,end\n2025-03-30 00:00,2025-03-30 12:00+02:00\n2025-01-01 00:00Z,\n", {"timezone": "Europe/Berlin"}, 11),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(log, content, option, hours):
    with pytest.raises(InputError, match=f"--{next(iter(option))}"):
        log(content)
    assert log(content, **option).hours[0] == hours


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,hours\na,5\n\nb,0\n", "row 4: the duration is zero"),
        ("id,hours\na,5\nb,-2\nc,-1\n", "rows 3, 4: the duration is negative"),
        ("id,hours\na,5\nb,\nc,n/a\n", "rows 3, 4: the duration is missing"),
        ("id,hours\na,5\nb,long\n", "row 3: the duration cannot be read.*'long'"),
        ("hours,failed\n5,1\n6,perhaps\n", "row 3: .*neither yes nor no"),
        ("start,end\n2025-01-01,2025-01-02\n2025-01-02,2025-01-01\n", "row 3: it ends before it starts"),
    ],
)
def test_a_bad_row_is_named_and_never_dropped_in_silence(log, content, words):
    with pytest.raises(InputError, match=words):
        log(content)
    skipping = log(content, skip_bad_rows=True)
    assert len(skipping.hours) == 1
    assert skipping.notes[-1].startswith("Left out row")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("hours\n", "no rows"),
        ("id,hours\na,1\nb,1,5\n", "row 3: more cells"),
        ('id,hours\n"a,1\nb,2\n', "never closed"),
        ("a,b\n1,2\n", "--time"),
    ],
)
def test_tables_that_cannot_be_read(log, content, words):
    with pytest.raises(InputError, match=words):
        log(content)


def test_an_open_job_is_censored_at_the_end_of_the_log(log):
    content = "opened,closed\n2025-01-01,2025-01-05\n2025-01-02,\n"
    assert (log(content).hours, log(content).failed) == ([96, 72], [True, False])
    assert log(content, as_of="2025-01-12").hours == [96, 240]


def test_a_parts_sheet_in_another_style_is_the_same_scenario(with_parts):
    clean = with_parts(PARTS + "pump,yes,2,2400,1500.5,3,0.5,24,48,144,shop\n")
    pump = clean.parts["pump"]
    assert (pump.life.average, pump.count, pump.price, pump.replace.time.average, pump.repair[0].time.average) == (
        2400,
        2,
        1500.5,
        0.5,
        72,
    )
    header = (
        "Part;Critical;Qty;MTBF (days);Unit price (€);Stock;Replace (min);Repair min, "
        "d;Repair most likely [d];repair_max_days;Repair team;Notes"
    )
    assert (
        with_parts(f"Parts list\n{header}\n pump ;X;2;100;1.500,50 €;3;30;1;2;6;SHOP;new\n", encoding="cp1252") == clean
    )


def test_the_scenario_adds_to_the_sheet(with_parts):
    scenario = with_parts(PARTS + "pump,no,1,99,1,1,1,1,2,3,shop\n", "[parts.pump]\nspares = 8\nreplace.cost = 4\n")
    pump = scenario.parts["pump"]
    assert (pump.essential, pump.spares, pump.replace.cost, pump.replace.time.average) == (False, 8, 4, 1)


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (PARTS + "pump,yes,1,9,1,1,1,1,5,3,shop\n", r"mode \(5 h\).*parts.csv, row 2"),
        (PARTS + "pump,yes,1,9,1,1,1,1,2,3,shpo\n", "unknown crew 'shpo'.*row 2"),
        (PARTS + "pump,yes,1,9,1,1,1,1,,3,shop\n", "row 2: repair needs min, mode and max"),
        (PARTS + "pump,,1,9,1,1,1,1,2,3,shop\n", "row 2: column 'essential' is empty"),
        (PARTS + "pump,yes,1,9,1,1,1,1,2,3,shop\n" * 2, "row 3: 'pump' is also in row 2"),
        ("name,life,repair,spars\npump,9,1,2\n", "'spars' is unknown; did you mean 'spares'"),
        ("name,life (km),repair\npump,9,1\n", "'km' is not a unit of time"),
        ("name,life,repair\n" + "p,9,1\n" * 1001, "part types.*limit"),
    ],
    ids=range(8),
)
def test_errors_in_a_parts_sheet(with_parts, sheet, words):
    with pytest.raises(InputError, match=words):
        with_parts(sheet)


def test_empirical_times_from_a_column(with_parts, tmp_path):
    more = '[parts.pump]\nlife = { dist = "empirical", file = "lives.csv", column = "life" }\n'
    (tmp_path / "lives.csv").write_text("id;Life (d)\na;1,5\nb;2\n", encoding="utf-8")
    assert with_parts("name,repair\npump,1\n", more).parts["pump"].life.values == (36, 48)
    (tmp_path / "lives.csv").write_text("life,failed\n1,1\n2,0\n", encoding="utf-8")
    with pytest.raises(InputError, match="censored"):
        with_parts("name,repair\npump,1\n", more)


def test_the_bundled_workbook():
    assert example("pumps").parts["pump"].life.average == 400 * 24


@pytest.mark.parametrize("content", ["id,Hours,Result\na,5,failed\nb,7,running\n", "hours,failed\n5,x\n7,\n"])
def test_other_ways_of_marking_what_is_still_running(log, content):
    assert log(content).failed == [True, False]


def test_a_column_that_may_mark_what_is_still_running_is_not_passed_over_in_silence(log):
    assert "'Code' says otherwise, name it with --failed" in log("hours,Code\n5,no\n7,yes\n").notes[-1]


def test_a_column_of_units(log):
    assert log("Duration,Unit\n30,min\n2,h\n1,days\n").hours == [0.5, 2, 24]


def test_a_placeholder_is_not_a_start(log):
    with pytest.raises(InputError, match=r"row 3.*placeholder"):
        log("start,end\n2025-01-01,2025-01-02\n1900-01-01,2025-01-03\n")


@pytest.mark.parametrize("header", ["Price (k€)", "Price (EUR thousands)", "Price ($000)"])
def test_a_scaled_price_is_refused(with_parts, header):
    with pytest.raises(InputError, match="scaled"):
        with_parts(f"name,life,repair,{header}\npump,9,1,12\n")
