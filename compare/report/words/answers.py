"""The form of a decision: a headline, and a few sentences under each heading."""

from dataclasses import dataclass, replace
from typing import Literal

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
