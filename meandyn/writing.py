"""Writing files so that a reader never sees half of one, and a spreadsheet never runs a cell."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from secrets import token_hex
from typing import Any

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


def keys_in_line(table: Mapping[str, Any]) -> str:
    """Write a table's keys and values as TOML on one line, without the braces around them."""
    return ", ".join(f"{toml_key(key)} = {toml_value(value)}" for key, value in table.items())


def toml_key(key: str) -> str:
    """Quote all but our own keys, which are in lower case."""
    return key if re.fullmatch(r"[a-z_]+", key) else json.dumps(key, ensure_ascii=False)


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {keys_in_line(value)} }}" if value else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False)
