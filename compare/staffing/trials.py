"""Simulating candidate plans on common random numbers, each only as long as it takes to tell."""

from dataclasses import dataclass

from compare.judging.targets import Verdict, judge
from compare.staffing.problem import Plan, Problem
from meandyn.errors import UpgradeStalls
from sim.experiments.estimates import paired
from sim.experiments.experiment import ENOUGH_SHORTFALLS, Experiment
from sim.experiments.warmup import FIRST_REPLICATIONS, lengthened, plan_window
from sim.workers.executors import Runner

# Stricter than the final 95%, because the search looks many times.
_CONFIDENCE = 0.99
_GLANCE = 6
_EVENTS_TO_TRUST_NO_SHORTFALL = 200_000


@dataclass(frozen=True)
class Effort:
    events: float
    """The most that one plan gets."""
    resolution: float
    """Stop looking once the interval is this share of the shortfall that the target allows."""
    least_saving: float
    """Pass over moves that save less than this share of the price."""

    probes: int
    """How many plans to try before giving up on an improvement."""

    @property
    def replications(self) -> int:
        return int(min(self.events / 1500, 50_000))


def _efforts(problem: Problem, runner: Runner) -> tuple[Effort, Effort]:
    """A coarse one for finding the region, and a fine one for the close contenders."""
    settings = runner.settings
    events = settings.work_cap / 30 * min((0.05 / settings.precision) ** 2, 100)
    # With many stocks, each step nearer to the target saves many spares.
    events *= min(max(len(problem.keys) / 12, 1), 3)
    return Effort(events / 8, settings.precision, 0.003, 10), Effort(events, settings.precision / 8, 0.0, 30)


class Trials:
    def __init__(self, problem: Problem, runner: Runner) -> None:
        self.problem, self.runner = problem, runner
        self.coarse, self.fine = _efforts(problem, runner)
        self.effort = self.fine
        self.runs: dict[Plan, Experiment | None] = {}
        """None for a plan under which the upgrade never finishes."""
        self.passed: set[Plan] = set()
        self.refuted: set[Plan] = set()
        self.too_near: set[Plan] = set()
        self.bar = dict(problem.target)
        """The target, raised each time fresh seeds show the search to have been too hopeful."""
        self.stall = ""
        self._pilot_work = 0.0

    @property
    def work(self) -> float:
        return self._pilot_work + sum(run.work + 500 * run.replications for run in self.runs.values() if run)

    def run_of(self, plan: Plan) -> Experiment | None:
        if plan not in self.runs:
            model, whole, settings = self.problem.model, self.problem.whole(plan), self.runner.settings
            try:
                window = plan_window(model, whole, self.runner, 3 * self.fine.events)
                self._pilot_work += 3 * window.events
                if window.warmup and not settings.length and window.events < 5000:
                    window = lengthened(model, whole, window, 5000 / window.events)
                run = Experiment(model, whole, self.runner, window, settings.seed)
                run.extend_to(settings.replications or _GLANCE)
                self.runs[plan] = run
            except UpgradeStalls as error:
                self.runs[plan], self.stall = None, str(error)
        return self.runs[plan]

    def meets(self, plan: Plan) -> bool:
        """Clearly so. A plan too near the target to call could not be confirmed either."""
        verdict = "misses" if self._is_doomed(plan) else self.verdict(plan)
        if verdict != "misses":
            (self.passed if verdict == "meets" else self.too_near).add(plan)
        return verdict == "meets"

    def verdict(self, plan: Plan) -> Verdict:
        target = self.bar
        while run := self.run_of(plan):
            verdict = judge(run, target, _CONFIDENCE)
            trusted = run.replications >= FIRST_REPLICATIONS and (
                run.model.never_down
                or run.runs_with_shortfall() >= ENOUGH_SHORTFALLS
                or run.work > _EVENTS_TO_TRUST_NO_SHORTFALL
            )
            if verdict == "misses":
                self.refuted.add(plan)
                return verdict
            resolved = all(
                run.estimate(m).half_width <= self.effort.resolution * (1 - bound) for m, bound in target.items()
            )
            if (trusted and (verdict == "meets" or resolved)) or not run.window.settled or not self._look_closer(plan):
                return verdict if self.runs[plan] else "misses"
        return "misses"

    def cost_order(self, plan: Plan, other: Plan) -> int:
        """-1 if the plan is the cheaper, 1 if the dearer, 0 if they cannot be told apart."""
        while (run := self.run_of(plan)) and (rival := self.run_of(other)) and run.window.settled:
            gap = paired(run.samples["cost"], rival.samples["cost"], _CONFIDENCE)
            fewer = min((plan, run), (other, rival), key=lambda pair: pair[1].replications)
            enough = fewer[1].replications >= FIRST_REPLICATIONS
            if gap.low > 0:
                return 1
            close = gap.half_width <= self.effort.resolution / 10 * rival.estimate("cost").mean
            if (enough and (gap.high < 0 or close)) or not self._look_closer(fewer[0]):
                return -1 if gap.high < 0 else 0
        return 1

    def mean_cost(self, plan: Plan) -> float:
        run = self.runs.get(plan)
        return run.estimate("cost").mean if run else float("inf")

    def _is_doomed(self, plan: Plan) -> bool:
        """A plan with no more of anything than one that has failed."""
        return any(all(mine <= theirs for mine, theirs in zip(plan, failed, strict=True)) for failed in self.refuted)

    def _look_closer(self, plan: Plan) -> bool:
        run = self.runs[plan]
        if run is None or self.runner.settings.replications:
            return False
        most = max(int(min(self.effort.events / run.window.events, self.effort.replications)), FIRST_REPLICATIONS)
        if run.replications >= most:
            return False
        try:
            run.extend_to(min(max(2 * run.replications, FIRST_REPLICATIONS), most))
        except UpgradeStalls as error:
            self.runs[plan], self.stall = None, str(error)
        return True
