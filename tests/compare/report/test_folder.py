"""A folder holds one run, and a finished result outlives a failed write."""

import errno
import json
import os
import subprocess
import sys
import tempfile
from hashlib import sha256
from pathlib import Path

import pytest

import compare
import meandyn
from meandyn.examples import example_files

SOLVE = ("solve", "@small-depot", "--method", "formula", "--out", "out")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture(scope="module")
def first_run(plan, tmp_path_factory):
    return contents(compare.save(plan, tmp_path_factory.mktemp("first"))[0].parent)


@pytest.fixture
def out(first_run, tmp_path):
    """A folder with the files of a `staff` run."""
    (tmp_path / "out").mkdir()
    for name, content in first_run.items():
        (tmp_path / "out" / name).write_bytes(content)
    return tmp_path / "out"


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    return tmp_path / "temporary"


def hold_open(monkeypatch, file):
    """As a spreadsheet program does on Windows: the file can be read, but not renamed, replaced or removed."""

    def guarded(function):
        def call(*paths, **options):
            if file in [Path(path).absolute() for path in paths]:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def fill_disk(monkeypatch, is_full):
    write = Path.write_bytes

    def write_half(path, content):
        if is_full(path):
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_half)


def rescued(temporary):
    (file,) = temporary.glob("*/result.json")
    return file.parent, json.loads(file.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["report.html", "result.json", "plans.csv", "refined.toml"])
def test_a_file_held_open_leaves_the_old_run_whole(cli, out, first_run, temporary, monkeypatch, name):
    hold_open(monkeypatch, out / name)
    said = cli(*SOLVE, status=2)
    assert contents(out) == first_run
    folder, document = rescued(temporary)
    assert document["command"] == "solve"
    assert (folder / "report.html").exists()
    assert f"{name}); close that file" in said
    assert str(folder) in said


@pytest.mark.parametrize("option", [("--out", "closed/out"), ("--events", "closed/log.csv")])
def test_a_folder_that_only_seems_writable_is_refused_before_the_work(cli, monkeypatch, option):
    """As on Windows, where a folder's mode says nothing of who may write in it."""
    Path("closed").mkdir()
    make = os.mkdir

    def make_unless_closed(path, *arguments):
        if Path(path).parent.name == "closed":
            raise PermissionError(errno.EACCES, "Access is denied")
        make(path, *arguments)

    monkeypatch.setattr(os, "mkdir", make_unless_closed)
    monkeypatch.setattr("sim.workers.executors.Runner.map", lambda *_: pytest.fail("the simulation began"))
    assert "cannot be written (Access is denied)" in cli("simulate", "@small-depot", *option, status=2)


def test_a_full_disk_leaves_the_old_run_whole_and_keeps_what_fits(solution, out, first_run, temporary, monkeypatch):
    fill_disk(monkeypatch, lambda path: "result.json" not in path.name)
    with pytest.raises(meandyn.InputError, match=r"No space left.*The numbers are in .*result\.json"):
        compare.save(solution, out)
    assert contents(out) == first_run
    assert rescued(temporary)[1] == solution.to_dict()


def test_with_no_room_anywhere_no_copy_is_claimed(solution, out, temporary, monkeypatch):
    fill_disk(monkeypatch, lambda path: True)
    with pytest.raises(meandyn.InputError, match="could not take the result either"):
        compare.save(solution, out)


def test_ctrl_c_at_any_step_leaves_the_old_run_whole(solution, out, first_run, temporary, monkeypatch):
    new_run = contents(compare.save(solution, out.parent / "new")[0].parent)
    replace = os.replace

    def replace_then_interrupt(source, target):
        nonlocal steps_left
        replace(source, target)
        # What a process that is killed here would leave.
        present = {(path.name, path.read_bytes()) for path in out.iterdir() if path.is_file()}
        assert present <= first_run.items() or present <= new_run.items()
        steps_left -= 1
        if steps_left == 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", replace_then_interrupt)
    steps = len(first_run) + len(new_run)
    for step in range(1, steps + 1):
        steps_left = step
        with pytest.raises(KeyboardInterrupt):
            compare.save(solution, out)
        assert contents(out) == first_run
    assert len(list(temporary.glob("*/result.json"))) == steps


def fail_in_drawing(monkeypatch, error):
    def draw(*arguments, **options):
        raise error

    monkeypatch.setattr("compare.report.plots.frontier.frontier", draw)


def test_ctrl_c_in_drawing_keeps_the_numbers_without_the_old_report(plan, solution, tmp_path, monkeypatch):
    compare.save(solution, tmp_path)
    fail_in_drawing(monkeypatch, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        compare.save(plan, tmp_path)
    tables = {f"{name}.csv" for name in plan.tables()}
    assert set(contents(tmp_path)) == {".meandyn-files.json", "result.json", "refined.toml", *tables}
    assert json.loads((tmp_path / "result.json").read_text(encoding="utf-8")) == plan.to_dict()


def test_an_error_in_drawing_costs_only_that_plot(plan, out, first_run, monkeypatch):
    fail_in_drawing(monkeypatch, ValueError("no axis"))
    with pytest.raises(meandyn.InputError, match=r"is saved.*frontier could not be drawn.*no axis"):
        compare.save(plan, out)
    assert set(first_run) - set(contents(out)) == {"frontier.png", "frontier.svg"}
    assert "frontier could not be drawn" in (out / "report.html").read_text(encoding="utf-8")


def test_another_command_replaces_the_whole_run_but_for_edited_files(cli, out):
    (out / "plans.csv").write_text("edited", encoding="utf-8")
    cli(*SOLVE)
    cli(*SOLVE[:-1], "fresh")
    assert contents(out) == contents("fresh") | {"plans.csv": b"edited"}


def test_a_run_keeps_the_file_that_it_read_and_the_examples(cli, out):
    cli("example", "pumps", "--out", "out")
    assert (out / "report.html").exists()
    for _ in range(2):
        cli("solve", "out/refined.toml", "--method", "formula", "--out", "out")
    assert {"refined.toml", "pumps.toml", "pumps-parts.xlsx"} <= set(contents(out))
    assert not (out / "frontier.png").exists()


def test_a_folder_of_the_first_release_is_taken_over(solution, tmp_path):
    """It kept the files of other commands, and went on listing those that it had removed."""
    commands = {"report.html": "solve", "refined.toml": "staff", "pool.toml": "example", "gone.csv": "solve"}
    listed = {name: [command, sha256(b"old").hexdigest()] for name, command in commands.items()}
    (tmp_path / ".meandyn-files.json").write_text(json.dumps(listed), encoding="utf-8")
    for name in ("report.html", "refined.toml", "pool.toml"):
        (tmp_path / name).write_bytes(b"old")
    assert compare.save(solution, tmp_path)[0].name == "report.html"
    assert [name for name, content in contents(tmp_path).items() if content == b"old"] == ["pool.toml"]


@pytest.mark.parametrize("backend", ["from_another_program", "module://absent"])
@pytest.mark.slow
def test_an_inherited_backend_does_not_matter(tmp_path, backend):
    command = [sys.executable, "-m", "compare.cli", "solve", example_files("small-depot")[0], "--out", tmp_path]
    done = subprocess.run(command, env=os.environ | {"MPLBACKEND": backend}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "timeline.png").exists()
