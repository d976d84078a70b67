"""Each fault of a cluster ends in a message that says what to do. The clusters are processes on 127.0.0.1."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client

import compare
import meandyn
from meandyn.examples import example_files
from tests.platforms import posix_only

ROOT = Path(meandyn.__file__).parent.parent
DEPOT = meandyn.example("small-depot")
BRIEF = {"replications": 4, "length": 2000, "warmup": 100}
# More batches than any of these tests lets it finish.
ENDLESS = {"engine": "simpy", "replications": 500, "length": 150_000, "warmup": 1000}


class Site:
    """A scheduler and its workers, started as a user would start them."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start(ROOT, "scheduler", "--port", "0", "--scheduler-file", file)
        self.client = Client(scheduler_file=file, set_as_default=False, timeout=60)
        self.address = json.loads(file.read_text(encoding="utf-8"))["address"]

    def start_worker(self, code=ROOT):
        return self._start(code, "worker", self.address, "--nthreads", "1", "--no-nanny")

    def add_worker(self, code=ROOT):
        present = len(self.client.nthreads())
        worker = self.start_worker(code)
        self.client.wait_for_workers(present + 1, timeout=60)
        return worker

    def copy_of_the_code(self):
        copy = self.folder / "copy"
        for package in ("meandyn", "sim"):
            shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
        return copy

    def _start(self, code, role, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = psutil.Popen(
            [sys.executable, "-m", "dask", role, *local, *arguments],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(code)},
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)
        return process


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    with suppress(OSError):
        site.client.close(timeout=1)
    for process in site.processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("sim.workers.cluster.WORKERLESS_SECONDS", 1)
    monkeypatch.setattr("sim.workers.cluster.ANSWER_SECONDS", 3)


def once_under_way(action):
    """A `progress` function that acts when the first batch has come back."""
    left = [action]

    def progress(task, done, total):
        if left and done:
            left.pop()()

    return progress


def without_the_package(copy):
    # The environment has it installed, so this one must stand in front of it.
    (copy / "sim" / "__init__.py").write_text("raise ModuleNotFoundError(\"No module named 'sim'\")", encoding="utf-8")


def with_another_version(copy):
    (copy / "meandyn" / "version.py").write_text("__version__ = '99.0'", encoding="utf-8")


def with_other_code(copy):
    with (copy / "sim" / "workers" / "batches.py").open("a", encoding="utf-8") as source:
        source.write("CHANGED = True\n")


UNFIT = [
    pytest.param(without_the_package, "has no meandyn", marks=pytest.mark.slow),
    pytest.param(with_another_version, "runs meandyn 99.0", marks=pytest.mark.slow),
    (with_other_code, f"runs meandyn {meandyn.__version__} .source"),
]


@pytest.mark.parametrize(("change", "words"), UNFIT)
def test_an_unfit_worker_is_named_before_any_work(site, change, words):
    change(copy := site.copy_of_the_code())
    site.add_worker(copy)
    (address,) = site.client.nthreads()
    with pytest.raises(meandyn.InputError, match=f"{address} {words}.*restart the workers"):
        compare.simulate(DEPOT, scheduler=site.address, **BRIEF)
    assert site.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("change", "words"), UNFIT)
def test_an_unfit_worker_that_joins_later_gives_no_number(site, change, words):
    change(copy := site.copy_of_the_code())
    site.add_worker()
    join = once_under_way(lambda: site.add_worker(copy))
    with pytest.raises(meandyn.InputError, match=f"the worker at tcp://127.0.0.1:.* {words}"):
        compare.simulate(DEPOT, scheduler=site.address, progress=join, **ENDLESS)


@pytest.mark.slow
def test_a_worker_must_be_restarted_after_an_update(site):
    with_other_code(copy := site.copy_of_the_code())
    site.add_worker(copy)
    for _ in ("before the update", "after it"):
        with pytest.raises(meandyn.InputError, match="restart the workers"):
            compare.simulate(DEPOT, scheduler=site.address, **BRIEF)
        shutil.copy(ROOT / "sim" / "workers" / "batches.py", copy / "sim" / "workers")


@pytest.mark.slow
def test_the_same_code_with_windows_line_ends_is_accepted(site):
    copy = site.copy_of_the_code()
    for source in copy.rglob("*.py"):
        source.write_text(source.read_text(encoding="utf-8"), encoding="utf-8", newline="\r\n")
    site.add_worker(copy)
    remote = compare.simulate(DEPOT, scheduler=site.address, **BRIEF)
    assert remote.to_dict() == compare.simulate(DEPOT, **BRIEF).to_dict()


@pytest.mark.slow
def test_losing_the_last_worker(site, impatient):
    worker = site.add_worker()
    with pytest.raises(meandyn.InputError, match=r"no workers.*dask worker"):
        compare.simulate(DEPOT, scheduler=site.address, progress=once_under_way(worker.kill), **ENDLESS)


@pytest.mark.slow
def test_a_batch_on_which_too_many_workers_die(site):
    site.client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0))
    worker = site.add_worker()
    with pytest.raises(meandyn.InputError, match="lack of memory"):
        compare.simulate(DEPOT, scheduler=site.address, progress=once_under_way(worker.kill), **ENDLESS)


@pytest.mark.slow
def test_a_new_worker_takes_over_from_the_last(site):
    worker, effort = site.add_worker(), ENDLESS | {"replications": 12}

    def replace():
        worker.kill()
        site.start_worker()

    remote = compare.simulate(DEPOT, scheduler=site.address, progress=once_under_way(replace), **effort)
    assert worker.poll() is not None
    assert remote.to_dict() == compare.simulate(DEPOT, **effort).to_dict()


@pytest.mark.slow
def test_a_batch_may_take_longer_than_any_wait(site, impatient):
    site.add_worker()
    assert compare.simulate(DEPOT, scheduler=site.address, replications=1, length=4e6, warmup=0).replications == 1


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["kill", pytest.param("suspend", marks=posix_only)])
@pytest.mark.parametrize("given", ["address", "client"])
def test_losing_the_scheduler(site, impatient, fault, given):
    site.add_worker()
    lose = once_under_way(getattr(site.scheduler, fault))
    with pytest.raises(meandyn.InputError, match=r"stopped answering.*dask scheduler"):
        compare.simulate(DEPOT, scheduler=getattr(site, given), progress=lose, **ENDLESS)


@pytest.mark.slow
def test_an_address_that_never_answers(impatient):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(meandyn.InputError, match="cannot reach"):
        compare.simulate(DEPOT, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}", **BRIEF)


@pytest.mark.slow
def test_the_command_says_one_line_on_losing_the_scheduler(site):
    site.add_worker()
    arguments = ["simulate", example_files("small-depot")[0], "--scheduler", site.address, "--replications", "5000"]
    command = [sys.executable, "-m", "compare.cli", *arguments, "--length", "150000"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as program:
        while program.poll() is None and not any(site.client.processing().values()):
            time.sleep(0.1)
        site.scheduler.kill()
        (said,) = program.communicate(timeout=200)[1].strip().splitlines()
    assert said.startswith("Error: scheduler: it stopped answering")
    assert program.returncode == 2


@pytest.mark.slow
def test_a_malformed_address_is_one_line():
    command = [sys.executable, "-m", "compare.cli", "simulate", example_files("small-depot")[0]]
    done = subprocess.run([*command, "--scheduler", "127.0.0.1:port"], cwd=ROOT, capture_output=True, text=True)
    (said,) = done.stderr.strip().splitlines()
    assert "cannot reach" in said


@posix_only
def test_losing_a_local_worker():
    before = set(psutil.Process().children())

    def kill_one():
        started = set(psutil.Process().children()) - before
        next(child for child in started if "LokyProcess" in " ".join(child.cmdline())).kill()

    with pytest.raises(meandyn.InputError, match="lower --jobs"):
        compare.simulate(DEPOT, jobs=2, progress=once_under_way(kill_one), **ENDLESS)
