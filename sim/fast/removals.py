"""From a part's removal to the first job that it causes; see `sim.agents.slot`."""

import math

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.books import change, note
from sim.fast.crews import count_demand, interrupt, reorder, send_away, submit, withdraw
from sim.fast.draws import draw
from sim.fast.memory import (
    account_at,
    job_at,
    part_at,
    route_at,
    slot_at,
    stock_at,
    task_at,
    unit_at,
    version_at,
)
from sim.fast.queues import meld, new_job, retire, without, without_first
from sim.fast.records import (
    DUE,
    FAILURE_FOUND,
    FALSE_ALARM,
    KNOWN,
    NONE,
    ON_DEMAND,
    OVERHAUL_DUE,
    OVERHAULED,
    PLANNED,
    RUSH,
    STEP,
    SWAP,
    VISIT,
    Record,
)
from sim.fast.timers import set_timer
from sim.fast.units import age_by, age_lost, lose, pause, start_ageing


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
    if task_at(w, task).refill == ON_DEMAND:
        send_away(w, task_at(w, task).stock)


@compiled
def _rush(w: Record, row: int, part: Record) -> None:
    delivery = task_at(w, part.rush)
    count_demand(w, part, False)
    account_at(w, part.rush_orders).booked += 1
    account_at(w, delivery.spent).booked += delivery.cost
    change(w, part.failed, 1.0, w.now)
    change(w, delivery.account, 1.0, w.now)
    w.tickets += 1
    submit(w, new_job(w, row), part.rush, RUSH, w.tickets)


@compiled
def report(w: Record, row: int, named_route: int, may_rush: bool) -> None:
    """A removal is now known."""
    note(w, row, KNOWN)
    version = version_at(w, slot_at(w, row).version)
    part = part_at(w, version.part)
    if may_rush and part.rush != NONE and stock_at(w, part.stock).shelf <= stock_at(w, part.stock).claims:
        _rush(w, row, part)
        return
    route = draw_route(w, version) if named_route == NONE else route_at(w, named_route).task
    job = new_job(w, row)
    if part.trip == NONE:
        start_step(w, job, route)
        return
    if part.waits:
        stock = stock_at(w, part.stock)
        count_demand(w, part, stock.shelf > stock.claims)
    change(w, part.failed, 1.0, w.now)
    job_at(w, job).route = route
    w.tickets += 1
    submit(w, job, part.trip, SWAP if part.waits else VISIT, w.tickets)
    reorder(w, part, route)


@compiled
def _fall_due(w: Record, row: int) -> None:
    job = slot_at(w, row).job = new_job(w, row)
    job_at(w, job).task, job_at(w, job).kind, job_at(w, job).place = NONE, PLANNED, row
    w.fallen_due = meld(w, w.fallen_due, job)


@compiled
def plan_replacements(w: Record) -> None:
    """Parts that started new together fall due together. Their jobs join the queues in the order of their slots."""
    while w.fallen_due != NONE:
        row, w.fallen_due = w.fallen_due, without_first(w, w.fallen_due)
        job = job_at(w, row)
        version = version_at(w, slot_at(w, job.slot).version)
        job.route = draw_route(w, version) if version.planned_route == NONE else route_at(w, version.planned_route).task
        trip = part_at(w, version.part).trip
        w.tickets += 1
        submit(w, row, job.route if trip == NONE else trip, PLANNED, w.tickets)


@compiled
def stop(w: Record, row: int, cause: int) -> None:
    """An upgrade waits for the repair to end; planned work is dropped."""
    slot = slot_at(w, row)
    note(w, row, cause)
    lose(w, row)
    if slot.job == NONE:
        return
    if job_at(w, slot.job).in_hand:
        interrupt(w, slot.job)
    elif job_at(w, slot.job).task == NONE:
        w.fallen_due = without(w, w.fallen_due, slot.job)
    else:
        withdraw(w, slot.job)
    if job_at(w, slot.job).kind == PLANNED:
        retire(w, slot.job)
        slot.job = NONE


@compiled
def _hidden_time(w: Record, slot: Record, version: Record) -> float:
    if version.misses != NONE:
        part = part_at(w, version.part)
        checks = math.ceil(slot.life / part.check_every) + draw(w, version.misses) // 1
        return float(max(checks * part.check_every - slot.life, 0.0) * part.check_usage)
    return 0.0 if version.detections == NONE else draw(w, version.detections)


@compiled
def life_ends(w: Record, row: int) -> None:
    slot = slot_at(w, row)
    version = version_at(w, slot.version)
    part = part_at(w, version.part)
    owed = age_lost(w, slot, part) - slot.lost if part.pauses else 0.0
    if owed <= SLACK and slot.ending >= DUE:
        _fall_due(w, row)
        slot.ending -= DUE
        start_ageing(w, row, part, slot.life - part.planned_age)
    elif owed <= SLACK:
        _remove(w, row, version)
    elif unit_at(w, slot.unit).essentials_down:
        pause(w, row, owed)
    else:
        age_by(w, row, owed)


@compiled
def _remove(w: Record, row: int, version: Record) -> None:
    slot = slot_at(w, row)
    stop(w, row, slot.ending)
    hidden = 0.0 if slot.ending == FALSE_ALARM else _hidden_time(w, slot, version)
    if hidden:
        change(w, version.undetected, 1.0, w.now)
        set_timer(w, w.now + hidden, FAILURE_FOUND, row, 0)
    else:
        report(w, row, version.alarm_route if slot.ending == FALSE_ALARM else NONE, True)


@compiled
def failure_found(w: Record, row: int) -> None:
    change(w, version_at(w, slot_at(w, row).version).undetected, -1.0, w.now)
    report(w, row, NONE, True)


@compiled
def _overhaul(w: Record, part: Record) -> None:
    for row in range(part.first_slot, part.first_slot + part.slots):
        slot = slot_at(w, row)
        if draw(w, part.overhaul_chances) < part.overhaul_share and slot.working:
            stop(w, row, OVERHAULED)
            report(w, row, version_at(w, slot.version).overhaul_route, False)


@compiled
def overhaul_due(w: Record, which: int) -> None:
    part = part_at(w, which)
    for row in range(which, which + part.overhaul_fleets):
        _overhaul(w, part_at(w, row))
    part.overhauls_done += 1
    set_timer(w, (part.overhauls_done + 1) * part.overhaul_every, OVERHAUL_DUE, which, 0)
