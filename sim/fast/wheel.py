"""The ends of the parts' lives, on a timing wheel (Varghese and Lauck 1987).

Nearly every slot has one pending. They wait unsorted, each in the bucket of its time, and enter
the heap of timers only when the wheel reaches them. So the cost of a repair hardly grows with the fleet.
"""

from meandyn.compiling import compiled
from sim.fast.memory import bucket_at, prefetch, slot_at, unit_at
from sim.fast.records import LIFE_ENDS, NONE, Record
from sim.fast.timers import set_timer

_LOOK_AHEAD = 4


@compiled
def schedule_life(w: Record, row: int, due: float) -> None:
    slot = slot_at(w, row)
    turn = int(min(due * w.turns_per_hour, 2.0**62))
    if turn <= w.turn:
        set_timer(w, due, LIFE_ENDS, row, slot.stamp)
        return
    bucket = bucket_at(w, turn & (w.bucket_rows - 1))
    slot.due, slot.turn, slot.earlier, slot.later = due, turn, NONE, bucket.first
    if bucket.first != NONE:
        slot_at(w, bucket.first).earlier = row
    bucket.first = row


@compiled
def _take_off(w: Record, slot: Record) -> None:
    if slot.earlier == NONE:
        bucket_at(w, slot.turn & (w.bucket_rows - 1)).first = slot.later
    else:
        slot_at(w, slot.earlier).later = slot.later
    if slot.later != NONE:
        slot_at(w, slot.later).earlier = slot.earlier
    slot.turn = 0


@compiled
def cancel_life(w: Record, slot: Record) -> None:
    slot.stamp += 1
    if slot.turn:
        _take_off(w, slot)


@compiled
def turn_wheel(w: Record) -> None:
    w.turn += 1
    _prefetch_ahead(w)
    row = bucket_at(w, w.turn & (w.bucket_rows - 1)).first
    while row != NONE:
        slot = slot_at(w, row)
        # The others in this bucket are due on a later lap.
        if slot.turn == w.turn:
            prefetch(unit_at(w, slot.unit))
            _take_off(w, slot)
            set_timer(w, slot.due, LIFE_ENDS, row, slot.stamp)
        row = slot.later


@compiled
def _prefetch_ahead(w: Record) -> None:
    """A large fleet does not fit the cache. Fetch each bucket's first two slots, a turn apart."""
    far = max(bucket_at(w, (w.turn + _LOOK_AHEAD) & (w.bucket_rows - 1)).first, 0)
    near = max(bucket_at(w, (w.turn + _LOOK_AHEAD // 2) & (w.bucket_rows - 1)).first, 0)
    prefetch(slot_at(w, far))
    prefetch(slot_at(w, max(slot_at(w, near).later, 0)))
