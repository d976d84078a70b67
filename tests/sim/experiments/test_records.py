"""The fast engine's work-order records against the SimPy engine's own account of the same run."""

import math

import numpy as np
import pytest

from meandyn.dynamics.formulas import stated_plan
from meandyn.scenario.resolving import resolve
from sim.agents.replication import Replication
from sim.experiments.records import CAUSES, simulate_records
from sim.workers.batches import Window, run_batch
from tests.fleets import any_scenario, fixed, shop

WINDOW = Window(warmup=700.0, length=3000.0, span=3000.0, events=1000.0, patience=3700.0, aged=True)


class Logbook:
    """Takes the calls that make the event log. A job's start counts for the slot whose process awaits that job."""

    def __init__(self):
        self.rows, self.open, self.starts = [], {}, {}

    def __call__(self, event, slot=None, job=None, crew=None, **_):
        if slot:
            self.note_slot(event, slot, slot.part.env.now - WINDOW.warmup)
        elif event == "start" and crew.name:
            self.starts[job] = job.env.now - WINDOW.warmup
        elif event == "end":
            self.note_starts()

    def note_slot(self, event, slot, now):
        if event in CAUSES:
            row = {"position": slot.part.position.number, "unit": slot.unit.number, "cause": CAUSES.index(event)}
            is_hidden = event == "failure" and slot.part.undetected
            self.open[slot] = row | {"stopped": now, "known": math.nan if is_hidden else now}
            self.rows.append(self.open[slot])
        elif event == "detected":
            self.open[slot]["known"] = now
        elif event == "restored":
            self.open.pop(slot)["restored"] = now

    def note_starts(self):
        for slot, row in self.open.items():
            if slot._process.target in self.starts:
                row.setdefault("started", self.starts[slot._process.target])


def logged_removals(model, plan, seed, replication):
    log = Logbook()
    Replication(WINDOW.run(model, plan, seed), replication, log).run_until(WINDOW.warmup + WINDOW.length)
    log.note_starts()
    return [row for row in log.rows if row.get("restored", math.inf) >= 0]


@pytest.mark.parametrize("seed", range(30))
def test_a_record_has_the_removals_that_simpy_logs(seed):
    model = resolve(any_scenario(seed, ties=False))
    plan, columns = stated_plan(model), ("position", "unit", "cause", "stopped", "known", "started", "restored")
    _, record = simulate_records(model, plan, WINDOW, seed, range(2))
    logged = [[row.get(name, math.nan) for name in columns] for row in logged_removals(model, plan, seed, 1)]
    recorded = np.column_stack([getattr(record, name) for name in columns])
    assert (np.diff(record.stopped) >= 0).all()
    tables = np.array(logged).reshape(-1, len(columns)), recorded
    np.testing.assert_allclose(*(rows[np.lexsort(rows.round(5).T)] for rows in tables), atol=1e-7)


def test_a_record_has_the_totals_of_the_ordinary_run_and_the_hours_of_other_work():
    model = resolve(shop(30, 200, fixed(2), 1, crew={"other_work": {"hours_a_week": 60}}))
    (crew,), plan = model.crews, stated_plan(model)
    records = list(simulate_records(model, plan, WINDOW, 5, range(3)))
    ordinary = run_batch("simpy", WINDOW.run(model, plan, 5), WINDOW, range(3), timeline=False)
    np.testing.assert_allclose([record.totals for record in records], ordinary.counts * WINDOW.length, atol=1e-6)
    for record in records:
        starts, ends = (np.nan_to_num(hours, nan=WINDOW.length).clip(0) for hours in (record.started, record.restored))
        assert record.totals[crew.busy] - record.totals[crew.other_work.busy] == pytest.approx((ends - starts).sum())
