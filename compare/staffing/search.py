"""Local search over all crews, spares and pools at once."""

from compare.staffing.guide import Guide, Line
from compare.staffing.moves import Probe, probes
from compare.staffing.problem import Plan, Problem
from compare.staffing.trials import Effort, Trials
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

_HOPELESS = 10
_SLIGHT = 0.001


class Search:
    def __init__(self, problem: Problem, runner: Runner) -> None:
        self.problem, self.trials, self._guide = problem, Trials(problem, runner), Guide(problem)
        self.best: Plan | None = None
        self.exhausted = False
        """True if the cap on work ended the search before it ran out of plans to try."""
        self._cheapest: Plan | None = None
        self._held: set[Plan] = set()
        self._budget = 0.0

    def run(self) -> None:
        self.trials.effort = self.trials.coarse
        self.best = next((plan for plan in self.problem.ever_larger() if self.trials.meets(plan)), self.problem.ample())
        allowance = self.trials.fine.events * min(max(2 * len(self.problem.keys), 11), 20)
        # Cutting the coarse search short would leave whole people too many, so it is never given less.
        self._descend(self.trials.coarse, allowance / self.trials.runner.settings.work_share)
        self._descend(self.trials.fine, allowance)

    def reject_best(self, confirmation: Experiment) -> bool:
        """Fresh seeds did not bear the winner out. Fall back on the next, and say whether there is one."""
        assert self.best is not None
        trials, problem, loser = self.trials, self.problem, self.best
        trials.refuted.add(loser)
        for metric, bound in problem.target.items():
            miss = max(bound - confirmation.estimate(metric).low, 0.0)
            trials.bar[metric] += min(1.5 * miss, (1 - trials.bar[metric]) / 10)
        line = Line(self._guide, loser)
        safer = [plan for position in (1, 2, 4, 8, 16, 32, 64) if (plan := line.at(position))]
        safer += [tuple(size + step * (size > 0) for size in loser) for step in (1, 2)]
        candidates = sorted({*safer, *trials.passed}, key=problem.rank)
        candidates = [plan for plan in candidates if problem.cost_is_known or problem.rank(plan) > problem.rank(loser)]
        self.best = next((plan for plan in candidates if trials.meets(plan)), None)
        if self.best is None:
            self.best = loser
        return self.best != loser

    def _descend(self, effort: Effort, allowance: float) -> None:
        assert self.best is not None
        self.trials.effort, self._budget, self.exhausted = effort, self.trials.work + allowance, False
        self.trials.too_near.clear()
        self._held, self._cheapest = {self.best}, self.best
        while winner := self._first_improvement(self.best):
            self._slide(winner)

    def _first_improvement(self, best: Plan) -> Probe | None:
        effort = self.trials.effort
        allowed = max((1 - bound for bound in self.problem.target.values()), default=1.0)
        hopeless = _HOPELESS * max(self._guide.shortfall(best), allowed)
        for probe in probes(self.problem, self._guide, best, effort.least_saving)[: effort.probes]:
            worthwhile = self._guide.shortfall(probe.plan) < hopeless and not self._is_a_lost_cause(probe.plan, best)
            if worthwhile and self._try(probe.plan):
                return probe
        return None

    def _is_a_lost_cause(self, plan: Plan, best: Plan) -> bool:
        """It saves next to nothing, and looks worse than a plan with the same crews that was too near to call."""
        problem, shortfall = self.problem, self._guide.shortfall
        if not problem.cost_is_known or problem.price(plan) <= (1 - _SLIGHT) * problem.price(best):
            return False
        teams = [index for index in range(len(plan)) if index not in problem.stocks]
        return any(
            all(plan[index] == other[index] for index in teams) and shortfall(plan) > shortfall(other)
            for other in self.trials.too_near
        )

    def _slide(self, probe: Probe) -> None:
        """Find the best number of spares along the line on which a better plan was found."""
        problem, position = self.problem, probe.position
        step = max(sum(probe.plan[index] - problem.analytic[index] for index in problem.stocks) // 2, 1)
        while step and self.best is not None:
            price = problem.price(self.best)
            for direction in (-1,) if problem.cost_is_known else (-1, 1):
                plan = probe.line.at(position + direction * step)
                slight = (
                    plan
                    and problem.cost_is_known
                    and price - problem.price(plan) < self.trials.effort.least_saving * price
                )
                if plan is not None and not slight and self._try(plan):
                    position += direction * step
                    break
            else:
                step //= 2

    def _try(self, plan: Plan) -> bool:
        trials = self.trials
        trials.runner.settings.report(
            "Searching", min(int(trials.work / 1e4), int(self._budget / 1e4)), int(self._budget / 1e4)
        )
        self.exhausted = self.exhausted or trials.work > self._budget
        if self.exhausted or plan in self._held or not (self._costs_less(plan) and trials.meets(plan)):
            return False
        self.best = plan
        self._held.add(plan)
        return True

    def _costs_less(self, plan: Plan) -> bool:
        problem, trials, best = self.problem, self.trials, self.best
        assert best is not None and self._cheapest is not None
        if problem.cost_is_known:
            return problem.rank(plan) < problem.rank(best)
        # Ties are settled against the cheapest plan yet, so that many small losses cannot add up.
        self._cheapest = min(self._cheapest, best, key=trials.mean_cost)
        if problem.size(plan) < problem.size(best):
            return trials.cost_order(plan, self._cheapest) <= 0 and trials.cost_order(plan, best) <= 0
        return trials.cost_order(plan, best) < 0
