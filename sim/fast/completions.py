"""What the end of a job brings about; see `sim.agents.workshop` and `sim.agents.courier`."""

from meandyn.compiling import compiled
from sim.fast.books import change, note, read_books
from sim.fast.crews import enqueue, receive, release, send_away, submit
from sim.fast.memory import (
    account_at,
    job_at,
    part_at,
    slot_at,
    stock_at,
    task_at,
    version_at,
)
from sim.fast.queues import new_job, retire
from sim.fast.records import (
    AFTER_USE,
    COLLECT,
    DELIVERY,
    NONE,
    ORDER_MASK,
    OTHER,
    RESTORED,
    RUSH,
    RUSH_SWAP,
    SHIPMENT,
    STEP,
    UPGRADE,
    Record,
)
from sim.fast.removals import start_step
from sim.fast.units import draw_removal, regain
from sim.fast.wheel import cancel_life


@compiled
def _restore(w: Record, row: int) -> None:
    slot = slot_at(w, row)
    version = version_at(w, slot.version)
    slot.working = True
    note(w, row, RESTORED)
    change(w, version.working, 1.0, w.now)
    regain(w, slot, part_at(w, version.part))
    if slot.job != NONE:
        enqueue(w, slot.job)
    draw_removal(w, row, version.lives, 0.0)


@compiled
def _step_ends(w: Record, row: int, task: Record) -> int:
    """A shipment is a last step too. Returns the slot that this makes work again, if any; so does `_trip_ends`."""
    change(w, task.account, -1.0, w.now)
    account_at(w, task.spent).booked += task.cost
    if task.stock != NONE:
        change(w, stock_at(w, task.stock).in_stock, -1.0, w.now)
        if task.refill == AFTER_USE:
            send_away(w, task.stock)
    if task.following != NONE:
        start_step(w, row, task.following)
        return NONE
    slot: int = job_at(w, row).slot
    retire(w, row)
    if slot == NONE:
        receive(w, task.end)
    return slot


@compiled
def _trip_ends(w: Record, row: int, task: Record) -> int:
    job, part = job_at(w, row), part_at(w, task.part)
    slot: int = job.slot
    account_at(w, w.spent_on_trips).booked += task.cost
    if job.kind == RUSH_SWAP:
        change(w, part.failed, -1.0, w.now)
        retire(w, row)
        return slot
    if job.kind == DELIVERY:
        change(w, part.empty, -1.0, w.now)
    else:
        change(w, part.failed, -1.0, w.now)
        start_step(w, new_job(w, NONE), job.route)
    if job.kind == COLLECT:
        change(w, part.empty, 1.0, w.now)
        submit(w, row, job.task, DELIVERY, job.place & ORDER_MASK)
        return NONE
    change(w, stock_at(w, part.stock).in_stock, -1.0, w.now)
    retire(w, row)
    return slot


@compiled
def _upgrade_ends(w: Record, row: int, part: Record) -> None:
    fitted = job_at(w, row).slot
    slot = slot_at(w, fitted)
    retire(w, row)
    change(w, version_at(w, slot.version).working, -1.0, w.now)
    slot.version, slot.job = part.version + 1, NONE
    cancel_life(w, slot)
    change(w, version_at(w, slot.version).working, 1.0, w.now)
    draw_removal(w, fitted, version_at(w, slot.version).lives, 0.0)
    part.originals -= 1
    if not part.originals:
        part.upgraded_at = w.now
        w.campaigns -= 1
        read_books(w, w.marks, w.now)


@compiled
def job_ends(w: Record, row: int) -> None:
    job = job_at(w, row)
    task = task_at(w, job.task)
    release(w, row)
    if job.kind == UPGRADE:
        _upgrade_ends(w, row, part_at(w, task.part))
        return
    if job.kind == OTHER:
        change(w, task.account, -1.0, w.now)
        retire(w, row)
        return
    if job.kind == RUSH:
        change(w, task.account, -1.0, w.now)
        w.tickets += 1
        submit(w, row, task.following, RUSH_SWAP, w.tickets)
        return
    slot = _step_ends(w, row, task) if job.kind in (STEP, SHIPMENT) else _trip_ends(w, row, task)
    if slot != NONE:
        _restore(w, slot)


@compiled
def item_returns(w: Record, pool: int) -> None:
    change(w, stock_at(w, pool).away, -1.0, w.now)
    receive(w, pool)
