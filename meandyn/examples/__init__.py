"""The bundled scenarios."""

from pathlib import Path

from meandyn.errors import InputError, brief, suggest
from meandyn.records.loading import load_scenario
from meandyn.scenario.schema import Scenario

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example(name: str) -> Scenario:
    """A bundled scenario; `example_names` lists them."""
    return load_scenario(example_files(name)[0])


def example_files(name: str) -> list[Path]:
    """The scenario file, then the tables that go with it."""
    stem = name.removesuffix(".toml")
    if stem not in example_names():
        raise InputError(f"unknown example {brief(name)}; {suggest(stem, example_names())}")
    return [_FOLDER / f"{stem}.toml", *sorted(_FOLDER.glob(f"{stem}-*"))]
