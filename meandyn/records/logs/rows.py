"""Reading a log's columns row by row, and keeping account of the rows that cannot be used."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meandyn import limits
from meandyn.errors import InputError, about, brief, suggest
from meandyn.records.questions import Unanswered
from meandyn.records.tables.cells import as_name, as_word, is_blank, require_sound
from meandyn.records.tables.columns import Column
from meandyn.records.tables.table import Table, name_rows
from meandyn.values.distributions import Floats
from meandyn.values.quantities import tidy

BLANK = "(blank)"
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]


class Rows:
    def __init__(self, table: Table, where: tuple[str, ...]) -> None:
        self.numbers = np.array(table.row_numbers)
        self.chosen = np.ones(len(self.numbers), dtype=bool)
        """The others still show how dates are written, and when the log ends."""
        self.filters: dict[Column, str] = {}
        self._problems: dict[str, Mask] = {}
        for condition in where:
            with about(f"--where {brief(condition)}"):
                self._choose(table, condition)

    @property
    def usable(self) -> Mask:
        usable = self.chosen.copy()
        for rows in self._problems.values():
            usable &= ~rows
        return usable

    def read(self, column: Column, parse: Callable[[Any], float], what: str, blank: float | None = None) -> Floats:
        """A number for each row: NaN where there is a problem. A blank cell is one, unless it has a value."""
        values: dict[Any, float] = {}
        errors: dict[Any, InputError] = {}
        for cell in column.distinct:
            try:
                if not is_blank(cell):
                    require_sound(cell)
                    values[cell] = parse(cell)
            except Unanswered:
                # Skipping the row would not settle how the others are read.
                with about(f"row {self.numbers[column.cells.index(cell)]}, column {column}"):
                    raise
            except InputError as error:
                errors[cell] = error
        read = np.array([values.get(cell, np.nan) for cell in column.cells], dtype=float)
        unreadable = np.zeros_like(self.chosen)
        if errors:
            unreadable = np.array([cell in errors for cell in column.cells]) & self.chosen
            if unreadable.any():
                example = errors[column.cells[unreadable.argmax()]]
                self.refuse(unreadable, f"the {what} cannot be read in column {column} ({example})")
        if blank is None:
            self.refuse(np.isnan(read) & ~unreadable, f"the {what} is missing in column {column}")
        else:
            read[np.isnan(read) & ~unreadable] = blank
        return read

    def names(self, column: Column) -> tuple[Places, list[str]]:
        """A number for each row, and the name for each number as it is first spelt."""
        numbers, spellings, places = dict[str, int](), list[str](), dict[Any, float]()
        for cell in column.distinct:
            name = as_name(cell) or BLANK
            places[cell] = numbers.setdefault(tidy(name).casefold(), len(spellings))
            if places[cell] == len(spellings):
                spellings.append(name)
        self.read(column, lambda cell: 0.0, "name", blank=0.0)
        return np.array([places[cell] for cell in column.cells], dtype=np.intp), spellings

    def leave_out(self, rows: Mask) -> None:
        """Drop rows that are sound, but are no part of what is measured."""
        self.chosen &= ~rows

    def refuse(self, rows: Mask | Places, problem: str) -> None:
        refused = np.zeros_like(self.chosen)
        refused[rows] = True
        if (refused := refused & self.chosen).any():
            self._problems[problem] = refused | self._problems.get(problem, False)

    def refuse_odd_durations(self, hours: Floats, places: Places, zero_allowed: Mask) -> None:
        self.refuse(places[hours < 0], "the duration is negative")
        self.refuse(places[(hours == 0) & ~zero_allowed], "the duration is zero")
        outside = (hours > 0) & ((hours < limits.SHORTEST_HOURS) | (hours > limits.LONGEST_HOURS))
        self.refuse(places[outside], "the duration is outside the limits on a time")

    def named(self, rows: Mask) -> str:
        return name_rows(self.numbers[rows].tolist())

    def report(self, skip: bool, may_skip: bool) -> list[str]:
        """Raise an error for the rows with problems, or else give the notes on leaving them out."""
        lines = [f"{self.named(rows)}: {problem}" for problem, rows in self._problems.items()]
        any_left = self.usable.any()
        if lines and not (skip and any_left):
            mend = "Mend them, or leave them out with --skip-bad-rows" if any_left and may_skip else "Mend them"
            raise InputError("\n".join([*lines, mend]))
        return [f"Left out {line}." for line in lines]

    def _choose(self, table: Table, condition: str) -> None:
        # A header with a legend has signs of its own.
        name, sign, value = condition.rpartition("=")
        if not sign or not name.strip("! "):
            raise InputError("write it as COLUMN=VALUE or COLUMN!=VALUE, with commas between several values")
        column, negated = table.column(name.removesuffix("!").strip()), name.endswith("!")
        words = {cell: as_word(cell) for cell in column.distinct}
        present = set(words.values())
        wanted = {as_word(value)} if as_word(value) in present else {as_word(part) for part in value.split(",")}
        if absent := sorted(wanted - present):
            raise InputError(f"{column} never holds {brief(absent[0])}; {suggest(absent[0], sorted(present))}")
        self.read(column, lambda cell: 0.0, "value", blank=0.0)
        faulty = ~self.usable & self.chosen
        self.chosen &= np.array([(words[cell] in wanted) != negated for cell in column.cells]) | faulty
        self.filters[column] = f"{'not ' if negated else ''}{value.strip() or 'blank'}"
        if not self.chosen.any():
            raise InputError("no row is left")
