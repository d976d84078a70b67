"""Questions on how to read a file. All of a file's questions are put at once, each with the answers that it allows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

from meandyn.errors import InputError
from meandyn.values.section import Section

Answer = dict[str, Any]
"""The options that settle a question, such as {"dates": "dmy"} or {"columns": {"Bin": "none"}}."""

UNANSWERED = "?"
"""Stands in a line to paste where only the user can know. If it is left there, the question is put again."""

_Options = TypeVar("_Options", bound=Section)
_Read = TypeVar("_Read")


@dataclass(frozen=True)
class Question:
    """One thing that a file leaves open."""

    text: str
    choices: Sequence[Answer]
    """The last one is assumed for as long as further questions are looked for."""
    column: str | None = None
    suggestion: Answer | None = None
    """The choice that the file itself shows to be right. A mere guess is never suggested."""

    @property
    def missing_key(self) -> str | None:
        """The scenario's key that is asked for, unless the question is on how to read a file."""
        return next(iter(self.choices[0].get("set", ())), None) if self.choices else None


class Unanswered(InputError):
    """A file cannot be read until these questions are answered."""

    def __init__(self, *questions: Question) -> None:
        super().__init__("\n".join(question.text for question in questions))
        self.questions = questions
        self.file, self.paste, self._instruction = "", "", ""

    def __str__(self) -> str:
        if not self.paste:
            return str(self.args[0])
        gaps = f', with your answer in place of each "{UNANSWERED}"' if UNANSWERED in self.paste else ""
        return f"{self.args[0]}\n{self._instruction}{gaps}:\n{self.paste}"

    def offer(self, file: str, instruction: str, line: str) -> None:
        """End the message with the line that answers every question."""
        self.file, self._instruction, self.paste = file, instruction, line

    def to_dict(self) -> dict[str, Any]:
        questions = [{"file": self.file, **asdict(question)} for question in self.questions]
        return {"error": str(self), "questions": questions, "paste": self.paste}


def ask(text: str, *choices: Answer, column: str | None = None) -> Unanswered:
    return Unanswered(Question(text, choices, column))


def asking_all(
    read: Callable[[_Options], _Read], options: _Options, lesser: Callable[[_Read], Iterable[Question]] = lambda _: ()
) -> _Read:
    """Read a file. If that raises a question, assume an answer and read again, until every question has come up.

    `lesser` gives those that would not stop the reading by themselves, but are best settled along with the others.
    """
    asked: list[Question] = []
    while True:
        try:
            result = read(options)
        except Unanswered as error:
            question = replace(error.questions[0], text=str(error))
            if question in asked:
                break
            asked.append(question)
            if not question.choices:
                break
            options = type(options).model_validate(merged(options.model_dump(), question.choices[-1]))
        except InputError:
            if not asked:
                raise
            # The fault may come from an answer that was assumed.
            break
        else:
            if not asked:
                return result
            asked += lesser(result)
            break
    raise Unanswered(*asked)


def with_answers(options: Answer, questions: Iterable[Question]) -> Answer:
    """Add each question's suggestion to the options, or else a gap for the user to fill."""
    for question in questions:
        gap = _blanked(question.choices[0]) if question.choices else {}
        options = merged(options, question.suggestion or gap)
    return options


def without_gaps(options: Any) -> Any:
    """Drop the gaps that were pasted as they stood."""
    if not isinstance(options, dict):
        return options
    return {key: without_gaps(value) for key, value in options.items() if value not in (UNANSWERED, [UNANSWERED])}


def merged(options: Answer, answer: Answer) -> Answer:
    """Add an answer to the options. A table, such as `columns`, keeps its other entries."""
    tables = {key: options.get(key, {}) | value for key, value in answer.items() if isinstance(value, dict)}
    return options | answer | tables


def _blanked(answer: Any) -> Any:
    if isinstance(answer, dict):
        return {key: _blanked(value) for key, value in answer.items()}
    return [UNANSWERED] if isinstance(answer, list) else UNANSWERED
