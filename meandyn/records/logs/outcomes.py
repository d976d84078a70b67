"""What the cells of a flag, a status or a cause mean: ended, or still running."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from meandyn.errors import InputError, brief
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout, rank_as
from meandyn.records.tables.cells import NO, YES, Fault, as_word
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import word_set

_MOST_SHOWN = 8


class Outcome(IntEnum):
    RUNNING = 0
    ENDED = 1
    FOUND = 2
    """Ended at some time before it was looked at."""


Key = dict[str, Outcome]


@dataclass(frozen=True)
class Flag:
    column: Column
    key: Key
    """What each cell means. One that it lacks is an error in its row."""

    def read(self, cell: Any) -> float:
        if (outcome := self.key.get(as_word(cell))) is None:
            raise InputError(f"{brief(cell)} is neither yes nor no; {how_to_say(self.column)}")
        return outcome

    def __str__(self) -> str:
        senses = {Outcome.ENDED: "ended", Outcome.RUNNING: "still running", Outcome.FOUND: "ended before"}
        words = {sense: [word for word in self.key if self.key[word] == outcome] for outcome, sense in senses.items()}
        return "; ".join(f"{sense}: {shown(found)}" for sense, found in words.items() if found)


def said_words(values: tuple[str, ...], column: Column) -> set[str]:
    """An option may be repeated, or hold several values apart by commas."""
    whole = {as_word(value) for value in values}
    return {as_word(part) for value in whole for part in ([value] if value in column.words else value.split(","))}


def said_flag(layout: Layout, column: Column) -> Flag:
    words = _all_words(column)
    ended, running = (said_words(values, column) for values in (layout.options.ended, layout.options.running))
    if not ended and not running:
        key = plain_key(column, of_lives=True)
        causes = cause_key(column) if are_causes(column) and rank_as("status", column) is None else {}
        blank_runs = "" in words and not key
        return Flag(column, causes if blank_runs or (causes and rank_as("cause", column) == 0) else key)
    absent = (ended | running) - words
    if len(absent) == len(ended | running):
        raise InputError(f"{column} never holds {shown(absent)}; it holds {shown(words)}")
    if absent:
        layout.notes.append(f"{column} never holds {shown(absent)}.")
    if not running:
        running = words - ended
    elif not ended:
        ended = words - running - {""}
        running |= {""}
    key = dict.fromkeys(running & words, Outcome.RUNNING) | dict.fromkeys(ended & words, Outcome.ENDED)
    return Flag(column, key)


def plain_key(column: Column, of_lives: bool) -> Key:
    """What the header and the words themselves make plain."""
    words, yes_ends = column.words, _yes_means_ended(column)
    if yes_ends is not None and len(words) == 2 and "" in words and words - {""} <= word_set("x ✓ ✔"):
        return {word: Outcome(bool(word) == yes_ends) for word in words}
    # In reliability data F stands beside S or C for a failure, and beside T for false.
    letters = {} if "t" in words else {"f": Outcome.ENDED, "s": Outcome.RUNNING, "c": Outcome.RUNNING}
    key = {word: letters.get(word, _sense(word, of_lives, yes_ends)) for word in words}
    legend = {_code(code): _legend_sense(sense, yes_ends) for code, sense in column.header.legend.items()}
    if legend:
        key = _by_legend(words, legend, key)
    return {word: outcome for word, outcome in key.items() if outcome is not None}


def _legend_sense(phrase: str, yes_ends: bool | None) -> Outcome | None:
    if (outcome := _sense(phrase, True, yes_ends)) is not None:
        return outcome
    words = word_set(phrase)
    ended, running = bool(words & wording.DEAD_CELLS), bool(words & wording.ALIVE_CELLS)
    return None if ended == running else Outcome(ended != bool(words & wording.NEGATION))


def _code(code: str) -> str:
    return "" if code in ("blank", "empty") else code


def _by_legend(
    words: frozenset[str], legend: dict[str, Outcome | None], plain: dict[str, Outcome | None]
) -> dict[str, Outcome | None]:
    """With two codes, one that is understood settles the other."""
    codes = (words - {""}) | legend.keys()
    known = {outcome for outcome in legend.values() if outcome is not None}
    other = Outcome(Outcome.RUNNING in known) if len(codes) == 2 and len(known) == 1 else None
    key = {word: None if word in YES | NO else outcome for word, outcome in plain.items()}
    for code in codes & words:
        key[code] = next((sense for sense in (legend.get(code), other, key[code]) if sense is not None), None)
    return key


def _sense(word: str, of_lives: bool, yes_ends: bool | None) -> Outcome | None:
    if word in wording.ENDED_CELLS or (of_lives and word in wording.DEAD_CELLS):
        return Outcome.ENDED
    if word in wording.RUNNING_CELLS or (of_lives and word in wording.ALIVE_CELLS):
        return Outcome.RUNNING
    if of_lives and word in wording.FOUND_CELLS:
        return Outcome.FOUND
    if word in YES | NO and yes_ends is not None:
        return Outcome((word in YES) == yes_ends)
    return None


def _yes_means_ended(column: Column) -> bool | None:
    """None if the header speaks of both, as "Failed/Censored" does."""
    words = column.header.words
    running = words & wording.RUN
    if running and words & wording.FAIL:
        return None
    return bool(running) == bool(words & wording.NEGATION)


def legend_tells_outcomes(column: Column) -> bool:
    """A legend may be about anything, as in "Shift (1 = day)"."""
    return any(_legend_sense(sense, None) is not None for sense in column.header.legend.values())


def are_causes(column: Column) -> bool:
    """Free words, where a flag would have yes and no."""
    return (
        column.kind in ("text", "date")
        and not column.words & (YES | NO | {"s"})
        and not column.header.words & wording.RUN
    )


def cause_key(column: Column) -> Key:
    """A cause is a failure and a blank still runs. Planned work is neither, until the user says."""
    key = {}
    for word in _all_words(column):
        if not word or word in wording.RUNNING_CELLS | wording.ALIVE_CELLS:
            key[word] = Outcome.RUNNING
        elif not word_set(word) & (wording.PLANNED_CELLS | wording.NEGATION | wording.RUN):
            key[word] = Outcome.ENDED
    return key


def _all_words(column: Column) -> set[str]:
    return {as_word(cell) for cell in column.distinct if not isinstance(cell, Fault)}


def how_to_say(column: Column) -> str:
    counts = ", or give it as --count if it counts failures" if max(column.numbers, default=0) > 1 else ""
    return f"give --failed {column} with the values that mean ended as --ended{counts}, or say --failed none"


def shown(words: Iterable[str]) -> str:
    names = [brief(word) if word else "blank" for word in sorted(words)]
    return ", ".join(names[:_MOST_SHOWN]) + (", ..." if len(names) > _MOST_SHOWN else "")
