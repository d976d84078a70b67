"""`draft`, on exports that the SimPy engine wrote from a known fleet."""

import io
import json
import shlex
import textwrap

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy.stats import chi2
from typer.testing import CliRunner

import compare
import meandyn
from compare.cli.commands import app
from compare.cli.drafting import _ask_for_facts
from compare.report.writers.terminal import print_result
from meandyn.examples import example_files
from tests.compare.history.rates import drafted, errors_in_the_gain
from tests.exports import DAY_SHIFT, export_of, random_depot
from tests.fleets import seeds

VANS = example_files("vans")[1]
FACTS = {"units": 30, "crews.garage.size": 2, "crews.garage.wage": 45, "crews.garage.shift": DAY_SHIFT}
FEW = {"jobs": 1, "replications": 100}


@pytest.fixture(scope="module")
def vans():
    return compare.draft(VANS, FACTS, **FEW)


@pytest.fixture
def orders():
    return pd.read_csv(VANS, parse_dates=["Opened", "Work started", "Closed"])


def test_the_inputs_are_those_of_the_export(vans, orders):
    hours = (orders["Opened"].max() - orders["Opened"].min()).total_seconds() / 3600
    doors, part = orders[orders["Part"] == "doors"], vans.scenario.parts["doors"]
    at_work = 30 * hours - (doors["Closed"] - doors["Opened"]).sum().total_seconds() / 3600
    count = len(doors)
    assert part.life.average == pytest.approx(at_work / count, rel=2e-3)
    ends = [2 * at_work / chi2.ppf(0.975, 2 * count + 2), 2 * at_work / chi2.ppf(0.025, 2 * count)]
    assert part.life.range == pytest.approx(ends, rel=2e-3)
    (step,) = part.repair
    assert (step.time.average, step.time.deviation) == pytest.approx(doors["Labour (h)"].agg(["mean", "std"]), rel=0.02)
    other = orders.loc[orders["Type"] == "Inspection", "Labour (h)"].sum()
    assert vans.scenario.crews["garage"].other_work.hours_a_week == pytest.approx(other / hours * 168, rel=1e-3)


def test_only_the_part_that_waits_for_deliveries_gets_a_wait(vans):
    assert [name for name, part in vans.scenario.parts.items() if len(part.repair) > 1] == ["gearbox"]
    wait, work = vans.scenario.parts["gearbox"].repair
    assert (wait.crew, work.crew) == (None, "garage") and wait.time.range[0] < 6 * 24 < wait.time.range[1]
    assert (vans.verdict, vans.cautions) == ("agrees", [])
    assert vans.figures.set_index("name")["fitted"][["parts.gearbox.outage", "parts.doors.outage"]].tolist() == [
        True,
        False,
    ]


def test_the_files_hold_the_scenario_that_was_checked(vans, tmp_path):
    (tmp_path / "drafted-parts.csv").write_text("my own", encoding="utf-8")
    compare.save(vans, tmp_path)
    assert meandyn.load_scenario(tmp_path / "scenario.toml") == vans.scenario
    assert (tmp_path / "drafted-parts.csv").read_text(encoding="utf-8") == "my own"
    assert "# The labour of" in (tmp_path / "scenario.toml").read_text(encoding="utf-8")


def test_until_drafts_from_before_and_checks_against_after(orders, tmp_path):
    result = compare.draft(VANS, FACTS, until="2024-07-01", **FEW)
    late = (orders.loc[orders["Part"] == "doors", "Opened"] >= "2024-07-01").value_counts()
    assert (result.files.parts["doors"].failures, result.scenario.history.failures["doors"]) == (
        late[False],
        late[True],
    )
    assert not result.figures["fitted"].any() and result.verdict == "agrees"
    compare.save(result, tmp_path)
    assert meandyn.load_scenario(tmp_path / "scenario.toml") == result.scenario


def test_without_labour_the_outage_is_a_plain_delay(orders, tmp_path):
    orders.drop(columns=["Labour (h)", "Work started"]).to_csv(tmp_path / "o.csv", index=False)
    result = compare.draft(tmp_path / "o.csv", {"units": 30}, **FEW)
    assert [step.crew for part in result.scenario.parts.values() for step in part.repair] == [None] * 4
    assert result.verdict == "undecided" and "how many people" in result.cautions[0]
    assert meandyn.solve(result.scenario).cautions == result.cautions


def test_rare_parts_are_pooled_and_several_crews_share_a_part(orders, tmp_path):
    orders.loc[orders.index[orders["Part"] == "brakes"][:3], "Part"] = ["horn", "mirror", None]
    orders["Crew"] = np.where(orders["Order"] % 3, "garage", "Night owls")
    orders.to_csv(tmp_path / "o.csv", index=False)
    owls = {f"crews.Night owls.{key}": value for key, value in {"size": 1, "wage": 50, "shift": DAY_SHIFT}.items()}
    result = compare.draft(tmp_path / "o.csv", FACTS | owls, **FEW)
    assert result.scenario.history.failures["other"] == 3 and "horn" in result.notes[0]
    labour = result.figures[result.figures["name"].str.endswith("labour")]
    assert len(labour) == 2 and list(labour["mean"]) == pytest.approx(list(labour["observed"]), rel=0.03)


def test_second_trips_are_not_counted_twice(tmp_path):
    result = drafted("pumps", 1, tmp_path, replications=100)
    orders, mechanism = pd.read_csv(tmp_path / "orders.csv"), result.scenario.parts["Mechanism"]
    assert (mechanism.spares, mechanism.repair[0].time.average, result.scenario.parts["Sensor"].count) == (3, 672, 2)
    assert mechanism.replace.time.average < 0.8 * orders.loc[orders["Part"] == "Mechanism", "Labour (h)"].mean()
    labour = result.figures.set_index("name").loc["crews.biomed.labour"]
    assert labour["mean"] == pytest.approx(labour["observed"], rel=0.02)


def test_all_that_is_missing_is_listed_at_once_with_a_line_to_paste(cli):
    done = CliRunner().invoke(app, ["draft", str(VANS), "--json"])
    asked = json.loads(done.stdout)
    keys = [key for question in asked["questions"] for key in question["choices"][0]["set"]]
    assert (done.exit_code, keys) == (2, ["units", *(f"crews.workshop.{key}" for key in ("size", "shift", "wage"))])
    assert cli(*shlex.split(asked["paste"])[1:], status=2) == done.stderr
    answered = asked["paste"].replace("?", "{}").format(30, 2, "{}", 45)
    assert cli(*shlex.split(answered)[1:], "--replications", 10, "--json")["scenario"]["units"] == 30


def test_a_terminal_asks_for_the_facts(monkeypatch):
    with pytest.raises(meandyn.InputError) as error:
        compare.draft(VANS, {"crews.garage.wage": 45})
    answers, arguments = (
        iter(["thirty", "30", "2", "Mon-Fri", "7 to half past 3", "Mon-Fri", "07:00-15:30"]),
        {"changes": {"crews.garage.wage": 45}},
    )
    monkeypatch.setattr("typer.prompt", lambda *_, **__: next(answers))
    assert _ask_for_facts(error.value.questions, arguments) and arguments["changes"] == FACTS


def test_a_shift_that_is_not_given_is_a_caution():
    facts = {key: value for key, value in FACTS.items() if "shift" not in key}
    assert "crews.garage.shift was not given" in compare.draft(VANS, facts, jobs=1, replications=10).cautions[0]


def test_a_wrong_shift_that_would_pass_for_a_wait_for_parts_is_a_caution():
    (caution,) = compare.draft(VANS, FACTS | {"crews.garage.shift": {}}, jobs=1, replications=10).cautions
    assert "size or shift is not the real one" in caution


def test_the_terminal_opens_with_the_answer_and_fits_one_screen(vans):
    checked = compare.check(vans.scenario.with_changes({"units": 45}), **FEW)
    for result in (vans, checked):
        console = Console(width=100, file=io.StringIO())
        print_result(result, console)
        text = console.file.getvalue()
        words = " ".join(text.split())
        assert words.startswith(result.summary) and "Left out 6 rows" in words and "'Van' is asset" in words
        assert sum(len(textwrap.wrap(line, 100)) or 1 for line in text.splitlines()) <= 30


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_a_random_depots_export_gives_a_draft_that_reproduces_it(seed, tmp_path):
    depot, hours = random_depot(seed)
    export_of(depot, hours, seed).to_csv(tmp_path / "o.csv", index=False)
    facts = {"units": depot.units, "crews.shop": {"size": depot.crews["shop"].size, "shift": DAY_SHIFT, "wage": 40}}
    result = compare.draft(tmp_path / "o.csv", facts, **FEW)
    fitted = result.figures[result.figures["fitted"]]
    assert fitted["observed"].between(fitted["low"], fitted["high"]).all()
    assert meandyn.solve(result.scenario, "corrected").cautions == []


@pytest.mark.long
def test_a_draft_predicts_the_gain_of_a_longer_day(tmp_path):
    assert np.median(np.abs(errors_in_the_gain("forklifts", range(7), tmp_path))) < 0.25


def test_the_period_can_be_set(orders):
    result = compare.draft(VANS, FACTS | {"history_file.from": "2024-03-01"}, jobs=1, replications=10)
    assert result.files.parts["doors"].failures == orders.query("Part == 'doors' and Opened >= '2024-03-01'").shape[0]


def test_odd_names_lose_no_order(orders, tmp_path):
    names = {"doors": "Total", "brakes": "*", "gearbox": 'Gearbox "2.5", rear'}
    orders.replace({"Part": names}).assign(Crew="Mech. shop").to_csv(tmp_path / "o.csv", index=False)
    facts = {key.replace("garage", "Mech. shop"): value for key, value in FACTS.items()}
    result = compare.draft(tmp_path / "o.csv", facts, **FEW)
    assert (sum(result.scenario.history.failures.values()), result.verdict) == (orders["Part"].count(), "agrees")


def test_a_fleet_lacks_the_parts_that_fail_only_in_others(orders, tmp_path):
    orders["Fleet"] = np.where(orders["Van"] <= "V15", "north", "south")
    orders.query("Fleet == 'north' or Part != 'doors'").to_csv(tmp_path / "o.csv", index=False)
    facts = FACTS | {"units": None, "fleets.north.units": 15, "fleets.south.units": 15}
    scenario = compare.draft(tmp_path / "o.csv", facts, jobs=1, replications=10).scenario
    assert set(scenario.fleets["south"].parts) == {"brakes", "electrics", "gearbox"}
    assert scenario.parts["doors"].life.range[0] < 90 * 24 < scenario.parts["doors"].life.range[1]


def test_a_catalogue_of_parts_that_never_failed_adds_next_to_no_failures(tmp_path):
    rows = ["Part,Qty per van,MTBF (h)", "doors,1,50", "roof,1,9000000", *(f"bolt {n},1," for n in range(40))]
    (tmp_path / "parts.csv").write_text("\n".join(rows), encoding="utf-8")
    result = compare.draft(VANS, FACTS, parts=tmp_path / "parts.csv", jobs=1, replications=10)
    lives = {name: part.life.average for name, part in result.scenario.parts.items()}
    assert lives["roof"] == 9e6 and lives["doors"] > 1000
    assert sum(30 * 8760 / life for name, life in lives.items() if "bolt" in name) < 1


def test_a_crew_too_small_for_the_logged_labour_is_named():
    (cause,) = compare.draft(VANS, FACTS | {"crews.garage.size": 1}, jobs=1, replications=30).causes
    assert cause.keys[0] == "crews.garage.size" and "on duty for only 2,208 h" in cause.text


def test_the_line_to_paste_settles_the_decimal_mark_of_the_parts_sheet(cli, tmp_path):
    (tmp_path / "sheet.csv").write_text("Part\tPrice\nbrakes\t1,200\ndoors\t3,400\n", encoding="utf-8")
    line = cli("draft", VANS, "--parts", "sheet.csv", status=2).splitlines()[-1]
    assert "units is missing" in cli(*shlex.split(line.replace("?", "point"))[1:], status=2)
