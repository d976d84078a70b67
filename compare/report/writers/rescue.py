"""A place of last resort for a finished result, which may have taken hours."""

import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from meandyn.errors import InputError
from meandyn.writing import replacing


def rescue(files: Mapping[str, bytes]) -> str:
    """Write as much as fits to a new temporary folder, result.json first, and say what became of it."""
    written = []
    with suppress(OSError, InputError):
        folder = Path(tempfile.mkdtemp(prefix="meandyn-"))
        for name in dict.fromkeys(["result.json", *files]):
            with replacing(folder / name) as scratch:
                scratch.write_bytes(files[name])
            written.append(name)
    if not written:
        return "The temporary folder could not take the result either."
    if len(written) < len(files):
        return f"The numbers are in {folder / 'result.json'}; not all the other files would fit."
    return f"The result is in {folder} instead; copy it from there to keep it."
