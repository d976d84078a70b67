"""Field units and the ageing of their parts; see `sim.agents.unit`, `slot` and `standby`."""

import math

from meandyn.compiling import compiled
from sim.fast.books import change
from sim.fast.clocks import after, reading
from sim.fast.draws import draw
from sim.fast.memory import account_at, group_at, part_at, roster_at, slot_at, unit_at, version_at
from sim.fast.monitor import unit_restarts, unit_stops
from sim.fast.records import DUE, FAILURE, FALSE_ALARM, NONE, OFF_ROSTER, ON_DUTY, Record
from sim.fast.wheel import cancel_life, schedule_life


@compiled
def _hours_lost(w: Record, unit: Record) -> tuple[float, float]:
    if not unit.essentials_down:
        return unit.calm_lost, unit.burst_lost
    calm = reading(w, w.calm_clock, w.now) - reading(w, w.calm_clock, unit.stopped_at)
    return unit.calm_lost + calm, unit.burst_lost + (w.now - unit.stopped_at - calm)


@compiled
def age_lost(w: Record, slot: Record, part: Record) -> float:
    calm, heavy = _hours_lost(w, unit_at(w, slot.unit))
    return float(calm + part.load_factor * heavy)


@compiled
def age_by(w: Record, row: int, age: float) -> None:
    """Set the slot's timer for when a part on duty would have gained this age."""
    slot = slot_at(w, row)
    part = part_at(w, version_at(w, slot.version).part)
    if part.pauses:
        slot.lost, slot.paused = age_lost(w, slot, part), False
    schedule_life(w, row, after(w, part.clock, age))


@compiled
def _roster_of(w: Record, row: int, part: Record) -> Record:
    return roster_at(w, part.first_roster + row - part.first_slot)


@compiled
def _group_of(w: Record, slot: Record, part: Record) -> Record:
    return group_at(w, part.first_group + slot.unit - part.first_unit)


@compiled
def _age_on_duty(w: Record, slot: Record, part: Record) -> float:
    """Return the age of a part that had been on duty in this slot since time 0."""
    return reading(w, part.clock, w.now) - (age_lost(w, slot, part) if part.pauses else 0.0)


@compiled
def start_ageing(w: Record, row: int, part: Record, age: float) -> None:
    """Let the part gain this age, at its own speed."""
    if part.has_standby and _roster_of(w, row, part).place != ON_DUTY:
        reserve = _roster_of(w, row, part)
        reserve.age, reserve.since = age, _age_on_duty(w, slot_at(w, row), part)
        if not part.standby:
            return
        age /= part.standby
    age_by(w, row, age)


@compiled
def _join_roster(w: Record, row: int, part: Record) -> None:
    group, entry = _group_of(w, slot_at(w, row), part), _roster_of(w, row, part)
    if group.on_duty < part.needed:
        group.on_duty += 1
        entry.place = ON_DUTY
    else:
        w.reserves_joined += 1
        entry.place = w.reserves_joined


@compiled
def _leave_roster(w: Record, row: int, part: Record) -> None:
    entry, slot = _roster_of(w, row, part), slot_at(w, row)
    place, entry.place = entry.place, OFF_ROSTER
    if place != ON_DUTY:
        return
    successor, earliest = NONE, w.reserves_joined + 1
    for other in range(part.first_slot + slot.unit - part.first_unit, part.first_slot + part.slots, part.units):
        if OFF_ROSTER < _roster_of(w, other, part).place < earliest:
            successor, earliest = other, _roster_of(w, other, part).place
    if successor == NONE:
        _group_of(w, slot, part).on_duty -= 1
        return
    reserve = _roster_of(w, successor, part)
    reserve.place = ON_DUTY
    cancel_life(w, slot_at(w, successor))
    age_by(w, successor, max(reserve.age - part.standby * (_age_on_duty(w, slot, part) - reserve.since), 0.0))


@compiled
def draw_removal(w: Record, row: int, lives: int, delay: float) -> None:
    slot = slot_at(w, row)
    version = version_at(w, slot.version)
    age = slot.life = draw(w, lives)
    slot.ending, part = FAILURE, part_at(w, version.part)
    if version.alarms != NONE:
        rejected = (draw(w, version.alarms) // 1 + 1) * part.check_every
        if rejected < age:
            age = slot.life = rejected
            slot.ending = FALSE_ALARM
    if part.planned_age < age:
        age = part.planned_age
        slot.ending += DUE
    # An upgraded part keeps its slot's place.
    if part.has_standby and _roster_of(w, row, part).place == OFF_ROSTER:
        _join_roster(w, row, part)
    start_ageing(w, row, part, age + delay)


@compiled
def pause(w: Record, row: int, age_left: float) -> None:
    slot = slot_at(w, row)
    slot.paused, slot.lost = True, age_left
    if not slot.listed:
        unit = unit_at(w, slot.unit)
        slot.listed, slot.next_paused, unit.first_paused = True, unit.first_paused, row


@compiled
def _resume_paused(w: Record, unit: Record) -> None:
    row, unit.first_paused = unit.first_paused, NONE
    while row != NONE:
        slot = slot_at(w, row)
        slot.listed = False
        if slot.paused:
            age_by(w, row, slot.lost)
        row = slot.next_paused


@compiled
def _count_slot(w: Record, slot: Record, part: Record, step: int) -> bool:
    """Count the slot down or up again. Is it the one that its unit cannot do without?"""
    if not part.reserve:
        return bool(part.essential)
    group = _group_of(w, slot, part)
    group.down += step
    return bool(max(group.down, group.down - step) == part.reserve + 1)


@compiled
def lose(w: Record, row: int) -> None:
    """A removal."""
    slot = slot_at(w, row)
    version, unit = version_at(w, slot.version), unit_at(w, slot.unit)
    part = part_at(w, version.part)
    slot.working = slot.paused = False
    cancel_life(w, slot)
    change(w, version.working, -1.0, w.now)
    account_at(w, part.removals).booked += 1
    essential = _count_slot(w, slot, part, 1)
    w.slots_down += 1
    unit.down += 1
    if unit.down == 1:
        change(w, part.fully_working, -1.0, w.now)
    unit.essentials_down += essential
    if essential and unit.essentials_down == 1:
        change(w, part.operable, -1.0, w.now)
        unit.stopped_at = w.now
        unit_stops(w, part, w.now < w.burst_ends and unit.bursts_missed < w.bursts_begun)
    if part.has_standby:
        _leave_roster(w, row, part)


@compiled
def regain(w: Record, slot: Record, part: Record) -> None:
    unit, essential = unit_at(w, slot.unit), _count_slot(w, slot, part, -1)
    w.slots_down -= 1
    if math.isnan(w.recovered_at) and w.slots_down <= w.recovery_bar:
        w.recovered_at = w.now
    unit.down -= 1
    if not unit.down:
        change(w, part.fully_working, 1.0, w.now)
    restarts = essential and unit.essentials_down == 1
    if restarts:
        change(w, part.operable, 1.0, w.now)
        unit_restarts(w, part, w.now - unit.stopped_at)
        unit.bursts_missed = w.bursts_begun
        if w.has_pauses:
            unit.calm_lost, unit.burst_lost = _hours_lost(w, unit)
    unit.essentials_down -= essential
    if restarts and unit.first_paused != NONE:
        _resume_paused(w, unit)
