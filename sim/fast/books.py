"""The totals: booking changes, and copying them out at a mark."""

import math

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.clocks import reading
from sim.fast.memory import account_at, crew_at, snapshot_at
from sim.fast.records import Record


@compiled
def change(w: Record, row: int, step: float, now: float) -> None:
    account = account_at(w, row)
    account.level += step
    account.booked -= step * now


@compiled
def close_burst(w: Record, now: float) -> None:
    if -math.inf < w.burst_ends <= now + SLACK:
        w.burst_ends = -math.inf
        account_at(w, w.bursts_seen).booked += 1
        account_at(w, w.bursts_ready).booked += w.ready
        account_at(w, w.bursts_survived).booked += w.survivors


@compiled
def read_books(w: Record, snapshot: int, now: float) -> None:
    close_burst(w, now)
    first = snapshot * w.totals
    for row in range(w.totals):
        account = account_at(w, row)
        snapshot_at(w, first + row).value = account.booked + account.level * now
    snapshot_at(w, first + w.hours).value = now
    for row in range(w.crews):
        crew = crew_at(w, row)
        staffed, busy = reading(w, crew.clock, now), account_at(w, crew.busy)
        snapshot_at(w, first + crew.staffed).value = staffed
        snapshot_at(w, first + crew.busy).value = busy.booked + busy.level * staffed
