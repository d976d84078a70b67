"""What the terminal and the report both show of a result."""

from dataclasses import dataclass, field
from typing import Literal

from compare.report.tables import Table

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


@dataclass(frozen=True)
class Decision:
    """What the person who signs reads first."""

    headline: str
    tone: Tone
    answers: dict[str, str]
    """A few sentences under each heading."""
    notes: list[str]
    """Those of the result's notes that bear on the decision."""


@dataclass(frozen=True)
class Brief:
    """What the terminal shows below the answer and its cautions, where the whole page would bury them."""

    tables: list[Table]
    footnotes: list[str]
    reasons: list[str] = field(default_factory=list)
    """The page's reasons, in fewer words."""
    notes: list[str] | None = None
    """The notes that there is room for; all of them by default."""
    width: int | None = None
    """The column at which lines are broken; by default that is left to the terminal."""


@dataclass(frozen=True)
class Page:
    title: str
    plan: list[Table] | None
    evidence: list[Table]
    methods: list[str]
    """How the numbers were obtained."""
    reasons: list[str] = field(default_factory=list)
    files: list[Table] = field(default_factory=list)
    """How the user's files were read."""
    decision: Decision | None = None
    tone: Tone | None = None
    """Of the summary, on a page that has a verdict but no decision."""
    brief: Brief | None = None
