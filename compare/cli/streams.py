"""Standard output and standard error, which may lead to a full disk or to a pipe that nobody reads."""

import errno
import io
import os
import sys
from typing import Any, TextIO

from meandyn.writing import printable


class OutputFailed(Exception):
    """Not an OSError, because typer and rich each take a broken pipe for a reason to exit without a word."""

    def __init__(self, error: OSError) -> None:
        # Windows reports a closed pipe as an invalid argument.
        self.reader_left = error.errno in (errno.EPIPE, errno.EINVAL)
        reason = "the program that was reading it has stopped" if self.reader_left else error.strerror
        super().__init__(f"standard output: cannot be written ({reason}), so what it got is incomplete")


def tell(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def guard_streams() -> None:
    """A failure of standard output raises `OutputFailed`. One of standard error must not stop the work."""
    sys.stdout = _guarded(sys.stdout, essential=True)
    sys.stderr = _guarded(sys.stderr, essential=False)


def _guarded(stream: TextIO | None, essential: bool) -> Any:
    if stream is None:
        return io.StringIO()
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return _Guard(stream, essential)


class _Guard:
    def __init__(self, stream: TextIO, essential: bool) -> None:
        self._stream, self._essential = stream, essential

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            # At once, so that a failure comes while there is still a result to rescue.
            self._stream.flush()
        except OSError as error:
            # Python flushes again on exit, and would fail again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if self._essential:
                raise OutputFailed(error) from None
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
