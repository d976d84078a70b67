"""Which column of a sheet gives which scenario key. It knows no keys itself: each kind of sheet lists its fields."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from meandyn.errors import InputError, about, brief, suggest
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import NO_TIME_UNIT, Header, Meaning, parse_header, split_unit, word_set
from meandyn.records.tables.table import Table

_SCALE = re.compile(r"000|thous|mill|mln|mio|tsd|тыс|млн|cents?\b|^[kmt] ?(?:[$€£]|eur|usd|$)|[$€£] ?[km]\b")
_ALIKE = 0.82
_TIME_WORDS = word_set("time duration")
# With one of these, a header is about something near a field that no scenario holds, as "Safety stock" is.
_ASIDE = word_set(
    "order ordered ordering reorder moq minimum maximum safety recommended lead shelf warranty value code id "
    "pack package ytd used issued reserved location bin date revision supplier"
)
_REMARKS = word_set("note notes comment comments remark remarks reason")
# In brackets, these are more than a comment.
_NO_COMMENT = word_set(
    "minimum maximum total extended fleet all pack box set lot value order ordered reorder required recommended target "
    "safety reserved used not non % labour labor freight holding currency usd eur gbp"
)


@dataclass(frozen=True)
class Field(Meaning):
    """A wording of a scenario key, and what its cells hold."""

    cells: Literal["name", "text", "list", "flag", "number", "share"] = "number"
    """A name is a text in which "NA" or "None" is no blank."""
    commented: bool = False
    """Whether brackets may hold any comment, as in "Price (net)"."""
    needs_unit: bool = False
    """Whether it means something else without one, as "Repairs" does."""
    hints: str = ""
    """Words that make an unknown header worth a question."""
    asides: str = ""
    """Words that make it worth no more than a warning."""
    rare: bool = False
    """Most fleets do without the key, so a header that only resembles it is worth no more than a warning."""

    def accounts_for(self, header: Header, words: frozenset[str] | None = None) -> bool:
        timed = bool(header.unit or header.words & _TIME_WORDS)
        return (timed or not self.needs_unit) and super().accounts_for(header, words)

    @property
    def example(self) -> str:
        """What a user would write for it under `columns`."""
        return "failures per year" if self.measure == "rate" else self.role

    def fits(self, column: Column) -> bool:
        if self.cells not in ("number", "share"):
            return column.kind != "date"
        cells = [str(cell) for cell in column.sample]
        written_out = any(cell[:1] == "{" or (self.cells == "share" and cell[-1:] == "%") for cell in cells)
        return written_out or column.kind in ("number", "clock", "empty")


@dataclass(frozen=True)
class Match:
    column: Column
    field: Field
    header: Header
    """The column's own, or what the user says in its place."""


@dataclass(frozen=True)
class Doubt:
    """A column that is not understood, and may hold a key."""

    key: str
    question: str
    plain: bool
    """If so, it stops the reading when nothing else gives the key."""


def match_columns(
    table: Table, fields: Sequence[Field], said: Mapping[str, str]
) -> tuple[dict[str, Match], list[Doubt]]:
    headers = _headers(table)
    matches, settled = _as_said(table, fields, said, headers)
    found: dict[str, list[Match]] = {}
    doubts = []
    for column in table.columns:
        if column in settled:
            continue
        if field := _field_of(column, headers[column], fields):
            found.setdefault(field.role, []).append(Match(column, field, headers[column]))
        elif column.kind != "empty" and (doubt := _doubt(column, headers[column], fields)):
            doubts.append(doubt)
    for key, rivals in found.items():
        best = matches[key] = matches.get(key) or _best(rivals)
        others = [rival.column for rival in rivals if rival is not best and rival.column.kind != "empty"]
        if others and best.field.cells not in ("name", "text"):
            table.notes.append(f"{best.column} gives {key}, so {others[0]} is not used.")
    return matches, doubts


def how_to_say(column: Column, *meanings: str) -> str:
    name = json.dumps(column.name, ensure_ascii=False)
    others = "".join(f', or "{meaning}"' for meaning in meanings[1:])
    return f'beside the sheet\'s path, write columns = {{ {name} = "{meanings[0]}" }}{others}'


def _headers(table: Table) -> dict[Column, Header]:
    """Here "min" is the least of three times. In brackets it is minutes, unless "max" stands in brackets too."""
    bracketed_corners = any(split_unit(column.title)[1] in ("max", "maximum") for column in table.columns)
    return {column: _parsed(column.title, bracketed_corners) for column in table.columns}


def _parsed(title: str, bracketed_corners: bool = False) -> Header:
    stem, remark = split_unit(title)
    cut = len(title) if remark is None or (bracketed_corners and remark == "min") else len(stem)
    corners = re.sub(r"(?<![^\W_])(?<!per )(?<!/)min(?![^\W_])", "minimum", title[:cut], flags=re.IGNORECASE)
    return parse_header(re.sub(r"(?<![^\W_])max(?![^\W_])", "maximum", corners + title[cut:], flags=re.IGNORECASE))


def _as_said(
    table: Table, fields: Sequence[Field], said: Mapping[str, str], headers: Mapping[Column, Header]
) -> tuple[dict[str, Match], list[Column]]:
    matches, settled = dict[str, Match](), []
    for name, meaning in said.items():
        with about("columns"):
            column = table.column(name)
            settled.append(column)
            if meaning.strip().casefold() == "none":
                continue
            match = _said_match(column, headers[column], meaning, fields)
            if (first := matches.setdefault(match.field.role, match)) is not match:
                raise InputError(f"{first.column} and {column} both give {match.field.role}; keep one")
    return matches, settled


def _said_match(column: Column, own: Header, meaning: str, fields: Sequence[Field]) -> Match:
    """The user's meaning is a key, or any header that would be understood."""
    stem, remark = split_unit(meaning)
    multiple = remark is not None and re.fullmatch(r"\d[\d.e ]*[a-z]+", remark)
    header = replace(_parsed(stem), unit=remark) if multiple else _parsed(meaning)
    field = next((field for field in fields if field.accounts_for(header)), None)
    if field is None:
        keys = [*dict.fromkeys(field.role for field in fields), "none"]
        raise InputError(f"{brief(meaning)} is no meaning for {column}; {suggest(meaning, keys)}")
    _require_unscaled(column, field)
    if field.measure == "time" and not header.unit:
        if own.period or own.words & NO_TIME_UNIT or (own.remark and not own.unit):
            raise InputError(f'{column} has no unit of time; give one, like "{meaning} (h)" or "{meaning} (1000 h)"')
        header = replace(header, unit=own.unit)
    if field.measure == "rate":
        unstated = not header.period and "fit" not in header.words
        inherited = own.words & ({"%", "percent", "fit"} if unstated else {"%", "percent"})
        header = replace(header, period=own.period if unstated else header.period, remark=header.remark | inherited)
    return Match(column, field, header)


def _require_unscaled(column: Column, field: Field) -> None:
    if field.cells == "number" and not field.measure and _SCALE.search(split_unit(column.title)[1] or ""):
        raise InputError(f"the column {column} is scaled; write its numbers in full, or {how_to_say(column, 'none')}")


def _field_of(column: Column, header: Header, fields: Sequence[Field]) -> Field | None:
    telling = _NO_COMMENT.union(*(field.vocabulary for field in fields if not field.rank))
    for field in fields:
        remark = header.remark - word_set(field.extras) - field.vocabulary
        changes = remark & telling or any(word.startswith("per-") for word in remark)
        comment = field.commented and not changes and field.accounts_for(header, header.stem)
        # The usual names stand even over odd cells, which are then errors in their rows.
        if (comment or field.accounts_for(header)) and (field.fits(column) or not field.rank):
            _require_unscaled(column, field)
            return field
    return None


def _best(rivals: list[Match]) -> Match:
    def merit(match: Match) -> tuple[bool, int]:
        return match.column.kind == "empty", match.field.rank

    best, *others = sorted(rivals, key=merit)
    if others and merit(others[0]) == merit(best):
        raise InputError(
            f"the columns {best.column} and {others[0].column} both give {best.field.role}; "
            f"to pass over one, {how_to_say(others[0].column, 'none')}"
        )
    return best


def _doubt(column: Column, header: Header, fields: Sequence[Field]) -> Doubt | None:
    if any(str(cell).startswith("{ dist") for cell in column.sample):
        times = [field.role for field in fields if field.measure == "time" and not field.rank and field.hints]
        raise InputError(f"it is not clear which time the column {column} gives; {how_to_say(column, *times, 'none')}")
    fitting = [field for field in fields if field.fits(column) and field.role != "name"]
    for field in fitting:
        without_period = replace(header, period=None, unit="h" if field.measure else header.unit)
        if header.period and field.measure != "rate" and field.accounts_for(without_period):
            rates = [other.example for other in fields if other.measure == "rate" and field.measure == "time"]
            raise InputError(
                f"the column {column} is a rate, which {field.role} is not; {how_to_say(column, 'none', *rates[:1])}"
            )
    for field in fitting:
        if field.measure == "time" and header.remark and field.accounts_for(header, header.stem):
            problem = f"the column {column}: {brief(split_unit(column.title)[1])} is not a unit of time"
            return Doubt(field.role, f"{problem}; {how_to_say(column, f'{field.role} (h)', 'none')}", plain=True)
        if not field.rank and field.accounts_for(header, _respelt(header.words, field)):
            problem = f"the column {column} is unknown; did you mean {field.role.replace('.', ' ')!r}?"
            return Doubt(field.role, f"{problem} If so, {how_to_say(column, field.role, 'none')}", plain=True)
    alike = [field for field in fitting if any(_likeness(header, field)[:2])]
    if not alike:
        return None
    field = max(alike, key=lambda field: (_likeness(header, field), not field.rare))
    question = f"the column {column} is not understood, and may bear on {field.role}"
    identifies = (header.unit == "year" and column.holds_years) or column.title.casefold().rstrip(".").endswith(
        (" number", " no", "#")
    )
    aside = (
        identifies
        or field.rare
        or header.words & (_ASIDE if field.cells == "number" else _REMARKS)
        or header.words & word_set(field.asides)
    )
    return Doubt(field.role, f"{question}; {how_to_say(column, field.example, 'none')}", plain=not aside)


def _respelt(words: frozenset[str], field: Field) -> frozenset[str]:
    return frozenset((get_close_matches(word, field.vocabulary, 1, _ALIKE) or [word])[0] for word in words)


def _likeness(header: Header, field: Field) -> tuple[int, bool, bool]:
    """By the longest of the field's names in the header, then by a hint, then by both being rates or neither."""
    named, hinted = field.longest_name_in(header.words), bool(header.words & word_set(field.hints))
    if field.measure == "time" and (header.period or not (header.unit or header.words & _TIME_WORDS)):
        named = 0
    return named, hinted, bool(header.period) == (field.measure == "rate")
