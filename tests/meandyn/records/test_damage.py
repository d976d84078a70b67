"""Damaged input gives a result or a named error: never a traceback, a hang or NaN."""

import json
import math
import re
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import compare
import meandyn
from meandyn.examples import example_files
from meandyn.scenario.keys import changed
from tests.meandyn.records.files import durations_in

SCRAPS = [
    "",
    ",",
    ";",
    '"',
    "\n",
    "\t",
    "\0",
    "=",
    "[",
    "]",
    "{",
    "-",
    "0",
    "nan",
    "inf",
    "1e999",
    "1,200",
    "é",
    "%",
    "9" * 30,
    "03/04/2025",
    ":",
]
ODD = st.sampled_from(
    [
        None,
        0,
        -1,
        1,
        2,
        0.5,
        1e-6,
        1e-300,
        1e12,
        1e300,
        10**400,
        math.nan,
        True,
        "",
        "x",
        "5 km",
        "200%",
        [],
        {},
        [1],
        [[]],
        {"dist": "fixed"},
        {"dist": []},
        {"time": 0},
    ]
)
LOGS = [
    "part,hours,failed\na,12.5,1\na,40,0\nb,7,1\na,3,1\nb,9.25,1\n",
    "start;end\n2025-01-13 08:00;14.01.2025 09:30\n2025-01-14T08:00Z;\n13 Jan 2025;2025-01-15\n",
    "last good,first bad,entry age,qty\n,40,0,2\n40,90,10,5\n90,,0,7\n",
    "start date,start time,end date,end time\n2025-01-13,08:00,2025-01-14,0930\n2025-01-15,8:00 PM,,\n",
]


@st.composite
def damaged(draw, original):
    content = original
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(content)))
        scrap = draw(st.sampled_from(SCRAPS).map(str.encode) | st.binary(max_size=3))
        content = content[:place] + scrap + content[place + draw(st.integers(0, 6)) :]
    return content


def keys_of(node, prefix=""):
    for name, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield f"{prefix}{name}"
        yield from keys_of(child, f"{prefix}{name}.")


def assert_sound(result):
    json.dumps(result.to_dict(), allow_nan=False)
    assert not re.search(r"\b(nan|inf)\b", result.summary)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@settings(max_examples=400)
@given(st.sampled_from(meandyn.example_names()).flatmap(lambda name: damaged(example_files(name)[0].read_bytes())))
def test_damaged_scenario_files(folder, content):
    (folder / "s.toml").write_bytes(content)
    try:
        json.dumps(meandyn.load_scenario(folder / "s.toml").to_dict(), allow_nan=False)
    except meandyn.InputError as error:
        assert "s.toml: " in str(error)


@settings(max_examples=400)
@given(st.sampled_from(["small-depot", "pool", "upgrade", "readiness", "routing"]), st.data())
def test_odd_values_under_any_key(name, data):
    document = tomllib.loads(example_files(name)[0].read_text(encoding="utf-8"))
    with suppress(meandyn.InputError):
        scenario = meandyn.Scenario(
            **changed(document, {data.draw(st.sampled_from(list(keys_of(document)))): data.draw(ODD)})[0]
        )
        assert_sound(meandyn.solve(scenario))
        if not scenario.horizon or scenario.horizon < 1e5:
            assert_sound(compare.simulate(scenario, engine="fast", replications=2, length=500, warmup=0, jobs=1))


DAMAGED_LOGS = st.sampled_from(LOGS).flatmap(lambda log: damaged(log.encode()))


@settings(max_examples=400)
@given(DAMAGED_LOGS, st.sampled_from([{}, {"skip_bad_rows": True}, {"asset": "column 1"}, {"where": "column 1!=b"}]))
def test_reading_damaged_logs(folder, content, options):
    (folder / "log.csv").write_bytes(content)
    with suppress(meandyn.InputError):
        assert all(0 <= hours < math.inf for hours in durations_in(folder / "log.csv", **options).hours)


@settings(max_examples=15)
@given(DAMAGED_LOGS)
@pytest.mark.slow
def test_fitting_damaged_logs(folder, content):
    (folder / "log.csv").write_bytes(content)
    with suppress(meandyn.InputError):
        assert_sound(meandyn.fit(folder / "log.csv", skip_bad_rows=True))


@settings(max_examples=300)
@given(
    damaged(example_files("pumps")[1].read_bytes())
    | damaged(b"name,essential,MTBF (d),spares,repair\npump,yes,40,2,5\nfan,no,9,,1\n")
)
def test_damaged_parts_sheets(folder, content):
    (folder / "pumps-parts.xlsx").write_bytes(content)
    (folder / "p.toml").write_bytes(example_files("pumps")[0].read_bytes())
    try:
        assert all(math.isfinite(part.life.average) for part in meandyn.load_scenario(folder / "p.toml").parts.values())
    except meandyn.InputError as error:
        assert "p.toml: " in str(error)
