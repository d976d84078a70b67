"""Files that earlier releases wrote or read still open, whole."""

import json
import tomllib
from pathlib import Path

import pytest

import meandyn

STORED = Path(__file__).parents[1] / "stored"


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
