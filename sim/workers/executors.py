"""Where batches run: in this thread, on all local cores, or on a Dask cluster.

Each place is a `concurrent.futures.Executor`. Results come back in the order asked for, so the
place changes no number.
"""

import math
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from types import TracebackType
from typing import Self, TypeVar

import loky

from sim.runs.options import Settings, WorkersLost
from sim.workers.batches import this_worker
from sim.workers.cluster import Cluster, joined
from sim.workers.waiting import result_of

T = TypeVar("T")

# About a second of SimPy, and a third of one for the kernel: long enough to hide the sending.
_EVENTS_PER_BATCH = {"simpy": 40_000, "fast": 1_500_000}
# Enough that no worker idles while an earlier, slower call is awaited.
_CALLS_PER_WORKER = 3


class Runner:
    """A runner splits replications into batches, and runs them wherever the settings say."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._workers: int = settings.jobs or loky.cpu_count()
        self._executor: Executor | None = None
        self._cleanup = ExitStack()
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        if self.settings.scheduler is not None:
            cluster = self._cleanup.enter_context(joined(self.settings.scheduler))
            self._executor, self._workers = cluster, cluster.threads
        elif self.settings.engine == "fast":
            from sim.fast.compilation import load_kernel

            load_kernel()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._stop.set()
        self._cleanup.__exit__(kind, error, trace)

    def split(self, replications: range, events_each: float, most: int = 1000) -> list[range]:
        by_work = _EVENTS_PER_BATCH[self.settings.engine] // events_each
        size = int(max(1, min(by_work, most, math.ceil(len(replications) / self._workers))))
        return [replications[first : first + size] for first in range(0, len(replications), size)]

    def map(self, calls: Iterable[Callable[[], T]], events: float) -> Iterator[T]:
        """Only a few calls are under way at once, so that memory does not grow with their number."""
        executor = self._executor or self._local_executor(events)
        if executor is None:
            yield from (call() for call in calls)
            return
        pending: deque[Future[T]] = deque()
        try:
            for call in calls:
                pending.append(executor.submit(call))
                if len(pending) >= _CALLS_PER_WORKER * self._workers:
                    yield self._result(pending[0])
                    pending.popleft()
            while pending:
                yield self._result(pending[0])
                pending.popleft()
        except BrokenExecutor:
            raise WorkersLost(
                "jobs: a worker process was ended from outside, most likely for lack of memory; "
                "run again with a lower --jobs"
            ) from None
        except Exception:
            # After an interrupt, leaving the runner stops the workers themselves.
            for future in pending:
                future.cancel()
            raise

    def _local_executor(self, events: float) -> Executor | None:
        if self._workers == 1:
            return None
        if self.settings.engine == "fast":
            # The kernel releases the interpreter lock, so threads will do, and they start at once.
            threads = ThreadPoolExecutor(self._workers, initializer=setattr, initargs=(this_worker, "stop", self._stop))
            self._cleanup.callback(threads.shutdown, cancel_futures=True)
            self._executor = threads
        elif events > _EVENTS_PER_BATCH["simpy"]:
            # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the user's script.
            processes = loky.ProcessPoolExecutor(self._workers, initializer=_serve, initargs=(os.getpid(),))
            self._cleanup.callback(processes.shutdown, kill_workers=True)
            self._executor = processes
        return self._executor

    def _result(self, future: Future[T]) -> T:
        if isinstance(self._executor, Cluster):
            return self._executor.result(future)
        return result_of(future)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive one that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # On Windows a worker's parent may be the environment's launcher.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
