"""Shifts and load bursts, both as clocks that run at different speeds through a period."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from meandyn.errors import InputError, brief
from meandyn.values.quantities import WEEK, PositiveDuration, tidy
from meandyn.values.section import Section

# Work that ends with a shift must not spill into the next one through rounding.
SLACK = 1e-8

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DASH = re.compile(r"[-–—]")
_TIME_OF_DAY = re.compile(r"(\d{1,2})(?:[:.]([0-5]\d))?")


class Clock:
    """A clock runs at `speeds[i]` from `edges[i]` to `edges[i + 1]`, and repeats after the last edge."""

    def __init__(self, edges: Sequence[float], speeds: Sequence[float]) -> None:
        self.edges, self.speeds, self.period = list(edges), list(speeds), edges[-1]
        gains = ((end - start) * speed for (start, end), speed in zip(pairwise(edges), speeds, strict=True))
        self.readings = list(accumulate(gains, initial=0.0))
        self.mean_speed = self.readings[-1] / self.period

    def _locate(self, time: float) -> tuple[int, float, int]:
        cycle = math.floor((time + SLACK) / self.period)
        offset = time - cycle * self.period
        piece = bisect_right(self.edges, offset + SLACK) - 1
        return cycle, offset, min(max(piece, 0), len(self.speeds) - 1)

    def speed(self, time: float) -> float:
        return self.speeds[self._locate(time)[2]]

    def reading(self, time: float) -> float:
        cycle, offset, piece = self._locate(time)
        return cycle * self.readings[-1] + self.readings[piece] + (offset - self.edges[piece]) * self.speeds[piece]

    def next_change(self, time: float) -> float:
        cycle, _, piece = self._locate(time)
        return cycle * self.period + self.edges[piece + 1]

    def after(self, time: float, amount: float) -> float:
        """The first moment at which the clock has gained `amount` since `time`."""
        goal = self.reading(time) + amount
        cycle = math.ceil((goal - SLACK) / self.readings[-1]) - 1
        rest = goal - cycle * self.readings[-1]
        piece = min(max(bisect_left(self.readings, rest - SLACK) - 1, 0), len(self.speeds) - 1)
        within = (rest - self.readings[piece]) / self.speeds[piece] if self.speeds[piece] else 0.0
        return max(time, cycle * self.period + min(self.edges[piece] + within, self.edges[piece + 1]))


def _day(word: str) -> int:
    word = word.strip().casefold().rstrip(".")
    for number, name in enumerate(_DAYS):
        if len(word) >= 2 and name.startswith(word):
            return number
    raise InputError(f'days: {brief(word)} is not a day; write days like "Mon-Fri" or "Mon, Wed, Sat-Sun"')


def _days(text: str) -> set[int]:
    days: set[int] = set()
    for span in tidy(text).split(","):
        ends = _DASH.split(span, maxsplit=1)
        first, last = _day(ends[0]), _day(ends[-1])
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return days


def _hours(span: str) -> tuple[float, float]:
    matches = [_TIME_OF_DAY.fullmatch(end.strip()) for end in _DASH.split(span)]
    ends = [int(match[1]) + int(match[2] or 0) / 60 for match in matches if match]
    if len(matches) != 2 or len(ends) != 2 or ends[0] >= 24 or ends[1] > 24:
        raise InputError(f'hours: {brief(span)} is not a span of the day like "08:00-16:00"')
    start, end = ends
    if start == end:
        raise InputError(f'hours: {brief(span)} starts as it ends; for the whole day write "00:00-24:00"')
    return start, end if end > start else end + 24


def _joined(days: object) -> object:
    return ",".join(map(str, days)) if isinstance(days, list) else days


class Shift(Section):
    """A shift gives the days and hours on which a crew is on duty."""

    days: Annotated[str, BeforeValidator(_joined, json_schema_input_type=str | list[str])] = "Mon-Sun"
    """Such as "Mon-Fri" or "Mon, Wed, Sat-Sun"."""
    hours: str = "00:00-24:00"
    """Such as "08:00-12:00, 13:00-17:00". A span past midnight belongs to the day it starts."""

    @model_validator(mode="after")
    def _check_spelling(self) -> Self:
        self._spans()
        return self

    def _spans(self) -> set[tuple[float, float]]:
        hours = {_hours(span) for span in tidy(self.hours).split(",")}
        return {(24 * day + start, 24 * day + end) for day in _days(self.days) for start, end in hours}

    def clock(self) -> Clock | None:
        """Counts hours on shift. None for a shift that never ends."""
        spans = self._spans()
        edges: list[float] = []
        speeds: list[float] = []
        cuts = sorted({0.0, WEEK} | {round(edge % WEEK, 12) for span in spans for edge in span})
        for start, end in pairwise(cuts):
            speed = float(any(((start + end) / 2 - opens) % WEEK < closes - opens for opens, closes in spans))
            if not speeds or speed != speeds[-1]:
                edges.append(start)
                speeds.append(speed)
        return Clock([*edges, WEEK], speeds) if len(speeds) > 1 else None


class Load(Section):
    """A load comes in regular bursts, during which parts age at their `load_factor`."""

    every: PositiveDuration
    """The period."""
    lasts: PositiveDuration
    """A burst fills this much of the end of each period."""

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.lasts >= self.every:
            raise InputError(f"lasts ({self.lasts:g} h) must be shorter than every ({self.every:g} h)")
        return self

    def clock(self, load_factor: float) -> Clock:
        """Counts the age of a part that wears `load_factor` times as fast in a burst."""
        return Clock([0.0, self.every - self.lasts, self.every], [1.0, load_factor])
