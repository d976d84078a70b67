"""Which orders of an export are failures, which are other work, and which are left out."""

from collections import Counter
from collections.abc import Collection
from functools import reduce
from operator import or_

import numpy as np

from meandyn.errors import InputError, brief, first_few, suggest
from meandyn.records.history.options import HistoryFile
from meandyn.records.logs import wording
from meandyn.records.logs.orders import cancelled_words
from meandyn.records.logs.outcomes import said_words, shown
from meandyn.records.logs.rows import Mask
from meandyn.records.questions import ask
from meandyn.records.tables.cells import NO, YES, as_name, as_word
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import word_set, words_of
from meandyn.results.metrics import counted

_FAILURE = word_set("corrective breakdown repair failure fault emergency unplanned unscheduled reactive cm em")
_OTHER_WORK = word_set(
    "preventive preventative predictive pm ppm pdm planned scheduled inspection calibration routine servicing "
    "project modification upgrade"
)
_MOST_LISTED = 25


def find_type(roles: dict[str, Column], free: list[Column], source: HistoryFile) -> None:
    """Whatever its header, the column that holds the values which the user names tells the kinds apart."""
    for role, values in (("type", source.failures), ("status", source.ignore)):
        if not values or any(_meant(values, *known) for known in _kind_columns(roles).items()):
            continue
        holding = [column for column in free if _meant(values, "type", column)]
        if holding:
            roles[role] = holding[0]
            free.remove(holding[0])
    if "type" not in roles and not source.failures:
        plain = [column for column in free if column.kind == "text" and _plain_failures(column)]
        if plain:
            roles["type"] = plain[0]
            free.remove(plain[0])


def _meant(values: Collection[str], role: str, column: Column) -> set[str]:
    """Find the cells' values that these name. A status may hold several codes, as "CLSD DLFL NMAT" does."""
    said = said_words(tuple(values), column)
    codes = said - column.words if role == "status" else set()
    return {word for word in column.words if word in said or codes & set(word.split())}


def ignored(roles: dict[str, Column], source: HistoryFile, notes: list[str]) -> Mask:
    """Mark the orders that the user leaves out, and those that were cancelled."""
    columns = _kind_columns(roles)
    _require_present("ignore", source.ignore, columns)
    marked = np.zeros(len(next(iter(roles.values())).cells), dtype=bool)
    for role, column in columns.items():
        cancelled = cancelled_words(column)
        if role == "status":
            cancelled |= _meant(wording.CANCELLED_CODES, role, column)
        if words := _meant(source.ignore, role, column) | (cancelled - said_words(source.failures, column)):
            rows = _rows_with(column, words)
            notes.append(f"Left out {counted(int(rows.sum()), 'row')} in which {column} is {shown(words)}.")
            marked |= rows
    return marked


def failed(roles: dict[str, Column], source: HistoryFile, chosen: Mask, notes: list[str]) -> Mask:
    """Mark the failures among the chosen rows. The rest is other work."""
    columns = _kind_columns(roles)
    if source.failures:
        _require_present("failures", source.failures, columns)
        marks = (_rows_with(column, _meant(source.failures, role, column)) for role, column in columns.items())
        return reduce(or_, marks)
    if "type" not in roles:
        notes.append("No column gives the type of an order, so each one counts as a failure.")
        return np.ones_like(chosen)
    column = roles["type"]
    if words := _plain_failures(column, said_words(source.ignore, column) | cancelled_words(column)):
        notes.append(f"The failures are the orders whose {column} is {shown(words)}.")
        return _rows_with(column, words)
    lists = "; ".join(f"{each} holds {_with_counts(each)}" for each in columns.values())
    choices = ({"failures": [name]} for name, _ in reversed(_counts(column)[:_MOST_LISTED]))
    how = "Name those that mean a failure under `failures`, and any to leave out under `ignore`"
    raise ask(f"it is not clear which orders are failures: {lists}. {how}", *choices, column=column.name)


def _plain_failures(column: Column, left_out: Collection[str] = ()) -> set[str]:
    """Find the values that mean a failure, if every value is plainly a failure or plainly not."""
    words = set(column.words) - set(left_out)
    if words and words <= YES | NO:
        header = column.header.words
        if bool(header & _FAILURE) == bool(header & _OTHER_WORK):
            return set()
        return words & (YES if header & _FAILURE else NO)
    if any(wording.NEGATION.intersection(words_of(word)) for word in words):
        return set()
    failures = {word for word in words if set(words_of(word)) & _FAILURE}
    others = {word for word in words if set(words_of(word)) & _OTHER_WORK}
    return failures if failures ^ others == words else set()


def _kind_columns(roles: dict[str, Column]) -> dict[str, Column]:
    return {role: roles[role] for role in ("type", "status") if role in roles}


def _require_present(option: str, values: tuple[str, ...], columns: dict[str, Column]) -> None:
    present = sorted({word for column in columns.values() for word in column.words})
    for value in values:
        for word in [value] if as_word(value) in present else value.split(","):
            if not any(_meant([word], role, column) for role, column in columns.items()):
                raise InputError(f"{option}: no type or status is {brief(word)}; {suggest(word, present)}")


def _rows_with(column: Column, words: set[str]) -> Mask:
    cells = {cell for cell in column.distinct if as_word(cell) in words}
    return np.array([cell in cells for cell in column.cells])


def _counts(column: Column) -> list[tuple[str, int]]:
    counts = Counter[str]()
    for cell, count in Counter(column.cells).items():
        counts[as_name(cell)] += count
    return counts.most_common()


def _with_counts(column: Column) -> str:
    return first_few([f"{name or 'a blank'} ({count:,})" for name, count in _counts(column)], _MOST_LISTED)
