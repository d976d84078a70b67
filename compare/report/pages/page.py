"""What the terminal, the report and the workbook show of a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from compare.report.tables.table import Table
from compare.report.words.answers import Decision, Tone
from meandyn.results.result import Result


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


def page_of_tables(result: Result, title: str, tables: list[Table], methods: list[str]) -> Page:
    """Make the page of a result whose tables are its answer, so that the terminal has them whole."""
    brief = Brief(tables, notes=notes_in_brief(result, result.notes), is_whole=True)
    return Page(title, result.summary, brief, tables, methods)
