"""`meandyn.values.calendars.Clock`, over the table of pieces."""

import math

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.memory import clock_at, piece_at
from sim.fast.records import NONE, Record


@compiled
def locate(w: Record, row: int, time: float) -> tuple[int, int]:
    """The number of whole periods gone by, and the row of the current piece."""
    clock = clock_at(w, row)
    cycle = math.floor((time + SLACK) / clock.period)
    offset, piece = time - cycle * clock.period + SLACK, clock.first
    while piece < clock.first + clock.count - 1 and piece_at(w, piece + 1).edge <= offset:
        piece += 1
    return cycle, piece


@compiled
def reading(w: Record, row: int, time: float) -> float:
    if row == NONE:
        return time
    cycle, current = locate(w, row, time)
    clock, piece = clock_at(w, row), piece_at(w, current)
    return float(cycle * clock.gain + piece.reading + (time - cycle * clock.period - piece.edge) * piece.speed)


@compiled
def _after(w: Record, row: int, amount: float) -> float:
    clock = clock_at(w, row)
    goal = reading(w, row, w.now) + amount
    cycle = math.ceil((goal - SLACK) / clock.gain) - 1
    rest, current = goal - cycle * clock.gain, clock.first
    while current < clock.first + clock.count - 1 and piece_at(w, current + 1).reading < rest - SLACK:
        current += 1
    piece = piece_at(w, current)
    within = (rest - piece.reading) / piece.speed if piece.speed else 0.0
    return float(max(w.now, cycle * clock.period + min(piece.edge + within, piece_at(w, current + 1).edge)))


@compiled
def after(w: Record, row: int, amount: float) -> float:
    """The first moment at which the clock has gained `amount` from now."""
    return float(w.now + amount if row == NONE else _after(w, row, amount))
