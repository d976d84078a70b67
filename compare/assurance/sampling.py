"""What one plan delivers in one input sample: by the corrected method where that has an answer, or by simulation."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from compare.assurance.scores import Scale
from compare.judging.targets import Target
from compare.staffing.effort import OVERHEAD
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

# A simulated design point only has to show the surface's shape, so it gets this share of a calibration point's events.
_DESIGN_SHARE = 0.25
# A sample may take far longer to settle than the best guess does. Its pilots' cap is this many times its events.
_PILOT_CAP = 30
# Where the corrected method needs more iterations at the best guess, it is slower than simulation, and less true.
_FEW_ITERATIONS = 12
# Where a replication has more events than this, only so many samples get pilots, and each so many replications.
_LONG_RUN, _PILOTED, _FEWEST_LONG_RUNS = 200_000, 2, 2


@dataclass(frozen=True)
class Response:
    """The plan's score on each bound in one input sample."""

    model: Model
    scores: Floats
    standard_errors: Floats
    totals: Floats
    """For one hour."""
    settled: bool = True


class Sampler:
    """It works out or simulates the response of one plan in any input sample."""

    def __init__(
        self, uncertainty: Uncertainty, run: Experiment, target: Target, runner: Runner, events: float
    ) -> None:
        """`run` is the plan at the best guess. `events` are for each calibration point."""
        self.uncertainty, self.run, self.target, self.scale = uncertainty, run, dict(target), Scale(target)
        self._runner, self._events = runner, events
        self._windows: list[Window] = []
        self._is_analytic = "restored_in_time" not in map(bare, target) and _converges_quickly(run)

    def approximate(self, sample: Floats) -> Response:
        """Give a quick response, for a design point. Simulations share a seed here, to keep the surface smooth."""
        model, plan = self._model_in(sample), self.run.plan
        with suppress(MethodUnavailable):
            if self._is_analytic:
                answer = find_steady_state(model, plan, max_iterations=2 * _FEW_ITERATIONS).answer()
                metrics = answer.metrics(model, plan)
                shares = np.nan_to_num([metrics[name] for name in self.target])
                totals = answer.totals / answer.totals[model.books.hours]
                return Response(model, self.scale.scores(shares), np.zeros(len(shares)), totals)
        return self._simulated(model, self.run.seed, _DESIGN_SHARE * self._events)

    def simulate(self, sample: Floats, seed: int) -> Response:
        """Give the simulated response, for a calibration point."""
        return self._simulated(self._model_in(sample), seed, self._events)

    def of_run(self, run: Experiment) -> Response:
        """Read the response from a finished run."""
        means, errors = np.zeros((2, len(self.target)))
        for place, metric in enumerate(self.target):
            values = run.values(metric)[~np.isnan(run.values(metric))]
            if len(values):
                means[place] = values.mean()
            if len(values) > 1:
                errors[place] = values.std(ddof=1) / len(values) ** 0.5
        scores, standard_errors = self.scale.of_estimates(means.clip(0, 1), errors)
        return Response(run.model, scores, standard_errors, run.counts.mean, run.window.settled)

    def _model_in(self, sample: Floats) -> Model:
        return replace(self.uncertainty.model_in(sample), target=self.target)

    def _simulated(self, model: Model, seed: int, events: float) -> Response:
        is_long = model.is_long_run and self.run.window.events > max(events / FEWEST_REPLICATIONS, _LONG_RUN)
        fewest = _FEWEST_LONG_RUNS if is_long else FEWEST_REPLICATIONS
        try:
            run = Experiment(model, self.run.plan, self._runner, self._window(model, events, is_long), seed)
            run.extend_to(max(int(events / (run.window.events + OVERHEAD)), fewest))
        except UpgradeStalls:
            nothing = np.zeros(len(self.target))
            return Response(model, self.scale.scores(nothing), nothing, self.run.counts.mean)
        return self.of_run(run)

    def _window(self, model: Model, events: float, is_long: bool) -> Window:
        if not is_long or len(self._windows) < _PILOTED:
            cap = _PILOT_CAP * max(events, self.run.window.events)
            self._windows.append(plan_window(model, self.run.plan, self._runner, cap))
        if not is_long:
            return self._windows[-1]
        longest = max(self.run.window, *self._windows, key=lambda window: window.warmup)
        return replace(longest, length=longest.warmup or longest.length)


def _converges_quickly(run: Experiment) -> bool:
    with suppress(MethodUnavailable):
        steady_state = find_steady_state(run.model, run.plan, max_iterations=_FEW_ITERATIONS + 1)
        return steady_state.network.iterations <= _FEW_ITERATIONS
    return False
