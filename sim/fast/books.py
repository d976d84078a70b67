"""The totals: booking changes, and copying them out at a mark."""

import math

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.clocks import reading
from sim.fast.memory import account_at, crew_at, empty_wait_at, entry_at, monitor_at, snapshot_at
from sim.fast.records import NONE, Record


@compiled
def change(w: Record, row: int, step: float, now: float) -> None:
    account = account_at(w, row)
    account.level += step
    account.booked -= step * now


@compiled
def total(w: Record, row: int, now: float) -> float:
    account = account_at(w, row)
    return float(account.booked + account.level * now)


@compiled
def note(w: Record, slot: int, event: int) -> None:
    """Write in the journal, if one is kept. Entries that do not fit are still counted."""
    if w.entry_rows:
        if w.entries < w.entry_rows:
            entry = entry_at(w, w.entries)
            entry.time, entry.slot, entry.event = w.now, slot, event
        w.entries += 1


@compiled
def close_burst(w: Record, now: float) -> None:
    if -math.inf < w.burst_ends <= now + SLACK:
        w.burst_ends = -math.inf
        account_at(w, w.bursts_seen).booked += 1
        for row in range(w.monitor_rows):
            monitor = monitor_at(w, row)
            account_at(w, monitor.bursts_ready).booked += monitor.ready
            account_at(w, monitor.bursts_survived).booked += monitor.survivors


@compiled
def read_books(w: Record, snapshot: int, now: float) -> None:
    close_burst(w, now)
    first = snapshot * w.totals
    for row in range(w.totals):
        snapshot_at(w, first + row).value = total(w, row, now)
    snapshot_at(w, first + w.hours).value = now
    for row in range(w.crews):
        crew = crew_at(w, row)
        staffed = reading(w, crew.clock, now)
        snapshot_at(w, first + crew.staffed).value = staffed
        snapshot_at(w, first + crew.busy).value = total(w, crew.busy, staffed)
        if crew.other_task != NONE:
            snapshot_at(w, first + crew.other_busy).value = total(w, crew.other_busy, staffed)
    for row in range(w.empty_wait_rows):
        empty_wait = empty_wait_at(w, row)
        snapshot_at(w, first + empty_wait.account).value = total(w, empty_wait.account, total(w, empty_wait.empty, now))
