"""Parts sheets as different trades word them. All are invented."""

import pytest

from meandyn import InputError, load_scenario
from meandyn.sources import sources_of

DEFAULTS = {"life": 1000, "repair": 5, "count": 1, "spares": None, "price": 0, "essential": True, "cost": 0}


@pytest.fixture
def pump(with_parts):
    """A part's values, from a sheet with these columns and whichever of life and repair they are not about."""

    def read(headers, cells, about, beside=""):
        rest = {key: DEFAULTS[key] for key in ("life", "repair") if key != about}
        sheet = f"Name;{';'.join(rest)};{headers}\npump;{';'.join(map(str, rest.values()))};{cells}\n"
        part = with_parts(sheet, beside=beside).parts["pump"]
        values = {key: getattr(part, key) for key in ("count", "spares", "price", "essential")}
        return values | {"life": part.life.average, "repair": part.repair[0].time.average, "cost": part.repair[0].cost}

    return read


@pytest.mark.parametrize(
    ("headers", "cells", "key", "value"),
    [
        *((name, "7", "spares", 7) for name in ("Qty on hand", "On-hand", "QOH", "Qty in stock", "Quantity (on hand)")),
        *((name, "7", "spares", 7) for name in ("Stock level", "Inventory", "Spare qty", "No. of spares", "Bestand")),
        *((name, "7", "count", 7) for name in ("Qty per unit", "Qty/unit", "QPA", "No. per aircraft", "Qty (pcs)")),
        *((name, "7", "price", 7) for name in ("Cost each", "Price per unit", "Price (net)", "Purchase price, EUR")),
        *((name, "7", "cost", 7) for name in ("Cost per repair", "Repair cost ($)", "Cost (repair)")),
        ("Failures/yr", "0,5", "life", 17520),
        ("Annual failure rate", "0,5", "life", 17520),
        ("Failure rate (1/h)", "2e-5", "life", 50_000),
        ("Failure rate [per 10^6 h]", "20", "life", 50_000),
        ("Failure rate (per 10⁶ hours)", "20", "life", 50_000),
        ("λ (FPMH)", "20", "life", 50_000),
        ("Failures per million hours", "20", "life", 50_000),
        ("Failures in a million hours", "20", "life", 50_000),
        ("Failures per 1,000 h", "0,02", "life", 50_000),
        ("failures_per_month", "2", "life", 365),
        ("Failure rate (%/1000 h)", "2", "life", 50_000),
        ("FIT", "20000", "life", 50_000),
        ("AFR (%)", "2", "life", 438_000),
        ("AFR", "2%", "life", 438_000),
        ("Annual failure rate, %", "2 %", "life", 438_000),
        ("Mean time between failures in days", "2", "life", 48),
        ("Time to failure / h", "90", "life", 90),
        ("Years between failures", "2", "life", 17520),
        ("MTBF;Unit", "2;days", "life", 48),
        ("MTBF;Failure rate (FIT)", "90;3", "life", 90),
        ("Hours per repair", "3", "repair", 3),
        ("MTTR (min)", "90", "repair", 1.5),
        ("Repair (min);Repair (mode);Repair (max)", "1;2;6", "repair", 3),
        ("Criticality", "Non-critical", "essential", False),
        ("Critical (Y/N)", "N", "essential", False),
        (
            "Lead time (days);Supplier;Weight (kg);Min order qty;Safety stock;Stock value",
            "9;Acme;4;10;2;800",
            "count",
            1,
        ),
        ("Part number;Description;Last repair date;Repair notes;Country", "7-1;Pump;2025-01-01;none;Peru", "count", 1),
    ],
)
def test_a_plain_header_is_read(pump, headers, cells, key, value):
    assert pump(headers, cells, key) == pytest.approx(DEFAULTS | {key: value})


@pytest.mark.parametrize(
    ("header", "cell", "meaning", "key", "value"),
    [
        ("Failure rate", "0,5", "failures per year", "life", 17520),
        ("AFR", "2", "failures % per year", "life", 438_000),
        ("Failures", "4", "failures per year", "life", 2190),
        ("Failure", "4", "life (years)", "life", 35040),
        ("Repairs per year", "4", "failures per year", "life", 2190),
        ("Removals per 1000 FH", "2", "failures per 4000 h", "life", 2000),
        ("Site failures per year", "4", "failures per 3 years", "life", 6570),
        ("Annual failure probability", "0,01", "failures per year", "life", 876_000),
        ("MTBF (flight hours)", "40", "life (4 h)", "life", 160),
        ("B10 life (h)", "40", "life", "life", 40),
        ("MTBF (1000 h)", "40", "life (1000 h)", "life", 40_000),
        ("Repair cost per hour", "80", "none", "cost", 0),
        ("Repair cost (EUR/h)", "80", "none", "cost", 0),
        ("Repairs per year", "4", "none", "count", 1),
        ("Repairs", "4", "repair time", "repair", 4),
        ("Shop TAT (days)", "2", "repair.time", "repair", 48),
        ("Annualized failure rate", "2", "failures % per year", "life", 438_000),
        ("Replacement (years)", "5", "none", "count", 1),
        ("Stock ($)", "700", "none", "spares", None),
        ("Number installed", "3", "count", "count", 3),
        ("Returns, % of failures", "2", "failures per year", "life", 438_000),
        ("Total qty", "150", "none", "count", 1),
        ("Qty installed", "3", "count", "count", 3),
        ("Qty (fleet)", "150", "none", "count", 1),
        ("Spares per site", "2", "spares", "spares", 2),
        ("Price per box", "90", "none", "price", 0),
        ("Price (per 100)", "90", "none", "price", 0),
        ("Cost per year", "90", "none", "price", 0),
        ("Safety critical", "no", "essential", "essential", False),
    ],
)
def test_a_doubtful_header_is_asked_about_and_columns_settles_it(pump, header, cell, meaning, key, value):
    with pytest.raises(InputError) as error:
        pump(header, cell, key)
    assert f'columns = {{ "{header}" = ' in str(error.value)
    said = pump(header, cell, key, f', columns = {{ "{header}" = "{meaning}" }}')
    assert said == pytest.approx(DEFAULTS | {key: value})


def test_a_doubtful_column_only_draws_a_caution_if_the_scenario_gives_its_key(with_parts):
    scenario = with_parts("name,life,repair,Total qty\npump,9,1,6\n", "parts.pump.count = 2\n")
    assert scenario.parts["pump"].count == 2
    assert "'Total qty' is not understood" in sources_of(scenario).cautions[0]


@pytest.mark.parametrize(("classes", "yes"), [("ABC", '["A", "b"]'), ("123", "[1, 2]"), ("VED", '["V", "E"]')])
def test_criticality_classes(with_parts, classes, yes):
    sheet = "name,life,repair,Criticality\n" + "".join(f"p{code},9,1,{code}\n" for code in classes)
    with pytest.raises(InputError, match=r"'Criticality'.*essential = \["):
        with_parts(sheet)
    parts = with_parts(sheet, beside=f", essential = {yes}").parts
    assert [part.essential for part in parts.values()] == [True, True, False]


@pytest.mark.parametrize(
    ("sheet", "beside", "words"),
    [
        ("name,life,repair,x\np,9,1,2\n", ', columns = { y = "spares" }', "columns: has no column 'y'"),
        ("name,life,repair,x\np,9,1,2\n", ', columns = { x = "spars" }', "did you mean 'spares'"),
        ("name,life,repair,Spares,Stock\np,9,1,2,3\n", "", '(?s)both give spares.*"none".*"Stock" = '),
        ("name,MTBF million hours,repair\np,9,1\n", ', columns."MTBF million hours" = "life"', "no unit of time"),
        ("name,FIT,repair\np,-1,1\n", "", "row 2: column 'FIT': a failure rate cannot be below zero"),
        ("name,life,repair,count\np,9,1,#N/A\n", "", "row 2: column 'count': '#N/A' is a spreadsheet's error"),
        ("name,life,repair,Crew\np,9,1,shop\n", "", '"Crew" = "crew"'),
    ],
)
def test_errors_name_the_column(with_parts, sheet, beside, words):
    with pytest.raises(InputError, match=words):
        with_parts(sheet, beside=beside)


def test_sheets_are_joined_by_name(tmp_path):
    (tmp_path / "a.csv").write_text("Part,MTBF,MTTR\nPump,100,2\nFan,200,3\n", encoding="utf-8")
    (tmp_path / "b.csv").write_text("Item,Shelf,Life\nfan,4,\nPUMP ,1,150\n", encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        'units = 2\nparts_file = ["a.csv", { path = "b.csv", columns.Shelf = "spares" }]', encoding="utf-8"
    )
    scenario = load_scenario(tmp_path / "s.toml")
    assert {name: (p.life.average, p.spares) for name, p in scenario.parts.items()} == {
        "Pump": (150, 1),
        "Fan": (200, 4),
    }
    assert sources_of(scenario).remarks == ("b.csv: Its life goes before that of an earlier sheet.",)
