"""No name that a user chose can lead a file astray, or keep it from being written."""

import re

import pytest

import compare
import meandyn

PATHS = ["A/C units", "../../up", "back\\slash", 'a:b*c?"<>|', "\u0436" * 200]


def one_fleet_with_a_target(name):
    return meandyn.Scenario(
        name=name,
        fleets={name: {"units": 12, "target": {"operable": 0.95}}, "heaters": {"units": 8}},
        crews={name: {"size": 2}},
        parts={"motor": {"life": 900, "spares": 2, "repair": {"crew": name, "time": 40}}},
    )


def plots_written(result, folder):
    paths = compare.save(result, folder / "a" / "out")
    assert {path for path in folder.rglob("[!.]*") if path.is_file()} == set(paths)
    assert all(path.parent.name == "out" and re.fullmatch(r"[a-z_.]+", path.name) for path in paths)
    return {path.stem for path in paths if path.suffix == ".png"}


@pytest.mark.parametrize(
    ("fleet", "plot"),
    [("north", "sweep_fleets.north.operable"), *((name, "sweep_fleet_operable") for name in PATHS)],
    ids=range(len(PATHS) + 1),
)
def test_a_sweep_names_its_plot_after_a_fleet_only_if_that_is_safe(fleet, plot, tmp_path):
    result = compare.sweep(one_fleet_with_a_target(fleet), {"parts.motor.spares": [1, 2]}, method="ode")
    assert plots_written(result, tmp_path) == {plot}


@pytest.mark.slow
@pytest.mark.parametrize("command", [compare.simulate, compare.validate, compare.staff])
def test_no_other_command_uses_a_name_for_a_file(command, tmp_path):
    result = command(one_fleet_with_a_target(PATHS[0]), engine="fast", jobs=1, replications=4, length=5000)
    assert "fleets_operable" in plots_written(result, tmp_path)
