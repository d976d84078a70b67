"""What the terminal and the report both show of a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from compare.report.tables import Table
from meandyn.results.result import Result

INTERVALS = (
    "Figures in brackets are 95% intervals: Student's over independent replications, or Wilson's for the chance of "
    "meeting a deadline. They cover chance in the simulation, not errors in the inputs."
)
METHODS = {
    "formula": "Formulas: the mean dynamics with unlimited people and spares, so with no queues.",
    "ode": "Mean dynamics: differential equations in which mean counts stand in for random ones.",
    "corrected": "Corrected method: the long run with chance queues and the real spread of times, without sampling.",
    "kolmogorov": "Kolmogorov equations: the same flows at whole counts, solved without sampling.",
    "exponential": "Simulation, exponential times: with every random time made exponential.",
}

Tone = Literal["good", "unsure", "bad"]


class Detail(str):
    """A sentence of an answer that the terminal's first screen leaves out."""


@dataclass(frozen=True)
class Decision:
    """What the person who signs reads first."""

    headline: str
    tone: Tone
    sentences: dict[str, list[str]]
    """A few under each heading."""
    notes: list[str]
    """Those of the result's notes that bear on the decision."""

    @property
    def answers(self) -> dict[str, str]:
        return {heading: " ".join(sentences) for heading, sentences in self.sentences.items() if sentences}

    @property
    def brief_answers(self) -> dict[str, str]:
        kept = {heading: [s for s in every if not isinstance(s, Detail)] for heading, every in self.sentences.items()}
        return replace(self, sentences=kept).answers


@dataclass(frozen=True)
class Brief:
    """What the terminal's first screen shows below the answer and its cautions, in this order."""

    tables: list[Table]
    answers: dict[str, str] = field(default_factory=dict)
    reasons: list[str] = field(default_factory=list)
    to_paste: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """The most important first, as the screen has only those that fit."""
    footnotes: list[str] = field(default_factory=list)
    is_whole: bool = False
    """Whether its tables stand as on the whole page: with their titles, and as wide as they need."""


@dataclass(frozen=True)
class Page:
    """All that is said of a result. The terminal, the report and the workbook only lay it out."""

    title: str
    headline: str
    """The answer, which they all open with."""
    brief: Brief
    evidence: list[Table]
    methods: list[str]
    """How the numbers were obtained."""
    plan: list[Table] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    to_paste: list[str] = field(default_factory=list)
    files: list[Table] = field(default_factory=list)
    """How the user's files were read."""
    decision: Decision | None = None
    tone: Tone | None = None
    """Of the headline, on a page that has a verdict."""

    def unsaid(self, notes: Iterable[str]) -> list[str]:
        """Leave out the notes that the headline, the decision or a caption of the plan already has."""
        answers = self.decision.answers.values() if self.decision else ()
        said = " ".join([self.headline, *answers, *(table.caption for table in self.plan)])
        return [note for note in notes if note not in said]


def notes_in_brief(result: Result, notes: Iterable[str]) -> list[str]:
    """Of these notes, keep the result's own, and then add one paragraph on each of its files."""
    own = [note for note in notes if note not in result.sources.remarks]
    return [*own, *result.sources.remarks_by_file]
