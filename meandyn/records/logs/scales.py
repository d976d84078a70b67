"""From cells to hours: durations in their units, and moments on a meter or the calendar."""

import datetime as dt
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from meandyn.errors import about, brief
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout
from meandyn.records.logs.moments import is_time_of_day, moment_roles
from meandyn.records.logs.rows import Rows
from meandyn.records.logs.units import unit_by_dates
from meandyn.records.questions import ask
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import NO_TIME_UNIT, scale_of, split_unit
from meandyn.records.tables.timestamps import Timestamps, stands_for_no_end, time_of_day
from meandyn.records.tables.zones import zone_named
from meandyn.values.distributions import Floats
from meandyn.values.quantities import hours_per

SECONDS_PER_HOUR = 3600
_EPOCH = dt.datetime(2000, 1, 1)
_EPOCH_IN_UTC = _EPOCH.replace(tzinfo=dt.UTC)
_IN_UTC = {"timezone": "UTC"}
_NEVER = ("inf", "+inf", "infinity", "∞")
_AGES = ("time", "exposure", "first_bad", "last_good", "end", "start", "entry")


class Units:
    """Reads columns of durations or readings, and remembers the unit that each was read in."""

    def __init__(self, layout: Layout, rows: Rows) -> None:
        self._layout, self._rows = layout, rows
        self.used: dict[Column, str] = {}

    def hours(self, role: str, what: str, blank: float | None = None) -> Floats:
        layout, column = self._layout, self._layout.roles[role]
        numbers = layout.table.numbers(column)
        if "unit_column" in layout and not column.header.unit:
            self.used[column] = f"as in {layout.roles['unit_column']}"
            scales = self._rows.read(layout.roles["unit_column"], lambda cell: hours_per(str(cell)), "unit")
            return self._rows.read(column, numbers.number, what, blank) * scales
        self.used[column] = self._unit(column)
        with about("--unit"):
            scale = scale_of(self.used[column])

        def hours(cell: Any) -> float:
            never = role == "first_bad" and str(cell).casefold() in _NEVER
            return np.nan if never else numbers.hours(cell, scale)

        return self._rows.read(column, hours, what, blank)

    def scale(self, column: Column) -> float | None:
        with about("--unit"):
            return scale_of(self._unit(column))

    def _unit(self, column: Column) -> str:
        layout, header = self._layout, column.header
        others = [layout.roles[role].header.unit for role in _AGES if role in layout]
        if layout.options.unit and header.unit in (None, others[0]):
            return layout.options.unit
        foreign = header.words & NO_TIME_UNIT
        if foreign or (not header.unit and header.remark - wording.ABOUT_A_DURATION - wording.METER):
            remark = min(foreign) if foreign else split_unit(column.title)[1]
            raise ask(
                f"the column {column}: {brief(remark)} is not a unit of time; "
                'say how long one of its units is, like --unit d or --unit "0.02 h"',
                *({"unit": unit} for unit in ("0.02 h", "d", "h")),
                column=column.name,
            )
        if unit := header.unit or next(filter(None, others), None):
            return unit
        if column is layout.roles.get("time") and (unit := unit_by_dates(layout, column)):
            return unit
        if sign := layout.table.sign_of_another_unit(column):
            layout.cautions.append(f"{column} is read in hours, but {sign}. Give its unit with --unit.")
        elif "h" not in self.used.values() and any(_is_plain_number(cell) for cell in column.sample):
            layout.notes.append(f"The column {column} names no unit, so plain numbers are hours; --unit changes that.")
        return "h"


def _is_plain_number(cell: Any) -> bool:
    return isinstance(cell, float | int) or (isinstance(cell, str) and cell[-1].isdigit() and ":" not in cell)


class Moments:
    """The log's points in time, as seconds on one scale. A blank cell is NaN."""

    def __init__(self, layout: Layout, rows: Rows, units: Units, required: set[str]) -> None:
        self._layout, self._rows, self._units, self._required = layout, rows, units, required
        self.seconds: dict[str, Floats] = {}
        self.now: float | None = None
        """When the log was taken, if that is known."""
        self.now_in_words = ""
        self.seconds_at: Callable[[str], float]
        """On the calendar, this reads a further date as the log's own were read."""
        roles = moment_roles(layout)
        if layout.on_calendar:
            dated_entry = "entry" in layout and layout.roles["entry"].kind == "date"
            self._read_dates([*roles, "entry"] if dated_entry else roles)
        elif roles == ["start", "end"] and all(self._is_clock(role) for role in roles):
            self._read_clocks()
        else:
            self._read_meters(roles)

    def _blank(self, role: str) -> float | None:
        return None if role in self._required else np.nan

    def _is_clock(self, role: str) -> bool:
        return is_time_of_day(self._layout, self._layout.roles[role]) and not self._layout.options.unit

    def _read_meters(self, roles: list[str]) -> None:
        for role in roles:
            self.seconds[role] = SECONDS_PER_HOUR * self._units.hours(role, "reading", self._blank(role))
        if as_of := self._layout.options.as_of:
            column = self._layout.roles[roles[-1]]
            with about("--as-of"):
                hours = self._layout.table.numbers(column).hours(as_of, self._units.scale(column))
            self.now, self.now_in_words = SECONDS_PER_HOUR * hours, f"a reading of {as_of}"

    def _read_clocks(self) -> None:
        start, end = (self._clock(role, f"{role} time", None) for role in ("start", "end"))
        self.seconds = {"start": start, "end": np.where(end < start, end + 24 * SECONDS_PER_HOUR, end)}
        self._layout.notes.append(
            "Start and end are times of day, so each job is taken to last less than a day, past midnight if need be."
        )

    def _clock(self, role: str, what: str, blank: float | None) -> Floats:
        self._units.used[self._layout.roles[role]] = "h:mm"
        return self._rows.read(self._layout.roles[role], lambda cell: time_of_day(cell).total_seconds(), what, blank)

    def _read_dates(self, roles: list[str]) -> None:
        layout, options = self._layout, self._layout.options
        columns = [layout.roles[role] for role in roles]
        order = options.dates or next(filter(None, (column.header.date_order for column in columns)), None)
        reader = Timestamps((cell for column in columns for cell in column.distinct), order, layout.table.epoch)
        moments: list[dt.datetime] = []

        def remember(role: str, cell: Any) -> float:
            moment = reader.read_or_none(cell) if role in ("end", "first_bad") else reader.read(cell)
            if moment is None or (role == "end" and stands_for_no_end(moment, moments)):
                return np.nan
            moments.append(moment)
            return len(moments) - 1

        places = {
            role: self._rows.read(
                column, partial(remember, role), "date" if role == "time" else role.replace("_", " "), self._blank(role)
            )
            for role, column in zip(roles, columns, strict=True)
        }
        for role in roles:
            self._units.used[layout.roles[role]] = "date"
            places[role] = self._with_clock(role, places[role], moments)
        zone = self._zone(moments, reader.unknown_zones)
        seconds = np.array([*(_seconds(moment, zone) for moment in moments), np.nan])
        self.seconds = {role: seconds[np.nan_to_num(found, nan=-1).astype(int)] for role, found in places.items()}
        self.seconds_at = lambda text: _seconds(reader.read(text), zone or (moments[0].tzinfo if moments else None))
        if options.as_of:
            with about("--as-of"):
                now = reader.read(options.as_of)
            self.now, self.now_in_words = _seconds(now, zone), str(now)
        elif moments:
            now = moments[np.nanargmax(seconds)]
            self.now, self.now_in_words = _seconds(now, zone), f"{now}, the last time in the log; --as-of changes that"

    def _with_clock(self, role: str, places: Floats, moments: list[dt.datetime]) -> Floats:
        """Put each row's time of day on its date. Like `places`, the result points into `moments`."""
        last = "time" if "time" in self._layout else "end"
        clock = {"start": "start_clock", last: "end_clock"}.get(role, "")
        if clock not in self._layout:
            return places
        times, dated = self._clock(clock, "time of day", np.nan), ~np.isnan(places)
        self._rows.refuse(dated & np.isnan(times), f"the time of day is missing in column {self._layout.roles[clock]}")
        self._rows.refuse(~dated & (times > 0), f"the date is missing in column {self._layout.roles[role]}")
        both = dated & ~np.isnan(times)
        days = [moment.replace(hour=0, minute=0, second=0, microsecond=0) for moment in moments]
        pairs = zip(places[both].astype(int).tolist(), times[both].tolist(), strict=True)
        places[both] = len(moments) + np.arange(both.sum())
        moments.extend(days[place] + dt.timedelta(seconds=seconds) for place, seconds in pairs)
        return places

    def _zone(self, moments: list[dt.datetime], unknown: set[str]) -> dt.tzinfo | None:
        """For times without an offset."""
        if self._layout.options.timezone:
            return zone_named(self._layout.options.timezone)
        offsets = {moment.utcoffset() for moment in moments}
        stated = [offset for offset in offsets if offset is not None]
        if unknown and len(unknown) + len(stated) > 1:
            raise ask(f"the zone {min(unknown)!r} is not known, and there are others; give it with --timezone", _IN_UTC)
        if None not in offsets or not stated:
            return None
        if len(stated) > 1:
            raise ask(
                "some times have no offset, and the others have several; give their zone with --timezone", _IN_UTC
            )
        self._layout.notes.append(
            f"Times with no offset are taken as {dt.timezone(stated[0])}, like the others; --timezone changes that."
        )
        return dt.timezone(stated[0])


def _seconds(moment: dt.datetime, zone: dt.tzinfo | None) -> float:
    if moment.tzinfo is None and zone is None:
        return (moment - _EPOCH).total_seconds()
    return ((moment if moment.tzinfo else moment.replace(tzinfo=zone)) - _EPOCH_IN_UTC).total_seconds()
