"""The fast engine's tables are built once for a model, and no run leaves a trace in them."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

import compare
from meandyn import example
from meandyn.dynamics.formulas import stated_plan
from meandyn.scenario.resolving import resolve
from sim.fast import tables
from sim.runs.run import Run
from sim.runs.workload import Workload
from sim.workers.batches import collect_tallies


def varied_runs(model):
    plan = stated_plan(model)
    away = tuple(int(position.exchange is not None) for position in model.positions)
    return [
        Run(model, plan, 1, (500.0, 1000.0)),
        Run(model, tuple(size + 2 for size in plan), 1, (1000.0,), aged=True),
        Run(model, plan, 2, (300.0, 600.0, 900.0), failed=(1,) * len(away), away=away),
        Run(model, model.backed(model.least_plan, model.resources), 1, (1000.0,), aged=True),
    ]


@pytest.mark.parametrize("name", ["bases", "buses", "pool"])
def test_a_run_gives_the_same_after_others_as_on_a_model_of_its_own(name):
    for run in varied_runs(resolve(example(name))):
        (after_others,) = collect_tallies("fast", run, range(1))
        (alone,) = collect_tallies("fast", replace(run, model=resolve(example(name))), range(1))
        np.testing.assert_array_equal(after_others.totals, alone.totals)


def test_the_pilots_and_all_batches_share_one_blueprint(monkeypatch):
    built, build = [], tables._Builder.blueprint
    monkeypatch.setattr(tables._Builder, "blueprint", lambda builder: built.append(builder) or build(builder))
    compare.simulate(example("bases"), engine="fast", jobs=1, replications=8)
    assert len(built) == 1


def test_what_is_cached_does_not_keep_a_model_alive():
    model = resolve(example("bases"))
    tables.blueprint_of(model, aged=True)
    Workload(model, stated_plan(model))
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
