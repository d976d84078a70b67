"""Compiling a kernel once, and keeping it on disk where that is possible."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


def compiled(function: _Function) -> _Function:
    """For functions that only a kernel calls. They get no Python wrapper, which saves compile time."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def hash_of_sources(module: str, *constants: object) -> int:
    """A number that changes with any source beside the module's.

    numba's cache notices a change only in a kernel's own file, but its key includes what the kernel closes over.
    """
    sources = sha256(f"{constants} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(Path(module).parent.glob("*.py")):
        sources.update(path.read_bytes())
    return int(sources.hexdigest()[:15], 16) + 1


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, logger: str, message: str) -> None:
        self._logger, self._message = logger, message

    def on_start(self, _: Any) -> None:
        if self._message:
            logging.getLogger(self._logger).warning(self._message)
            self._message = ""

    def on_end(self, _: Any) -> None:
        """Nothing to say."""


def compile_kernel(function: _Function, signature: Any, name: str) -> _Function:
    announcer = _Announcer(
        function.__module__.split(".")[0], f"Compiling {name}. This takes up to half a minute, once."
    )
    with _LOCK, event.install_listener("numba:compile", announcer):
        kernel = numba.njit(nogil=True, **_OPTIONS)(function)
        # Without a folder that takes the cache, or room in it, the kernel works all the same.
        with suppress(RuntimeError, OSError):
            _compile_with_cache(kernel, signature)
        if not kernel.signatures:
            kernel = numba.njit(signature, nogil=True, **_OPTIONS)(function)
    kernel.disable_compile()
    return cast(_Function, kernel)


def _compile_with_cache(kernel: Any, signature: Any) -> None:
    """numba runs whatever machine code it finds, so its files are used only if they are as they were written."""
    kernel.enable_caching()
    folder = Path(kernel.stats.cache_path)
    record = folder / "kernel.sha256"
    if not record.exists() or record.read_bytes() != _checksum(folder):
        for file in _cache_files(folder):
            file.unlink(missing_ok=True)
    kernel.compile(signature)
    if kernel.stats.cache_misses:
        record.write_bytes(_checksum(folder))


def _cache_files(folder: Path) -> list[Path]:
    """numba's index and data files. Each kernel has a folder to itself."""
    return sorted(folder.glob("*.nb[ic]"))


def _checksum(folder: Path) -> bytes:
    return sha256(b"".join(file.read_bytes() for file in _cache_files(folder))).hexdigest().encode()
