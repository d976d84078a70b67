"""The run on fresh seeds that a chosen plan must pass."""

from compare.staffing.search import Search
from compare.staffing.trials import CONFIRMATION_EFFORTS
from meandyn.results.costs import outlay
from sim.experiments.estimates import student
from sim.experiments.experiment import MOST_REPLICATIONS, Experiment
from sim.experiments.warmup import FIRST_REPLICATIONS
from sim.runs.options import Settings

_SEED_STRIDE = 1_000_003
# A confirmation is sized for a margin of this many of its own half-widths.
_HALF_WIDTHS = 1.8


def fresh_seed(settings: Settings, attempt: int) -> int:
    return settings.seed + attempt * _SEED_STRIDE


def confirmation(search: Search, attempt: int) -> Experiment:
    """One run on seeds that the search never saw. Its size is set beforehand: peeking would spoil the 95%."""
    searched, runner, settings = search.basis(), search.trials.runner, search.trials.runner.settings
    assert searched and search.best is not None
    ratios = [1.0, searched.excess(settings.precision)]
    for metric, bound in search.problem.target.items():
        found = searched.estimate(metric)
        # The search stops looking as soon as a plan seems to hold, which flatters it: take off a standard error.
        seen = abs(found.mean - bound) - found.half_width / 2
        margin = seen if searched.plan == search.best else search.trials.margin(searched, metric)
        ratios.append(_HALF_WIDTHS * found.half_width / max(margin, 1e-12))
    if (budget := searched.model.prices.budget) is not None:
        spent = student(outlay(searched.samples))
        ratios.append(_HALF_WIDTHS * spent.half_width / max(budget - spent.mean, 1e-9 * max(budget, 1.0)))
    affordable = min(CONFIRMATION_EFFORTS * search.trials.fine.events / searched.window.events, MOST_REPLICATIONS)
    wanted = max(
        min(max(searched.replications * max(ratios) ** 2, 2 * FIRST_REPLICATIONS), affordable), FIRST_REPLICATIONS
    )
    window, count = (
        (searched.window, settings.replications) if settings.replications else search.trials.thrifty(searched, wanted)
    )
    run = Experiment(searched.model, search.best, runner, window, fresh_seed(settings, attempt))
    run.extend_to(count, "Confirming on fresh seeds")
    return run
