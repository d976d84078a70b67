"""Durations from a maintenance log, with those still running marked as censored."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from meandyn import limits
from meandyn.errors import InputError, brief
from meandyn.records.tables.cells import Ambiguity, Numbers, as_flag, as_name, is_blank
from meandyn.records.tables.table import Table, TableOptions, name_rows, read_table, split_unit, words_of
from meandyn.records.tables.timestamps import Timestamps, zone_named
from meandyn.values.quantities import HOURS_PER_UNIT, hours_per

T = TypeVar("T")

_TIME = {
    "time",
    "times",
    "duration",
    "life",
    "lifetime",
    "ttf",
    "tbf",
    "ttr",
    "age",
    "downtime",
    "uptime",
    "наработка",
    "время",
    "длительность",
    "dauer",
}
_TIME |= {word for word in HOURS_PER_UNIT if word.endswith("s") and len(word) > 2} | {"часы"}
_START = {"start", "started", "begin", "began", "opened", "from", "installed", "reported", "начало", "beginn"}
_END = {
    "end",
    "ended",
    "finish",
    "finished",
    "closed",
    "to",
    "completed",
    "restored",
    "removed",
    "stop",
    "конец",
    "окончание",
    "ende",
}
_FAILED = {"failed", "failure", "event", "observed", "status", "отказ", "ausfall"}
_CENSORED = {"censored", "censor", "censoring", "suspended", "suspension", "running"}
_FILLER = {
    "is",
    "has",
    "at",
    "on",
    "date",
    "time",
    "timestamp",
    "datetime",
    "flag",
    "right",
    "still",
    "job",
    "repair",
    "work",
    "outage",
    "дата",
    "время",
}
_ENDED_WORDS = {"failed", "failure", "fail", "closed", "done", "complete", "completed", "finished", "отказ"}
_RUNNING_WORDS = {
    "censored",
    "suspended",
    "suspension",
    "running",
    "still running",
    "open",
    "ongoing",
    "in service",
    "in progress",
    "working",
    "s",
    "c",
}


class LogOptions(TableOptions):
    time: str | None = None
    failed: str | None = None
    start: str | None = None
    end: str | None = None
    by: str | None = None
    unit: str | None = None
    dates: str | None = None
    timezone: str | None = None
    as_of: str | None = None
    skip_bad_rows: bool = False


@dataclass(frozen=True)
class Log:
    hours: list[float]
    failed: list[bool]
    """False where the part was still running, or the job still open."""
    groups: list[str | None]
    notes: list[str]


def read_log(path: Path, options: LogOptions, zero_allowed: bool = False) -> Log:
    named = [options.time, options.failed, options.start, options.end, options.by]
    vocabulary = (
        _TIME | _START | _END | _FAILED | _CENSORED | {word for name in named if name for word in words_of(name)}
    )
    return _LogReader(read_table(path, options, vocabulary), options, zero_allowed).read()


class _LogReader:
    def __init__(self, table: Table, options: LogOptions, zero_allowed: bool) -> None:
        self._table, self._options, self._zero_allowed = table, options, zero_allowed
        self._notes = list(table.notes)
        self._problems: dict[str, list[int]] = defaultdict(list)
        self._examples: dict[str, str] = {}

    def read(self) -> Log:
        hours, ended = self._durations()
        for row, duration in list(hours.items()):
            if duration < 0 or (duration == 0 and not self._zero_allowed and ended[row]):
                self._problems["the duration is negative" if duration else "the duration is zero"].append(row)
            elif duration and not limits.SHORTEST_HOURS <= duration <= limits.LONGEST_HOURS:
                self._problems["the duration is outside the limits on a time"].append(row)
        bad = {row for rows in self._problems.values() for row in rows}
        self._report_problems(all_bad=len(bad) == len(self._table.rows))
        groups, good = self._groups(), [row for row in hours if row not in bad]
        return Log(
            [hours[row] for row in good],
            [ended[row] for row in good],
            [groups.get(row) for row in good],
            self._notes,
        )

    def _durations(self) -> tuple[dict[int, float], dict[int, bool]]:
        options = self._options
        if options.time and (options.start or options.end):
            raise InputError("give either --time, or --start and --end")
        start, end = (
            (None, None) if options.time else (self._find(options.start, _START), self._find(options.end, _END))
        )
        if start is not None and end is not None:
            hours, closed = self._between(start, end)
            flags = self._flags(exclude=(start, end))
        elif options.start or options.end:
            raise InputError(f"give both --start and --end; the columns are {self._columns()}")
        else:
            column = self._time_column()
            hours, closed, flags = self._from_column(column), {}, self._flags(exclude=(column,))
        return hours, {row: closed.get(row, True) and flags.get(row, True) for row in hours}

    def _columns(self) -> str:
        return ", ".join(map(brief, self._table.header[:30]))

    def _find(self, given: str | None, names: Collection[str], exclude: Collection[int] = ()) -> int | None:
        if given:
            return self._table.column(given)
        headers = [set(words_of(split_unit(header)[0])) - _FILLER for header in self._table.header]
        found = [i for i, words in enumerate(headers) if len(words) == 1 and words.pop() in names and i not in exclude]
        if len(found) > 1:
            rivals = " and ".join(brief(self._table.header[index]) for index in found[:5])
            raise InputError(
                f"{rivals} could be the same thing; name the columns with --time, --failed, --start or --end"
            )
        return found[0] if found else None

    def _time_column(self) -> int:
        table, options = self._table, self._options
        if options.time:
            return table.column(options.time)
        taken = {table.column(name) for name in (options.by, options.failed) if name}
        free = [index for index, header in enumerate(table.header) if header and index not in taken]
        likely = [i for i in free if set(words_of(table.header[i])) & _TIME or _unit_in(table.header[i])] or free
        if len(likely) != 1:
            raise InputError(
                f"it is not clear where the durations are; give --time, or --start and --end, from {self._columns()}"
            )
        self._notes.append(f"The durations are in the column {table.header[likely[0]]!r}.")
        return likely[0]

    def _cells(self, column: int, read: Callable[[Any], T], what: str, blank_allowed: bool = False) -> dict[int, T]:
        values = {}
        for row, cells in self._table.rows:
            if is_blank(cells[column]):
                if not blank_allowed:
                    self._problems[f"the {what} is missing"].append(row)
                continue
            try:
                values[row] = read(cells[column])
            except Ambiguity as error:
                raise InputError(f"row {row}: {error}") from None
            except InputError as error:
                self._problems[f"the {what} cannot be read"].append(row)
                self._examples.setdefault(f"the {what} cannot be read", f" ({error})")
        return values

    def _from_column(self, column: int) -> dict[int, float]:
        header, numbers = self._table.header[column], Numbers(self._table, column)
        unit = self._options.unit or _unit_in(header)
        if unit is None and (units := self._column_of(HOURS_PER_UNIT, [column])) is not None:
            self._notes.append(f"The units are in the column {self._table.header[units]!r}.")
            scales = self._cells(units, hours_per, "unit")
            amounts = self._cells(column, numbers.number, "duration")
            return {row: amount * scales[row] for row, amount in amounts.items()}
        if unit is None:
            if remark := split_unit(header)[1]:
                raise InputError(
                    f"the column {brief(header)}: {brief(remark)} is not a unit of time; give the unit with --unit"
                )
            self._notes.append(f"The column {header!r} names no unit, so plain numbers are hours; --unit changes that.")
        scale = hours_per(unit or "h")
        return self._cells(column, lambda cell: numbers.hours(cell, scale), "duration")

    def _between(self, start: int, end: int) -> tuple[dict[int, float], dict[int, bool]]:
        table, options = self._table, self._options
        self._notes.append(f"The durations run from {table.header[start]!r} to {table.header[end]!r}.")
        reader = Timestamps((cells[column] for _, cells in table.rows for column in (start, end)), options.dates)
        starts, ends = (
            self._cells(start, reader.read, "start"),
            self._cells(end, reader.read, "end", blank_allowed=True),
        )
        zone = self._zone([*starts.values(), *ends.values()])

        def seconds(moment: dt.datetime) -> float:
            local = moment if moment.tzinfo else moment.replace(tzinfo=zone)
            return (local - dt.datetime(2000, 1, 1, tzinfo=dt.UTC)).total_seconds()

        latest = (
            reader.read(options.as_of)
            if options.as_of
            else max([*starts.values(), *ends.values()], key=seconds, default=None)
        )
        if still_open := [row for row, cells in table.rows if row in starts and is_blank(cells[end])]:
            source = "" if options.as_of else ", the last time in the log; --as-of changes that"
            self._notes.append(f"No end in {name_rows(still_open)}: taken as still open at {latest}{source}.")
        hours = {
            row: (seconds(ends.get(row) or latest or began) - seconds(began)) / 3600 for row, began in starts.items()
        }
        for row in [row for row, duration in hours.items() if duration < 0]:
            self._problems["it ends before it starts" if row in ends else "it starts after --as-of"].append(row)
            del hours[row]
        return hours, {row: row in ends for row in hours}

    def _zone(self, moments: list[dt.datetime]) -> dt.tzinfo:
        """For times without an offset."""
        if self._options.timezone:
            return zone_named(self._options.timezone)
        offsets = {moment.utcoffset() for moment in moments}
        stated = [offset for offset in offsets if offset is not None]
        if None not in offsets or not stated:
            return dt.UTC
        if len(stated) > 1:
            raise InputError("some times have no offset, and the others have several; give their zone with --timezone")
        self._notes.append(
            f"Times with no offset are taken as {dt.timezone(stated[0])}, like the others; --timezone changes that."
        )
        return dt.timezone(stated[0])

    def _flags(self, exclude: Collection[int]) -> dict[int, bool]:
        by = [self._table.column(self._options.by)] if self._options.by else []
        column = self._find(self._options.failed, _FAILED | _CENSORED, [*exclude, *by])
        if column is None:
            column = self._column_of(_ENDED_WORDS | _RUNNING_WORDS, [*exclude, *by])
        if column is None:
            unused = [name for index, name in enumerate(self._table.header) if name and index not in (*exclude, *by)]
            if unused and len(exclude) == 1:
                self._notes.append(
                    f"Every row counts as ended. If one of {brief(unused)} says otherwise, name it with --failed."
                )
            return {}
        header = self._table.header[column]
        inverted = bool(set(words_of(header)) & _CENSORED)
        words = {as_name(cells[column]).casefold() for _, cells in self._table.rows}
        # In reliability data F stands beside S or C for a failure, and beside T for false.
        ended_words = _ENDED_WORDS | (set() if "t" in words else {"f"})

        def has_ended(cell: Any) -> bool:
            word = as_name(cell).casefold()
            return word in ended_words if word in ended_words or word in _RUNNING_WORDS else as_flag(cell) != inverted

        self._notes.append(
            f"In the column {header!r}, yes or 1 means {'still running' if inverted else 'failed or finished'}."
        )
        if words == {"x", ""}:
            # A tick list.
            return {row: bool(cells[column]) != inverted for row, cells in self._table.rows}
        return self._cells(column, has_ended, f"{header!r} cell")

    def _column_of(self, words: Collection[str], exclude: Collection[int]) -> int | None:
        """The first column that holds nothing but these words, and not only single letters."""
        for index in range(len(self._table.header)):
            cells = (as_name(cells[index]).casefold() for _, cells in self._table.rows)
            if (
                index not in exclude
                and all(cell in words for cell in cells)
                and any(len(str(row[index])) > 1 for _, row in self._table.rows)
            ):
                return index
        return None

    def _groups(self) -> dict[int, str]:
        if not self._options.by:
            return {}
        column, spellings = self._table.column(self._options.by), dict[str, str]()
        names = {row: as_name(cells[column]) or "(blank)" for row, cells in self._table.rows}
        groups = {row: spellings.setdefault(name.casefold(), name) for row, name in names.items()}
        limits.require_within(len(spellings), limits.GROUPS, f"groups in the column {brief(self._options.by)}")
        return groups

    def _report_problems(self, all_bad: bool) -> None:
        lines = [
            f"{name_rows(rows)}: {problem}{self._examples.get(problem, '')}" for problem, rows in self._problems.items()
        ]
        if lines and (all_bad or not self._options.skip_bad_rows):
            mend = "Mend them" if all_bad or self._zero_allowed else "Mend them, or leave them out with --skip-bad-rows"
            raise InputError("\n".join([*lines, mend]))
        self._notes += [f"Left out {line}." for line in lines]


def _unit_in(header: str) -> str | None:
    stem, remark = split_unit(header)
    units = [word for word in words_of(stem) if word in HOURS_PER_UNIT and (len(word) > 1 or word in "hdч")]
    return remark if remark in HOURS_PER_UNIT else units[-1] if units and not remark else None
