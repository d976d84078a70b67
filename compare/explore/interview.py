"""The questions that lead from an uploaded export to a draft: first those on its columns, then a few facts."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

import compare
from compare.explore import unused_columns
from compare.explore.inputs import VALUE, Input, ShiftInput, Texts
from compare.explore.jobs import Progress
from compare.history.facts import require_sound
from meandyn.errors import InputError
from meandyn.records.questions import Answer, Question, Unanswered, merged


@dataclass
class Choice:
    """A question on how a file is read, with the places of the answers that the planner has picked."""

    question: Question
    is_of_the_sheet: bool
    picked: list[int]
    is_optional: bool = False

    @property
    def takes_several(self) -> bool:
        """Whether the answer is a list, such as that of the types that mean a failure."""
        return all(isinstance(value, list) for choice in self.question.choices for value in choice.values())

    @property
    def is_open(self) -> bool:
        return bool(self.question.choices) and not self.picked and not self.is_optional

    def answer(self) -> Answer:
        """Until the planner has picked, the last choice is assumed, so that the further questions come up."""
        choices = self.question.choices
        picked = [choices[place] for place in self.picked]
        if self.is_open:
            picked = [choices[-1]]
        if picked and self.takes_several:
            (option,) = picked[0]
            return {option: [value for choice in picked for value in choice[option]]}
        return picked[0] if picked else {}


@dataclass
class Fact:
    """A fact that no export holds, with what the planner has typed."""

    input: Input
    texts: Texts
    error: str = ""

    @property
    def is_given(self) -> bool:
        return any(text.strip() for text in self.texts.values())


class Interview:
    """The questions on one export and parts sheet, and the answers so far."""

    def __init__(self, export: Path, parts: Path | None) -> None:
        self.export, self.parts = export, parts
        self.choices: list[Choice] = []
        self.facts: dict[str, Fact] = {}
        self.is_at_the_facts = False

    def find_questions(self, progress: Progress) -> None:
        """Read the files until no new question comes up. With no facts given, nothing is drafted."""
        asked = -1
        while asked < len(self.choices):
            asked = len(self.choices)
            try:
                compare.draft(self.export, progress=progress, **self._arguments({}))
            except Unanswered as error:
                self._take_in(error)
            except InputError:
                # The fault may come from an answer that was only assumed.
                if not self._has_open_choices:
                    raise
            finally:
                self._offer_unused_columns()
        self.is_at_the_facts = not self._has_open_choices

    def draft(self, progress: Progress) -> compare.Draft | None:
        """Return None if a fact is missing or wrong. That fact then holds the error."""
        changes = self._changes()
        if any(fact.error for fact in self.facts.values()):
            return None
        try:
            return compare.draft(self.export, progress=progress, **self._arguments(changes))
        except Unanswered as error:
            self._take_in(error)
            self.is_at_the_facts = not self._has_open_choices
            raise InputError(error.args[0]) from None

    @property
    def _has_open_choices(self) -> bool:
        return any(choice.is_open for choice in self.choices)

    def _changes(self) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for key, fact in self.facts.items():
            fact.error = ""
            if fact.is_given:
                changes |= fact.input.changes(fact.texts)
                try:
                    require_sound(key, changes[key])
                except InputError as error:
                    fact.error = str(error)
        return changes

    def _arguments(self, changes: dict[str, Any]) -> dict[str, Any]:
        of_sheet = {f"parts_file.{option}": value for option, value in self._options(of_the_sheet=True).items()}
        return self._options(of_the_sheet=False) | {"changes": changes | of_sheet, "parts": self.parts}

    def _options(self, of_the_sheet: bool) -> Answer:
        answers = (choice.answer() for choice in self.choices if choice.is_of_the_sheet == of_the_sheet)
        return reduce(merged, answers, {})

    def _offer_unused_columns(self) -> None:
        found = {False: unused_columns.of_the_export(self.export, self._options(of_the_sheet=False))}
        if self.parts:
            found[True] = unused_columns.of_the_sheet(self.parts, self._options(of_the_sheet=True))
        for of_the_sheet, questions in found.items():
            asked = {choice.question.column for choice in self.choices if choice.is_of_the_sheet == of_the_sheet}
            new = (question for question in questions if question.column not in asked)
            self.choices += [Choice(question, of_the_sheet, [], is_optional=True) for question in new]

    def _take_in(self, error: Unanswered) -> None:
        is_of_the_sheet = self.parts is not None and error.file == str(self.parts)
        for question in error.questions:
            is_known = any(_is_the_same(question, choice.question) for choice in self.choices)
            if not question.missing_key and not is_known:
                suggested = [question.choices.index(question.suggestion)] if question.suggestion else []
                self.choices.append(Choice(question, is_of_the_sheet, suggested))
        if missing := {key: _fact(key, each.text) for each in error.questions if (key := each.missing_key)}:
            # Another answer on the columns may name other crews. What was typed for the same ones stays.
            given = {key: fact for key, fact in self.facts.items() if fact.is_given}
            self.facts = self.facts | missing if self.is_at_the_facts else missing
            self.facts |= {key: fact for key, fact in given.items() if key in self.facts}


def _is_the_same(question: Question, other: Question) -> bool:
    return question.text.endswith(other.text) or other.text.endswith(question.text)


def _fact(key: str, question: str) -> Fact:
    what = question.partition(" is missing: ")[2]
    if key.endswith(".shift"):
        return Fact(ShiftInput(key, what.partition(",")[0], {}), {"days": "", "hours": ""})
    return Fact(Input(key, what, {}), {VALUE: ""})
