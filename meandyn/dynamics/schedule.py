"""Time cut into pieces within which no shift, burst or overhaul changes anything."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from meandyn import limits
from meandyn.dynamics.flows import Regime
from meandyn.errors import MethodUnavailable
from meandyn.scenario.schema import Scenario, periods
from meandyn.values.calendars import SLACK, Clock
from meandyn.values.quantities import WEEK

_COMFORTABLE_PIECES = 400


@dataclass(frozen=True)
class Piece:
    start: float
    end: float
    regime: Regime
    overhauls: tuple[str, ...]
    """The parts overhauled as the piece starts."""
    opens_burst: bool


class Schedule:
    def __init__(self, scenario: Scenario) -> None:
        self._shifts = {name: clock for name, crew in scenario.crews.items() if (clock := crew.clock())}
        self._load = scenario.load.clock(0.0) if scenario.load else None
        self._overhauls = {
            name: Clock([0.0, part.overhaul.every], [1.0])
            for name, part in scenario.parts.items()
            if part.overhaul and part.overhaul.share
        }
        self._clocks = [
            *self._shifts.values(),
            *self._overhauls.values(),
            *([self._load] if self._load else []),
        ]
        edges = {(clock.period, edge) for clock in self._clocks for edge in clock.edges[1:]}
        self.pieces_per_hour = sum(1 / period for period, _ in edges)

    @property
    def average(self) -> Regime:
        burst = 1 - self._load.mean_speed if self._load else 0.0
        return Regime({name: clock.mean_speed for name, clock in self._shifts.items()}, burst, overhauling=1.0)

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
        burst = self._load is not None and not self._load.speed(start)
        regime = Regime({name: clock.speed(start) for name, clock in self._shifts.items()}, float(burst))
        due = [name for name, clock in self._overhauls.items() if start > 0 and _on_beat(start, clock.period)]
        opens = self._load is not None and _on_beat(start - self._load.edges[1], self._load.period)
        return Piece(start, end, regime, tuple(due), opens)


def _on_beat(time: float, period: float) -> bool:
    return abs(math.remainder(time, period)) <= 2 * SLACK


def common_period(scenario: Scenario) -> tuple[Scenario, float]:
    """A period in which all calendars repeat, and the scenario with any nudge that this takes.

    A week and six months meet again only after seven years. Rather than integrate all of them,
    move the overhauls to every 26 weeks, and scale their share so that their rate stays.
    """
    found = periods(scenario)
    longest, density = max(found), Schedule(scenario).pieces_per_hour
    multiples = range(1, max(1, int(_COMFORTABLE_PIECES / (longest * density))) + 1)
    spans = [longest * multiple for multiple in multiples]
    if any(crew.clock() for crew in scenario.crews.values()):
        spans = [round(span / WEEK) * WEEK for span in spans]

    def stretch(period: float, span: float) -> float:
        return span / round(span / period) / period

    span = min(spans, key=lambda span: round(max(abs(stretch(period, span) - 1) for period in found), 11))
    changes: dict[str, float] = {}
    if scenario.load and abs((factor := stretch(scenario.load.every, span)) - 1) > 1e-13:
        changes |= {"load.every": scenario.load.every * factor, "load.lasts": scenario.load.lasts * factor}
    for name, part in scenario.parts.items():
        overhaul, key = part.overhaul, f"parts.{name}.overhaul"
        if overhaul and overhaul.share and abs((factor := stretch(overhaul.every, span)) - 1) > 1e-13:
            changes |= {
                f"{key}.every": overhaul.every * factor,
                f"{key}.share": min(overhaul.share * factor, 1.0),
            }
    return (scenario.with_changes(changes) if changes else scenario), span
