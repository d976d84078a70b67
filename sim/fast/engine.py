"""Running replications on the kernel."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from sim.fast.compilation import load_kernel
from sim.fast.records import TABLES, WORLD
from sim.fast.setups import Setup, setup_of
from sim.fast.tables import Table
from sim.runs.run import Run, Tally
from sim.runs.streams import stream_state

_STEPS_BETWEEN_LOOKS = 500_000
_CACHE_LINE = 64
_FIRST_JOURNAL_ROWS = 1024


def replicate(run: Run, replications: range, stop: threading.Event | None = None) -> Iterator[Tally]:
    fleet = _Memory(setup_of(run))
    for replication in replications:
        fleet.simulate(run.seed, replication, stop)
        yield fleet.tally(len(run.marks))


def replicate_with_journal(run: Run, replications: range) -> Iterator[tuple[Tally, Table]]:
    """Each replication with its journal: the time, slot and event of all that happens to removals, in order."""
    fleet = _Memory(setup_of(run, _FIRST_JOURNAL_ROWS))
    for replication in replications:
        fleet.simulate(run.seed, replication)
        entries = int(fleet.world["entries"][0])
        if entries > len(fleet.journal):
            fleet = _Memory(setup_of(run, 2 * entries))
            fleet.simulate(run.seed, replication)
        yield fleet.tally(len(run.marks)), fleet.journal[:entries].copy()


class _Memory:
    """This holds one run's tables. The world has only their addresses, so this must outlive the kernel's calls."""

    def __init__(self, setup: Setup) -> None:
        self._kernel, self._stream_names = load_kernel(), setup.stream_names
        contents = {"world": setup.world, **setup.tables}
        self._bytes = {name: _aligned(table.nbytes) for name, table in contents.items()}
        self._bytes |= {name: _aligned(rows * TABLES[name].itemsize) for name, rows in setup.sizes.items()}
        self._tables = {name: self._bytes[name].view(layout) for name, layout in TABLES.items()}
        self.journal: Table = self._tables["entry"]
        self.world: Table = self._bytes["world"].view(WORLD)
        for name, table in self._tables.items():
            setup.world[f"{name}_table"], setup.world[f"{name}_rows"] = table.ctypes.data, len(table)
        for name in ("ndtri", "gammaincinv"):
            setup.world[name] = get_cython_function_address("scipy.special.cython_special", name)
        self._initial = {name: table.view(np.uint8) for name, table in contents.items() if name != "number"}
        self._tables["number"][:] = contents["number"]
        self._generators = self._bytes["stream"].view(np.uint64).reshape(len(self._stream_names), -1)[:, :4]

    def simulate(self, seed: int, replication: int, stop: threading.Event | None = None) -> None:
        self._reset(seed, replication)
        over = False
        while not over:
            if stop and stop.is_set():
                raise CancelledError
            over = self._kernel(self.world, _STEPS_BETWEEN_LOOKS)

    def _reset(self, seed: int, replication: int) -> None:
        self._bytes["job"][: int(self.world["jobs_made"][0]) * TABLES["job"].itemsize] = 0
        for name in ("unit", "group", "roster", "slot", "snapshot"):
            self._bytes[name].fill(0)
        for name, content in self._initial.items():
            self._bytes[name][:] = content
        states = b"".join([stream_state(seed, replication, name) for name in self._stream_names])
        self._generators[:] = np.frombuffer(states, dtype="<u8").reshape(-1, 4)

    def tally(self, marks: int) -> Tally:
        totals = self._bytes["snapshot"].view(np.float64).reshape(marks + 1, -1).copy()
        return Tally(totals, self._tables["part"]["upgraded_at"].copy(), float(self.world["recovered_at"][0]))


def _aligned(size: int) -> NDArray[np.uint8]:
    """Memory on cache lines of its own, so that two threads never write to the same line."""
    memory = np.zeros(size + 2 * _CACHE_LINE, dtype=np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    return memory[skip : skip + size]
