"""Relative and wildcard changes, against values worked out by hand."""

import pytest

import compare
import meandyn
from meandyn import InputError, Scenario
from meandyn.examples import example_files
from meandyn.scenario.walking import sections
from meandyn.sources import sources_of
from meandyn.values.distributions import Distribution
from tests.fleets import any_scenario, shop

BUSES = example_files("buses")[0]


def listed(scenario):
    return {change.key: (change.was, change.value) for change in sources_of(scenario).changes}


@pytest.mark.parametrize(
    ("key", "operand", "was", "now"),
    [
        ("crews.mechanics.size+", 1, 3, 4),
        ("crews.mechanics.size -=", 1, 3, 2),
        ("crews.mechanics.size+", -1, 3, 2),
        ("crews.mechanics.size*", 1.5, 3, 5),
        ("crews.mechanics.wage*", "110%", "38 / h", "41.8 / h"),
        ("crews.mechanics.wage+", "48 / d", "38 / h", "40 / h"),
        ("parts.drive.repair.time/", 2, "45 d", "22.5 d"),
        ("parts.drive.repair.time+", "12 h", "45 d", "45.5 d"),
        ("parts.drive.life.mean*", 2, "9000 h", "18000 h"),
        ("parts.engine.scrap.share+", "5%", 0.1, 0.15),
        ("parts.brakes.routes.breakdown.steps.1.cost-", 500, 1500, 1000),
        ("parts.engine.count+", 1, 1, 2),
        ("fleets.electric.parts.door+", 1, 3, 4),
        ("target.enough_units+", 0.01, "97%", "98%"),
        ("costs.downtime+", "10 / h", 0, 10),
    ],
)
def test_a_relative_change_keeps_the_unit_that_was_written(key, operand, was, now):
    scenario, plain = meandyn.load_scenario(BUSES, {key: operand}), key.rstrip("+-*/= ")
    assert listed(scenario) == {plain: (was, now)}
    assert scenario == meandyn.load_scenario(BUSES, {plain: now})
    assert scenario == meandyn.load_scenario(BUSES).with_changes({key: operand})


@pytest.mark.parametrize("seed", range(12))
def test_scaling_stretches_every_kind_of_time_and_nothing_else(seed):
    before = any_scenario(seed)
    after = dict(sections("", before.with_changes({"parts.*.life*=": 3})))
    for key, old in sections("", before):
        if isinstance(old, Distribution):
            factor = 3 if key.removesuffix(".life").removeprefix("parts.") in before.parts else 1
            assert type(after[key]) is type(old)
            assert (after[key].average, after[key].deviation) == pytest.approx(
                (factor * old.average, factor * old.deviation)
            )


def test_a_time_takes_its_range_along(caplog):
    time = {"dist": "triangular", "min": 1, "mode": 2, "max": 9, "range": [3, 6]}
    for change in ({"parts.p.repair.time*": 2}, {"parts.p.repair.time+": "4 h"}):
        new = shop(5, 100, time, 1).with_changes(change).parts["p"].repair[0].time
        assert (new.min, new.mode, new.max, new.range) == (2, 4, 18, (6, 12))
    assert not caplog.text


def test_a_wildcard_passes_over_parts_without_the_key():
    assert listed(meandyn.load_scenario(BUSES, {"parts.*.spares+": 1})) == {
        "parts.engine.spares": (2, 3),
        "parts.drive.spares": (1, 2),
    }
    assert listed(meandyn.load_scenario(BUSES, {"parts.*.spares": 2})) == {"parts.drive.spares": (1, 2)}


def test_a_wildcard_counts_a_default_as_stated():
    scenario = meandyn.example("buses").with_changes({"fleets.diesel.usage": 1}).with_changes({"fleets.*.usage*": 1.5})
    assert [fleet.usage for fleet in scenario.fleets.values()] == [1.5, 0.9]


def test_a_repair_in_several_steps_is_passed_over_aloud_and_can_be_reached():
    vans = example_files("vans")[0]
    some = meandyn.load_scenario(vans, {"parts.*.repair.time*": 0.5})
    assert len(listed(some)) == 3 and "passes over parts.gearbox" in sources_of(some).remarks[0]
    every = meandyn.load_scenario(vans, {"parts.*.repair.*.time*": 0.5})
    assert [step.time.average for part in every.parts.values() for step in part.repair] == [2.5, 1.25, 3, 72, 8]


def test_a_wildcard_that_meets_only_routes_says_how_to_reach_them():
    with pytest.raises(InputError, match=r"nothing would change.*routes\.\*\.steps"):
        meandyn.example("routing").with_changes({"parts.*.repair.time*": 0.5})


def test_a_draft_refuses_a_relative_change_that_is_given_twice(cli):
    changes = ["--set", "units=5", "--set", "units+=1", "--set", "units+=1"]
    assert "given twice" in cli("draft", example_files("vans")[1], *changes, status=2)


def test_a_name_that_exists_wins_over_an_operator_and_a_wildcard():
    part = {"life": 100, "spares": 1, "repair": {"time": 1}}
    scenario = Scenario(
        fleets={"f": {"units": 2, "site": "s"}},
        sites={"s": {"shipping": {"time": 1}, "spares": {"A": 4}}},
        parts={"A": part, "A+": part, "*": part},
    )
    assert scenario.with_changes({"sites.s.spares.A+": 2}).sites["s"].spares == {"A": 4, "A+": 2}
    assert scenario.with_changes({"sites.s.spares.A +": 2}).sites["s"].spares == {"A": 6}
    assert listed(scenario.with_changes({"parts.*.spares+": 2})) == {"parts.*.spares": (1, 3)}
    with pytest.raises(InputError, match="left open"):
        scenario.with_changes({"sites.s.spares.A++": 2})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"crews.mechanics.size": None, "crews.mechanics.size+": 1}, "left open"),
        ({"crews.rebuilders.size": None, "crews.*.size+": 1}, "crews.rebuilders.size: it is left open"),
        ({"parts.drive.spares": None, "parts.*.spares*": 2}, "parts.drive.spares: it is left open"),
        ({"parts.door.spares+": 1}, "not stated"),
        ({"parts.door.replace.cost+": 1}, "not stated"),
        ({"parts.*.detect*": 2}, "nothing has this key"),
        ({"parts.*.repair.tme*": 2}, "did you mean 'time'"),
        ({"crews.mechanic.size+": 1}, "did you mean 'mechanics'"),
        ({"crews.mechanics.size-": 4}, "below zero"),
        ({"crews.mechanics.size+": 0.5}, "whole number"),
        ({"crews.mechanics.shift*": 2}, "needs a number or a time"),
        ({"parts.door.life/": 0}, "divided by zero"),
        ({"parts.door.life*": "2 h"}, "a factor has no unit"),
        ({"parts.door.life*": 1e308}, "too large"),
        ({"parts.door.life+": "10%"}, "write a factor"),
        ({"parts.brakes.routes.breakdown.steps.time*": 2}, "this is a list"),
        ({"costs.*": 2}, "stands for the names"),
    ],
)
def test_a_change_that_has_no_meaning_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        meandyn.load_scenario(BUSES, changes)


def test_the_parts_of_a_sheet_and_the_values_of_a_log_are_changed_too(cli, tmp_path):
    rows = "".join(f"P{number},{1000 + number},4,30\n" for number in range(200))
    (tmp_path / "parts.csv").write_text(f"Part,MTBF (h),Repair time (h),Lead time (d)\n{rows}", encoding="utf-8")
    (tmp_path / "log.csv").write_text("hours\n2\n4\n9\n", encoding="utf-8")
    own = '[parts.P0]\nscrap.share = 0.1\nrepair.time = { dist = "empirical", file = "log.csv" }\n'
    (tmp_path / "s.toml").write_text(f'units = 3\nparts_file = "parts.csv"\n{own}', encoding="utf-8")
    changes = {"parts.*.repair.time*": 0.5, "parts.*.scrap.lead_time/": 2}
    scenario = meandyn.load_scenario(tmp_path / "s.toml", changes)
    assert scenario.parts["P0"].repair[0].time.values == (1, 2, 4.5)
    assert listed(scenario)["parts.P199.repair.time"] == (4, 2)
    assert [key for key in listed(scenario) if "lead_time" in key] == ["parts.P0.scrap.lead_time"]
    assert len(sources_of(scenario).files) == 2
    (sentence,) = sources_of(scenario).changes_in_words
    assert "parts.*.repair.time*=0.5 in 200 places" in sentence and len(sentence) < 300


def test_the_command_line_applies_changes_in_order(cli):
    settings = ["crews.shop.size+=1", "crews.shop.size+=1", "crews.shop.size *= 2"]
    words = [word for setting in settings for word in ("--set", setting)]
    document = cli("solve", "@small-depot", "--method", "formula", "--json", *words)
    assert [(change["was"], change["value"]) for change in document["changes"]] == [(3, 4), (4, 5), (5, 10)]
    assert document["changes"][0]["by"] == "crews.shop.size+=1"


def test_a_sweep_takes_relative_keys():
    result = compare.sweep(shop(5, 100, 10, 2, spares=1), {"crews.shop.size++parts.*.spares+": [-1, 1]}, method="ode")
    assert [list(point.staffing.values()) for point in result.points] == [[1, 0], [3, 2]]
