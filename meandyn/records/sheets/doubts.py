"""The questions that a sheet's columns raise when their headers are not understood."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from meandyn.errors import brief
from meandyn.records.questions import Question, Unanswered
from meandyn.records.sheets.fields import TIME_WORDS, Field
from meandyn.records.tables.cells import NO, YES, as_word
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import Header, split_unit, word_set

NONE = "none"
OF_USE = word_set("operating operation operational op running run engine flight flying meter")
"""Words that make a life one of hours in use, and not of the calendar."""

COUNTED_TWICE = "An assembly and its own parts would count twice, so keep the rows of one level"

_ALIKE = 0.82
_FEW_WORDS, _LONGEST_CODE = 12, 30
# With one of these, a header is about something near a field that no scenario holds, as "Safety stock" is.
_ASIDE = word_set(
    "order ordered ordering reorder moq minimum maximum safety recommended lead shelf warranty value code id "
    "pack package ytd used issued reserved location bin date revision supplier"
)
_REMARKS = word_set("note notes comment comments remark remarks reason")
_CREW = word_set("crew team")
_STATES = word_set("condition status state zustand")
_NO_NEWS = word_set("ea each pc pcs piece pieces stk eur usd gbp chf")
_IDENTIFIER = re.compile(r"(?:\b(?:number|no|nr|id|code)\.?|#)$", re.IGNORECASE)
_WHOSE_RATE = (
    'What was counted in the whole fleet is "failures" if in one year, and else like "fleet failures per 3 months". '
    'A "total" is of all such parts in one unit, and the other meanings are of one part'
)
_PERCENTILE = re.compile(r"[bl]\d\d?h?|median")


@dataclass(frozen=True)
class Doubt:
    """A column that is not used, and the question that would settle it."""

    question: Question
    key: str | None = None
    """The key that the column plainly bears on. The reading stops if nothing else gives it."""
    stops: bool = False
    """Whether it stops the reading in any case."""
    is_caution: bool = True
    """Whether the column holds the kind of thing that could change the answer. If not, it gets a note."""


def column_question(column: Column, problem: str, *meanings: str, suggested: bool = False) -> Question:
    """Ask what a column means. With `suggested`, the first meaning is known to be right."""
    choices = [{"columns": {column.name: meaning}} for meaning in meanings]
    *others, last = (f'"{meaning}"' for meaning in meanings)
    listed = f"{', '.join(others)} or {last}" if others else last
    text = f"{problem}: under `columns`, call it {listed}"
    if any(meaning.startswith("total failure") for meaning in meanings):
        text += f". {_WHOSE_RATE}"
    elif "count" in meanings:
        text += '. A "count" is the number fitted in one unit, not in the fleet'
    return Question(text, choices, column.name, choices[0] if suggested else None)


def ask_about(column: Column, problem: str, *meanings: str) -> Unanswered:
    return Unanswered(column_question(column, problem, *meanings))


def rate_meanings(header: Header) -> list[str]:
    """List whose failures a rate may count: one part's, those of all its slots in a unit, or the whole fleet's."""
    if header.period or header.words & {"fit", "fits"}:
        return ["failure rate", "total failure rate", "failures"]
    return ["failures per year", "total failures per year", "failures"]


def doubt_about(column: Column, header: Header, fields: Sequence[Field]) -> Doubt | None:
    """Find what is to be asked of a column that gives no key. Raise the question if the reading cannot go on."""
    fitting = [field for field in fields if field.fits(column) and field.role != "name" and not field.said_only]
    _require_no_misfit(column, header, fields, fitting)
    return _misworded(column, header, fitting) or _resembling(column, header, fitting) or unused(column, fields)


def unused(column: Column, fields: Sequence[Field] = (), reason: str = "is not used") -> Doubt | None:
    """Ask about a column of numbers, flags or a few repeated words, whatever its header says."""
    contents = _contents(column)
    if contents is None:
        return None
    problem = f"the column {column} holds {contents} and {reason}"
    for field in fields:
        fits = contents == "yes and no" if field.cells == "flag" else field.fits(column)
        if fits and field.likely and re.fullmatch(field.likely, split_unit(column.title)[0].strip(), re.IGNORECASE):
            return Doubt(column_question(column, problem, field.role, NONE, suggested=True))
    if column.header.words & {"level", "indenture", "parent"}:
        problem += f". {COUNTED_TWICE}"
    question = column_question(column, problem, NONE)
    return Doubt(replace(question, text=f"{question.text} if it has no bearing, and else by the key that it gives"))


def doubt_parents(column: Column, names: Column) -> Doubt | None:
    """Ask about an unused column that names other rows, as the next higher assembly does."""
    known = set(map(as_word, names.cells)) - {""}
    pairs = zip(map(as_word, column.cells), map(as_word, names.cells), strict=True)
    if column.header.words & _REMARKS or not any(cell in known and cell != name for cell, name in pairs):
        return None
    problem = f"the column {column} names other rows. {COUNTED_TWICE}. If there is no assembly"
    return Doubt(column_question(column, problem, NONE))


def _contents(column: Column) -> str | None:
    words = column.words - {""}
    if column.kind in ("empty", "date") or column.header.words & _REMARKS:
        return None
    if words and words <= YES | NO:
        return "yes and no"
    if column.kind != "text":
        identifies = column.counts_up or (_IDENTIFIER.search(column.title) and len(words) == len(column.cells))
        return None if identifies else "numbers"
    if not 0 < len(words) <= _FEW_WORDS or max(map(len, words)) > _LONGEST_CODE or words <= _NO_NEWS:
        return None
    # Two rows are too few for a word to come again.
    may_repeat = len(column.cells) == 2 and not any(re.search(r"\d", word) for word in words)
    has_packs = words & _NO_NEWS and any(re.search(r"\d", word) for word in words)
    is_code = has_packs or 3 * len(words) <= 2 * len(column.cells) or may_repeat or column.header.words & _STATES
    return "a few repeated words" if is_code else None


def _require_no_misfit(column: Column, header: Header, fields: Sequence[Field], fitting: list[Field]) -> None:
    if any(str(cell).startswith("{ dist") for cell in column.sample):
        times = [field.role for field in fields if field.measure == "time" and not field.rank and field.hints]
        raise ask_about(column, f"it is not clear which time the column {column} gives", *times, NONE)
    has_rates = any(field.measure == "rate" for field in fields)
    for field in fitting:
        without_period = replace(header, period=None, unit="h" if field.measure else header.unit)
        if header.period and field.measure != "rate" and field.accounts_for(without_period):
            rates = rate_meanings(header) if has_rates and field.measure == "time" else []
            raise ask_about(column, f"the column {column} is a rate, which {field.role} is not", *rates, NONE)


def _misworded(column: Column, header: Header, fitting: list[Field]) -> Doubt | None:
    """Look for a known header with a strange unit, or with a slip in its spelling."""
    for field in fitting:
        if field.measure == "time" and header.remark and field.accounts_for(header, header.stem):
            return Doubt(_unit_question(column, header, field.role), field.role)
        if not field.rank and field.accounts_for(header, _respelt(header.words, field)):
            problem = f"the column {column} is unknown; did you mean {field.role.replace('.', ' ')!r}? If so"
            # "Repairs" is spelt like a time, and is more often a count.
            is_sure = field.measure is None or bool(header.unit)
            return Doubt(column_question(column, problem, field.role, NONE, suggested=is_sure), field.role)
    return None


def _unit_question(column: Column, header: Header, role: str) -> Question:
    remark = split_unit(column.title)[1] or ""
    if role == "life" and header.unit and header.remark <= OF_USE:
        problem = (
            f"the column {column} counts time in use, where a life is in calendar time. "
            "If the units do not run all the time, "
            "give the share that they do as their fleet's `usage`: fleets.NAME = { units = 35, usage = 0.3 }"
        )
        return column_question(column, problem, f"life ({header.unit})", NONE, suggested=True)
    if header.unit and re.fullmatch(r"[1-9]\d* ?[a-z]+", remark):
        problem = f"the column {column} seems to count in steps of {remark}"
        return column_question(column, problem, f"{role} ({remark})", NONE, suggested=True)
    problem = f"the column {column}: {brief(remark)} is not a unit of time. Say how long one of them takes"
    return column_question(column, problem, f"{role} (h)", f"{role} (days)", f"{role} (0.02 h)", NONE)


def _resembling(column: Column, header: Header, fitting: list[Field]) -> Doubt | None:
    alike = [field for field in fitting if any(_likeness(header, field)[:2])]
    if not alike:
        return None
    field = max(alike, key=lambda field: (_likeness(header, field), not field.rare))
    problem = f"the column {column} is not understood, and may bear on {field.role}"
    meanings = _meanings(header, field)
    if field.measure == "time" and any(map(_PERCENTILE.fullmatch, header.words)):
        problem, meanings = f"the column {column} is a percentile, and {field.role} needs a column with the mean", []
    question = column_question(column, problem, *meanings, NONE, suggested=header.words <= _CREW)
    identifies = (header.unit == "year" and column.holds_years) or _IDENTIFIER.search(column.title)
    asides = (_ASIDE if field.cells == "number" else _REMARKS) | word_set(field.asides)
    if identifies or field.rare or header.words & asides:
        return Doubt(question, is_caution=_contents(column) is not None)
    return Doubt(question, field.role)


def _meanings(header: Header, field: Field) -> list[str]:
    if field.measure == "rate":
        return rate_meanings(header)
    pieces = [word.removeprefix("per-") for word in header.words if re.fullmatch(r"per-\d+", word)]
    if field.role == "price" and pieces:
        return [f"price per {pieces[0]}"]
    if field.role == "repair.crew":
        return ["crew", "replace.crew", "repair.crew"]
    return [field.role]


def _respelt(words: frozenset[str], field: Field) -> frozenset[str]:
    return frozenset((get_close_matches(word, field.vocabulary, 1, _ALIKE) or [word])[0] for word in words)


def _likeness(header: Header, field: Field) -> tuple[int, bool, bool]:
    """Rank by the longest of the field's names in the header, then by a hint, then by both being rates or neither."""
    named, hinted = field.longest_name_in(header.words), bool(header.words & word_set(field.hints))
    if field.measure == "time" and (header.period or not (header.unit or header.words & TIME_WORDS)):
        named = 0
    return named, hinted, bool(header.period) == (field.measure == "rate")
