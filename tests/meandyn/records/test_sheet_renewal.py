"""A sheet's columns on redundancy, planned replacement and purchases."""

import pytest

from meandyn import InputError
from meandyn.sources import sources_of


def test_each_has_a_column(with_parts):
    parts = with_parts(
        "Name;Essential;Count;Needed;MTBF;MTTR;Planned age (days);Scrap rate (%);Lead time (weeks);Repairable\n"
        "pump;yes;3;2;900;5;10;15;2;yes\nseal;yes;1;;400;;;;1;no\nlamp;no;2;2;400;1;;0;;yes\n"
    ).parts
    pump, seal, lamp = parts.values()
    assert (pump.needed, pump.planned.age, pump.scrap.share, pump.scrap.lead_time.average) == (2, 240, 0.15, 336)
    assert (seal.scrap.share, seal.scrap.lead_time.average, seal.repair) == (1, 168, None)
    assert (lamp.needed, lamp.scrap) == (None, None)


@pytest.mark.parametrize(("header", "cell"), [("Scrap rate", "0,15"), ("Condemnation rate", "15 %"), ("Scrap %", "15")])
def test_a_scrap_rate_is_a_share(with_parts, header, cell):
    assert with_parts(f"Name;life;repair;Lead time (h);{header}\np;9;1;3;{cell}\n").parts["p"].scrap.share == 0.15


@pytest.mark.parametrize("header", ["Replacement age (h)", "Life limit (h)", "Planned replacement interval, h", "TBO"])
def test_a_planned_age_is_not_a_life_or_a_swap(with_parts, header):
    part = with_parts(f"Name;life;repair;{header}\np;900;1;300\n").parts["p"]
    assert (part.planned.age, part.life.average, part.replace) == (300, 900, None)


@pytest.mark.parametrize("header", ["Lead time (days)", "Lead time"])
def test_a_lead_time_beside_a_repair_time_stays_unused(with_parts, header):
    scenario = with_parts(f"Name;life;repair;{header}\np;900;5;30\n")
    assert scenario == with_parts("Name;life;repair\np;900;5\n")
    assert sources_of(scenario).files[0].columns[-1].role == "not used"
    assert f"lead time in '{header}' is not used" in sources_of(scenario).cautions[0]


def test_a_lead_time_with_no_repair_makes_a_consumable_and_says_so(with_parts):
    scenario = with_parts("Name;life;Lead time (days)\np;900;2\n")
    assert (scenario.parts["p"].scrap.share, scenario.parts["p"].scrap.lead_time.average) == (1, 48)
    assert "consumable" in sources_of(scenario).remarks[0]


@pytest.mark.parametrize(
    ("headers", "cells", "message"),
    [
        ("Scrap rate;Lead time (h)", "15;3", "not between 0 and 1"),
        ("Scrap rate;Lead time", "0,1;30", "'Lead time' has no unit"),
        ("Scrap rate", "0,1", r"scrap.lead_time: is required.*row 2"),
        ("Repairable;Scrap rate;Lead time (h)", "no;0,1;3", "not repairable, but has a scrap rate"),
    ],
)
def test_what_cannot_be_meant_is_named(with_parts, headers, cells, message):
    with pytest.raises(InputError, match=message):
        with_parts(f"Name;life;repair;{headers}\np;900;5;{cells}\n")


def test_a_fitted_sheet_outlasts_a_run_into_its_folder(cli, tmp_path):
    (tmp_path / "log.csv").write_text(
        "part,life (h)\n" + "".join(f"p,{n * n}\n" for n in range(10, 30)), encoding="utf-8"
    )
    (tmp_path / "fleet.toml").write_text(
        'units = 3\nparts_file = "out/parts.csv"\n[parts.p]\nrepair.time = 5\n', encoding="utf-8"
    )
    cli("fit", "log.csv", "--by", "part", "--out", "out")
    cli("solve", "fleet.toml", "--out", "out")
    assert (tmp_path / "out" / "parts.csv").exists()
