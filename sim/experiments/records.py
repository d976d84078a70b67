"""Simulated work-order records: a row for each removal, as a planner's export has one for each order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meandyn.model.model import Model
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats
from sim.workers.batches import Window

Integers = NDArray[np.int64]
# In the order of the kernel's codes, and named as in the event log.
CAUSES = ("failure", "false_alarm", "overhaul", "planned", "failed_at_start")


@dataclass(frozen=True)
class Record:
    """The removals of one replication that are open at some time in its window, in the order in which they stopped.

    Times are hours from the start of the window, and so negative before it. What has not happened by its end is NaN.
    """

    position: Integers
    """The number of each removal's position in the model."""
    unit: Integers
    """Units are numbered fleet by fleet, from 0."""
    cause: Integers
    """The place of its cause in `CAUSES`."""
    stopped: Floats
    known: Floats
    started: Floats
    """When a crew first started its trip or a step in place. It stays NaN if no crew has a hand in those."""
    restored: Floats
    totals: Floats
    """The window's total for each of the model's accounts."""


def simulate_records(model: Model, plan: Plan, window: Window, seed: int, replications: range) -> Iterator[Record]:
    """Run these replications on the fast engine, in this process. They are those of an experiment with that seed."""
    from sim.fast.engine import replicate_with_journal

    run = window.run(model, plan, seed)
    positions, units = _slot_owners(model)
    for tally, journal in replicate_with_journal(run, replications):
        totals = tally.totals[-1 if window.length is None else -2]
        end = totals[model.books.hours]
        if window.warmup:
            totals = totals - tally.totals[0]
        slots, causes, times = _removals(journal[journal["time"] < end])
        times -= window.warmup
        kept = ~(times[-1] < 0)
        stopped, known, started, restored = times[:, kept]
        slots = slots[kept]
        yield Record(positions[slots], units[slots], causes[kept], stopped, known, started, restored, totals)


def _slot_owners(model: Model) -> tuple[Integers, Integers]:
    """The position and the unit of each of the kernel's slots."""
    first_units = dict(zip(model.fleets, np.cumsum([0, *(fleet.units for fleet in model.fleets)]), strict=False))
    positions = [np.full(p.slots, p.number) for p in model.positions]
    units = [first_units[p.fleet] + np.arange(p.slots) % p.fleet.units for p in model.positions]
    return np.concatenate(positions), np.concatenate(units)


def _removals(journal: NDArray[np.void]) -> tuple[Integers, Integers, Floats]:
    """Each removal's slot and cause, and a row for each of the four times."""
    from sim.fast.records import KNOWN, RESTORED, STARTED

    # Sorted by slot, each removal's entries follow the one of its stop.
    order = np.argsort(journal["slot"], kind="stable")
    events, hours = journal["event"][order], journal["time"][order]
    is_stop = events < len(CAUSES)
    removal = np.cumsum(is_stop) - 1
    times = np.full((4, is_stop.sum()), np.nan)
    for row, entries in zip(times, (is_stop, events == KNOWN, events == STARTED, events == RESTORED), strict=True):
        np.fmin.at(row, removal[entries], hours[entries])
    by_time = np.argsort(order[is_stop])
    stops = journal[order[is_stop][by_time]]
    return stops["slot"].astype(np.int64), stops["event"].astype(np.int64), times[:, by_time]
