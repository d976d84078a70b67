"""Standard output and standard error that cannot be written."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from meandyn.examples import example_files, example_names

SOLVE = ("solve", example_files("small-depot")[0], "--method", "formula")
PRINTERS = [
    ("--help",),
    ("schema",),
    pytest.param(("--version",), marks=pytest.mark.slow),
    pytest.param(("example", "pool"), marks=pytest.mark.slow),
    pytest.param(SOLVE, marks=pytest.mark.slow),
    pytest.param((*SOLVE, "--json"), marks=pytest.mark.slow),
]


@pytest.fixture
def full_disk():
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    with Path("/dev/full").open("wb") as file:
        yield file


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.fixture
def run(tmp_path):
    def run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
        command = [sys.executable, "-m", "compare.cli", *arguments]
        environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONUNBUFFERED": ""}
        return subprocess.run(command, env=environment, stdout=stdout, stderr=stderr, text=True)

    return run


@pytest.mark.parametrize("arguments", PRINTERS)
@pytest.mark.parametrize(("fault", "words"), [("full_disk", "No space left"), ("closed_pipe", "has stopped")])
def test_a_failed_output_is_a_plain_error(run, request, arguments, fault, words):
    done = run(*arguments, stdout=request.getfixturevalue(fault))
    assert done.returncode == 2
    assert done.stderr.startswith("Error: standard output: cannot be written")
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert "Exception" not in done.stderr


def test_a_result_that_could_not_be_printed_is_kept(run, full_disk, tmp_path):
    said = run(*SOLVE, "--json", stdout=full_disk).stderr
    (file,) = tmp_path.glob("*/result.json")
    assert str(file.parent) in said
    assert json.loads(file.read_text(encoding="utf-8"))["command"] == "solve"


@pytest.mark.slow
def test_a_failed_standard_error_costs_nothing(run, closed_pipe, tmp_path):
    done = run(*SOLVE, "--json", "--out", tmp_path, stderr=closed_pipe)
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))


def test_a_printed_example_is_the_same_in_every_code_page(cli):
    for name in example_names():
        assert cli("example", name).isascii()


def test_names_outside_the_code_page_do_not_stop_the_printing(tmp_path):
    text = 'units = 2\ncrews."水泵" = {}\nparts."Насос" = { life = 90, repair = { crew = "水泵", time = 1 } }'
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "compare.cli", "solve", tmp_path / "s.toml", "--method", "formula"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert rb"\u6c34\u6cf5" in subprocess.check_output(command, env=environment)
    assert json.loads(subprocess.check_output([*command, "--json"], env=environment))["staffing"] == {
        "crews.水泵.size": 1
    }
