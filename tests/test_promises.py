"""Files that earlier releases wrote or read still open, whole, and programs written for them still work."""

import json
import tomllib
from pathlib import Path

import pytest

import compare
import meandyn
from tests.interface import interface

STORED = Path(__file__).parent / "stored"
# What a saved result does not hand on to the command that runs it again.
ARGUMENTS = {
    "solve.json": ["--method", "corrected"],
    "sweep.json": ["--vary", "units=10,20"],
    "study.json": ["--sizes", "6", "--no-staffing"],
    "fit.json": ["--by", "Part"],
}


def keys_in(node, prefix=""):
    # A list of one step is the same as that step.
    node = node[0] if isinstance(node, list) and len(node) == 1 else node
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return {key for name, child in children for key in {f"{prefix}{name}", *keys_in(child, f"{prefix}{name}.")}}


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def place(path):
    return f"{path.parent.name}/{path.name}"


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.toml")), ids=place)
def test_a_stored_scenario_keeps_every_key(path):
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    written.pop("parts_file", None)
    for fleet in written.get("fleets", {}).values():
        # A list of parts is short for a table of them.
        fleet.update({"parts": dict.fromkeys(fleet["parts"])} if "parts" in fleet else {})
    assert keys_in(written) <= keys_in(meandyn.load_scenario(path).model_dump(mode="json"))


@pytest.mark.parametrize("path", sorted(STORED.glob("*/scenarios-as-read.txt")), ids=place)
def test_stored_scenarios_and_their_sheets_read_as_they_did(path):
    for name, document in stored(path).items():
        assert meandyn.load_scenario(path.parent / name).to_dict() == document


@pytest.mark.parametrize("path", sorted(set(STORED.glob("*/*.json")) - set(STORED.glob("*/simulated.json"))), ids=place)
def test_a_stored_result_runs_again_and_keeps_its_keys(cli, path):
    before = stored(path)
    source = path.parent / before["log"] if "log" in before else path
    again = cli(before["command"], source, *ARGUMENTS.get(path.name, ()), "--json")
    assert keys_in(without_rows(before)) <= keys_in(again)
    assert all(again[key] == before[key] for key in ("scenario", "options") if key in before)


def without_rows(document):
    """Leave out the lists whose length a better search or a new note may change."""
    return document | {key: [] for key in ("notes", "frontier", "margins") if key in document}


def test_every_name_flag_key_and_column_is_still_there():
    promised = {
        line for path in STORED.glob("*/interface.txt") for line in path.read_text(encoding="utf-8").splitlines()
    }
    assert sorted(promised - interface()) == []


@pytest.mark.parametrize("path", sorted(STORED.glob("*/simulated.json")), ids=place)
def test_a_seed_gives_the_numbers_that_it_gave(engine, path):
    for name, metrics in stored(path).items():
        result = compare.simulate(
            meandyn.example(name), engine=engine, jobs=1, replications=3, length=2000, warmup=200, seed=7
        )
        assert result.metrics["mean"][list(metrics)].to_dict() == pytest.approx(metrics, rel=1e-9), name
