"""What stands behind a chosen plan: fresh seeds, the other engine, its neighbours and its rivals."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from compare.judging.targets import pareto_front
from compare.staffing.problem import Plan, moved
from compare.staffing.trials import Trials
from meandyn import limits
from meandyn.errors import UpgradeStalls
from sim.experiments.estimates import Estimate, paired
from sim.experiments.experiment import MOST_REPLICATIONS, Experiment
from sim.experiments.warmup import FIRST_REPLICATIONS, plan_window
from sim.workers.executors import Runner

_SEED_STRIDE = 1_000_003
_CROSS_CHECK_EVENTS = 160_000


def confirmation(trials: Trials, plan: Plan, attempt: int) -> Experiment:
    """One run on seeds that the search never saw. Its size is set beforehand: peeking would spoil the 95%."""
    searched, runner = trials.run_of(plan), trials.runner
    assert searched
    settings = runner.settings
    ratios = [searched.excess(settings.precision)]
    for metric, bound in trials.problem.target.items():
        found = searched.estimate(metric)
        ratios.append(2.5 * found.half_width / max(found.mean - bound, 1e-12))
    affordable = min(4 * trials.fine.events / searched.window.events, MOST_REPLICATIONS)
    wanted = max(min(searched.replications * max(*ratios, 1) ** 2, affordable), 2 * FIRST_REPLICATIONS)
    run = Experiment(searched.model, searched.plan, runner, searched.window, settings.seed + attempt * _SEED_STRIDE)
    run.extend_to(settings.replications or math.ceil(wanted), "Confirming on fresh seeds")
    return run


def cross_check(confirmed: Experiment, metric: str) -> dict[str, Any] | None:
    """Both engines on the same seeds, over runs short enough for SimPy. None if even one is too long."""
    model, plan, window, runner = confirmed.model, confirmed.plan, confirmed.window, confirmed.runner
    if model.is_long_run and (share := _CROSS_CHECK_EVENTS / 4 / window.events) < 1:
        window = replace(
            window,
            warmup=window.warmup * share,
            length=(window.length or 0) * share,
            events=window.events * share,
        )
    if (
        runner.settings.engine == "simpy"
        or window.events > 5 * _CROSS_CHECK_EVENTS
        or model.slots > limits.SIMPY_SLOTS / 2
    ):
        return None
    count = int(max(min(_CROSS_CHECK_EVENTS / window.events, confirmed.replications, 200), 4))
    compiled = Experiment(model, plan, runner, window, confirmed.seed)
    compiled.extend_to(count)
    with Runner(replace(runner.settings, engine="simpy")) as other:
        agents = Experiment(model, plan, other, window, confirmed.seed)
        agents.extend_to(count, "Cross-checking on SimPy")
    gap = paired(agents.samples[metric], compiled.samples[metric], confidence=0.999)
    return {
        "metric": metric,
        "simpy": agents.estimate(metric).mean,
        "fast": compiled.estimate(metric).mean,
        "replications": count,
        "agrees": bool(gap.low - 1e-9 <= 0 <= gap.high + 1e-9),
    }


def margins(trials: Trials, plan: Plan, confirmed: Experiment) -> pd.DataFrame:
    """What one more, and one fewer, of each resource changes, paired with the plan itself."""
    rows, problem, runner = [], trials.problem, confirmed.runner
    events = 1.5 * trials.fine.events / max(2 * len(plan), 10)
    count = min(confirmed.replications, max(int(events / (confirmed.window.events + 500)), 8))
    for index, key in enumerate(problem.keys):
        runner.settings.report("Trying one more and one fewer", index, len(plan))
        for step in (1, -1) if plan[index] > problem.least[index] else (1,):
            rival = _neighbour(
                trials,
                moved(plan, index, step),
                confirmed,
                count,
                riskier=step < 0 and index not in problem.stocks,
            )
            gain, cost = (
                paired(rival.samples[name], confirmed.samples[name]) if rival else Estimate(np.nan, np.nan, np.nan)
                for name in (problem.metric, "cost")
            )
            rows.append((key, step, *gain, cost.mean))
    return pd.DataFrame(rows, columns=["resource", "change", *Estimate._fields, "cost"])


def _neighbour(trials: Trials, plan: Plan, confirmed: Experiment, count: int, riskier: bool) -> Experiment | None:
    model, whole, window, runner = confirmed.model, trials.problem.whole(plan), confirmed.window, confirmed.runner
    try:
        if riskier or model.upgraded:
            # One person fewer can take far longer to show.
            own = plan_window(model, whole, runner, trials.fine.events)
            window = own if own.warmup > window.warmup or model.upgraded else window
        run = Experiment(model, whole, runner, window, confirmed.seed)
        run.extend_to(max(min(count, int(count * confirmed.window.events / window.events)), min(count, 4)))
    except UpgradeStalls:
        return None
    return run if window.settled else None


def frontier(trials: Trials) -> pd.DataFrame:
    """The plans tried that no other beats on both cost and the leading metric; the search's own estimates."""
    problem, ample = trials.problem, trials.problem.ample()
    runs = {plan: run for plan, run in trials.runs.items() if run and run.window.settled and plan != ample}
    rows = [
        (run.estimate("cost").mean, *problem.size(plan), *run.estimate(problem.metric), *plan)
        for plan, run in runs.items()
    ]
    table = pd.DataFrame(rows, columns=["cost", "people", "spares", *Estimate._fields, *problem.keys])
    outlay = table["cost"] if problem.priced else table["people"] + table["spares"] / (table["spares"].max() + 1)
    table = table.assign(outlay=outlay).loc[pareto_front(outlay.tolist(), table["mean"].tolist())]
    return table.sort_values("outlay").drop(columns="outlay").reset_index(drop=True)
