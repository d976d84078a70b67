import json
import tomllib

import jsonschema
import numpy as np
import pytest
from scipy import stats

import meandyn
from meandyn import InputError, Scenario, load_scenario
from meandyn.examples import example_files
from meandyn.records.loading import json_schema
from meandyn.values.calendars import Shift
from meandyn.values.quantities import parse_duration, parse_rate, parse_share
from tests.fleets import random_scenario, shop

DEPOT = example_files("small-depot")[0]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (12, 12),
        ("12h", 12),
        ("1,5 h", 1.5),
        ("3 Days", 72),
        ("90 MIN", 1.5),
        ("2 w", 336),
        ("6 months", 4380),
        ("1y", 8760),
        ("1\xa0200 h", 1200),
        ("1,200.5 h", 1200.5),
        ("1.200,5 hrs", 1200.5),
        ("0,125 d", 3),
        ("1e3 h", 1000),
        ("2 сут", 48),
        ("36 s", 0.01),
    ],
)
def test_durations(text, hours):
    assert parse_duration(text) == pytest.approx(hours)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,200 h", "1200 or 1.200"),
        ("5 m", "not a unit"),
        ("-3 h", "negative"),
        (True, "not a number"),
        (float("nan"), "finite"),
        ("1e99 y", "limits"),
        ("soon", "not a duration"),
    ],
)
def test_bad_durations(text, words):
    with pytest.raises(InputError, match=words):
        parse_duration(text)


def test_shares_and_rates():
    assert (parse_share("99.9%"), parse_share("99,5 %"), parse_share(0.5)) == (0.999, 0.995, 0.5)
    assert [parse_rate(text) for text in (40, "40 / h", "960/Day", "320 per 8 h")] == [40] * 4


@pytest.mark.parametrize(
    ("table", "reference"),
    [
        (7, stats.expon(scale=7)),
        ({"dist": "Triangular", "min": 2, "mode": 6.5, "max": 8}, stats.triang(0.75, 2, 6)),
        ({"dist": "uniform", "min": 1, "max": 4}, stats.uniform(1, 3)),
        ({"dist": "lognormal", "mean": 10, "cv": 1}, stats.lognorm(np.log(2) ** 0.5, scale=10 / 2**0.5)),
        ({"dist": "gamma", "mean": 4, "cv": 0.5}, stats.gamma(4)),
        ({"dist": "weibull", "shape": 2, "scale": 5}, stats.weibull_min(2, scale=5)),
        ({"dist": "weibull", "shape": 0.5, "mean": 10}, stats.weibull_min(0.5, scale=5)),
    ],
)
def test_distributions_are_those_of_scipy(table, reference):
    life, chances = shop(1, table, 1, 1).parts["p"].life, np.linspace(0.01, 0.99, 21)
    np.testing.assert_allclose(life.quantile(chances), reference.ppf(chances), rtol=1e-9)
    assert (life.average, life.deviation) == pytest.approx((reference.mean(), reference.std()))


def test_a_triangle_of_no_width_is_a_fixed_time():
    life = shop(1, {"dist": "triangular", "min": 2, "mode": 2, "max": 2}, 1, 1).parts["p"].life
    assert life.quantile(np.array([0, 0.5, 0.99])).tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"unitz": 3}, "unknown key 'unitz'; did you mean 'units'"),
        ({"parts.controller.repair.crwe": "x"}, "parts.controller.repair: unknown key 'crwe'; did you mean 'crew'"),
        ({"parts.controller.life": "-5 h"}, "parts.controller.life: '-5 h' is negative"),
        ({"parts.controller.life": 0}, "parts.controller.life: its mean must be above zero"),
        ({"parts.controller.life": None}, "parts.controller.life: is required"),
        ({"parts.controller.life": {"dist": "weibul"}}, "did you mean 'weibull'"),
        ({"parts.controller.repair.time.mode": 200}, r"parts.controller.repair.time: mode \(200 h\)"),
        ({"parts.controller.repair.crew": "shpo"}, "parts.controller.repair.crew: unknown crew 'shpo'.*'shop'"),
        ({"parts.controller.repair.pool": "x"}, "unknown pool 'x'"),
        ({"crews.shpo.size": 2}, "did you mean 'shop'"),
        ({"crews.shop.size": 0}, "crews.shop.size: is 0, so parts.controller.repair would wait for ever"),
        ({"crews.shop.size": 1.5}, "whole number"),
        ({"crews.shop.shift.hours": "8 to 4"}, "crews.shop.shift: hours"),
        ({"pools.m": {"spares": 0, "turnaround": 5}, "parts.controller.repair.pool": "m"}, "pools.m.spares: is 0"),
        ({"parts.controller.spares": 0, "parts.controller.replace.when_out_of_stock": "wait"}, "waits for ever"),
        (
            {"parts.controller.repair": None, "parts.controller.routes.a": {"share": 0.7, "steps": {"time": 1}}},
            "sum to 0.7",
        ),
        ({"parts.controller.overhaul": {"every": 9, "route": "x"}}, "unknown route 'x'"),
        ({"parts.controller.detect": 1, "parts.controller.check.every": 8}, "both check and detect"),
        ({"parts.controller.check": {"every": 8, "miss": 1}}, "miss: must be less than 1"),
        ({"parts.controller.upgrade.time": 5}, "repaired in place"),
        ({"parts.controller.failed_at_start": 21}, "more than the 20 slots"),
        ({"target.fully_working": 99}, 'like 0.95 or "95%"'),
        ({"target.on_time": 0.9}, "needs an upgrade"),
        ({"load": {"every": 1, "lasts": 2}}, "shorter than every"),
        ({"format": 2}, "reads format = 1"),
        ({"units": 10**7, "parts.controller.count": 2}, "slots.*limit of 10,000,000"),
    ],
)
def test_errors_name_the_file_the_key_and_the_mend(changes, words):
    with pytest.raises(InputError, match=f"small-depot.toml: .*{words}"):
        load_scenario(DEPOT, changes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    text = (
        DEPOT.read_text(encoding="utf-8")
        .replace("controller", "насос")
        .replace('"500 h"', '"500,0 Hours"')
        .replace("0.96", '"96%"')
    )
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    loaded, clean = load_scenario(tmp_path / "s.toml"), meandyn.example("small-depot")
    assert (loaded.parts, loaded.target) == ({"насос": clean.parts["controller"]}, clean.target)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("life = 12 h", "line 1.*quotation marks"),
        ("a = " + "[" * 5000, "nesting"),
        ("a" + ".a" * 50_000 + " = 1", "nesting"),
        ("", "parts: is required"),
    ],
    ids=["unquoted", "brackets", "dots", "empty"],
)
def test_broken_files(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        load_scenario(tmp_path / "s.toml")


def test_keys_reach_steps_bare_times_and_names_with_dots():
    scenario = Scenario(units=1, parts={"pump 2.5 kW": {"life": 9, "repair": [{"time": 1}, {"time": 2}]}})
    part = scenario.with_changes({"parts.pump 2.5 kW.repair.1.time.mean": "1 d"}).parts["pump 2.5 kW"]
    assert [step.time.average for step in part.repair] == [1, 24]


@pytest.mark.parametrize("seed", range(30))
def test_a_scenario_survives_being_written_out(seed):
    scenario = random_scenario(seed)
    assert Scenario(**tomllib.loads(scenario.to_toml())) == scenario
    jsonschema.validate(json.loads(json.dumps(scenario.to_dict())), json_schema())


@pytest.mark.parametrize("name", meandyn.example_names())
def test_the_json_schema_takes_each_example_and_refuses_a_misspelling(name):
    document = tomllib.loads(example_files(name)[0].read_text(encoding="utf-8"))
    jsonschema.validate(document, json_schema())
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document | {"unitz": 1}, json_schema())


def test_a_night_shift_belongs_to_the_day_it_starts():
    clock = Shift(days="Sun", hours="22:00-06:00").clock()
    assert [clock.speed(hour) for hour in (5, 7, 149, 165, 167, 168 + 5)] == [1, 0, 0, 0, 1, 1]
    assert clock.after(100, 8) == 174
    assert Shift(days="Mon-Sun", hours="00:00-24:00").clock() is None


def test_a_salary_on_a_shift_is_pointed_out(monkeypatch):
    said = []
    monkeypatch.setattr("meandyn.scenario.sections.warn", lambda *words: said.append(words))
    for wage in ("40 / h", "60000 / year"):
        shop(1, 9, 1, 1, crew={"wage": wage, "shift": {"days": "Mon-Fri"}})
    assert [subject for subject, _ in said] == ["wage '60000 / year'"]


def test_a_part_keeps_its_number_and_description():
    part = {"life": 100, "repair": {"time": 1}, "number": 4711, "description": "Seal, 40 mm"}
    scenario = Scenario(units=1, parts={"seal": part})
    stored = Scenario(**scenario.to_dict()).parts["seal"]
    assert (stored.number, stored.description) == ("4711", "Seal, 40 mm")
