"""The evaluator: it simulates plans on common random numbers, each only for as long as it takes to tell.

Sampling is sequential, as in ranking and selection (Kim and Nelson, 2001): a small first stage, and then twice as many
replications, again and again, until an interval decides or the effort is spent.
"""

import math
from collections.abc import Callable

from scipy.special import ndtri

from compare.judging.targets import Target, Verdict, is_telling, judge, unmeasured
from compare.staffing.effort import OVERHEAD, Effort, coarse_and_fine
from compare.staffing.problem import Problem
from meandyn.errors import UpgradeStalls
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate, paired
from sim.experiments.experiment import Experiment
from sim.experiments.warmup import FEWEST_REPLICATIONS, FIRST_REPLICATIONS, lengthened, plan_window
from sim.workers.batches import Window
from sim.workers.executors import Runner

# This is stricter than the final 95%, because the search tests many times.
CONFIDENCE = 0.99
# A confirmation may take so many fine efforts. The margin is chosen to let it succeed with this probability.
CONFIRMATION_EFFORTS, _POWER = 2, 0.8
_FIRST_STAGE = 6
# A replication with fewer events is not worth its overhead.
_LEAST_EVENTS = 10 * OVERHEAD
# A long run is measured for this many warm-ups, where that leaves so many replications.
_WARMUPS_MEASURED, _FEWEST_LONG_RUNS = 10, 40
# Pilots get so many times the events of the shortest replication so far. A plan that needs more has not settled.
_SLOWEST_SETTLING = 1000
# The cap on a whole search is so many fine efforts. No ordinary search comes near it.
_CAP_ON_WORK = 60


class Evaluator:
    """The runs of one search. All are on the same seeds, but for a failed confirmation that replaces a run."""

    def __init__(self, problem: Problem, runner: Runner) -> None:
        self.problem, self.runner = problem, runner
        self.coarse, self.fine = coarse_and_fine(runner.settings, len(problem.shelves))
        self.runs: dict[Plan, Experiment | None] = {}
        """None stands for a plan under which the upgrade never finishes."""
        self.stall = ""
        """Why the latest such upgrade never finishes."""

    @property
    def is_exhausted(self) -> bool:
        """Whether the runs have reached the cap on work. A run's pilots take about three replications' worth."""
        work = sum((run.replications + 3) * (run.window.events + OVERHEAD) for run in self.runs.values() if run)
        return work > _CAP_ON_WORK * self.fine.events

    def run(self, plan: Plan, rival: Experiment | None = None) -> Experiment | None:
        """Return the plan's run, after its first stage at least. It shares the rival's window if that will do."""
        if plan in self.runs:
            return self.runs[plan]
        problem, settings = self.problem, self.runner.settings
        try:
            run = Experiment(problem.model, plan, self.runner, self._window(plan, rival), settings.seed)
            run.extend_to(settings.replications or (_FIRST_STAGE if run.window.settled else 2))
        except UpgradeStalls as error:
            self.runs[plan], self.stall = None, str(error)
            return None
        self.runs[plan] = run
        while unmeasured(run, problem.target) and self.sample_more(run, self.fine):
            pass
        return self.runs[plan]

    def sample_more(self, run: Experiment, effort: Effort) -> bool:
        """Double the replications, and tell whether the effort allowed that."""
        if self.runner.settings.replications or run.replications >= effort.replications(run.window):
            return False
        if effort is self.fine and run.replications >= FIRST_REPLICATIONS:
            window = self.longer_window(run, effort.replications(run.window))
            if window is not run.window:
                run.restart(window)
        try:
            run.extend_to(min(max(2 * run.replications, FIRST_REPLICATIONS), effort.replications(run.window)))
        except UpgradeStalls as error:
            self.runs[run.plan], self.stall = None, str(error)
            return False
        return True

    def longer_window(self, run: Experiment, replications: float) -> Window:
        """Choose a window for the work of so many of the run's replications. A longer one wastes less on warm-up."""
        window = run.window
        if not window.warmup or not window.length or self.runner.settings.length:
            return window
        factor = min(_WARMUPS_MEASURED * window.warmup / window.length, replications / _FEWEST_LONG_RUNS)
        if factor < 2:
            return window
        return lengthened(run.model, run.plan, window, factor)

    def verdict(self, plan: Plan, effort: Effort, give_up_early: bool = True) -> Verdict:
        """Test the plan against the target. It gives up early once the plan clearly lacks the `margin`."""
        target = self.problem.target
        while run := self.run(plan):
            verdict = judge(run, target, CONFIDENCE)
            if verdict == "misses" or not run.window.settled:
                return verdict
            if _has_spread(run, target) and not run.maybe_overloaded:
                if verdict == "meets" or self.is_precise(run, effort):
                    return verdict
                if give_up_early and self._lacks_margin(run, effort):
                    return verdict
            if not self.sample_more(run, effort) and self.runs[plan]:
                return verdict
        return "misses"

    def gain(
        self, plan: Plan, best: Plan, values: Callable[[Experiment], Floats], tolerance: float, effort: Effort
    ) -> Estimate | None:
        """Estimate by how much the plan's values exceed the best plan's, until the sign is clear or the half-width is
        within the tolerance. None if the plan's fleet never settles, or its upgrade never finishes."""
        while (rival := self.run(best)) and (run := self.run(plan, rival)):
            if rival.window.settled and not run.window.settled:
                return None
            gain = paired(values(run), values(rival), CONFIDENCE)
            shorter = min(run, rival, key=lambda each: each.replications)
            is_decided = gain.low > 0 or gain.half_width <= tolerance
            if gain.high < 0 or (is_decided and shorter.replications >= FIRST_REPLICATIONS):
                return gain
            if not self.sample_more(shorter, effort):
                return gain
        return None

    def margin(self, run: Experiment | None, metric: str, effort: Effort) -> float:
        """Work out by how much a plan like the run's must clear a bound, for this effort to confirm it."""
        half_width = effort.resolution * (1 - self.problem.target[metric])
        if run is not None:
            most = self.runner.settings.replications or effort.replications(run.window)
            at_full_effort = run.estimate(metric).half_width * math.sqrt(min(run.replications / most, 1))
            half_width = max(half_width, at_full_effort)
        return half_width * _half_widths_of_margin(len(self.problem.target))

    def is_precise(self, run: Experiment, effort: Effort) -> bool:
        """Tell whether the run has had all of the effort, or has reached its resolution."""
        target = self.problem.target
        if run.replications >= effort.replications(run.window):
            return True
        is_narrow = all(run.estimate(name).half_width <= effort.resolution * (1 - b) for name, b in target.items())
        return is_narrow and _has_spread(run, target)

    def _lacks_margin(self, run: Experiment, effort: Effort) -> bool:
        bounds = self.problem.target.items()
        return any(run.estimate(name).high < min(bound + self.margin(run, name, effort), 1) for name, bound in bounds)

    def _window(self, plan: Plan, rival: Experiment | None) -> Window:
        model = self.problem.model
        shortest = min((run.window.events for run in self.runs.values() if run), default=math.inf)
        window = plan_window(model, plan, self.runner, min(3 * self.fine.events, _SLOWEST_SETTLING * shortest))
        if rival and rival.window.settled and window.settled and 0 < window.warmup <= rival.window.warmup:
            return rival.window
        if window.warmup and not self.runner.settings.length and window.events < _LEAST_EVENTS:
            return lengthened(model, plan, window, _LEAST_EVENTS / window.events)
        return window


def paired_run(baseline: Experiment, plan: Plan, events: float) -> Experiment | None:
    """Simulate another plan on a finished run's seeds and window, for about so many events.

    Return None if its fleet never settles, or its upgrade never finishes.
    """
    model, window = baseline.model, baseline.window
    count = min(baseline.replications, max(int(events / (window.events + OVERHEAD)), 2 * FEWEST_REPLICATIONS))
    has_fewer = any(plan[server.number] < baseline.plan[server.number] for server in (*model.crews, *model.pools))
    try:
        if has_fewer or model.upgraded:
            # One person fewer can take far longer to show, so the pilots get more events than the run.
            own = plan_window(model, plan, baseline.runner, 10 * max(events, count * window.events))
            if own.warmup > window.warmup or model.upgraded:
                window = own
        if baseline.window.settled and not window.settled:
            return None
        run = Experiment(model, plan, baseline.runner, window, baseline.seed)
        run.extend_to(min(count, max(int(count * baseline.window.events / window.events), FEWEST_REPLICATIONS)))
    except UpgradeStalls:
        return None
    return run


def _half_widths_of_margin(bounds: int) -> float:
    """Allow for the noise of the search's run and of the confirmation, and for each bound's chance of failing."""
    confirmation = 1 / math.sqrt(CONFIRMATION_EFFORTS)
    z = float(ndtri(_POWER ** (1 / bounds)) / ndtri(0.975))
    return confirmation + z * math.hypot(1, confirmation)


def _has_spread(run: Experiment, target: Target) -> bool:
    """Tell whether the run has seen enough for its intervals to mean something."""
    return run.replications >= FIRST_REPLICATIONS and is_telling(run, target)
