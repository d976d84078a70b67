"""What one plan delivers in one world: by the corrected method where that has an answer, or by simulation."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from compare.assurance.scores import Scale
from compare.judging.neighbours import OVERHEAD
from compare.judging.targets import Target
from meandyn.corrected.method import find_steady_state
from meandyn.errors import MethodUnavailable, UpgradeStalls
from meandyn.model.model import Model
from meandyn.model.names import bare
from meandyn.model.uncertainty import Uncertainty
from meandyn.values.distributions import Floats
from sim.experiments.experiment import Experiment
from sim.experiments.warmup import FEWEST_REPLICATIONS, plan_window
from sim.workers.batches import Window
from sim.workers.executors import Runner

# A simulated probe only has to show the lie of the land. It gets this share of a check's events.
_ROUGH = 0.25
# A world may take far longer to settle than the best guess does. Its pilots' cap is this many times its events.
_PATIENCE = 30
# Where the corrected method needs more sweeps than this at the best guess, it is slower than simulation, and less true.
_QUICK = 12
# Where a replication has more events than this, only so many worlds get pilots, and each so many replications.
_LONG_RUN, _PILOTED, _FEWEST_LONG_RUNS = 200_000, 2, 2


@dataclass(frozen=True)
class Probe:
    model: Model
    scores: Floats
    errors: Floats
    """Standard errors of the scores."""
    totals: Floats
    """For one hour."""
    settled: bool = True


class Prober:
    def __init__(
        self, uncertainty: Uncertainty, run: Experiment, target: Target, runner: Runner, events: float
    ) -> None:
        """`run` is the plan at the best guess. `events` are for each simulated check."""
        self.uncertainty, self.run, self.target, self.scale = uncertainty, run, dict(target), Scale(target)
        self._runner, self._events = runner, events
        self._windows: list[Window] = []
        self._is_analytic = "restored_in_time" not in map(bare, target) and _settles_quickly(run)

    def rough(self, world: Floats) -> Probe:
        """Simulations share a seed here, so that two worlds differ by little but their inputs."""
        model, plan = self._model_in(world), self.run.plan
        with suppress(MethodUnavailable):
            if self._is_analytic:
                answer = find_steady_state(model, plan, max_iterations=2 * _QUICK).answer()
                metrics = answer.metrics(model, plan)
                shares = np.nan_to_num([metrics[name] for name in self.target])
                totals = answer.totals / answer.totals[model.books.hours]
                return Probe(model, self.scale.scores(shares), np.zeros(len(shares)), totals)
        return self._simulated(model, self.run.seed, _ROUGH * self._events)

    def checked(self, world: Floats, seed: int) -> Probe:
        return self._simulated(self._model_in(world), seed, self._events)

    def of_run(self, run: Experiment) -> Probe:
        samples = [values[~np.isnan(values)] for values in map(run.values, self.target)]
        means = np.array([values.mean() if len(values) else 0.0 for values in samples])
        errors = np.array([values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else 0.0 for values in samples])
        return Probe(run.model, *self.scale.of_estimates(means.clip(0, 1), errors), run.counts.mean, run.window.settled)

    def _model_in(self, world: Floats) -> Model:
        return replace(self.uncertainty.model_in(world), target=self.target)

    def _simulated(self, model: Model, seed: int, events: float) -> Probe:
        plan, nothing = self.run.plan, np.zeros(len(self.target))
        try:
            is_long = model.is_long_run and self.run.window.events > max(events / FEWEST_REPLICATIONS, _LONG_RUN)
            run = Experiment(model, plan, self._runner, self._window(model, events, is_long), seed)
            fewest = _FEWEST_LONG_RUNS if is_long else FEWEST_REPLICATIONS
            run.extend_to(max(int(events / (run.window.events + OVERHEAD)), fewest))
        except UpgradeStalls:
            return Probe(model, self.scale.scores(nothing), nothing, self.run.counts.mean)
        return self.of_run(run)

    def _window(self, model: Model, events: float, is_long: bool) -> Window:
        if not is_long or len(self._windows) < _PILOTED:
            cap = _PATIENCE * max(events, self.run.window.events)
            self._windows.append(plan_window(model, self.run.plan, self._runner, cap))
        if not is_long:
            return self._windows[-1]
        longest = max(self.run.window, *self._windows, key=lambda window: window.warmup)
        return replace(longest, length=longest.warmup or longest.length)


def _settles_quickly(run: Experiment) -> bool:
    with suppress(MethodUnavailable):
        return find_steady_state(run.model, run.plan, max_iterations=_QUICK + 1).network.iterations <= _QUICK
    return False
