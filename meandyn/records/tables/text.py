"""A file's text, in whichever encoding it was saved."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from meandyn import limits
from meandyn.errors import InputError, brief

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE = 1_000_000
_ONLY_NEIGHBOURS = ContextVar("only_neighbours", default=False)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError("is a folder, not a file")
        limits.require_within(path.stat().st_size, limit, "file size in bytes")
        with path.open("rb") as file:
            # A pipe or a device reports no size.
            raw = file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file; check the name and the folder") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None
    limits.require_within(len(raw), limit, "file size in bytes")
    return raw


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be inferred."""
    inferred = None
    encoding = encoding or _unicode_form(raw)
    if encoding is None:
        encoding = inferred = _code_page(raw[:_SAMPLE])
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: {brief(encoding)} is unknown; use one like utf-8 or windows-1251") from None
    except ValueError as error:
        raise InputError(f"is not {encoding} text ({getattr(error, 'reason', error)}); save it as UTF-8") from None
    if "\0" in text.rstrip("\0"):
        raise InputError("is not a text file; save it as UTF-8 text")
    return text.replace("\ufeff", "").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n"), inferred


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        salvaged = raw[:_SAMPLE].decode("utf-8", errors="replace")
        if len(re.findall("[^\x00-\x7f\ufffd]", salvaged)) > salvaged.count("\ufffd"):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"line {line}: a stray byte in UTF-8 text; type that line again") from None
        return None
    return "utf-8"


def _code_page(raw: bytes) -> str:
    """Cyrillic letters fill whole words, where accented ones sit among plain letters.

    Statistical detectors need more text than the few names in a table of numbers.
    """
    cyrillic = len(re.findall(rb"(?<![A-Za-z\xc0-\xff])(?:[\xc0-\xff]{2,}|\xf7)(?![A-Za-z\xc0-\xff])", raw))
    western = len(re.findall(rb"[A-Za-z][\xc0-\xff]+|[\xc0-\xff]+[A-Za-z]", raw))
    return "windows-1251" if cyrillic > western else "windows-1252"


def beside(folder: Path, name: str) -> Path:
    """Give the path of a file that a scenario in this folder names."""
    if _ONLY_NEIGHBOURS.get() and name not in {path.name for path in folder.iterdir()}:
        raise InputError("is not among the uploaded files; upload it too, and name it without any folder")
    return folder / name.replace("\\", "/")


@contextmanager
def only_neighbours() -> Iterator[None]:
    """Within this, a scenario can name only files in its own folder, as an uploaded one must."""
    token = _ONLY_NEIGHBOURS.set(True)
    try:
        yield
    finally:
        _ONLY_NEIGHBOURS.reset(token)
