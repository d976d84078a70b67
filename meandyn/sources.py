"""How the user's files were read, as every result shows it."""

from dataclasses import dataclass, field
from typing import Any, Protocol

NOT_USED = "not used"
FIRST_ROWS = 3


@dataclass(frozen=True)
class ColumnUse:
    column: str
    role: str = NOT_USED
    unit: str | None = None


@dataclass(frozen=True)
class Reading:
    """How one table was read."""

    file: str
    columns: tuple[ColumnUse, ...]
    first_rows: tuple[dict[str, Any], ...]
    """As understood, with times in hours."""


@dataclass(frozen=True)
class Sources:
    """The files behind a scenario. Its fields take no part in comparisons: a scenario is its keys alone."""

    files: tuple[Reading, ...] = field(default=(), compare=False)
    remarks: tuple[str, ...] = field(default=(), compare=False)

    def outline(self) -> list[str]:
        """A line for each file."""
        return [f"{reading.file}: {'; '.join(map(_in_words, reading.columns))}." for reading in self.files]


def _in_words(use: ColumnUse) -> str:
    return f"{use.column!r} is {use.role}" + (f" ({use.unit})" if use.unit else "")


class _FromFiles(Protocol):
    _sources: Sources


def sources_of(scenario: _FromFiles) -> Sources:
    """A function, since a scenario's attributes are public."""
    return scenario._sources
