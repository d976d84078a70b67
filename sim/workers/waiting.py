"""Waiting for a result without going deaf to Ctrl-C."""

import math
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

_SECONDS_AT_A_TIME = 0.2


def result_of(future: Future[T], seconds: float = math.inf) -> T:
    """Do as `future.result(seconds)` does, in short waits, because Windows hears Ctrl-C only when a wait ends."""
    deadline = time.monotonic() + seconds
    while not future.done() and time.monotonic() < deadline:
        with suppress(TimeoutError):
            future.exception(_SECONDS_AT_A_TIME)
    return future.result(0)
