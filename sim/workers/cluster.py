"""A Dask cluster on which every fault ends in a message.

A batch may take any time. What is bounded is how long the cluster may be without workers, or silent.
"""

import asyncio
import pickle
import pkgutil
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from meandyn.errors import InputError
from sim.runs.options import WorkersLost
from sim.workers import edition
from sim.workers.edition import EDITION, OtherEdition, seal
from sim.workers.waiting import result_of

T = TypeVar("T")

# Long enough for a worker that died to be started again.
WORKERLESS_SECONDS = 60.0
ANSWER_SECONDS = 10.0
_SECONDS_BETWEEN_LOOKS = 2.0

_LOST = (
    "scheduler: it stopped answering, or dropped the work; see that `dask scheduler` is running and run again, "
    "or leave out --scheduler to work on this machine"
)
_NO_WORKERS = (
    "scheduler: it has no workers, and none came in {seconds:g} s; start some with `dask worker ADDRESS` and run again"
)
_KILLED = (
    "scheduler: one worker after another died on the same batch, most likely for lack of memory; "
    "give them more with `dask worker --memory-limit`, or fewer threads, and run again"
)


@contextmanager
def joined(scheduler: Any) -> Iterator["Cluster"]:
    """The cluster at an address, or that of the user's own client, which is left open."""
    own_client = isinstance(scheduler, str)
    client = _connect(scheduler) if own_client else scheduler
    try:
        with Cluster(client) as cluster:
            yield cluster
    finally:
        if own_client:
            with suppress(OSError):
                client.close(timeout=ANSWER_SECONDS)


class Cluster(Executor):
    """A cluster is an executor over a Dask client, which checks that the workers are there and run this code."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._under_way: set[Future[Any]] = set()
        self._require_workers()
        self._require_same_edition()
        self.threads = max(sum(self._ask(client.nthreads).values()), 1)

    def submit(self, call: Callable[[], T], /) -> Future[T]:  # type: ignore[override]
        sealed = seal(call)
        return self._start(lambda: self._client.submit(pickle.loads, sealed, pure=False))

    def result(self, future: Future[T]) -> T:
        """Wait for as long as the cluster is able to work."""
        from distributed import KilledWorker

        while not wait([future], _SECONDS_BETWEEN_LOOKS).done and not future.cancelled():
            self._require_workers()
        try:
            return future.result()
        except (OtherEdition, ImportError) as error:
            # It may have joined after the first check. A second one names it, if it is still there.
            self._require_same_edition()
            raise _unfit("a worker", error) from None
        except KilledWorker:
            raise WorkersLost(_KILLED) from None
        except (CancelledError, OSError):
            raise WorkersLost(_LOST) from None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Take back what is under way, without waiting: the scheduler may be gone."""
        for future in self._under_way.copy():
            with suppress(RuntimeError):  # A client that gave up has closed its loop.
                future.cancel()

    def _require_workers(self) -> None:
        async def one_comes() -> bool:
            try:
                await self._client.wait_for_workers(1, timeout=WORKERLESS_SECONDS)
            except TimeoutError:
                return False
            return True

        if not self._ask(one_comes):
            raise WorkersLost(_NO_WORKERS.format(seconds=WORKERLESS_SECONDS))

    def _require_same_edition(self) -> None:
        """A worker that is slow to answer, or has just died, is passed over: each batch is checked as well."""

        async def editions() -> Any:
            asking = self._client.run(pkgutil.resolve_name, f"{edition.__name__}:EDITION", on_error="return")
            try:
                return await asyncio.wait_for(asking, ANSWER_SECONDS)
            except TimeoutError:
                return {}

        for address, answer in sorted(self._ask(editions).items()):
            if answer != EDITION and not isinstance(answer, OSError):
                raise _unfit(f"the worker at {address}", answer)

    def _ask(self, request: Callable[[], Awaitable[T]]) -> T:
        answer = self._start(request)
        try:
            return result_of(answer, WORKERLESS_SECONDS + ANSWER_SECONDS)
        except (CancelledError, OSError):
            raise WorkersLost(_LOST) from None

    def _start(self, request: Callable[[], Awaitable[T]]) -> Future[T]:
        """On the client's own loop, because its blocking calls wait for ever on a scheduler that is silent."""

        async def answer() -> T:
            try:
                return await request()
            except Exception:
                self._require_connection()
                raise

        self._require_connection()
        future = asyncio.run_coroutine_threadsafe(answer(), self._client.loop.asyncio_loop)
        self._under_way.add(future)
        future.add_done_callback(self._under_way.discard)
        return future

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise WorkersLost(_LOST) from None


def _unfit(worker: str, answer: object) -> InputError:
    """`answer` is the worker's edition, or the error that it met."""
    if isinstance(answer, str | OtherEdition):
        fault = f"runs meandyn {answer}, which may give other numbers"
    else:
        fault = f"has no meandyn, an older one or a broken one ({answer})"
    return InputError(
        f"scheduler: {worker} {fault}. This machine has {EDITION}; "
        "install that same copy for every worker, and restart the workers"
    )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import resolve_address
    except ImportError:
        raise InputError('scheduler: needs Dask; from the source folder, run pip install ".[cluster]"') from None
    client: Future[Any] = Future()

    def connect() -> None:
        try:
            # A client made for a malformed address cannot be closed, and says so with a traceback.
            resolve_address(address)
            client.set_result(Client(address, timeout=ANSWER_SECONDS, set_as_default=False))
        except Exception as error:
            client.set_exception(error)

    # Dask's own limit is on opening the connection. It then waits for ever for a greeting.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return result_of(client, 2 * ANSWER_SECONDS)
    except (OSError, ValueError) as error:
        reason = str(error) or "no answer"
        raise InputError(
            f"scheduler: cannot reach {address!r} ({reason}); is `dask scheduler` running there?"
        ) from None
