"""What the result of every command has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from meandyn.results.metrics import counted
from meandyn.results.yearly import Yearly
from meandyn.sources import Sources, sources_of
from meandyn.version import __version__

RESULT_FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    """A result is what a command returns: a summary, tables, and what the reader must know before acting."""

    command: ClassVar[str]
    notes: tuple[str, ...] = ()
    """What the reader must know before trusting the numbers."""
    cautions: list[str] = field(default_factory=list)
    """What must be settled before anyone acts on the numbers. An ordinary, complete input has none."""
    yearly: Yearly | None = None
    """What the scenario implies in a year; None for a result that is not about a scenario."""

    @property
    @abstractmethod
    def summary(self) -> str:
        """The finding, in a sentence or two."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file. The first is the main one."""

    @abstractmethod
    def _content(self) -> dict[str, Any]: ...

    @property
    def sources(self) -> Sources:
        """How the files behind the result were read."""
        scenario = getattr(self, "scenario", None)
        return Sources() if scenario is None else sources_of(scenario)

    @property
    def all_notes(self) -> tuple[str, ...]:
        """The notes, and the remarks on the files."""
        return (*self.notes, *self.sources.remarks)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        head: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "command": self.command,
            "version": __version__,
            "summary": self.summary,
            "cautions": self.cautions,
        }
        files = [asdict(reading) for reading in self.sources.files]
        foot: dict[str, Any] = {"files": files, "remarks": self.sources.remarks, "notes": self.all_notes}
        if hasattr(self, "scenario"):
            head["changes"] = [change.to_dict() for change in self.sources.changes]
            foot["unchanged"] = self.sources.unchanged
            head["yearly"] = asdict(self.yearly) if self.yearly else None
        document: dict[str, Any] = plain({**head, **self._content(), **foot})
        return document

    def _warnings(self) -> list[str]:
        return [*self.sources.changes_in_words, *(f"Caution: {caution}" for caution in self.cautions)]

    def _footnotes(self) -> list[str]:
        year = [str(self.yearly)] if self.yearly else []
        return [*year, *self.sources.outline(), *self.all_notes]

    def __repr__(self) -> str:
        table = next(iter(self.tables().values()))
        return "\n".join([self.summary, *self._warnings(), repr(table), *self._footnotes()])

    def _repr_html_(self) -> str:
        table = next(iter(self.tables().values()))
        html = table.to_html(na_rep="", max_rows=60, index=table.index.name is not None)
        opening = "".join(f"<p><b>{escape(line)}</b></p>" for line in [self.summary, *self._warnings()])
        notes = "".join(f"<p><small>{escape(note)}</small></p>" for note in self._footnotes())
        return f"{opening}{html}{notes}"


def plain(value: Any) -> Any:
    """JSON-ready data. A table becomes a list of rows, and what is not a finite number becomes None."""
    if isinstance(value, pd.DataFrame):
        return plain(value.reset_index(drop=value.index.name is None).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def by_name(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A table of metrics as JSON holds it: a row under each name, without its empty cells."""
    return {str(name): {str(key): cell for key, cell in row.dropna().items()} for name, row in table.iterrows()}


def with_ends(metrics: pd.DataFrame, metric: str) -> tuple[float, float, float]:
    """Its mean, low and high. An analytic figure is all three."""
    mean, low, high = (float(metrics.get(end, metrics["mean"])[metric]) for end in ("mean", "low", "high"))
    return mean, low, high


def people_and_spares(staffing: Mapping[str, int]) -> tuple[int, int]:
    people = sum(size for key, size in staffing.items() if key.startswith("crews."))
    return people, sum(staffing.values()) - people


def size_in_words(staffing: Mapping[str, int]) -> str:
    """Count a plan's people and spares, leaving out those that it has none of."""
    people, spares = people_and_spares(staffing)
    counts = {counted(people, "person", "people"): people, counted(spares, "spare"): spares}
    return " and ".join(words for words, number in counts.items() if number) or "no people or spares"


def staffing_table(staffing: Mapping[str, int]) -> pd.DataFrame:
    return one_column(staffing, "resource", "number")


def one_column(values: Mapping[str, float], index: str, name: str) -> pd.DataFrame:
    return pd.DataFrame({name: list(values.values())}, index=pd.Index(list(values), name=index))
