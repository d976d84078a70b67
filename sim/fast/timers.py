"""Future events, in four-way heaps.

A timer is cancelled by changing the stamp of its slot or job, and is dropped when it comes up or
when the heap is full. Rows past the end hold infinity, so a row's children need no range check.
"""

import math

from sim.fast.memory import compiled, heap_at, job_at, slot_at, timer_at
from sim.fast.records import JOB_ENDS, LIFE_ENDS, Record

LIVES, OTHERS = 0, 1
KIND_BITS, KIND_MASK = 3, 7


@compiled
def is_live(w: Record, who: int, stamp: int) -> bool:
    kind, row = who & KIND_MASK, who >> KIND_BITS
    if kind == LIFE_ENDS:
        return bool(slot_at(w, row).stamp == stamp)
    return bool(kind != JOB_ENDS or job_at(w, row).stamp == stamp)


@compiled
def _rise(w: Record, first: int, hole: int, time: float, who: int, stamp: int) -> None:
    while hole > 0:
        parent = timer_at(w, first + ((hole - 1) >> 2))
        if parent.time <= time:
            break
        timer = timer_at(w, first + hole)
        timer.time, timer.who, timer.stamp = parent.time, parent.who, parent.stamp
        hole = (hole - 1) >> 2
    timer = timer_at(w, first + hole)
    timer.time, timer.who, timer.stamp = time, who, stamp


@compiled
def _drop_cancelled(w: Record, heap: Record) -> None:
    size, heap.size = heap.size, 0
    for row in range(heap.first, heap.first + size):
        timer = timer_at(w, row)
        time, timer.time = timer.time, math.inf
        if is_live(w, timer.who, timer.stamp):
            _rise(w, heap.first, heap.size, time, timer.who, timer.stamp)
            heap.size += 1


@compiled
def set_timer(w: Record, time: float, kind: int, row: int, stamp: int) -> None:
    heap = heap_at(w, LIVES if kind == LIFE_ENDS else OTHERS)
    if heap.size == heap.capacity:
        _drop_cancelled(w, heap)
    # The table is not filled beforehand, so that the unused part of it takes no memory.
    timer_at(w, heap.first + heap.size + 3).time = math.inf
    heap.size += 1
    _rise(w, heap.first, heap.size - 1, time, row << KIND_BITS | kind, stamp)


@compiled
def pop(w: Record, heap: Record) -> None:
    """Sink the hole to the bottom without branching on the times, then fill it with the last timer."""
    first, size = heap.first, heap.size - 1
    last = timer_at(w, first + size)
    time, who, stamp = last.time, last.who, last.stamp
    last.time, heap.size = math.inf, size
    if size == 0:
        return
    hole, child = 0, 1
    while child < size:
        a, b = timer_at(w, first + child).time, timer_at(w, first + child + 1).time
        c, d = timer_at(w, first + child + 2).time, timer_at(w, first + child + 3).time
        left, right = int(b < a), 2 + int(d < c)
        child += left + (right - left) * int(min(c, d) < min(a, b))
        timer, earliest = timer_at(w, first + hole), timer_at(w, first + child)
        timer.time, timer.who, timer.stamp = earliest.time, earliest.who, earliest.stamp
        hole, child = child, 4 * child + 1
    _rise(w, first, hole, time, who, stamp)
