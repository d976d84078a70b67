"""The search for the best plan that a budget buys."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import permutations

from compare.staffing.losses import loss, steering
from compare.staffing.outlook import Outlook
from compare.staffing.search import Candidate, Search
from compare.staffing.trials import CONFIDENCE, FEW_SHELVES
from meandyn.dynamics.formulas import people_to_keep_up
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan, Shelf, moved, with_size
from meandyn.results.costs import outlay
from sim.experiments.estimates import student
from sim.experiments.experiment import Experiment

# Crews and pools are cut by this factor, again and again, until the budget pays for them.
_CUT = 0.9
# A plan must lessen the loss by this share to count as better, so that what is free is not bought without end.
_LEAST_GAIN = 1e-3
# Of the budget: a margin for noise in the running costs that is small enough.
_MARGIN = 2e-3
_MOST_CORRECTIONS = 8
_MOST_TRADERS = 4
# Replications that tell which of two plans costs less.
_FAIR_LOOK = 32
# So that a plan which costs exactly the budget is within it.
_ROUNDING = 1 + 1e-10


class BudgetSearch(Search):
    _running = 0.0
    """What a plan costs beyond its people and spares, with a margin for noise."""

    def run(self) -> None:
        problem, trials = self.problem, self.trials
        trials.runner.settings.report("Working out the efficient plans")
        trials.effort, start = trials.coarse, problem.with_reserve(1.0)
        # The formulas' running costs are those of exponential lives, so simulation has the first word on them.
        if first := trials.run_of(self._affordable(start) or problem.least):
            self._running = self._running_costs(first)
        self.best = self._affordable(start)
        if self.planner.trusted:
            self._climb(lambda candidate, best: candidate[0] if self._seems_better(candidate, best) else None)
        self._settle_on(problem.least if self.best is None else self.best)
        if self.best is None and problem.wages_vary:
            self._settle_on(self.cheapest)
        self._climb(self._proven)

    def bears_out(self, confirmation: Experiment) -> bool:
        return student(outlay(confirmation.samples)).high <= self._budget and not confirmation.maybe_overloaded

    def reject_best(self, confirmation: Experiment) -> bool:
        """The same plan gets another try if its run, made longer, fits after all."""
        self.trials.refute(confirmation.plan, confirmation)
        self._settle_on(confirmation.plan)
        worth_a_try, self.best = self.best is not None, self.best or confirmation.plan
        return worth_a_try

    @property
    def _budget(self) -> float:
        return (self.problem.model.prices.budget or 0.0) * _ROUNDING

    def _filled(self, plan: Plan, running: float, held: Shelf | None = None) -> Plan | None:
        """With the best stocks that the rest of the budget buys."""
        room = self._budget - running
        if self.problem.price(self.problem.bare(plan, held)) > room:
            return None
        spend = partial(Outlook.within, price=room, allowed=self.problem.lead)
        return spend(self.planner.centred_on(spend, plan, held))

    def _affordable(self, plan: Plan) -> Plan | None:
        least = self.problem.least
        while (filled := self._filled(plan, self._running)) is None:
            if self.problem.bare(plan) == least:
                return None
            plan = tuple(max(math.floor(_CUT * size), fewest) for size, fewest in zip(plan, least, strict=True))
        return filled

    def _settle_on(self, plan: Plan | None) -> None:
        """Cut the plan back until simulation shows that its running costs fit the budget too."""
        self.best = None
        for _ in range(_MOST_CORRECTIONS):
            if plan is None or (run := self.trials.run_of(plan)) is None:
                return
            self._running = self._running_costs(run)
            if not self._keeps_up(run):
                plan = self._with_more_people(run)
            elif self._fits(plan, self._running):
                self.best = plan
                return
            else:
                plan = self._affordable(plan)

    def _keeps_up(self, run: Experiment) -> bool:
        """Whether every crew with other work clearly does. A close call gets more replications."""
        while run.maybe_overloaded and all(load.low < 1 for load in run.loads.values()):
            if not self.trials.look_closer(run):
                break
        return not run.maybe_overloaded

    def _with_more_people(self, run: Experiment) -> Plan | None:
        """Enlarge the crews that do not keep up, and from now on cut them no further. None if that cannot be done."""
        problem = self.problem
        for crew in run.maybe_overloaded:
            if crew in problem.kept:
                return None
            work = run.loads[crew].high * run.plan[crew.number]
            problem.least = with_size(problem.least, crew.number, people_to_keep_up(work))
        return self._affordable(tuple(map(max, run.plan, problem.least)))

    @cached_property
    def cheapest(self) -> Plan:
        """A larger crew ends the upgrade sooner, and so may cost less. Crews are changed for as long as that saves."""
        problem = self.problem
        if not problem.wages_vary:
            return problem.least
        plan = min(map(problem.bare, (problem.least, *problem.ever_larger())), key=self._outlay)
        while self._may_go_on():
            others = [moved(plan, team, step) for team in problem.teams for step in (1, -1, plan[team.number])]
            cheapest = min([plan, *filter(problem.is_possible, others)], key=self._outlay)
            if cheapest == plan:
                break
            plan = cheapest
        return plan

    def _outlay(self, plan: Plan) -> float:
        """Over the same replications for every plan, so that they share their luck."""
        count = self.trials.runner.settings.replications or _FAIR_LOOK
        while (run := self.trials.run_of(plan)) and run.replications < count and self.trials.look_closer(run):
            pass
        return float(outlay(run.samples)[:count].mean()) if run else math.inf

    def _fits(self, plan: Plan, running: float) -> bool:
        return self.problem.price(plan) + running <= self._budget

    def _running_costs(self, run: Experiment) -> float:
        """Their margin is money that buys nothing, so the run goes on until that is small."""
        trials = self.trials
        while (found := student(outlay(run.samples), CONFIDENCE)).half_width > _MARGIN * self._budget:
            is_close_call = found.mean <= self._budget < found.high
            if found.low > self._budget or not trials.look_closer(run, trials.fine if is_close_call else None):
                break
        return found.high - self.problem.price(run.plan)

    def _climb(self, improvement: Callable[[Candidate, Plan], Plan | None]) -> None:
        tried = {self.best}
        while self.best is not None:
            best = self.best
            for candidate in self._rivals(best):
                if candidate[0] not in tried:
                    tried.add(candidate[0])
                    if better := improvement(candidate, best):
                        self.best = better
                        break
            if self.best == best:
                return

    def _rivals(self, best: Plan) -> Iterator[Candidate]:
        problem, changed = self.problem, list[Candidate]((plan, None) for plan in (best, *self.problem.stated))
        # Marginal analysis can miss the best use of the last money, which the scenario's own stocks may have found.
        yield from ((plan, None) for plan in problem.stated if self._fits(plan, self._running))
        for team in problem.teams:
            strides = sorted({1, max(round((1 - _CUT) * best[team.number]), 1)}, reverse=True)
            changed += [(moved(best, team, sign * stride), None) for stride in strides for sign in (1, -1)]
        dearest = sorted(problem.teams, key=lambda team: -problem.prices[team.number])[:_MOST_TRADERS]
        changed += [(moved(moved(best, giver, -1), taker, 1), None) for giver, taker in permutations(dearest, 2)]
        if len(problem.shelves) <= FEW_SHELVES:
            changed += [(moved(best, shelf, step), shelf) for shelf in problem.shelves for step in (1, -1)]
        for plan, held in changed:
            if problem.is_possible(plan) and (filled := self._filled(plan, self._running_under(plan, best), held)):
                yield filled, held

    def _running_under(self, plan: Plan, best: Plan) -> float:
        """Where wages stop with the upgrade, only a run shows what other crews cost."""
        if not self.problem.wages_vary or self.planner.teams_of(plan) == self.planner.teams_of(best):
            return self._running
        run = self.trials.run_of(plan) if self._may_go_on() else None
        return self._running_costs(run) if run else math.inf

    def _loss(self, plan: Plan, held: Shelf | None = None) -> float:
        """Of several aims, that of the one furthest past its bound, as if that bound were the widest."""
        lead = self.problem.lead
        return float(max(self.planner.outlook(plan, held).losses(plan) - lead) + max(lead[lead < math.inf]))

    def _to_beat(self, lost: float) -> float:
        return (1 - _LEAST_GAIN) * lost - self.problem.least_gain

    def _seems_better(self, candidate: Candidate, best: Plan) -> bool:
        """An outlook that has not settled takes nothing to queue, just where queues are at their worst."""
        settled = self.planner.outlook(*candidate).settled is not None
        return (
            settled and self.problem.keeps_up(candidate[0]) and self._loss(*candidate) < self._to_beat(self._loss(best))
        )

    def _hidden_loss(self, best: Plan) -> float:
        """What simulation has clearly shown the plan to lose beyond what was worked out."""
        problem, run = self.problem, self.trials.runs.get(best)
        if run is None:
            return 0.0
        metric = steering(run.tightest(problem.target) if problem.metric == LEAST_MARGIN else problem.metric)
        expected = self.planner.outlook(best).losses(best)[problem.aims.of(metric)]
        return float(max(loss(problem.model, metric, run.estimate(metric).high) - expected, 0.0))

    def _proven(self, candidate: Candidate, best: Plan) -> Plan | None:
        """A better plan gets more work done, and may have to give up some spares to pay for that."""
        plan, held = candidate
        for _ in range(_MOST_CORRECTIONS):
            if not self._proves_better((plan, held), best) or (run := self.trials.runs[plan]) is None:
                return None
            if not self._keeps_up(run):
                return None
            running = self._running_costs(run)
            if self._fits(plan, running):
                self._running = running
                return plan
            if (smaller := self._filled(plan, running, held)) is None:
                return None
            plan = smaller
        return None

    def _proves_better(self, candidate: Candidate, best: Plan) -> bool:
        plan, trusted = candidate[0], self.planner.trusted
        at_best = self._loss(*candidate) * math.exp(-self.calibration.doubt(plan, best)) if trusted else -math.inf
        if at_best >= self._to_beat(self._loss(best) + self._hidden_loss(best)) or not self._may_go_on():
            return False
        gain = self.trials.gap(plan, best, self.problem.metric)
        if gain is None or gain.high < 0:
            return False
        better = gain.low > self.problem.least_gain or (trusted and self._seems_better(candidate, best))
        return better or self._is_more_for_less(plan, best)

    def _is_more_for_less(self, plan: Plan, best: Plan) -> bool:
        if not self.problem.wages_vary or any(size < has for size, has in zip(plan, best, strict=True)):
            return False
        gap = self.trials.gap(plan, best, "cost")
        return gap is not None and gap.high < 0
