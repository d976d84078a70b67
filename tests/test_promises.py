"""Files that earlier releases wrote or read still open, whole, and programs written for them still work."""

import json
import tomllib
from pathlib import Path

import pytest

import compare
import meandyn
from tests.interface import interface

STORED = Path(__file__).parent / "stored"


def keys_in(node, prefix=""):
    # A list of one step is the same as that step.
    node = node[0] if isinstance(node, list) and len(node) == 1 else node
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return {key for name, child in children for key in {f"{prefix}{name}", *keys_in(child, f"{prefix}{name}.")}}


@pytest.mark.parametrize("path", sorted(STORED.glob("*/*.toml")), ids=lambda path: path.name)
def test_a_stored_scenario_keeps_every_key(path):
    assert keys_in(tomllib.loads(path.read_text())) <= keys_in(meandyn.load_scenario(path).model_dump(mode="json"))


@pytest.mark.parametrize("path", sorted(STORED.glob("*/result.json")), ids=lambda path: path.parent.name)
def test_a_stored_result_runs_again_and_keeps_its_keys(cli, path):
    stored = json.loads(path.read_text())
    again = cli(stored["command"], path, "--json")
    assert keys_in(stored) <= keys_in(again)
    assert (again["scenario"], again["options"]) == (stored["scenario"], stored["options"])


def test_every_name_flag_key_and_column_is_still_there():
    promised = {line for path in STORED.glob("*/interface.txt") for line in path.read_text().splitlines()}
    assert sorted(promised - interface()) == []


def test_a_seed_gives_the_numbers_that_it_gave(engine):
    for name, metrics in json.loads((STORED / "format-1" / "simulated.json").read_text()).items():
        result = compare.simulate(
            meandyn.example(name), engine=engine, jobs=1, replications=3, length=2000, warmup=200, seed=7
        )
        assert result.metrics["mean"][list(metrics)].to_dict() == pytest.approx(metrics, rel=1e-9), name
