"""Field units and the ageing of their parts; see `sim.agents.unit` and `sim.agents.slot`."""

import math

from meandyn.compiling import compiled
from sim.fast.books import change
from sim.fast.clocks import after, reading
from sim.fast.draws import draw
from sim.fast.memory import part_at, slot_at, unit_at, version_at
from sim.fast.records import NONE, Record
from sim.fast.wheel import schedule_life


@compiled
def _hours_lost(w: Record, unit: Record) -> tuple[float, float]:
    if not unit.essentials_down:
        return unit.calm_lost, unit.heavy_lost
    calm = reading(w, w.calm_clock, w.now) - reading(w, w.calm_clock, unit.stopped_at)
    return unit.calm_lost + calm, unit.heavy_lost + (w.now - unit.stopped_at - calm)


@compiled
def age_lost(w: Record, slot: Record, part: Record) -> float:
    calm, heavy = _hours_lost(w, unit_at(w, slot.unit))
    return float(calm + part.load_factor * heavy)


@compiled
def age_by(w: Record, row: int, age: float) -> None:
    slot = slot_at(w, row)
    part = part_at(w, version_at(w, slot.version).part)
    if not part.essential:
        slot.lost, slot.paused = age_lost(w, slot, part), False
    schedule_life(w, row, after(w, part.clock, age))


@compiled
def draw_fate(w: Record, row: int, lives: int, delay: float) -> None:
    slot = slot_at(w, row)
    version = version_at(w, slot.version)
    age = slot.life = draw(w, lives)
    slot.false_alarm = False
    if version.alarms != NONE:
        rejected = (draw(w, version.alarms) // 1 + 1) * part_at(w, version.part).check_every
        if rejected < age:
            age, slot.false_alarm = rejected, True
    age_by(w, row, age + delay)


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
def lose(w: Record, unit: Record, part: Record) -> None:
    essential = part.essential
    w.slots_down += 1
    unit.down += 1
    if unit.down == 1:
        change(w, part.fully_working, -1.0, w.now)
    unit.essentials_down += essential
    if essential and unit.essentials_down == 1:
        change(w, part.operable, -1.0, w.now)
        unit.stopped_at = w.now
        if w.now < w.burst_ends and unit.bursts_missed < w.bursts_begun:
            w.survivors -= 1


@compiled
def regain(w: Record, unit: Record, part: Record) -> None:
    essential = part.essential
    w.slots_down -= 1
    if math.isnan(w.recovered_at) and w.slots_down <= w.recovery_bar:
        w.recovered_at = w.now
    unit.down -= 1
    if not unit.down:
        change(w, part.fully_working, 1.0, w.now)
    restarts = essential and unit.essentials_down == 1
    if restarts:
        change(w, part.operable, 1.0, w.now)
        unit.bursts_missed = w.bursts_begun
        if w.has_auxiliaries:
            unit.calm_lost, unit.heavy_lost = _hours_lost(w, unit)
    unit.essentials_down -= essential
    if restarts and unit.first_paused != NONE:
        _resume_paused(w, unit)
