"""A folder that holds one run at a time, and in which only the product's own, unchanged files are ever replaced."""

import json
import os
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from hashlib import sha256
from itertools import count
from pathlib import Path
from secrets import token_hex
from typing import NamedTuple

from meandyn.errors import InputError, warn
from meandyn.writing import probe_folder

_MANIFEST = ".meandyn-files.json"
# What this command writes are a user's inputs: no run displaces them, and they displace no run.
EXAMPLE = "example"


class _Entry(NamedTuple):
    command: str
    digest: str


def require_usable(path: Path) -> None:
    """So that a bad folder is refused before the work, not after it."""
    try:
        nearest = next(place for place in (path.absolute(), *path.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"{path}: cannot be used ({error.strerror}); choose another folder") from None
    if not nearest.is_dir():
        raise InputError(f"{path}: {nearest.name} is a file, not a folder; choose another folder")
    try:
        probe_folder(nearest)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another folder") from None


def write_run(folder: Path, command: str, files: Mapping[str, bytes], inputs: Collection[Path] = ()) -> list[Path]:
    """Put the files in the place of the earlier run's, and return their paths. If that fails, nothing changes.

    `inputs` are the files that this run read, such as the refined.toml of an earlier `staff`. They stay.
    """
    require_usable(folder)
    try:
        ours = _unchanged_files(folder)
        named = {_free_name(folder, name, ours): content for name, content in files.items()}
        leaving = [name for name in ours if name in named or _is_displaced(folder / name, ours[name], command, inputs)]
        entries = {name: entry for name, entry in ours.items() if name not in leaving}
        entries |= {name: _Entry(command, sha256(content).hexdigest()) for name, content in named.items()}
        _exchange(folder, leaving, {_MANIFEST: json.dumps(entries, indent=1).encode(), **named})
    except OSError as error:
        raise InputError(f"{folder}: cannot be written{_cause(error)}") from None
    for usual, name in zip(files, named, strict=True):
        if name != usual:
            warn(folder, f"wrote {name}, because {usual} is a file that meandyn did not write, or that was edited")
    for earlier in sorted({ours[name].command for name in leaving} - {command}):
        warn(folder, f"this run's files replace those of an earlier `{earlier}`; a folder holds one run")
    return [folder / name for name in named]


def name_in(folder: Path, usual: str) -> str:
    """Tell which name a file will get, so that another file of the run can refer to it."""
    return _free_name(folder, usual, _unchanged_files(folder))


def _unchanged_files(folder: Path) -> dict[str, _Entry]:
    try:
        listed = {name: _Entry(*entry) for name, entry in json.loads((folder / _MANIFEST).read_bytes()).items()}
    except (FileNotFoundError, ValueError, TypeError, AttributeError):
        return {}
    present = {file.name: file for file in folder.iterdir() if file.is_file() and not file.is_symlink()}
    return {
        name: entry
        for name, entry in listed.items()
        if name in present and sha256(present[name].read_bytes()).hexdigest() == entry.digest
    }


def _free_name(folder: Path, usual: str, ours: Collection[str]) -> str:
    """If the name is taken by somebody else's file, name-2, name-3 and so on."""
    stem, suffix = usual.rsplit(".", 1)
    names = (usual if number == 1 else f"{stem}-{number}.{suffix}" for number in count(1))
    return next(name for name in names if name in ours or not os.path.lexists(folder / name))


def _is_displaced(file: Path, entry: _Entry, command: str, inputs: Collection[Path]) -> bool:
    """An earlier run's plot or plan must not pass for part of this one."""
    if EXAMPLE in (command, entry.command):
        return False
    return entry.command == command or file.resolve() not in [path.resolve() for path in inputs]


def _exchange(folder: Path, leaving: list[str], coming: Mapping[str, bytes]) -> None:
    """All is written aside first. Then every old file leaves before any new one comes, so that not even a process
    that is killed can leave some of each."""
    if (folder / _MANIFEST).exists():
        leaving = [*leaving, _MANIFEST]
    # Not from tempfile: on Windows, files from its folders stay closed to the user's colleagues.
    aside = folder / f".meandyn-{token_hex(4)}"
    aside.mkdir(parents=True)
    try:
        for part in ("old", "new"):
            (aside / part).mkdir()
        for name, content in coming.items():
            (aside / "new" / name).write_bytes(content)
        moves = [(folder / name, aside / "old" / name) for name in leaving]
        moves += [(aside / "new" / name, folder / name) for name in coming]
        _move_all_or_none(moves)
        shutil.rmtree(aside / "old", ignore_errors=True)
    finally:
        shutil.rmtree(aside / "new", ignore_errors=True)
        # Old files that could not be put back are kept.
        with suppress(OSError):
            (aside / "old").rmdir()
        with suppress(OSError):
            aside.rmdir()


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


def _cause(error: OSError) -> str:
    if isinstance(error, PermissionError) and error.filename:
        name = Path(error.filename).name
        return f" ({error.strerror}: {name}); close that file if a program has it open, or choose another folder"
    return f" ({error.strerror or error}); choose another place"
