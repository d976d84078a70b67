"""The initial state and the event loop; see `sim.agents.replication`."""

import math

from meandyn.compiling import compiled
from sim.fast import records
from sim.fast.books import change, close_burst, read_books
from sim.fast.completions import item_returns, job_ends
from sim.fast.crews import await_other_work, call, dispatch, other_work_arrives, reorder, submit, take_item
from sim.fast.draws import draw
from sim.fast.memory import (
    bucket_at,
    crew_at,
    monitor_at,
    number_at,
    part_at,
    slot_at,
    stock_at,
    task_at,
    timer_at,
    unit_at,
    version_at,
)
from sim.fast.queues import new_job
from sim.fast.records import NONE, Record
from sim.fast.removals import (
    draw_route,
    failure_found,
    life_ends,
    overhaul_due,
    plan_replacements,
    report,
    start_step,
    stop,
)
from sim.fast.timers import KIND_BITS, KIND_MASK, TOP, is_live, pop, set_timer
from sim.fast.units import draw_removal
from sim.fast.wheel import turn_wheel


@compiled
def _start_in_repair(w: Record, part: Record) -> None:
    route = draw_route(w, version_at(w, part.version))
    end = task_at(w, route).end
    source = end if stock_at(w, end).shelf else part.stock
    stock = stock_at(w, source)
    if stock.shelf:
        take_item(w, stock)
        change(w, stock.in_stock, -1.0, w.now)
        if source == part.stock:
            reorder(w, part, route)
        start_step(w, new_job(w, NONE), route)


@compiled
def _create_slots(w: Record, part: Record) -> None:
    for index in range(part.slots):
        row = part.first_slot + index
        slot = slot_at(w, row)
        slot.unit, slot.version, slot.working, slot.job = (
            part.first_unit + index % part.units,
            part.version,
            True,
            NONE,
        )
        if part.upgrade != NONE:
            slot.job = new_job(w, row)
            order = slot.unit * w.slots_per_unit + part.first_in_unit + index // part.units
            submit(w, slot.job, part.upgrade, records.UPGRADE, order)
        if index < part.failed_at_start:
            stop(w, row, records.FAILED_AT_START)
            report(w, row, NONE, True)
        else:
            draw_removal(w, row, part.first_lives, 0.0 if part.first_delays == NONE else draw(w, part.first_delays))
    for _ in range(part.away):
        _start_in_repair(w, part)


@compiled
def start(w: Record) -> None:
    for row in range(TOP, TOP + 4):
        timer_at(w, row).time = math.inf
    for row in range(w.bucket_rows):
        bucket_at(w, row).first = NONE
    for row in range(w.unit_rows):
        unit_at(w, row).first_paused = NONE
    for row in range(w.parts):
        part = part_at(w, row)
        _create_slots(w, part)
        if part.overhaul_share and part.overhaul_fleets:
            set_timer(w, part.overhaul_every, records.OVERHAUL_DUE, row, 0)
    for row in range(w.crews):
        if crew_at(w, row).other_task != NONE:
            await_other_work(w, row)
    if w.burst_every:
        set_timer(w, w.burst_every - w.burst_lasts, records.BURST_BEGINS, 0, 0)


@compiled
def _burst_begins(w: Record) -> None:
    close_burst(w, w.now)
    w.bursts_begun += 1
    w.burst_ends = w.bursts_begun * w.burst_every
    for row in range(w.monitor_rows):
        monitor = monitor_at(w, row)
        monitor.survivors = monitor.ready = monitor.operable
    set_timer(w, (w.bursts_begun + 1) * w.burst_every - w.burst_lasts, records.BURST_BEGINS, 0, 0)


@compiled
def _handle(w: Record, kind: int, row: int) -> None:
    if kind == records.LIFE_ENDS:
        life_ends(w, row)
    elif kind == records.JOB_ENDS:
        job_ends(w, row)
    elif kind == records.FAILURE_FOUND:
        failure_found(w, row)
    elif kind == records.ITEM_RETURNS:
        item_returns(w, row)
    elif kind == records.SHIFT_OPENS:
        crew_at(w, row).alarm_set = False
        call(w, row)
    elif kind == records.OTHER_ARRIVES:
        other_work_arrives(w, row)
    elif kind == records.OVERHAUL_DUE:
        overhaul_due(w, row)
    else:
        _burst_begins(w)


@compiled
def advance(w: Record, steps: int) -> bool:
    """Take at most so many steps, so that a run can be interrupted. True when it is over."""
    following = timer_at(w, TOP)
    for _ in range(steps):
        if (w.first_called != NONE or w.fallen_due != NONE) and following.time > w.now:
            plan_replacements(w)
            dispatch(w)
        time, who, stamp = following.time, following.who, following.stamp
        marking = w.marks_done < w.marks
        if not (marking or w.campaigns):
            return True
        stop_at = number_at(w, w.marks_done).value if marking else w.patience
        if min(time, stop_at) * w.turns_per_hour >= w.turn + 1:
            turn_wheel(w)
        elif time < stop_at:
            pop(w)
            w.now = time
            if is_live(w, who, stamp):
                _handle(w, who & KIND_MASK, who >> KIND_BITS)
        elif marking:
            read_books(w, w.marks_done, stop_at)
            w.marks_done += 1
        else:
            return True
    return False
