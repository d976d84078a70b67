"""Rows that sum up the others, whether or not they say so."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from meandyn.records.tables.cells import rough_number
from meandyn.values.distributions import Floats

_WORDS = "totals?|sub-? ?totals?|sum|summe|gesamt|gesamtsumme|average|итого|всего"
_LABEL = re.compile(rf"(?:grand )?(?:{_WORDS}):?", re.IGNORECASE)
_MENTION = re.compile(rf"\b(?:{_WORDS}|mean|avg|all|overall)\b", re.IGNORECASE)
# With fewer rows above it, a number may well be their sum by chance.
_ENOUGH_WITHOUT_A_GAP = 5
_MOST_SUSPECTS = 2_000
_FOOT = 3
_ROUNDING = 0.0051


def total_rows(rows: Sequence[list[Any]]) -> list[int]:
    """Their places. Unless its first cell says "total", a row has to show it by its numbers."""
    firsts = [cells[0] for cells in rows]
    mentions = set(
        filter(_MENTION.search, {cell for cell in firsts if isinstance(cell, str) and not cell[-1:].isdigit()})
    )
    labels = set(filter(_LABEL.fullmatch, mentions))
    found = [place for place, cells in enumerate(rows) if cells[0] in labels] if labels else []

    @cache
    def numbers(column: int) -> Floats:
        known = {cell: rough_number(cell) for cell in {cells[column] for cells in rows}}
        return np.array([known[cells[column]] for cells in rows], dtype=float)

    for place in _suspects(rows, mentions):
        columns = [column for column, cell in enumerate(rows[place]) if rough_number(cell)]
        mean_too = place >= len(rows) - _FOOT and len(columns) < len(rows[place])
        if place not in found and any(_sums_up(numbers(column), place, found, mean_too) for column in columns):
            found.append(place)
    last = len(rows) - 1
    if len(rows[last]) == 1 and last >= _ENOUGH_WITHOUT_A_GAP and _sums_up(numbers(0), last, found, mean_too=False):
        found.append(last)
    return sorted(set(found))


def _suspects(rows: Sequence[list[Any]], mentions: set[str]) -> list[int]:
    """Rows that mention a total, or hold only numbers and leave out the name that the others begin with."""
    foot = range(max(len(rows) - _FOOT, 0), len(rows))
    gappy = [place for place, cells in enumerate(rows) if "" in cells or cells[0] in mentions or place in foot]
    first = next((column for column, cell in enumerate(rows[0]) if cell != ""), 0)
    names_are_usual = 2 * sum(rows[place][first] == "" for place in gappy) < len(rows)
    named = rough_number(rows[0][first]) is None or len(set(rows[0]) - {""}) > 1

    def is_suspect(cells: list[Any]) -> bool:
        texts = [str(cell) for cell in cells if cell != "" and rough_number(cell) is None]
        if texts:
            return all(_MENTION.search(text) for text in texts)
        return named and names_are_usual and cells[first] == ""

    return [place for place in gappy[-_MOST_SUSPECTS:] if is_suspect(rows[place])]


def _sums_up(numbers: Floats, place: int, totals: list[int], mean_too: bool) -> bool:
    """Whether the number is the sum of all the others, or of those since the last total."""
    others = numbers.copy()
    others[[*totals, place]] = np.nan
    since = max((total for total in totals if total < place), default=0)
    for part in (others[since:place], others[:place], others):
        part = part[~np.isnan(part)]
        if len(part) < 2:
            continue
        if math.isclose(numbers[place], part.sum(), rel_tol=1e-3):
            return True
        if mean_too and part.min() < part.max() and abs(numbers[place] - part.mean()) < _ROUNDING:
            return True
    return False
