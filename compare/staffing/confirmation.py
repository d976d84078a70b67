"""The run on fresh seeds that the search's winner must pass. Its size is set beforehand, as peeking spoils the 95%."""

import math

from compare.staffing.evaluator import CONFIRMATION_EFFORTS, Evaluator
from meandyn.model.resources import Plan
from meandyn.results.costs import outlay
from sim.experiments.estimates import student
from sim.experiments.experiment import MOST_REPLICATIONS, Experiment
from sim.experiments.warmup import FIRST_REPLICATIONS
from sim.runs.options import Settings

_SEED_STRIDE = 1_000_003
# A confirmation is sized so that the plan's expected margin is this many of its own half-widths.
_HALF_WIDTHS = 1.8


def fresh_seed(settings: Settings, attempt: int) -> int:
    """Choose a seed that neither the search nor another attempt has used."""
    return settings.seed + attempt * _SEED_STRIDE


def confirmation(evaluator: Evaluator, plan: Plan, pilot: Experiment, attempt: int) -> Experiment:
    """Simulate the plan on fresh seeds. `pilot` is the search's run of that plan, or of one close to it."""
    settings, window = evaluator.runner.settings, pilot.window
    replications = settings.replications
    if replications is None:
        wanted = max(pilot.replications * _narrowing(evaluator, plan, pilot) ** 2, 2 * FIRST_REPLICATIONS)
        affordable = min(CONFIRMATION_EFFORTS * evaluator.fine.events / pilot.window.events, MOST_REPLICATIONS)
        wanted = max(min(wanted, affordable), FIRST_REPLICATIONS)
        window = evaluator.longer_window(pilot, wanted)
        replications = math.ceil(wanted * pilot.window.events / window.events)
    run = Experiment(pilot.model, plan, evaluator.runner, window, fresh_seed(settings, attempt))
    run.extend_to(replications, "Confirming on fresh seeds")
    return run


def _narrowing(evaluator: Evaluator, plan: Plan, pilot: Experiment) -> float:
    """Work out how many times narrower than the pilot's the confirmation's intervals must be."""
    factors = [1.0, pilot.excess(evaluator.runner.settings.precision)]
    prices = pilot.model.prices
    for metric, bound in evaluator.problem.target.items():
        found = pilot.estimate(metric)
        # The search stops sampling as soon as a plan seems to hold, which flatters it: take off a standard error.
        margin = abs(found.mean - bound) - found.half_width / 2
        if pilot.plan != plan:
            margin = evaluator.margin(pilot, metric, evaluator.fine)
        factors.append(_HALF_WIDTHS * found.half_width / max(margin, 1e-12))
    if prices.budget is not None:
        spent = student(outlay(pilot.samples))
        margin = max(prices.budget - spent.mean, 1e-9 * max(prices.budget, 1.0))
        factors.append(_HALF_WIDTHS * spent.half_width / margin)
    return max(factors)
