"""Writing files so that a reader never sees half of one, and a spreadsheet never runs a cell."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex

from meandyn.errors import InputError

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which takes the place of `path` only if the block ends well."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}); choose another place") from None


def probe_folder(folder: Path) -> None:
    """Raise OSError unless something can be made in the folder. On Windows, only trying tells."""
    # Not from tempfile, which on Windows tries again and again in a folder that is closed to it.
    probe = folder / f".meandyn-{token_hex(4)}"
    probe.mkdir()
    probe.rmdir()


def printable(text: str) -> str:
    """Without the control characters by which a name could steer a terminal."""
    return _CONTROL.sub(" ", text)


def as_text(cell: object) -> object:
    """A CSV cell that a spreadsheet will not take for a formula."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
