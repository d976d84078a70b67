"""Job records, and jobs ordered by their place, as pairing heaps linked through the job records.

A job is in at most one: its crew's queue, a gate, or the jobs in hand of a crew that pre-empts.
Those in hand carry their place negated, which puts the least urgent first.
"""

from meandyn.compiling import compiled
from sim.fast.memory import job_at
from sim.fast.records import NONE, Record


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
def retire(w: Record, row: int) -> None:
    job_at(w, row).sibling, w.free_job = w.free_job, row


@compiled
def meld(w: Record, one: int, other: int) -> int:
    if one == NONE or other == NONE:
        return max(one, other)
    if job_at(w, other).place < job_at(w, one).place:
        one, other = other, one
    parent, child = job_at(w, one), job_at(w, other)
    if parent.child != NONE:
        job_at(w, parent.child).before = other
    child.sibling, child.before, parent.child = parent.child, one, other
    return one


@compiled
def _meld_children(w: Record, first: int) -> int:
    pairs = NONE
    while first != NONE:
        second = job_at(w, first).sibling
        following = NONE if second == NONE else job_at(w, second).sibling
        pair = meld(w, first, second)
        job_at(w, pair).sibling, pairs, first = pairs, pair, following
    root = NONE
    while pairs != NONE:
        following = job_at(w, pairs).sibling
        root, pairs = meld(w, root, pairs), following
    return root


@compiled
def without_first(w: Record, root: int) -> int:
    job = job_at(w, root)
    first, job.child = job.child, NONE
    return NONE if first == NONE else _meld_children(w, first)


@compiled
def without(w: Record, root: int, row: int) -> int:
    if row == root:
        return without_first(w, root)
    job = job_at(w, row)
    before = job_at(w, job.before)
    if before.child == row:
        before.child = job.sibling
    else:
        before.sibling = job.sibling
    if job.sibling != NONE:
        job_at(w, job.sibling).before = job.before
    return meld(w, root, without_first(w, row))
