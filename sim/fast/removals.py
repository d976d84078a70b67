"""From a part's removal to the first job that it causes; see `sim.agents.slot`."""

import math

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.books import change
from sim.fast.crews import count_demand, interrupt, submit
from sim.fast.draws import draw
from sim.fast.memory import (
    account_at,
    crew_at,
    job_at,
    part_at,
    route_at,
    slot_at,
    stock_at,
    task_at,
    unit_at,
    version_at,
)
from sim.fast.queues import without
from sim.fast.records import FAILURE_FOUND, NONE, OVERHAUL_DUE, STEP, SWAP, VISIT, Record
from sim.fast.timers import set_timer
from sim.fast.units import age_by, age_lost, lose, pause
from sim.fast.wheel import cancel_life


@compiled
def new_job(w: Record, slot: int) -> int:
    row: int = w.free_job
    if row == NONE:
        row = w.jobs_made
        w.jobs_made += 1
    else:
        w.free_job = job_at(w, row).sibling
    job = job_at(w, row)
    job.slot, job.child = slot, NONE
    return row


@compiled
def draw_route(w: Record, version: Record) -> int:
    """The task of the route's first step."""
    route = version.first_route
    if version.routes > 1:
        chance = draw(w, version.route_chances)
        while route < version.first_route + version.routes - 1 and route_at(w, route).threshold <= chance:
            route += 1
    return int(route_at(w, route).task)


@compiled
def start_step(w: Record, job: int, task: int) -> None:
    change(w, task_at(w, task).account, 1.0, w.now)
    w.tickets += 1
    submit(w, job, task, STEP, w.tickets)


@compiled
def report(w: Record, row: int, named_route: int) -> None:
    """A removal is now known."""
    version = version_at(w, slot_at(w, row).version)
    part = part_at(w, version.part)
    route = draw_route(w, version) if named_route == NONE else route_at(w, named_route).task
    job = new_job(w, row)
    if part.trip == NONE:
        start_step(w, job, route)
        return
    if part.waits:
        count_demand(w, part, stock_at(w, part.stock).shelf > part.visits_ahead)
        part.visits_ahead += 1
    change(w, part.failed, 1.0, w.now)
    job_at(w, job).route = route
    w.tickets += 1
    submit(w, job, part.trip, SWAP if part.waits else VISIT, w.tickets)


@compiled
def _set_aside(w: Record, row: int) -> None:
    job = job_at(w, row)
    if job.in_hand:
        interrupt(w, row)
    else:
        crew = crew_at(w, task_at(w, job.task).crew)
        crew.queue = without(w, crew.queue, row)


@compiled
def stop(w: Record, slot: Record) -> None:
    version = version_at(w, slot.version)
    part = part_at(w, version.part)
    slot.working = slot.paused = False
    cancel_life(w, slot)
    change(w, version.working, -1.0, w.now)
    account_at(w, part.removals).booked += 1
    lose(w, unit_at(w, slot.unit), part)
    if slot.upgrade != NONE:
        _set_aside(w, slot.upgrade)


@compiled
def _hidden_time(w: Record, slot: Record, version: Record) -> float:
    if version.misses != NONE:
        every = part_at(w, version.part).check_every
        return float(max((math.ceil(slot.life / every) + draw(w, version.misses) // 1) * every - slot.life, 0.0))
    return 0.0 if version.detections == NONE else draw(w, version.detections)


@compiled
def life_ends(w: Record, row: int) -> None:
    slot = slot_at(w, row)
    version = version_at(w, slot.version)
    part = part_at(w, version.part)
    owed = 0.0 if part.essential else age_lost(w, slot, part) - slot.lost
    if owed > SLACK:
        if unit_at(w, slot.unit).essentials_down:
            pause(w, row, owed)
        else:
            age_by(w, row, owed)
        return
    stop(w, slot)
    hidden = 0.0 if slot.false_alarm else _hidden_time(w, slot, version)
    if hidden:
        change(w, version.undetected, 1.0, w.now)
        set_timer(w, w.now + hidden, FAILURE_FOUND, row, 0)
    else:
        report(w, row, version.alarm_route if slot.false_alarm else NONE)


@compiled
def failure_found(w: Record, row: int) -> None:
    change(w, version_at(w, slot_at(w, row).version).undetected, -1.0, w.now)
    report(w, row, NONE)


@compiled
def overhaul_due(w: Record, which: int) -> None:
    part = part_at(w, which)
    for row in range(part.first_slot, part.first_slot + part.slots):
        slot = slot_at(w, row)
        if draw(w, part.overhaul_chances) < part.overhaul_share and slot.working:
            stop(w, slot)
            report(w, row, version_at(w, slot.version).overhaul_route)
    part.overhauls_done += 1
    set_timer(w, (part.overhauls_done + 1) * part.overhaul_every, OVERHAUL_DUE, which, 0)
