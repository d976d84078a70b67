"""Simulating candidate plans on common random numbers, each only as long as it takes to tell."""

import math
from dataclasses import dataclass

from scipy.special import ndtri

from compare.judging.neighbours import OVERHEAD
from compare.judging.targets import Target, Verdict, is_telling, judge, unmeasured
from compare.staffing.problem import Problem
from meandyn.errors import UpgradeStalls
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment
from sim.experiments.warmup import FIRST_REPLICATIONS, lengthened, plan_window
from sim.runs.options import DEFAULT_PRECISION, Settings
from sim.workers.batches import Window
from sim.workers.executors import Runner

# Stricter than the final 95%, because the search looks many times.
CONFIDENCE = 0.99
# Replications for a first look.
_GLANCE = 6
# The least that is worth a replication's overhead.
_LEAST_EVENTS = 5000
# A run is measured for this many warm-ups, where that leaves so many replications.
_WARMUPS_MEASURED, _FEWEST_LONG_RUNS = 10, 40

FEW_SHELVES = 6
# A confirmation has up to twice the effort of a close call. The margin is to let it succeed four times in five.
CONFIRMATION_EFFORTS, _CONFIRMED = 2, 0.8


@dataclass(frozen=True)
class Effort:
    events: float
    """The most that one plan gets."""
    resolution: float
    """Stop looking once the interval is this share of the shortfall that the target allows."""
    least_saving: float
    """Pass over plans that save less than this share of the cost."""

    def replications(self, run: Experiment) -> int:
        return max(int(self.events / (run.window.events + 2 * OVERHEAD)), FIRST_REPLICATIONS)


def _efforts(problem: Problem, settings: Settings) -> tuple[Effort, Effort]:
    """A coarse one for finding the region, and a fine one for the close calls."""
    events = settings.work_cap / 20 * min((DEFAULT_PRECISION / settings.precision) ** 2, 100)
    # With many shelves a little more margin takes a cheap spare, where with few it may take a dear one.
    resolution = settings.precision / (4 if len(problem.shelves) > FEW_SHELVES else 8)
    return Effort(events / 12, settings.precision, 2e-3), Effort(events, resolution, 1e-5)


class Trials:
    def __init__(self, problem: Problem, runner: Runner) -> None:
        self.problem, self.runner = problem, runner
        self.coarse, self.fine = _efforts(problem, runner.settings)
        self.effort = self.fine
        self.runs: dict[Plan, Experiment | None] = {}
        """None for a plan under which the upgrade never finishes."""
        self.passed: set[Plan] = set()
        self.stall = ""
        self.refuted: set[Plan] = set()

    @property
    def work(self) -> float:
        """Pilots take about three replications' worth."""
        return sum((run.replications + 3) * (run.window.events + OVERHEAD) for run in self.runs.values() if run)

    def settled_runs(self) -> list[Experiment]:
        return [run for run in self.runs.values() if run and run.window.settled]

    def run_of(self, plan: Plan) -> Experiment | None:
        if plan not in self.runs:
            model, settings = self.problem.model, self.runner.settings
            try:
                window = plan_window(model, plan, self.runner, 3 * self.fine.events)
                if window.warmup and not settings.length and window.events < _LEAST_EVENTS:
                    window = lengthened(model, plan, window, _LEAST_EVENTS / window.events)
                run = Experiment(model, plan, self.runner, window, settings.seed)
                run.extend_to(settings.replications or _GLANCE)
                self.runs[plan] = run
                while unmeasured(run, self.problem.target) and self.runs[plan] and self.look_closer(run, self.fine):
                    pass
            except UpgradeStalls as error:
                self.runs[plan], self.stall = None, str(error)
        return self.runs[plan]

    def meets(self, plan: Plan) -> bool:
        """Clearly so. A plan too near the target to call could not be confirmed either."""
        # A plan with no more of anything than one that has failed is not worth a run.
        if any(all(mine <= theirs for mine, theirs in zip(plan, failed, strict=True)) for failed in self.refuted):
            return False
        if self.verdict(plan) == "meets":
            self.passed.add(plan)
        return plan in self.passed

    def verdict(self, plan: Plan) -> Verdict:
        while run := self.run_of(plan):
            verdict = judge(run, self.problem.target, CONFIDENCE)
            if verdict == "misses":
                self.refuted.add(plan)
                return verdict
            decided = _has_spread(run, self.problem.target) and (
                verdict == "meets" or self._is_resolved(run, self.effort) or self._is_hopeless(run)
            )
            if decided or not run.window.settled or not self.look_closer(run):
                return verdict if self.runs[plan] else "misses"
        return "misses"

    def deserves_more(self, confirmation: Experiment) -> bool:
        """Whether it may only have been too short: with the same means, the longest that is allowed would pass."""
        share = confirmation.replications / (CONFIRMATION_EFFORTS * self.fine.replications(confirmation))
        found = ((confirmation.estimate(name), bound) for name, bound in self.problem.target.items())
        would_pass = all(each.mean - each.half_width * math.sqrt(share) >= bound for each, bound in found)
        return share <= 0.5 and would_pass and not self.runner.settings.replications

    def refute(self, plan: Plan, confirmation: Experiment) -> None:
        """The longer run on fresh seeds takes the place of the search's own."""
        self.refuted.add(plan)
        self.runs[plan] = confirmation

    def margin(self, run: Experiment | None, metric: str) -> float:
        """By how much a plan like the run's must clear its bound, for the present effort to show it."""
        width = self.effort.resolution * (1 - self.problem.target[metric])
        if run is not None:
            most = self.runner.settings.replications or self.effort.replications(run)
            width = max(run.estimate(metric).half_width * math.sqrt(min(run.replications / most, 1)), width)
        return _margin(len(self.problem.target)) * width

    def is_precise(self, run: Experiment) -> bool:
        """Whether it has had all the effort that a plan can get, or needs no more."""
        return run.replications >= self.fine.replications(run) or self._is_resolved(run, self.fine)

    def gap(self, plan: Plan, other: Plan, metric: str) -> Estimate | None:
        """The plan's cost or share less the other's, as precisely as it takes to tell. None if it never settles."""
        while (
            (run := self.run_of(plan))
            and (rival := self.run_of(other))
            and (run.window.settled or not rival.window.settled)
        ):
            gap, mean = run.difference(rival, metric, CONFIDENCE), rival.estimate(metric).mean
            shorter = min(run, rival, key=lambda each: each.replications)
            close = gap.half_width <= self.effort.resolution * self._scale(metric, mean)
            worse = gap.low > 0 if metric == "cost" else gap.high < 0
            clear = shorter.replications >= FIRST_REPLICATIONS and (close or not gap.low <= 0 <= gap.high)
            if worse or clear or not self.look_closer(shorter):
                return gap
        return None

    def _scale(self, metric: str, mean: float) -> float:
        """That against which a difference is small."""
        if metric == LEAST_MARGIN:
            return 1 - max(self.problem.target.values()) - min(mean, 0.0)
        return mean / 10 if metric == "cost" else 1 - mean

    def thrifty(self, run: Experiment, replications: float) -> tuple[Window, int]:
        """The work of so many of the run's replications as fewer and longer ones, which waste less on warm-up."""
        window, events = run.window, replications * run.window.events
        if window.warmup and window.length and not self.runner.settings.length:
            factor = min(_WARMUPS_MEASURED * window.warmup / window.length, replications / _FEWEST_LONG_RUNS)
            if factor >= 2:
                window = lengthened(run.model, run.plan, window, factor)
        return window, math.ceil(events / window.events)

    def _is_resolved(self, run: Experiment, effort: Effort) -> bool:
        widths = ((run.estimate(name).half_width, 1 - bound) for name, bound in self.problem.target.items())
        return _has_spread(run, self.problem.target) and all(
            width <= effort.resolution * allowed for width, allowed in widths
        )

    def _is_hopeless(self, run: Experiment) -> bool:
        """Whether even the high end of its interval would be too near the target to show."""
        bounds = self.problem.target.items()
        return any(run.estimate(name).high < min(bound + self.margin(run, name), 1.0) for name, bound in bounds)

    def look_closer(self, run: Experiment, effort: Effort | None = None) -> bool:
        effort = effort or self.effort
        most = effort.replications(run)
        if self.runner.settings.replications or run.replications >= most:
            return False
        window, _ = self.thrifty(run, most)
        if window is not run.window and effort is self.fine and run.replications >= FIRST_REPLICATIONS:
            run.restart(window)
            most = effort.replications(run)
        try:
            run.extend_to(min(max(2 * run.replications, FIRST_REPLICATIONS), most))
        except UpgradeStalls as error:
            self.runs[run.plan], self.stall = None, str(error)
        return True


def _margin(bounds: int) -> float:
    """In half-widths of a close call. It allows for the noise of both runs, and for each bound's chance of failing."""
    error = 1 / math.sqrt(CONFIRMATION_EFFORTS)
    return error + math.hypot(1, error) * float(ndtri(_CONFIRMED ** (1 / bounds)) / ndtri(0.975))


def _has_spread(run: Experiment, target: Target) -> bool:
    """Whether it has seen enough for its intervals to mean something."""
    return run.replications >= FIRST_REPLICATIONS and is_telling(run, target)
