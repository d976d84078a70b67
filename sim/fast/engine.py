"""Running replications on the kernel."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError

import numpy as np
from numba.extending import get_cython_function_address

from sim.fast.compilation import load_kernel
from sim.fast.records import TABLES
from sim.fast.tables import Blueprint, Table
from sim.run import Run, Tally
from sim.streams import stream_state

_STEPS_BETWEEN_LOOKS = 500_000
_CACHE_LINE = 64


def replicate(run: Run, replications: range, stop: threading.Event | None = None) -> Iterator[Tally]:
    kernel, blueprint = load_kernel(), Blueprint(run)
    for name in ("ndtri", "gammaincinv"):
        blueprint.world[name] = get_cython_function_address("scipy.special.cython_special", name)
    for replication in replications:
        world, tables = _lay_out(blueprint, run.seed, replication)
        over = False
        while not over:
            if stop and stop.is_set():
                raise CancelledError
            over = kernel(world, _STEPS_BETWEEN_LOOKS)
        totals = tables["snapshot"].view(np.float64).reshape(len(run.marks) + 1, -1)
        tally = Tally(totals, tables["part"]["upgraded_at"].copy(), float(world["recovered_at"][0]))
        # Free this fleet before the next is laid out.
        del tables
        yield tally


def _lay_out(blueprint: Blueprint, seed: int, replication: int) -> tuple[Table, dict[str, Table]]:
    """The world holds only addresses, so the caller must keep the tables while the kernel runs."""
    tables = {name: _aligned(name, len(table), table) for name, table in blueprint.tables.items()}
    tables |= {name: _aligned(name, rows) for name, rows in blueprint.sizes.items()}
    states = b"".join(stream_state(seed, replication, name) for name in blueprint.stream_names)
    words = np.frombuffer(states, dtype="<u8").reshape(-1, 4)
    tables["stream"].view(np.uint64).reshape(len(words), -1)[:, :4] = words
    world = _aligned("world", 1, blueprint.world)
    for name, table in tables.items():
        world[f"{name}_table"], world[f"{name}_rows"] = table.ctypes.data, len(table)
    return world, tables


def _aligned(name: str, rows: int, content: Table | None = None) -> Table:
    """A table on cache lines of its own, so that two threads never write to the same line."""
    layout = TABLES[name] if content is None else content.dtype
    size = rows * layout.itemsize
    memory = np.zeros(size + 2 * _CACHE_LINE, dtype=np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    if content is not None:
        memory[skip : skip + size] = content.view(np.uint8)
    return memory[skip : skip + size].view(layout)
