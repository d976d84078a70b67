"""Where a scenario's numbers came from: how the user's files were read, and what was changed afterwards."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Protocol

from meandyn.writing import toml_value

NOT_USED = "not used"
FIRST_ROWS = 3
_LONGEST_VALUE = 80
_MOST_OF_A_WILDCARD = 2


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
    cautions: tuple[str, ...] = ()
    """What must be settled about this reading before anyone acts on the answer."""


@dataclass(frozen=True)
class Change:
    """A key that was set after the file was read. None stands for a key that is not there."""

    key: str
    value: Any
    was: Any = None
    by: str | None = None
    """The relative or wildcard change that led to this one, such as `parts.*.life*=2`."""

    def to_dict(self) -> dict[str, Any]:
        plain = {"key": self.key, "value": self.value, "was": self.was}
        return plain | {"by": self.by} if self.by else plain

    @property
    def is_of_the_goal(self) -> bool:
        """Whether it changes only what is asked of the fleet, and leaves the fleet as it is."""
        return self.key in ("name", "costs.budget", "costs.purchases", "costs.currency") or "target" in self.key.split(
            "."
        )

    def __str__(self) -> str:
        now = "is removed" if self.value is None else f"= {_shown(self.value)}"
        before = "not stated" if self.was is None else _shown(self.was)
        return f"{self.key} {now} (was {before})"


def changes_in_brief(changes: Iterable[Change]) -> str:
    """List changes in words. Where a wildcard has changed many keys, the first stands for them all."""
    clauses = []
    for by, group in groupby(changes, key=lambda change: change.by):
        same = list(group)
        if by and len(same) > _MOST_OF_A_WILDCARD:
            clauses.append(f"{by} in {len(same):,} places, such as {same[0]}")
        else:
            clauses += map(str, same)
    return "; ".join(clauses)


def _shown(value: Any) -> str:
    text = toml_value(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


@dataclass(frozen=True)
class Sources:
    """The files behind a scenario. Its fields take no part in comparisons: a scenario is its keys alone."""

    files: tuple[Reading, ...] = field(default=(), compare=False)
    remarks: tuple[str, ...] = field(default=(), compare=False)
    changes: tuple[Change, ...] = field(default=(), compare=False)
    unchanged: dict[str, Any] | None = field(default=None, compare=False)
    """The scenario before those changes, if it has a history, since that is the one which the history describes."""
    written: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    """The scenario's keys in the units of its file, as long as they are those of the scenario."""

    @property
    def cautions(self) -> list[str]:
        return [f"{reading.file}: {caution}" for reading in self.files for caution in reading.cautions]

    @property
    def remarks_by_file(self) -> list[str]:
        """The remarks, with those on one file joined into a paragraph."""
        paragraphs: dict[str, str] = {}
        for remark in self.remarks:
            subject, _, text = remark.partition(": ")
            paragraphs[subject] = f"{paragraphs[subject]} {text}" if subject in paragraphs else remark
        return list(paragraphs.values())

    @property
    def changes_in_words(self) -> list[str]:
        """One sentence that lists the changes, or none if there are none."""
        if not self.changes:
            return []
        return [f"Changed from the file: {changes_in_brief(self.changes)}."]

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
