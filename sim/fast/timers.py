"""Coming events, in a four-way heap.

A timer is cancelled by changing the stamp of its slot or job, and is dropped when it comes up or
when the heap is full. Rows past the end hold infinity, so a row's children need no range check.
"""

import math

from meandyn.compiling import compiled
from sim.fast.memory import job_at, slot_at, timer_at
from sim.fast.records import JOB_ENDS, LIFE_ENDS, Record

# With the earliest timer in this row, each row's four children share a cache line.
TOP = 3
KIND_BITS, KIND_MASK = 3, 7


@compiled
def is_live(w: Record, who: int, stamp: int) -> bool:
    kind, row = who & KIND_MASK, who >> KIND_BITS
    if kind == LIFE_ENDS:
        return bool(slot_at(w, row).stamp == stamp)
    return bool(kind != JOB_ENDS or job_at(w, row).stamp == stamp)


@compiled
def _rise(w: Record, hole: int, time: float, who: int, stamp: int) -> None:
    while hole > 0:
        parent = timer_at(w, TOP + ((hole - 1) >> 2))
        if parent.time <= time:
            break
        timer = timer_at(w, TOP + hole)
        timer.time, timer.who, timer.stamp = parent.time, parent.who, parent.stamp
        hole = (hole - 1) >> 2
    timer = timer_at(w, TOP + hole)
    timer.time, timer.who, timer.stamp = time, who, stamp


@compiled
def _drop_cancelled(w: Record) -> None:
    size, w.timers = w.timers, 0
    for row in range(TOP, TOP + size):
        timer = timer_at(w, row)
        time, timer.time = timer.time, math.inf
        if is_live(w, timer.who, timer.stamp):
            _rise(w, w.timers, time, timer.who, timer.stamp)
            w.timers += 1


@compiled
def set_timer(w: Record, time: float, kind: int, row: int, stamp: int) -> None:
    if w.timers == w.timer_capacity:
        _drop_cancelled(w)
    # The table is not filled beforehand, so that the unused part of it takes no memory.
    timer_at(w, TOP + w.timers + 3).time = math.inf
    w.timers += 1
    _rise(w, w.timers - 1, time, row << KIND_BITS | kind, stamp)


@compiled
def pop(w: Record) -> None:
    """Sink the hole to the bottom without branching on the times, then fill it with the last timer."""
    size = w.timers = w.timers - 1
    last = timer_at(w, TOP + size)
    time, who, stamp = last.time, last.who, last.stamp
    last.time = math.inf
    if size == 0:
        return
    hole, child = 0, 1
    while child < size:
        a, b = timer_at(w, TOP + child).time, timer_at(w, TOP + child + 1).time
        c, d = timer_at(w, TOP + child + 2).time, timer_at(w, TOP + child + 3).time
        left, right = int(b < a), 2 + int(d < c)
        child += left + (right - left) * int(min(c, d) < min(a, b))
        timer, earliest = timer_at(w, TOP + hole), timer_at(w, TOP + child)
        timer.time, timer.who, timer.stamp = earliest.time, earliest.who, earliest.stamp
        hole, child = child, 4 * child + 1
    _rise(w, hole, time, who, stamp)
