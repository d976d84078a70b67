"""Work-order exports, and the history that they add up to. The figures were worked out by hand."""

import pandas as pd
import pytest

import meandyn
from meandyn.examples import example_files
from meandyn.sources import sources_of

SCENARIO = """units = 4
crews.shop.size = 1
parts.pump = { life = 900, repair = { crew = "shop", time = 2 } }
parts.fan = { life = 900, repair = { crew = "shop", time = 2 } }
"""
ORDERS = """WO,Asset,Type,Status,Part,Reported,Work started,Closed,Labour (h)
1,A,Corrective,Closed,Pump,2025-01-06 00:00,2025-01-06 08:00,2025-01-06 10:00,2
2,A,Corrective,Closed,fan,2025-01-06 06:00,2025-01-06 10:00,2025-01-06 14:00,4
3,B,Preventive,Closed,,2025-01-07 00:00,2025-01-07 08:00,2025-01-07 09:00,1
4,B,Corrective,Cancelled,pump,2025-01-08 00:00,,,
5,B,Corrective,Closed,pump,2025-01-09 00:00,2025-01-09 06:00,2025-01-09 09:00,3
5,B,Corrective,Closed,pump,2025-01-09 00:00,2025-01-10 03:00,2025-01-10 06:00,2
6,C,Corrective,Open,pump,2025-01-15 00:00,,,
"""
PERIOD = ', from = "2025-01-06", to = 2025-01-15'


@pytest.fixture
def load(tmp_path):
    def run(orders=ORDERS, beside=PERIOD, scenario=SCENARIO, changes=None):
        (tmp_path / "orders.csv").write_text(orders, encoding="utf-8")
        text = f'history_file = {{ path = "orders.csv"{beside} }}\n{scenario}'
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return meandyn.load_scenario(tmp_path / "s.toml", changes)

    return run


def said(scenario):
    return " ".join([*sources_of(scenario).remarks, *sources_of(scenario).cautions])


def test_the_figures_of_a_small_export(load):
    scenario = load()
    history = scenario.history
    assert (history.period, history.failures, history.labour) == (240, {"pump": 3, "fan": 1}, {"shop": 12})
    # A is down for 14 h over two orders, B for 30 h, and C for the last 24 h.
    expected = {
        "wait": 6,
        "units_down": 68 / 240,
        "outage_90": 28.8,
        "parts.pump.outage": 64 / 3,
        "parts.fan.outage": 8,
    }
    assert history.log.figures == pytest.approx(expected)
    assert sum(history.log.units_down) * 2 == pytest.approx(68)
    assert (history.log.begins, history.log.other_labour, sources_of(scenario).cautions) == (0, {"shop": 1}, [])
    for words in ("3 assets appear", "1 row in which 'Status' is 'cancelled'", "labour is added up", "still runs"):
        assert words in said(scenario)


def test_the_period_runs_from_the_first_order_to_the_last(load):
    assert load(beside="").history.period == pytest.approx(9 * 24, abs=0.02)


def test_one_date_is_enough_to_count_failures(load):
    history = load("Date\n2025-01-06\n2025-01-08\n2025-01-12\n", beside="").history
    assert (history.period, history.failures, history.labour, history.log.figures) == (168, {"*": 3}, {}, {})


def test_values_that_are_not_plain_are_asked_about_once_with_their_counts(load):
    coded = ORDERS.replace("Corrective", "Z1").replace("Preventive", "Z2").replace("Cancelled", "X9")
    with pytest.raises(meandyn.InputError, match=r"Z1 \(6\), Z2 \(1\); 'Status' holds Closed \(5\), X9 \(1\)") as error:
        load(coded)
    assert error.value.to_dict()["paste"].endswith('to = 2025-01-15, failures = ["?"] }')
    assert load(coded, f'{PERIOD}, failures = "z1", ignore = ["X9"]').history == load().history
    with pytest.raises(meandyn.InputError, match="no type or status is 'Z3'"):
        load(coded, ', failures = "Z3"')


def test_bad_rows_are_named(load):
    bad = "7,C,Corrective,Closed,fan,2025-01-12 00:00,,2025-01-11 00:00,1\n8,C,Corrective,Closed,fan,soon,,,1\n"
    scenario = load(ORDERS + bad)
    assert scenario.history == load().history
    for words in (
        "row 9: it ends before it is opened",
        "row 10: the start cannot be read",
        "of the rows cannot be used",
    ):
        assert words in said(scenario)


def test_one_bad_row_among_hundreds_is_a_caution(load, vans):
    table = vans.assign(Opened=vans["Opened"].astype(str).where(vans.index != 8, "soon"))
    assert "The record lacks row 10," in " ".join(sources_of(load(table.to_csv(index=False), "")).cautions)


def test_a_part_named_other_stands_for_those_that_the_scenario_lacks(load):
    assert "'fan'" in said(load(scenario=SCENARIO.replace("parts.fan", "parts.belt")))
    assert load(scenario=SCENARIO.replace("parts.fan", "parts.other")).history.failures == {"pump": 3, "other": 1}


def test_fleets_and_crews_are_told_apart(load):
    rows = [
        "Fleet,Unit,Crew,Opened,Closed,Labor Hours",
        "north,1,shop,2025-01-06 00:00,2025-01-06 12:00,1",
        "south,1,line,2025-01-06 06:00,2025-01-07 06:00,2",
        "south,2,Vendor,2025-01-07 06:00,2025-01-08 06:00,4",
    ]
    fleets = "fleets.north.units = 2\nfleets.south.units = 2\ncrews.line.size = 1"
    scenario = load("\n".join(rows), scenario=SCENARIO.replace("units = 4", fleets))
    figures = scenario.history.log.figures
    assert [240 * figures[f"fleets.{name}.units_down"] for name in ("north", "south")] == pytest.approx([12, 48])
    assert scenario.history.labour == {"shop": 1, "line": 2} and "'Vendor'" in said(scenario)


@pytest.fixture(scope="module")
def vans():
    return pd.read_csv(example_files("vans")[1], parse_dates=["Opened", "Work started", "Closed"])


@pytest.mark.parametrize(
    ("form", "encoding"),
    [
        ({"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}, "cp1252"),
        ({"sep": "\t", "date_format": "%m/%d/%Y %I:%M %p"}, "utf-16"),
        ({"sep": "|", "date_format": "%d/%m/%y %H:%M:%S"}, "utf-8-sig"),
        ({"date_format": "%d-%b-%Y %H:%M"}, "utf-8"),
    ],
)
def test_another_separator_encoding_or_date_format_gives_the_same_history(vans, tmp_path, form, encoding):
    vans.to_csv(tmp_path / "orders.csv", index=False, encoding=encoding, **form)
    changes = {"history_file": str(tmp_path / "orders.csv")}
    assert meandyn.load_scenario(example_files("vans")[0], changes).history == meandyn.example("vans").history


def test_a_workbook_with_dates_and_times_apart_gives_the_same_history(vans, tmp_path):
    apart = vans.drop(columns=["Opened", "Closed"])
    for name in ("Opened", "Closed"):
        apart[f"{name} date"], apart[f"{name} time"] = vans[name].dt.date, vans[name].dt.time
    apart.to_excel(tmp_path / "orders.xlsx", index=False)
    changes = {"history_file": str(tmp_path / "orders.xlsx")}
    assert meandyn.load_scenario(example_files("vans")[0], changes).history == meandyn.example("vans").history


def test_bunching_and_drift_are_mentioned_only_where_they_are(load, vans):
    assert not {"bunch", "drift:"} & set(said(meandyn.example("vans")).split())
    bunched = vans.assign(Van=vans["Van"].where(vans["Order"] % 3 > 0, "V01"))
    drifting = vans[(vans["Opened"] > "2024-07-01") | (vans["Order"] % 3 == 0)]
    thirty = SCENARIO.replace("units = 4", "units = 30")
    assert "Failures bunch" in said(load(bunched.to_csv(index=False), "", thirty))
    assert "Failures drift" in said(load(drifting.to_csv(index=False), "", thirty))


@pytest.mark.parametrize(
    ("kind", "words"),
    [("default", "exactly 1 h"), ("elapsed", "elapsed time"), ("zero", "is 0"), ("minutes", "money or minutes")],
)
def test_labour_that_is_no_measurement_is_a_caution(load, vans, kind, words):
    elapsed = (vans["Closed"] - vans["Opened"]).dt.total_seconds() / 3600
    hours = vans["Labour (h)"]
    labour = {"default": 1, "elapsed": elapsed, "zero": hours * (vans.index % 3 > 0), "minutes": 60 * hours}[kind]
    scenario = load(vans.assign(**{"Labour (h)": labour}).to_csv(index=False), "")
    assert words in " ".join(sources_of(scenario).cautions)


@pytest.mark.parametrize(("header", "hours"), [("Technician", 7), ("Material", 4)])
def test_equal_labour_in_an_orders_rows_is_added_up_only_for_different_people(load, header, hours):
    orders = f"WO,Opened,Labour (h),{header}\n1,2025-01-06,3,A\n1,2025-01-06,3,B\n2,2025-01-07,1,A\n"
    assert load(orders).history.labour == {"shop": hours}


@pytest.mark.parametrize("second", [",,,,,", ",B,,,,", ",B,Corrective,Closed,pump,2025-01-09 00:00"])
def test_a_row_with_no_number_continues_the_order_above(load, second):
    numbered = "5,B,Corrective,Closed,pump,2025-01-09 00:00,2025-01-10"
    scenario = load(ORDERS.replace(numbered, f"{second},2025-01-10"))
    assert scenario.history == load().history
    assert "the order above goes on in row 7" in said(scenario)


def test_a_cancelled_orders_further_rows_are_left_out_with_it(load):
    further = "2025-01-08 00:00,,,\n,,,,,,2025-01-08 08:00,2025-01-08 09:00,1\n"
    assert load(ORDERS.replace("2025-01-08 00:00,,,\n", further)).history == load().history


@pytest.mark.parametrize("blank", ["", "n/a", "-"])
def test_rows_with_no_number_and_their_own_date_or_asset_are_orders(load, blank):
    unnumbered = ORDERS.replace("\n2,A", f"\n{blank},A").replace("\n6,C", f"\n{blank},C")
    assert load(unnumbered).history == load().history


def test_an_orders_own_sum_is_not_added_to_its_bookings(load):
    orders = "".join(f"{day},2025-01-0{day},,5\n,,A,2\n,,B,3\n" for day in (6, 7, 8))
    assert load(f"WO,Opened,Technician,Labour (h)\n{orders}").history.labour == {"shop": 15}


@pytest.mark.parametrize("has_times", [True, False])
def test_failures_that_are_reported_twice_are_a_caution(load, vans, has_times):
    again = vans[::8].assign(Order=vans["Order"] + 5000, Opened=vans["Opened"] + pd.Timedelta(minutes=4))
    for table, is_doubled in ((vans, False), (pd.concat([vans, again], ignore_index=True), True)):
        dated = table.assign(Opened=table["Opened"] if has_times else table["Opened"].dt.date)
        assert ("another like it on the same asset" in history_of(load, dated)[1]) == is_doubled


def test_an_accent_stored_in_two_ways_names_one_asset(load):
    accented = ORDERS.replace("1,A,", "1,\u00c5,").replace("2,A,", "2,A\u030a,")
    assert load(accented).history == load().history


def test_a_sheets_failures_are_history_where_the_part_has_a_life(with_parts):
    scenario = with_parts("Part,MTBF,MTTR,Failures last year\npump,900,2,31\nfan,,2,6\n")
    assert (scenario.history.period, scenario.history.failures) == (8760, {"pump": 31})
    assert scenario.parts["fan"].life.average == 3 * 8760 / 6
    said_period = with_parts(
        "Part,MTTR,Count of faults\nfan,2,6\n",
        'history.period = "2 y"',
        beside=', columns."Count of faults" = "failures"',
    )
    assert said_period.parts["fan"].life.average == 3 * 2 * 8760 / 6


def history_of(load, table, beside=""):
    scenario = load(table.to_csv(index=False), beside, SCENARIO.replace("units = 4", "units = 30"))
    return scenario.history, said(scenario)


@pytest.mark.parametrize(
    "headers",
    [
        "WONUM,ASSETNUM,WORKTYPE,FAILURECODE,REPORTDATE,ACTSTART,ACTFINISH,ACTLABHRS,STATUS",
        "Auftrag,Equipment,Auftragsart,Objektteil,Störungsbeginn,Iststart,Störungsende,Istarbeit,Systemstatus",
        "Job No,Assets,Job Type,Fault,Call Date,Response Date,Date Completed,Time Spent (hrs),Status",
        "WO,Unit,Type,Sub-system,Reported On,Started On,Finished On,Mechanic Hours,Status",
        "RO Number,Vehicle,Category,System,Issued At,Started At,Completed At,Labor Time (hrs),State",
    ],
)
def test_other_systems_headers_give_the_same_history(load, vans, headers):
    table = vans.replace({"Part": {"doors": "pump"}})
    planned = {"Bas. start date": vans["Opened"].dt.date, "Suggested Completion Date": vans["Opened"].dt.date}
    renamed = table.set_axis(headers.split(","), axis="columns").assign(**planned)
    assert history_of(load, renamed)[0] == history_of(load, table)[0]


def test_a_start_is_not_taken_for_the_opening_while_another_date_is_unexplained(load):
    with pytest.raises(meandyn.InputError, match="what the dates in 'Came in' are"):
        load(ORDERS.replace("Reported", "Came in"))
    assert load(ORDERS.replace("Reported", "Came in"), f'{PERIOD}, columns."Came in" = "opened"') == load()


def test_every_date_that_is_not_understood_is_asked_about_at_once(load):
    with pytest.raises(meandyn.InputError) as error:
        load(ORDERS.replace("Reported,Work started,Closed", "T1,T2,T3"))
    assert [question.column for question in error.value.questions] == ["T1", "T2", "T3"]


def test_hours_that_may_be_labour_or_outage_are_asked_about(load):
    vague = ORDERS.replace("Labour (h)", "Hours")
    with pytest.raises(meandyn.InputError, match="'Hours' may be the hands-on work"):
        load(vague)
    assert load(vague, f'{PERIOD}, columns.Hours = "labour"').history == load().history


@pytest.mark.parametrize("date", ["Opened,Downtime (min)\n2025-01-06 00:00", "Closed,Downtime (min)\n2025-01-06 12:00"])
def test_one_date_and_the_length_of_the_outage_give_the_other(load, date):
    down = load(f"{date},720\n").history.log.units_down
    assert down == (1,) * 6 + (0,) * 114


def test_a_unit_in_the_next_column_counts(load):
    orders = "Opened,Actual work,Unit for work\n2025-01-06,2,H\n2025-01-07,90,MIN\n2025-01-08,,\n"
    assert load(orders).history.labour == {"shop": 3 * 1.75}


@pytest.mark.parametrize("bare", [["Opened"], ["Closed"], ["Opened", "Closed"]])
def test_if_one_end_has_no_time_of_day_outages_are_whole_days(load, vans, bare):
    ended = vans[["Opened", "Closed"]].dropna()
    days = ended["Closed"].dt.normalize() - ended["Opened"].dt.normalize()
    table = ended.assign(**{column: ended[column].dt.date for column in bare})
    history, _ = history_of(load, table, ', to = 2025-12-31, timezone = "Asia/Tokyo"')
    assert history.log.whole_days and history.log.figures["outage"] == pytest.approx(24 * days.dt.days.mean())


def test_one_code_among_several_in_a_status_is_enough(load):
    assert load(ORDERS.replace("Cancelled", "REL DLFL NMAT")).history == load().history
    assert load(ORDERS.replace("Cancelled", "REL X9"), f'{PERIOD}, ignore = "X9"').history == load().history


def test_a_type_with_a_negation_is_not_plain(load):
    with pytest.raises(meandyn.InputError, match="not clear which orders are failures"):
        load(ORDERS.replace("A,Corrective", "A,Non-scheduled"))


def test_a_stray_date_that_stretches_the_period_is_a_caution(load, vans):
    stray = vans.assign(Opened=vans["Opened"].where(vans.index != 1, pd.Timestamp("2023-10-01")))
    assert "From 2023-10-01 to 2024-01-03 02:30, which is 21% of the period" in history_of(load, stray)[1]
    assert "next to no orders" not in history_of(load, stray, ", from = 2024-01-01")[1]
