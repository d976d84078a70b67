"""A folder in which only the product's own, unchanged files are ever replaced."""

import json
import os
from hashlib import sha256
from itertools import count
from pathlib import Path

from meandyn.errors import InputError
from meandyn.writing import replacing

_MANIFEST = ".meandyn-files.json"


def require_usable(path: Path) -> None:
    """So that a bad folder is refused before the work, not after it."""
    try:
        nearest = next(place for place in (path.absolute(), *path.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({error.strerror}); choose another folder") from None
    if not nearest.is_dir():
        raise InputError(f"{path}: {nearest.name} is a file, not a folder; choose another folder")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: cannot be written; choose another folder")


class OutputFolder:
    def __init__(self, path: Path, command: str) -> None:
        require_usable(path)
        self._path, self._command = path, command
        self._written: set[str] = set()
        try:
            listed = json.loads((path / _MANIFEST).read_bytes())
            self._ours = {name: (by, digest) for name, (by, digest) in listed.items() if Path(name).name == name}
        except (OSError, ValueError, TypeError, AttributeError):
            self._ours = {}

    def write(self, name: str, content: bytes) -> Path:
        """If the name is taken by somebody else's file, write beside it as name-2, name-3 and so on."""
        stem, suffix = name.rsplit(".", 1)
        names = (name if number == 1 else f"{stem}-{number}.{suffix}" for number in count(1))
        name = next(free for free in names if not os.path.lexists(self._path / free) or self._is_ours(free))
        self._put(name, content)
        self._written.add(name)
        self._ours[name] = (self._command, sha256(content).hexdigest())
        self._put(_MANIFEST, json.dumps(self._ours, indent=1).encode())
        return self._path / name

    def remove_leftovers(self) -> None:
        """An earlier run's plot or plan must not pass for part of this one."""
        for name, (command, _) in self._ours.items():
            if command == self._command and name not in self._written and self._is_ours(name):
                (self._path / name).unlink()

    def _put(self, name: str, content: bytes) -> None:
        with replacing(self._path / name) as scratch:
            scratch.write_bytes(content)

    def _is_ours(self, name: str) -> bool:
        file = self._path / name
        if name not in self._ours or file.is_symlink() or not file.is_file():
            return False
        return bool(sha256(file.read_bytes()).hexdigest() == self._ours[name][1])
