"""Crews, stocks and the dispatcher; see `sim.agents.crew` and `sim.agents.stock`."""

from meandyn.compiling import compiled
from sim.fast.books import change, note, total
from sim.fast.clocks import after, locate, reading
from sim.fast.draws import draw
from sim.fast.memory import (
    account_at,
    clock_at,
    crew_at,
    gate_at,
    job_at,
    part_at,
    piece_at,
    slot_at,
    stock_at,
    task_at,
)
from sim.fast.queues import meld, new_job, without, without_first
from sim.fast.records import (
    COLLECT,
    ITEM_RETURNS,
    JOB_ENDS,
    KNOWN,
    NONE,
    ON_DEMAND,
    ORDER_MASK,
    OTHER,
    OTHER_ARRIVES,
    PLANNED,
    RANK_SHIFT,
    REPLACED,
    SHIFT_OPENS,
    SHIPMENT,
    STARTED,
    STEP,
    SWAP,
    UPGRADE,
    VISIT,
    Record,
)
from sim.fast.timers import set_timer
from sim.fast.units import lose


@compiled
def call(w: Record, row: int) -> None:
    crew = crew_at(w, row)
    if not crew.called:
        crew.called, crew.next_called, w.first_called = True, w.first_called, row


@compiled
def enqueue(w: Record, row: int) -> None:
    team = task_at(w, job_at(w, row).task).crew
    crew = crew_at(w, team)
    crew.queue = meld(w, crew.queue, row)
    call(w, team)


@compiled
def _count_waiting(w: Record, task: Record, kind: int, step: int) -> None:
    """A job joins or leaves the queue. A visit needs no item, but its slot is a backorder all the same."""
    stock = stock_at(w, task.stock)
    hours_empty = total(w, stock.empty, w.now)
    stock.claims += step
    if kind != VISIT:
        change(w, task.short, step, hours_empty)
    if task.backorders != NONE:
        change(w, task.backorders, step, hours_empty)


@compiled
def take_item(w: Record, stock: Record) -> None:
    stock.shelf -= 1
    if not stock.shelf:
        change(w, stock.empty, 1.0, w.now)


@compiled
def send_away(w: Record, pool: int) -> None:
    stock = stock_at(w, pool)
    change(w, stock.away, 1.0, w.now)
    set_timer(w, w.now + draw(w, stock.turnarounds), ITEM_RETURNS, pool, 0)


@compiled
def submit(w: Record, row: int, task: int, kind: int, order: int) -> None:
    job = job_at(w, row)
    job.task, job.kind, job.time, job.begun = task, kind, w.now, False
    rank = part_at(w, task_at(w, task).part).planned_rank if kind == PLANNED else task_at(w, task).rank
    job.place = rank << RANK_SHIFT | order
    if task_at(w, task).stock != NONE and kind != PLANNED:
        _count_waiting(w, task_at(w, task), kind, 1)
    enqueue(w, row)


@compiled
def reorder(w: Record, part: Record, route: int) -> None:
    """`route` is the task of its first step."""
    if task_at(w, route).end != part.stock:
        change(w, task_at(w, part.shipping).account, 1.0, w.now)
        w.tickets += 1
        submit(w, new_job(w, NONE), part.shipping, SHIPMENT, w.tickets)


@compiled
def await_other_work(w: Record, team: int) -> None:
    set_timer(w, w.now + draw(w, crew_at(w, team).other_gaps), OTHER_ARRIVES, team, 0)


@compiled
def other_work_arrives(w: Record, team: int) -> None:
    crew = crew_at(w, team)
    present = task_at(w, crew.other_task).account
    if account_at(w, present).level < crew.most_other:
        change(w, present, 1.0, w.now)
        w.tickets += 1
        submit(w, new_job(w, NONE), crew.other_task, OTHER, w.tickets)
    await_other_work(w, team)


@compiled
def _count_busy(w: Record, crew: Record, job: Record, step: int) -> None:
    hours = reading(w, crew.clock, w.now)
    crew.working += step
    change(w, crew.busy, step, hours)
    if job.kind == OTHER:
        change(w, crew.other_busy, step, hours)


@compiled
def release(w: Record, row: int) -> None:
    job = job_at(w, row)
    team = task_at(w, job.task).crew
    crew = crew_at(w, team)
    job.in_hand = False
    job.stamp += 1
    _count_busy(w, crew, job, -1)
    if crew.preempts:
        crew.in_hand = without(w, crew.in_hand, row)
        job.place = -job.place
    if crew.queue != NONE:
        call(w, team)


@compiled
def interrupt(w: Record, row: int) -> None:
    job = job_at(w, row)
    clock = crew_at(w, task_at(w, job.task).crew).clock
    job.time = max(reading(w, clock, job.time) - reading(w, clock, w.now), 0.0)
    release(w, row)


@compiled
def receive(w: Record, row: int) -> None:
    stock = stock_at(w, row)
    if not stock.shelf:
        change(w, stock.empty, -1.0, w.now)
    stock.shelf += 1
    change(w, stock.in_stock, 1.0, w.now)
    waiting = stock.first_gate
    while waiting != NONE:
        _release_next(w, gate_at(w, waiting))
        waiting = gate_at(w, waiting).next


@compiled
def _release_next(w: Record, gate: Record) -> None:
    job = gate.held
    if job != NONE:
        gate.held, job_at(w, job).held = without_first(w, job), False
        enqueue(w, job)


@compiled
def withdraw(w: Record, row: int) -> None:
    """Take a job out of wherever it waits."""
    job = job_at(w, row)
    task = task_at(w, job.task)
    if job.held:
        gate = gate_at(w, task.gate)
        gate.held, job.held = without(w, gate.held, row), False
        return
    crew = crew_at(w, task.crew)
    crew.queue = without(w, crew.queue, row)
    # It may have been let through for an item, which is now another job's.
    if task.stock != NONE and stock_at(w, task.stock).shelf:
        _release_next(w, gate_at(w, task.gate))


@compiled
def count_demand(w: Record, part: Record, filled: bool) -> None:
    account_at(w, part.asked).booked += 1
    account_at(w, part.filled).booked += filled


@compiled
def _is_on_shift(w: Record, team: int) -> bool:
    """If it is not, set an alarm for the next change of shift."""
    crew = crew_at(w, team)
    cycle, piece = locate(w, crew.clock, w.now)
    if piece_at(w, piece).speed:
        return True
    if not crew.alarm_set:
        crew.alarm_set = True
        set_timer(w, cycle * clock_at(w, crew.clock).period + piece_at(w, piece + 1).edge, SHIFT_OPENS, team, 0)
    return False


@compiled
def _has_next_job(w: Record, team: int) -> bool:
    """Would someone take the first job in the queue now, once those that lack an item are held back?"""
    crew = crew_at(w, team)
    while crew.queue != NONE:
        row = crew.queue
        job = job_at(w, row)
        task = task_at(w, job.task)
        if task.stock == NONE or job.begun or job.kind == VISIT or stock_at(w, task.stock).shelf:
            if crew.clock != NONE and not _is_on_shift(w, team):
                return False
            if crew.working < crew.size:
                return True
            return bool(crew.preempts and job.place >> RANK_SHIFT < task_at(w, job_at(w, crew.in_hand).task).rank)
        crew.queue = without_first(w, row)
        gate = gate_at(w, task.gate)
        gate.held, job.held = meld(w, gate.held, row), True
    return False


@compiled
def _begin_planned(w: Record, job: Record, task: Record) -> None:
    """The slot stops, and the job goes on like any other of its part."""
    slot, part = slot_at(w, job.slot), part_at(w, task.part)
    slot.job, job.kind = NONE, STEP if part.trip == NONE else SWAP
    job.place = task.rank << RANK_SHIFT | (job.place & ORDER_MASK)
    lose(w, job.slot)
    note(w, job.slot, REPLACED)
    note(w, job.slot, KNOWN)
    change(w, task.account if part.trip == NONE else part.failed, 1.0, w.now)
    if task.stock != NONE:
        take_item(w, stock_at(w, task.stock))
    if task.refill == ON_DEMAND:
        send_away(w, task.stock)
    if part.trip != NONE:
        reorder(w, part, job.route)


@compiled
def _begin(w: Record, job: Record, crew: Record) -> None:
    task = task_at(w, job.task)
    if job.kind == PLANNED:
        _begin_planned(w, job, task)
    elif task.stock != NONE:
        stock = stock_at(w, task.stock)
        _count_waiting(w, task, job.kind, -1)
        if job.kind == VISIT:
            count_demand(w, part_at(w, task.part), stock.shelf > 0)
            job.kind = SWAP if stock.shelf else COLLECT
        if job.kind != COLLECT:
            take_item(w, stock)
    if job.kind != OTHER:
        account_at(w, crew.started).booked += 1
        account_at(w, crew.waited).booked += w.now - job.time
    if w.entry_rows and job.slot != NONE and job.kind != UPGRADE and task.crew < w.crews:
        note(w, job.slot, STARTED)
    job.begun, job.time = True, draw(w, task.times)


@compiled
def _take(w: Record, crew: Record) -> None:
    row = crew.queue
    job = job_at(w, row)
    crew.queue = without_first(w, row)
    if crew.working >= crew.size:
        displaced = crew.in_hand
        interrupt(w, displaced)
        enqueue(w, displaced)
    if not job.begun:
        _begin(w, job, crew)
    _count_busy(w, crew, job, 1)
    job.in_hand, job.time = True, after(w, crew.clock, job.time)
    set_timer(w, job.time, JOB_ENDS, row, job.stamp)
    if crew.preempts:
        job.place = -job.place
        crew.in_hand = meld(w, crew.in_hand, row)


@compiled
def dispatch(w: Record) -> None:
    while w.first_called != NONE:
        team, w.first_called = w.first_called, NONE
        best, place = NONE, 0
        while team != NONE:
            crew = crew_at(w, team)
            following, crew.called = crew.next_called, False
            if _has_next_job(w, team):
                call(w, team)
                if best == NONE or job_at(w, crew.queue).place < place:
                    best, place = team, job_at(w, crew.queue).place
            team = following
        if best != NONE:
            _take(w, crew_at(w, best))
