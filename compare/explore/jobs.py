"""Work that runs beside the page, reports its progress, and can be stopped."""

import logging
from collections.abc import Callable
from contextlib import suppress
from threading import Thread
from typing import Generic, TypeVar

from meandyn.errors import InputError

T = TypeVar("T")
Progress = Callable[[str, int, int], None]


class Job(Generic[T]):
    """A job calls one function in a thread. It hands that a `progress`, which raises as Ctrl-C does once stopped."""

    def __init__(self, work: Callable[[Progress], T]) -> None:
        self.task, self.done, self.total = "Starting", 0, 0
        self.result: T | None = None
        self.error = ""
        self.is_stopped = False
        self._thread = Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def stop(self) -> None:
        self.is_stopped = True

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _report(self, task: str, done: int, total: int) -> None:
        if self.is_stopped:
            raise KeyboardInterrupt
        self.task, self.done, self.total = task, done, total

    def _run(self, work: Callable[[Progress], T]) -> None:
        with suppress(KeyboardInterrupt):
            try:
                self.result = work(self._report)
            except InputError as error:
                self.error = str(error)
            except Exception as error:  # The page must go on, and must say that this did not.
                logging.getLogger(__name__).exception("A job failed.")
                self.error = f"meandyn has a fault ({type(error).__name__}: {error}). The terminal has the details."
