import json
import subprocess
import sys
from pathlib import Path

import pytest

import meandyn

QUICK = ("--engine", "fast", "--precision", "20%")


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        (("solve", "@exchange"), "staffing metrics scenario"),
        (("solve", "@small-depot", "--method", "kolmogorov"), "staffing metrics"),
        (("simulate", "@small-depot", *QUICK), "staffing metrics seed replications removals scenario"),
        (("validate", "@small-depot", "--analytic", *QUICK), "staffing methods errors verdict seed scenario"),
        (("staff", "@readiness"), "analytic refined seed scenario"),
        (("sweep", "@upgrade", "--vary", "crews.team.size=6,7", *QUICK), "rows seed scenario"),
        (("study", "@small-depot", "--sizes", "5", "--no-staffing", *QUICK), "distributions sizes seed scenario"),
    ],
)
def test_json_and_tables(cli, arguments, keys):
    document = cli(*arguments, "--json")
    assert document["format"] == 1
    assert document["version"] == meandyn.__version__
    assert set(keys.split()) <= set(document)
    opening = "Recommended: keep the plan as it is." if arguments[0] == "staff" else document["summary"]
    screen, everything = cli(*arguments), cli(*arguments, "--details")
    assert " ".join(screen.split()).startswith(opening) and " ".join(everything.split()).startswith(opening)
    assert len(screen) < len(everything)


def test_the_shape_of_a_validation(cli):
    document = cli(
        "validate", "@small-depot", "--set", "crews.shop.size=4", "--set", "parts.controller.life=3 w", *QUICK, "--json"
    )
    assert document["staffing"] == {"crews.couriers.size": 1, "crews.shop.size": 4, "parts.controller.spares": 4}
    assert document["methods"]["ode"]["metrics"]["operable"] == {"mean": pytest.approx(504 / 516)}
    assert set(document["methods"]["simulation"]["metrics"]["operable"]) == {"mean", "low", "high"}
    errors = document["errors"]["fully_working"]
    assert (set(errors["capacity"]), set(errors["distribution"])) == ({"mean"}, {"mean", "low", "high"})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("solve", "absent.toml"), "absent.toml: no such file"),
        (("solve", "broken.toml"), "broken.toml: is not valid TOML"),
        (("solve", "@exchange", "--set", "parts.main.life=-3 h"), "parts.main.life: '-3 h' is negative"),
        (("solve", "@small-depot", "--set", "parts.controller.repair.time.mode=1 y"), "mode (8760 h)"),
        (("solve", "@exchange", "--set", "parts.main.repair.crew=nobody"), "unknown crew 'nobody'"),
        (("solve", "@exchange", "--set", "units"), "KEY=VALUE"),
        (("solve", "@exchange", "--method", "kolmogorov"), "exchange.toml: the Kolmogorov"),
        (("solve", "@exchange", "--out", "broken.toml"), "not a folder"),
        (("simulate", "@exchange", "--engine", "fsat"), "did you mean 'fast'"),
        (("simulate", "@exchange", "--replications", "0"), "replications"),
        (("simulate", "@exchange", "--engine", "fast", "--events", "log.csv"), "simpy"),
        (("sweep", "@exchange", "--vary", "units=1:200", "--vary", "horizon=1:200"), "sweep points"),
        (("sweep", "@exchange", "--vary", "crews.couriers.size=0,1"), "crews.couriers.size = 0"),
        (("fit", "absent.csv"), "absent.csv: no such file"),
        (("example", "exchang"), "did you mean 'exchange'"),
    ],
)
def test_bad_input_is_named_with_status_2(cli, arguments, words):
    Path("broken.toml").write_text("units = [", encoding="utf-8")
    assert words in cli(*arguments, status=2)


def test_a_target_out_of_reach_is_status_3(cli):
    document = cli("staff", "@small-depot", "--set", "target.fully_working=99%", "--json", status=3)
    assert document["ceiling"]["fully_working"]["mean"] == pytest.approx(500 / 512, abs=0.001)


def test_an_interrupt_is_status_130_and_keeps_the_rows(cli, monkeypatch):
    def interrupt(self, task, done=0, total=0):
        if (task, done) == ("Sweeping", 1):
            raise KeyboardInterrupt

    monkeypatch.setattr("sim.runs.options.Settings.report", interrupt)
    document = cli("sweep", "@small-depot", "--vary", "units=5,6", "--json", "--out", "out", status=130)
    assert len(document["rows"]) == 1
    assert json.loads(Path("out/result.json").read_text(encoding="utf-8")) == document


def test_a_saved_result_runs_again(cli):
    first = cli("simulate", "@pumps", "--engine", "fast", "--seed", "9", "--replications", "3", "--json")
    Path("result.json").write_text(json.dumps(first), encoding="utf-8")
    assert cli("simulate", "result.json", "--json") == first


@pytest.mark.parametrize("name", meandyn.example_names())
def test_every_example_is_listed_and_works_as_printed(cli, name):
    assert name in cli("example")
    Path("s.toml").write_text(cli("example", name), encoding="utf-8")
    assert meandyn.load_scenario("s.toml") == meandyn.example(name)


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "compare.cli", "--help"], capture_output=True, text=True
    )
    assert "validate" in done.stdout
    assert not {"pandas", "scipy", "matplotlib", "numba", "numpy"} & {
        line.split("|")[-1].strip() for line in done.stderr.splitlines()
    }


def test_the_version(cli):
    assert cli("--version") == f"meandyn {meandyn.__version__}\n"


def test_an_example_is_both_printed_and_copied(cli):
    assert cli("example", "pumps", "--json", "--out", "out") == cli("example", "pumps", "--json")
    assert meandyn.load_scenario("out/pumps.toml") == meandyn.example("pumps")


def test_without_a_name_every_example_is_copied(cli):
    assert cli("example", "--out", "out") == cli("example")
    for name in meandyn.example_names():
        assert meandyn.load_scenario(f"out/{name}.toml") == meandyn.example(name)
