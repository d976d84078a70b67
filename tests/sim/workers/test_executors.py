"""The place where replications run changes no number."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import Client, LocalCluster

import compare
from meandyn import example
from tests.platforms import posix_only

EFFORT = {"replications": 12, "length": 150_000, "warmup": 1000}


@pytest.fixture
def cluster():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as workers,
        Client(workers) as client,
    ):
        yield client


@pytest.mark.slow
def test_one_worker_two_and_a_cluster_give_the_same_numbers(engine, cluster):
    places = [{"jobs": 1}, {"jobs": 2}, {"scheduler": cluster}, {"scheduler": cluster.scheduler.address}]
    alone, *others = (compare.simulate(example("small-depot"), engine=engine, **EFFORT, **place) for place in places)
    assert all(other.to_dict() == alone.to_dict() for other in others)
    assert alone.samples["operable"].is_unique


@pytest.mark.slow
def test_losing_a_worker_in_mid_run_changes_nothing(cluster):
    victims = list(cluster.run(os.getpid).values())[:1]

    def kill_one(task, done, total):
        if victims and 0 < done < total:
            psutil.Process(victims.pop()).kill()

    effort = EFFORT | {"replications": 40}
    disturbed = compare.simulate(example("small-depot"), scheduler=cluster, progress=kill_one, **effort)
    assert not victims
    assert disturbed.to_dict() == compare.simulate(example("small-depot"), **effort).to_dict()


@pytest.mark.parametrize(
    ("engine", "how"), [("simpy", signal.SIGINT), ("fast", signal.SIGINT), ("simpy", signal.SIGTERM)]
)
@posix_only
@pytest.mark.slow
def test_ctrl_c_stops_a_long_run_and_leaves_no_process(engine, how):
    script = (
        "import compare, meandyn, signal, threading\n"
        # A shell that starts the tests in the background has them ignore the signal.
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"compare.simulate(meandyn.example('upgrade'), engine={engine!r}, replications=2)\n"
        "threading.Timer(4, print, ['running'], {'flush': True}).start()\n"
        f"compare.simulate(meandyn.example('exchange'), engine={engine!r}, jobs=2, replications=4, warmup=0,"
        f" length={1e8 if engine == 'simpy' else 1e10})\n"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as program:
        try:
            assert program.stdout.readline() == b"running\n"
            family = psutil.Process(program.pid).children(recursive=True)
            program.send_signal(how)
            assert program.wait(timeout=60) != 0
        finally:
            program.kill()
    assert all(left.status() == psutil.STATUS_ZOMBIE for left in psutil.wait_procs(family, timeout=5)[1])


@pytest.mark.slow
def test_with_nowhere_to_cache_it_compiles_and_says_so(tmp_path):
    (tmp_path / "file").touch()
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
    }
    script = "import compare, meandyn; print(compare.simulate(meandyn.example('small-depot'), engine='fast').summary)"
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | nowhere, capture_output=True, text=True)
    assert "fully working" in done.stdout, done.stderr
    assert done.stderr.count("Compiling") == 1
