"""What a column of a sheet can mean: a scenario key, its wordings, and what its cells hold."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import Header, Meaning, word_set

TIME_WORDS = word_set("time duration")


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
    likely: str = ""
    """A pattern for the headers of unused columns for which this key is suggested."""
    said_only: bool = False
    """Whether a column has this meaning only if the user says so."""
    otherwise: str = ""
    """The key that the column gives if a better one gives this key."""

    def accounts_for(self, header: Header, words: frozenset[str] | None = None) -> bool:
        timed = bool(header.unit or header.words & TIME_WORDS)
        return (timed or not self.needs_unit) and super().accounts_for(header, words)

    def fits(self, column: Column) -> bool:
        if self.cells not in ("number", "share"):
            return column.kind != "date"
        cells = [str(cell) for cell in column.sample]
        written_out = any(cell[:1] == "{" or (self.cells == "share" and cell[-1:] == "%") for cell in cells)
        return written_out or column.kind in ("number", "clock", "empty")


@dataclass(frozen=True)
class Match:
    """A column, and the field that it gives."""

    column: Column
    field: Field
    header: Header
    """The column's own, or what the user says in its place."""
    is_said: bool = False
    units: Column | None = None
    """The column that has each row's unit of time."""


def is_price_unit(column: Column) -> bool:
    """Tell "Price unit", the number of pieces that a price is for, from "Unit price", which has the same words."""
    named = re.fullmatch(r"(?:price|cost)\W*unit", column.title, re.IGNORECASE)
    if not named and column.kind == "number":
        named = re.fullmatch(r"(?:price|cost)\W*(?:qty|quantity|base|basis)|pe|peinh", column.title, re.IGNORECASE)
    return bool(named) and all(number >= 1 and math.log10(number).is_integer() for number in column.numbers)
