"""Random combinations of all features."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import compare
import meandyn
from meandyn.dynamics.formulas import stated_plan
from meandyn.errors import MethodUnavailable, UpgradeStalls
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import made_exponential
from sim.agents.replication import Replication
from sim.experiments.estimates import paired
from sim.runs.run import Run
from tests.fleets import any_scenario, assert_conserved, random_scenario, seeds
from tests.refusals import assert_stall_is_called_for, has_an_instant_step

SHORT = {"replications": 3, "length": 2000, "warmup": 200, "jobs": 1}


def simulated(scenario, **options):
    try:
        return compare.simulate(scenario, **options)
    except UpgradeStalls as error:
        assert_stall_is_called_for(scenario, error)
        pytest.skip("the upgrade stalls, as its loads allow")


@pytest.mark.parametrize("seed", seeds(30, 300))
def test_simulated_parts_are_conserved(seed, engine):
    scenario = any_scenario(seed)
    result = simulated(scenario, engine=engine, **SHORT)
    assert_conserved(scenario, result.timeline, 1e-6)
    assert np.isfinite(result.metrics["mean"]).all()


def assert_every_site_has_ordered_what_it_lacks(model, fleet):
    """Its stock, orders and local repairs, less its slots that are known to lack a good part, stay as at the start."""
    for shelf, users in model.users.items():
        if shelf.site and all(route.orders for route in users[0].original.routes):
            level = [total.level for total in fleet.world.books]
            on_order = sum(level[position.supply.shipping.present] for position in users)
            lacking = sum(level[position.exchange.failed] + level[position.exchange.empty] for position in users)
            rushed = sum(slots_served_by_rush_orders(position, fleet) for position in users)
            assert level[shelf.stock] + on_order - lacking + rushed == shelf.stated


def slots_served_by_rush_orders(position, fleet):
    if not (rush := position.emergency):
        return 0
    crew = fleet.resources.crews[rush.swap.crew]
    swaps = [job for job in (*crew.in_hand, *(job for _, job in crew._queue)) if job.name == rush.swap.name]
    return fleet.world.books[rush.delivery.present].level + len(swaps)


@pytest.mark.parametrize("seed", range(25))
def test_at_every_moment_no_crew_is_over_its_size_and_no_stock_below_zero(seed):
    scenario = any_scenario(seed)
    model = resolve(scenario)
    fleet = Replication(Run(model, stated_plan(model), seed, ()), 0)
    levels = []
    while (now := fleet.env.peek()) < 1000:
        fleet.run_until(np.nextafter(now, np.inf))
        levels.append({state.name: sum(fleet.world.books[at].level for at in state.accounts) for state in model.states})
        assert all(stock.shelf >= 0 for stock in (fleet.resources.pools | fleet.resources.shelves).values())
        assert_every_site_has_ordered_what_it_lacks(model, fleet)
    assert_conserved(scenario, pd.DataFrame(levels), 0)


@pytest.mark.parametrize("seed", seeds(60, 400))
def test_the_engines_repeat_each_other(seed):
    scenario = any_scenario(seed, ties=False)
    agents, kernel = (simulated(scenario, engine=engine, seed=seed, **SHORT) for engine in ("simpy", "fast"))
    pd.testing.assert_frame_equal(agents.samples, kernel.samples, rtol=1e-9, atol=1e-9)
    pd.testing.assert_frame_equal(agents.timeline, kernel.timeline, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("seed", seeds(8, 80))
def test_with_ties_the_engines_agree_statistically(seed):
    effort = SHORT | {"replications": 40}
    agents, kernel = (simulated(any_scenario(seed), engine=engine, **effort).samples for engine in ("simpy", "fast"))
    for metric in ("operable", "fully_working", "cost", "crews.crew0.utilisation", "parts.part0.removal_rate"):
        gap = paired(agents[metric].to_numpy(), kernel[metric].to_numpy(), confidence=0.9999)
        slack = 1e-9 * max(1, agents[metric].mean())
        assert gap.low - slack <= 0 <= gap.high + slack, metric


@pytest.mark.parametrize("seed", seeds(40, 200))
def test_the_kolmogorov_equations_conserve_parts_and_are_exact_when_they_say_so(seed):
    scenario = made_exponential(random_scenario(seed))
    calendars = {"load": None} | {f"crews.{name}.shift": None for name in scenario.crews}
    calendars |= {f"parts.{name}.{key}": None for name in scenario.parts for key in ("overhaul", "failed_at_start")}
    scenario = scenario.with_changes(
        calendars | {f"parts.{name}": None for name in list(scenario.parts)[1:]} | {"units": 2}
    )
    if has_an_instant_step(scenario):
        with pytest.raises(MethodUnavailable, match="take no time"):
            meandyn.solve(scenario, "kolmogorov")
        return
    solution = meandyn.solve(scenario, "kolmogorov")
    assert_conserved(scenario, solution.states.T, 1e-5)
    if "are exact" in solution.notes[0]:
        result = compare.simulate(scenario, engine="fast", replications=400, length=1e5, jobs=1)
        gap = result.metrics["mean"]["operable"] - solution.metrics["mean"]["operable"]
        assert abs(gap) <= 4 * result.samples["operable"].sem()


@pytest.mark.slow
def test_the_kernel_stays_within_its_tables(tmp_path):
    script = (
        "import compare, contextlib, meandyn.errors; from tests.fleets import any_scenario\n"
        # Seed 202 has a crew that is overloaded for good, so its pilots would run to the cap on work.
        "for seed in sorted(set(range(300)) - {202}):\n"
        "    with contextlib.suppress(meandyn.errors.UpgradeStalls):\n"
        "        compare.simulate(any_scenario(seed), engine='fast', replications=2, jobs=1)\n"
    )
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=checked, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
