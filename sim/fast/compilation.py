"""The kernel's one entry from Python."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from meandyn.compiling import compile_kernel, hash_of_sources
from meandyn.values.calendars import SLACK
from sim.fast.kernel import advance, start
from sim.fast.records import WORLD
from sim.fast.tables import Table

Kernel = Callable[[Table, int], bool]
_LOCK = threading.Lock()


def load_kernel() -> Kernel:
    with _LOCK:
        return _compile()


@cache
def _compile() -> Kernel:
    # The kernel must use this number, so that numba's cache is renewed whenever the sources change.
    cache_key = hash_of_sources(__file__, SLACK)

    def kernel(worlds: Any, steps: int) -> bool:
        w = worlds[0]
        if cache_key and not w.started:
            w.started = True
            start(w)
        return advance(w, steps)

    return compile_kernel(kernel, numba.boolean(numba.from_dtype(WORLD)[::1], numba.int64), "the fast engine")
