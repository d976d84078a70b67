"""Compiling the kernel once, and keeping it on disk where that is possible."""

import logging
import pickle
import threading
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from meandyn.scenario.versions import UPGRADE_RANK
from meandyn.values.calendars import SLACK
from sim.fast.kernel import advance, start
from sim.fast.memory import OPTIONS
from sim.fast.records import WORLD
from sim.fast.tables import Table

Kernel = Callable[[Table, int], bool]
_LOCK = threading.Lock()


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("sim").warning("Compiling the fast engine. This takes up to half a minute, once.")

    def on_end(self, _: Any) -> None:
        """Nothing to say."""


def load_kernel() -> Kernel:
    with _LOCK:
        return _compile()


@cache
def _compile() -> Kernel:
    # numba's cache notices a change only in this file, but its key includes closure variables.
    sources = sha256(f"{SLACK} {UPGRADE_RANK} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        sources.update(path.read_bytes())
    edition = int(sources.hexdigest()[:15], 16) + 1

    def kernel(worlds: Any, steps: int) -> bool:
        w = worlds[0]
        if edition and not w.started:
            w.started = True
            start(w)
        return advance(w, steps)

    signature = numba.boolean(numba.from_dtype(WORLD)[::1], numba.int64)
    with event.install_listener("numba:compile", _Announcer()):
        try:
            compiled: Kernel = numba.njit(signature, cache=True, nogil=True, **OPTIONS)(kernel)
        except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):
            # No folder takes the cache, or what it holds is damaged.
            compiled = numba.njit(signature, nogil=True, **OPTIONS)(kernel)
    return compiled
