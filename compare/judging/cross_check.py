"""A check of the fast engine against SimPy, on the same seeds."""

import math
from dataclasses import replace
from typing import Any

from meandyn import limits
from sim.experiments.experiment import Experiment
from sim.experiments.warmup import FEWEST_REPLICATIONS
from sim.workers.executors import Runner

# The engines repeat each other event for event, so a second or two of SimPy shows as much as a minute.
_CROSS_CHECK_EVENTS, _LONGEST_CROSS_CHECK = 40_000, 800_000


def cross_check(run: Experiment, metric: str, most_events: float = math.inf) -> dict[str, Any] | None:
    """Both engines on the same seeds, over runs short enough for SimPy. None if even one is too long."""
    model, window, runner = run.model, run.window, run.runner
    events = min(_CROSS_CHECK_EVENTS, most_events)
    if model.is_long_run and (share := events / FEWEST_REPLICATIONS / window.events) < 1:
        window = replace(
            window, warmup=window.warmup * share, length=(window.length or 0) * share, events=window.events * share
        )
    if (
        runner.settings.engine == "simpy"
        or window.events > _LONGEST_CROSS_CHECK
        or model.slots > limits.SIMPY_SLOTS / 2
    ):
        return None
    # Fitting out a slot takes about as long as an event.
    count = int(max(min(events / (window.events + model.slots), run.replications, 200), 2))
    compiled = Experiment(model, run.plan, runner, window, run.seed)
    compiled.extend_to(count)
    with Runner(replace(runner.settings, engine="simpy")) as other:
        agents = Experiment(model, run.plan, other, window, run.seed)
        agents.extend_to(count, "Cross-checking on SimPy")
    gap = agents.difference(compiled, metric, confidence=0.999)
    return {
        "metric": metric,
        "simpy": agents.estimate(metric).mean,
        "fast": compiled.estimate(metric).mean,
        "replications": count,
        "agrees": not (gap.low > 1e-9 or gap.high < -1e-9),
    }


def cross_check_note(check: dict[str, Any] | None) -> str:
    if check is None:
        return "It is too large to cross-check on SimPy."
    if check["agrees"]:
        return f"SimPy repeated {check['replications']} short runs on the same seeds, and agrees."
    return "The two engines disagree on it, which is a fault in meandyn. Use the simpy engine."
