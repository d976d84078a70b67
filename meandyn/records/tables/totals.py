"""Rows that sum up the others, whether or not they say so."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from meandyn.records.tables.cells import rough_number
from meandyn.values.distributions import Floats

_WORDS = "totals?|sub-? ?totals?|sum|summe|gesamt|gesamtsumme|average|итого|всего"
_LABEL = re.compile(rf"(?:grand )?(?:{_WORDS}):?", re.IGNORECASE)
_MENTION = re.compile(rf"\b(?:{_WORDS}|summary|mean|avg|all|overall)\b", re.IGNORECASE)
_FOOT = 3
_ROWS_TO_JUDGE_BY = 20
_MOST_SUSPECTS = 2_000
# In a lone column with fewer rows, the last number may well be the sum of the others by chance.
_LONG_COLUMN = 5
_ROUNDING = 0.0051


def total_rows(rows: Sequence[list[Any]]) -> list[int]:
    """Their places. Unless its first cell says "total", a row has to show it by its numbers."""
    firsts = [cells[0] for cells in rows]
    mentions = set(filter(_MENTION.search, {c for c in firsts if isinstance(c, str) and not c[-1:].isdigit()}))
    labels = set(filter(_LABEL.fullmatch, mentions))
    sums = _Sums(rows, [place for place, cell in enumerate(firsts) if cell in labels])
    foot = range(max(len(rows) - _FOOT, 0), len(rows))
    odd = [place for place, cells in enumerate(rows) if "" in cells or cells[0] in mentions or place in foot]
    odd = odd[-_MOST_SUSPECTS:]
    for place in odd:
        if (texts := _texts(rows[place])) and all(map(_MENTION.search, texts)):
            sums.try_row(place, mean_too=True)
    nameless = [place for place in _nameless(rows, odd) if place not in sums.found]
    labelled = list(sums.found)
    if not all(sums.try_row(place, mean_too=place - 1 in sums.found) for place in nameless):
        # Rows without a name are usual here, so that a few of them add up is chance.
        sums.found = labelled
        if nameless[-1] == len(rows) - 1 >= _LONG_COLUMN:
            sums.try_row(nameless[-1], mean_too=False)
    if len(rows[-1]) == 1 and len(rows) > _LONG_COLUMN:
        sums.try_row(len(rows) - 1, mean_too=False)
    return sorted(set(sums.found))


def is_total_label(text: str) -> bool:
    return _LABEL.fullmatch(text) is not None


def _texts(cells: list[Any]) -> list[str]:
    return [str(cell) for cell in cells if cell != "" and rough_number(cell) is None]


def _nameless(rows: Sequence[list[Any]], places: list[int]) -> list[int]:
    """Those with nothing in the first column that says what each row is, in words or by numbering the rows."""
    for column, cells in enumerate(zip(*rows[: min(max(len(rows) - 1, 1), _ROWS_TO_JUDGE_BY)], strict=True)):
        numbers = np.array([rough_number(cell) for cell in cells if cell != ""], dtype=float)
        if 2 * len(numbers) > len(cells) and np.isnan(numbers).all():
            return [place for place in places if rows[place][column] == ""]
        if len(numbers) > 1 and (np.diff(numbers) == 1).all():
            return [place for place in places if rough_number(rows[place][column]) is None]
    return []


class _Sums:
    def __init__(self, rows: Sequence[list[Any]], found: list[int]) -> None:
        self._rows, self.found = rows, found
        self._columns: dict[int, Floats] = {}

    def try_row(self, place: int, mean_too: bool) -> bool:
        """Add the row to those found if one of its numbers sums up its column."""
        columns = [column for column, cell in enumerate(self._rows[place]) if rough_number(cell)]
        is_total = place in self.found or any(self._sums_up(column, place, mean_too) for column in columns)
        if is_total:
            self.found.append(place)
        return is_total

    def _sums_up(self, column: int, place: int, mean_too: bool) -> bool:
        """Over all other rows, over those above, or over those since the last total."""
        if column not in self._columns:
            known = {cell: rough_number(cell) for cell in {cells[column] for cells in self._rows}}
            self._columns[column] = np.array([known[cells[column]] for cells in self._rows], dtype=float)
        others = self._columns[column].copy()
        number, others[[*self.found, place]] = others[place], np.nan
        since = max((total for total in self.found if total < place), default=0)
        for part in (others[since:place], others[:place], others):
            part = part[part > 0]
            if len(part) > 1 and math.isclose(number, part.sum(), rel_tol=1e-3):
                return True
            if len(part) > 1 and mean_too and abs(number - part.mean()) < _ROUNDING:
                return True
        return False
