"""Fleets, sites and stock from sheets, against the same scenarios written out."""

import tomllib

import jsonschema
import pandas as pd
import pytest
import tomli_w

import meandyn
from meandyn import InputError
from meandyn.records.loading import json_schema
from meandyn.sources import sources_of

PARTS = "parts.pump = { life = 900, repair.time = 9 }\nparts.fan = { life = 400, repair.time = 4 }\n"
SITES = "sites.north.shipping.time = 24\nsites.coast.shipping.time = 48\n"
FLEETS = 'fleets.a = { units = 3, site = "north" }\nfleets.b = { units = 4, site = "coast" }\n'
LONG = "part,site,stock\npump,centre,5\npump,north,2\npump,coast,0\nfan,centre,7\nfan,north,1\nfan,coast,3\n"
STOCK = {
    "parts.pump.spares": 5,
    "parts.fan.spares": 7,
    "sites.north.spares.pump": 2,
    "sites.north.spares.fan": 1,
    "sites.coast.spares.pump": 0,
    "sites.coast.spares.fan": 3,
}


@pytest.fixture
def load(tmp_path):
    def load(text, changes=None, **sheets):
        for name, content in sheets.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return meandyn.load_scenario(tmp_path / "s.toml", changes)

    return load


@pytest.fixture
def with_stock(load):
    def with_stock(sheet, beside="", rest=PARTS + SITES + FLEETS, changes=None):
        return load(f'stock_file = {{ path = "stock.csv"{beside} }}\n{rest}', changes, stock=sheet)

    return with_stock


@pytest.fixture
def with_fleets(load):
    def with_fleets(sheet, more="", beside=""):
        return load(f'fleets_file = {{ path = "fleets.csv"{beside} }}\n{PARTS}{SITES}{more}', fleets=sheet)

    return with_fleets


def remarks(scenario):
    return "\n".join(sources_of(scenario).remarks)


@pytest.mark.parametrize(
    "sheet",
    [
        LONG,
        LONG.replace("part,site,stock", "Item,Depot,Qty on hand").replace("centre", "Center").upper(),
        LONG + "pump,Total,7\nTotal,,18\n",
        "Part,Centre,North,Coast\npump,5,2,0\nfan,7,1,3\n",
        "Stock, May\n\nPart;Description;Price;Stock north;Coast (pcs);Depot;Total\n"
        "pump;A pump;90;2;0;5;7\nfan;A fan;9;1;3;7;11\nTotal;;;3;3;12;18\n",
    ],
)
def test_long_and_wide_forms_give_the_same_stock(with_stock, sheet):
    assert with_stock(sheet).staffing == STOCK


def test_a_column_may_be_said_to_be_a_site(with_stock):
    said = ', columns = { Code = "part", HQ = "centre", Nord = "north", Bin = "none" }'
    assert with_stock("Code,HQ,Nord,Coast,Bin\npump,5,2,0,14\nfan,7,1,3,15\n", said).staffing == STOCK


@pytest.mark.parametrize("site", ["depot", "NA", "101", "1st Wing", "Stock"])
def test_a_site_keeps_a_name_that_could_mean_something_else(with_stock, site):
    rest = f'{PARTS}sites."{site}".shipping.time = 1\nfleets.a = {{ units = 3, site = "{site}", parts = ["fan"] }}\n'
    for sheet in (f"part,centre,{site}\nfan,4,2\n", f"part,site,stock\nfan,centre,4\nfan,{site},2\n"):
        assert with_stock(sheet, rest=rest).staffing == {"parts.fan.spares": 4, f"sites.{site}.spares.fan": 2}


def test_a_workbook_may_number_its_sites(load, tmp_path):
    pd.DataFrame({"Part": ["fan"], 101: [2], "Central": [4]}).to_excel(tmp_path / "stock.xlsx", index=False)
    text = f'stock_file = "stock.xlsx"\n{PARTS}sites.101.shipping.time = 1\nfleets.a = {{ units = 3, site = "101" }}'
    assert load(text).staffing == {"parts.fan.spares": 4, "sites.101.spares.fan": 2}


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (LONG + "pump,nroth,1\n", "stock.csv: row 8: unknown site 'nroth'; did you mean 'north'"),
        (LONG + "pumps,north,1\n", "row 8: unknown part 'pumps'; did you mean 'pump'"),
        (LONG + "Pump,North,2\n", "row 8: pump at north is also in row 3"),
        (LONG + "fan,depot,2\n", "row 8: fan at the centre is also in row 5"),
        (LONG.replace("north,2", "north,2.5"), "row 3: column 'stock': 2.5 is not a whole number"),
        (LONG.replace("north,2", "north,-2"), "row 3: column 'stock': -2 is not a whole number"),
        (LONG.replace("north,2", "north,#REF!"), "row 3: .*spreadsheet's error"),
        (LONG.replace("pump,north", "pump,"), "row 3: the site is missing"),
        (LONG.replace("pump,north", ",north"), "row 3: the part is missing"),
        ("part,stock\npump,4\n", "no column for the site"),
        ("part,site,min stock\npump,north,4\n", "no column for the stock"),
        ("site,pump,fan\nnorth,4,2\n", "no column for the stock"),
        ("part,north,caost\npump,4,2\n", "'caost' is no site .did you mean 'coast'"),
        ("part,north,stock\npump,4,2\n", "'stock' is no site"),
        ("part,centre,depot\npump,4,2\n", "'centre' and 'depot' both give"),
        ("part,north,north\npump,4,2\n", "both give the stock at north"),
        ("part,north\npump,4\npump,4\n", "row 3: pump at north is also in row 2"),
        ("part,north,coast\npump,some,1\n", "row 2: column 'north': 'some' is not a number"),
    ],
)
def test_what_is_wrong_with_stock_is_named(with_stock, sheet, message):
    with pytest.raises(InputError, match=message):
        with_stock(sheet)


@pytest.mark.parametrize(
    ("sheet", "remark"),
    [
        (LONG.replace("coast,0", "coast,"), "No stock is given for pump at coast,"),
        (LONG.replace("pump,coast,0\n", ""), "No stock is given for pump at coast,"),
        ("part,centre,north,coast\npump,5,2,-\nfan,7,1,3\n", "No stock is given for pump at coast,"),
        (LONG.replace("centre", "Depot"), "'Depot' is read as the centre"),
        (LONG + "pump,Total,7\n", "Passed over row 8: a total"),
        ("part,centre,north,coast\npump,0,0,0\nfan,7,1,3\n", "exchanged, not repaired in place: pump."),
    ],
)
def test_what_may_not_be_meant_draws_a_remark(with_stock, sheet, remark):
    assert remark in remarks(with_stock(sheet))
    assert not remarks(with_stock(LONG))


def test_set_goes_before_the_scenario_and_that_before_stock_sheets_and_those_before_parts_sheets(load):
    text = f'parts_file = "parts.csv"\nstock_file = ["one.csv", "two.csv"]\n{SITES}sites.north.spares.fan = 8\n{FLEETS}'
    sheets = {"parts": "name,life,repair,spares\npump,9,1,1\nfan,9,1,7\n", "one": LONG, "two": "part,coast\nfan,6\n"}
    scenario = load(text, {"sites.north.spares.pump": 9}, **sheets)
    assert scenario.staffing == STOCK | {
        "sites.north.spares.fan": 8,
        "sites.coast.spares.fan": 6,
        "sites.north.spares.pump": 9,
    }
    for words in ("earlier sheet: fan at coast.", "this stock: fan at north.", "parts sheet: pump at the centre."):
        assert words in remarks(scenario)


def test_a_shelf_that_would_wait_for_ever_names_its_row(with_stock):
    local = {"parts.pump.repair": None, "parts.pump.routes.here": {"local": True, "steps": {"time": 9}}}
    with pytest.raises(InputError, match=r"sites.coast.spares.pump: .*\(stock.csv, row 4\)"):
        with_stock(LONG, changes=local | {"parts.pump.replace.when_out_of_stock": "wait"})


def test_the_stock_table_of_a_result_reads_back(tmp_path):
    bases = meandyn.example("bases")
    document = bases.to_dict()
    meandyn.solve(bases).tables()["stock"].to_csv(tmp_path / "stock.csv", index=False)
    for table in (*document["parts"].values(), *document["sites"].values()):
        del table["spares"]
    (tmp_path / "bare.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    again = meandyn.load_scenario(tmp_path / "bare.toml", {"stock_file": "stock.csv"})
    assert again == bases
    assert not remarks(again)


def test_a_fleet_sheet_gives_every_key(with_fleets, load):
    scenario = with_fleets(
        "Fleet;Number of units;Base;Usage (%);Travel (min);Parts;Units needed;Restore within (d);"
        "Target availability;Target enough units (%);Target restored in time\n"
        "a;12;North;50;30;Pump, fan x3;10;2;99,9%;95;0,9\n"
        'b;20;Centre;150;;"{ fan = { count = 3, needed = 2 } }";;;;;\n'
        "c;8;coast;100;;all;;;;;\nTotal;40\n"
    )
    assert scenario == load(
        f"{PARTS}{SITES}"
        "fleets.b = { units = 20, usage = 1.5, parts.fan = { count = 3, needed = 2 } }\n"
        'fleets.c = { units = 8, site = "coast" }\n'
        '[fleets.a]\nunits = 12\nsite = "north"\nusage = 0.5\ntravel = 0.5\nparts = { pump = {}, fan = 3 }\n'
        "service = { units = 10, within = 48 }\n"
        "target = { operable = 0.999, enough_units = 0.95, restored_in_time = 0.9 }\n"
    )


@pytest.mark.parametrize("cell", ["pump; fan x2", "pump\n2 x fan", "pump, fan = 2", "PUMP,fan×2,", "pump, fan: 2"])
def test_a_list_of_parts(with_fleets, cell):
    scenario = with_fleets(f'name,units,parts\na,3,"{cell}"\n')
    assert scenario.fittings(scenario.fleets["a"]) == {"pump": (1, 1), "fan": (2, 2)}


def test_the_scenario_goes_before_a_fleet_sheet(with_fleets):
    more = "fleets.a = { usage = 2, parts = { fan = 2 } }\nfleets.A.units = 1"
    scenario = with_fleets("name,units,usage,parts\na,3,1,pump\n", more)
    fleet = scenario.fleets["a"]
    assert (fleet.units, fleet.usage, list(fleet.parts)) == (3, 2, ["fan"])
    assert "fleets.A: This is another fleet than 'a'" in remarks(scenario)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("name,units,site\na,3,nroth\n", r"unknown site 'nroth'.*\(fleets.csv, row 2\)"),
        ("name,units,parts\na,3,pmup\n", r"unknown part 'pmup'.*\(fleets.csv, row 2\)"),
        ("name,units,parts\na,3,fan; Fan\n", "row 2: .*names 'fan' twice"),
        ("name,units\na,3\nA,4\n", "row 3: 'A' is also in row 2"),
        ("name,units\na,3.5\n", r"not a whole number.*row 2"),
        ("name,units,site\na,3,north\nb,,coast\n", r"fleets.b.units: is required.*row 3"),
        ("name,units,target operable\na,3,98\n", "not between 0 and 1"),
        ("name,units,target operable (%)\na,3,0.98\n", "in percent, but holds nothing above 1"),
        ("name,units,target\na,3,98%\n", "'target' is not understood"),
        ("name,units,usage (h/day)\na,3,12\n", "usage"),
        ("name,units,travel (km)\na,3,12\n", "not a unit of time"),
    ],
)
def test_what_is_wrong_with_fleets_is_named(with_fleets, sheet, message):
    with pytest.raises(InputError, match=message):
        with_fleets(sheet)


def test_doubtful_cells_of_fleets_draw_remarks(with_fleets):
    said = remarks(with_fleets("name,units,site,usage\na,3,,50\nb,3,depot,1\nc,3,-,1\n"))
    for words in ("no site in rows 2, 4", "usage in row 2", "'depot' is read as the centre"):
        assert words in said


def test_a_site_sheet(load):
    rest = f"{PARTS}{FLEETS}crews.vans.size = 1\n"
    sheet = (
        "Site,Shipping time (d),Shipping low,Shipping high,Shipping cost,Shipping crew,Return time (h),Return cost\n"
        "north,2,1,3,300,Vans,30,40\ncoast,1,,,,,,\n"
    )
    assert load(f'sites_file = "sites.csv"\n{rest}', sites=sheet) == load(
        f"{rest}sites.coast.shipping.time = 24\n[sites.north]\nreturn = {{ time = 30, cost = 40 }}\n"
        'shipping = { time = { dist = "exponential", mean = 48, range = [24, 72] }, cost = 300, crew = "vans" }'
    )
    with pytest.raises(InputError, match="'Shipping' has no unit"):
        load(f'sites_file = "sites.csv"\n{rest}', sites="Site,Shipping\nnorth,2\ncoast,1\n")


def test_a_site_sheet_may_have_decomposed_letters_and_a_row_of_units(load):
    text = f'sites_file = "sites.csv"\n{PARTS}fleets.a = {{ units = 1, site = "Köln" }}'
    scenario = load(text, sites="Site,Shipping time (d),Shipping cost\n,,$\nKo\u0308ln,2,30\n")
    assert scenario.sites["Köln"].shipping.cost == 30


def test_a_part_in_a_list_may_have_a_comma_or_a_count_in_its_name(load):
    more = "".join(
        f'parts."{name}" = {{ life = 9, repair.time = 1 }}\n' for name in ("pump, 2 kW", "axle 6x4", "2 x 4")
    )
    sheet = 'name,units,parts\na,1,"pump, 2 kW x3; axle 6x4, fan, 2 x 4"\n'
    scenario = load(f'fleets_file = "fleets.csv"\n{PARTS}{more}', fleets=sheet)
    counts = {name: count for name, (count, _) in scenario.fittings(scenario.fleets["a"]).items()}
    assert counts == {"pump, 2 kW": 3, "axle 6x4": 1, "fan": 1, "2 x 4": 1}


def test_the_json_schema_takes_a_scenario_of_sheets():
    sheets = "".join(f'{kind}_file = "{kind}.csv"\n' for kind in ("parts", "sites", "fleets", "stock"))
    jsonschema.validate(tomllib.loads(sheets), json_schema())
    jsonschema.validate(tomllib.loads(sheets + "fleets.a.usage = 2\nsites.b.spares.fan = 1"), json_schema())
