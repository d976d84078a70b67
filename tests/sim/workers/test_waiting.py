"""A wait for a result hears Ctrl-C, and otherwise ends as the future does."""

import _thread
import signal
import threading
from concurrent.futures import Future

import pytest

from sim.workers.waiting import result_of


def test_an_interrupt_that_wakes_no_wait_is_heard_before_the_result_comes():
    """As on Windows: `interrupt_main` only sets the flag that Python looks at between its steps."""
    future, handler = Future(), signal.signal(signal.SIGINT, signal.default_int_handler)
    rescue = threading.Timer(20, future.set_result, ["too late"])
    rescue.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.1, _thread.interrupt_main).start()
            result_of(future)
    finally:
        rescue.cancel()
        signal.signal(signal.SIGINT, handler)
    assert not future.done()


def test_it_gives_up_when_told_and_passes_on_the_calls_own_timeout():
    future = Future()
    with pytest.raises(TimeoutError):
        result_of(future, 0.01)
    future.set_exception(TimeoutError("its own"))
    with pytest.raises(TimeoutError, match="its own"):
        result_of(future)
