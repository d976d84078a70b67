"""Which code a process runs, so that no number comes from a worker that runs other code.

An *edition* is the version number together with a hash of the sources. Released clients and workers ask each other for
`sim.workers.edition`, `EDITION` and `run_sealed` by name, so none of the three may be renamed.
"""

import pickle
from collections.abc import Callable
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

from meandyn.version import __version__


class OtherEdition(Exception):
    """The worker runs other code than the client. The argument is its edition."""


def _fingerprint() -> str:
    """Hash the two packages that a worker runs. The version number alone stays the same while the code changes."""
    sources = sha256()
    for package in ("meandyn", "sim"):
        folder = Path(str(files(package)))
        # Neither the order of the files nor their line ends may depend on the operating system.
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*.py")):
            sources.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return sources.hexdigest()[:12]


# Taken on import, because a running worker keeps its old code when a new one is installed.
EDITION = f"{__version__} (source {_fingerprint()})"


def seal(call: Callable[[], Any]) -> bytes:
    """Bytes on which `pickle.loads` makes the call, but only in a process of this edition.

    Dask opens a task outside its own error handling, so a worker that cannot import what the task names dies of it.
    It can always open `pickle.loads` and bytes, and whatever goes wrong after that is reported to the client.
    """
    return pickle.dumps(_Sealed(call))


class _Sealed:
    """This wraps a call so that unpickling it checks the edition first."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self._call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return run_sealed, (EDITION, pickle.dumps(self._call))


def run_sealed(edition: str, call: bytes) -> Any:
    if edition != EDITION:
        raise OtherEdition(EDITION)
    return pickle.loads(call)()
