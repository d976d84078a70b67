"""Time cut into pieces within which no shift, burst or overhaul changes anything."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from meandyn import limits
from meandyn.dynamics.flows import Regime
from meandyn.errors import MethodUnavailable
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.values.calendars import SLACK, Clock
from meandyn.values.quantities import WEEK

_COMFORTABLE_PIECES = 400


@dataclass(frozen=True)
class Piece:
    """A piece is a stretch of time under one regime."""

    start: float
    end: float
    regime: Regime
    overhauls: dict[Position, float]
    """The share of each position's working parts that is removed as the piece starts."""
    opens_burst: bool = False


class Schedule:
    """A schedule holds a model's shifts, bursts and overhauls, and cuts any span of time into pieces."""

    def __init__(self, model: Model, period: float | None = None) -> None:
        """With a period, bursts and overhauls are stretched, at the same mean rate, to repeat within it."""
        self._shifts = {crew: crew.shift for crew in model.crews if crew.shift}
        self._calm, self.burst_lasts = None, 0.0
        if load := model.load:
            every, self.burst_lasts = (hours * stretch(load.every, period) for hours in (load.every, load.lasts))
            self._calm = Clock([0.0, every - self.burst_lasts, every], [1.0, 0.0])
        self._overhauls: dict[Position, tuple[float, float]] = {}
        for position in model.positions:
            if overhaul := position.overhaul:
                factor = stretch(overhaul.every, period)
                self._overhauls[position] = overhaul.every * factor, min(overhaul.share * factor, 1.0)
        intervals = {every for every, _ in self._overhauls.values()}
        self._clocks = [*self._shifts.values(), *(Clock([0.0, every], [1.0]) for every in intervals)]
        if self._calm:
            self._clocks.append(self._calm)
        edges = {(clock.period, edge) for clock in self._clocks for edge in clock.edges[1:]}
        self.pieces_per_hour = sum(1 / period for period, _ in edges)

    @property
    def average(self) -> Regime:
        burst = 1 - self._calm.mean_speed if self._calm else 0.0
        return Regime({crew: clock.mean_speed for crew, clock in self._shifts.items()}, burst, overhauling=1.0)

    def pieces(self, start: float, end: float) -> Iterator[Piece]:
        if (count := (end - start) * self.pieces_per_hour) > limits.ODE_PIECES:
            raise MethodUnavailable(
                f"the mean dynamics would cross {count:,.0f} shift changes, bursts and overhauls, past the "
                f"limit of {limits.ODE_PIECES:,}; shorten the horizon or use the simulation"
            )
        while start < end:
            change = min([clock.next_change(start) for clock in self._clocks], default=end)
            stop = change if start < change < end - SLACK else end
            yield self._piece(start, stop)
            start = stop

    def _piece(self, start: float, end: float) -> Piece:
        burst = self._calm is not None and not self._calm.speed(start)
        regime = Regime({crew: clock.speed(start) for crew, clock in self._shifts.items()}, float(burst))
        due = {p: share for p, (every, share) in self._overhauls.items() if start > 0 and _is_multiple(start, every)}
        opens = self._calm is not None and _is_multiple(start - self._calm.edges[1], self._calm.period)
        return Piece(start, end, regime, due, opens)


def _is_multiple(time: float, period: float) -> bool:
    return abs(math.remainder(time, period)) <= 2 * SLACK


def stretch(every: float, period: float | None) -> float:
    """The least factor by which a calendar comes to fit a period a whole number of times."""
    return period / round(period / every) / every if period else 1.0


def common_period(model: Model) -> float:
    """A period that all calendars fit with the least stretching.

    A week and six months meet again only after seven years. Rather than integrate all of them,
    move the overhauls to every 26 weeks, and scale their share so that their rate stays.
    """
    longest = max(model.periods)
    most = max(1, int(_COMFORTABLE_PIECES / (longest * Schedule(model).pieces_per_hour)))
    spans = [longest * multiple for multiple in range(1, most + 1)]
    if any(crew.shift for crew in model.crews):
        spans = [round(span / WEEK) * WEEK for span in spans]
    return min(spans, key=lambda span: round(largest_stretch(model, span), 11))


def largest_stretch(model: Model, period: float) -> float:
    """Return the largest share by which a calendar must change to fit the period."""
    return max(abs(stretch(every, period) - 1) for every in set(model.periods))
