"""The search: the corrected method proposes plans, and simulation judges them and corrects it in turn."""

import math
from collections.abc import Iterator

import numpy as np

from compare.judging.targets import judge
from compare.staffing.calibration import DOUBT, Calibration
from compare.staffing.planner import Planner
from compare.staffing.problem import Problem
from compare.staffing.trials import FEW_SHELVES, Effort, Trials
from meandyn.model.resources import Plan, Shelf, moved
from meandyn.values.distributions import Floats
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

# With few shelves, each is also tried by itself, where its stock is small enough for one spare to count.
_SMALL_STOCK = 12
# Without the corrected method, simulation has more to find out.
_MOST_SHELVES_TRIED = 30
# Of the cost: no smaller saving is tried blindly.
SLIGHT = 1e-3
# A plan with at most this share of the shortfall that each bound allows has much to spare.
_ROOMY = 0.5
# In efforts of one plan. No ordinary search comes near it.
_CAP_ON_WORK = 60
# Standard deviations of reserve in the plan that the corrected method starts from, until one is enough.
_STARTS = (1.0, 2.2, 5, 13)

Candidate = tuple[Plan, Shelf | None]


class Search:
    def __init__(self, problem: Problem, runner: Runner) -> None:
        self.problem, self.trials, self.planner = problem, Trials(problem, runner), Planner(problem)
        self.calibration = Calibration(self.planner, self.trials)
        self.best: Plan | None = None
        self.exhausted = False
        """True if the cap on work ended the search before it ran out of plans to try."""
        self._tried: set[Plan] = set()

    def run(self) -> None:
        self.best = self.sketch() or self.problem.ample
        self._descend(self.trials.fine)

    def sketch(self) -> Plan | None:
        """The search without its close calls. None if no plan is seen to hold."""
        trials = self.trials
        trials.effort = trials.coarse
        self.best = next((plan for plan in self._first_plans() if trials.meets(plan)), None)
        self._descend(trials.coarse)
        return self.best

    def bears_out(self, confirmation: Experiment) -> bool:
        return judge(confirmation, self.problem.target) == "meets"

    def reject_best(self, confirmation: Experiment) -> bool:
        """Fresh seeds did not bear the winner out. Learn from them, and say if it or the next is worth another try."""
        assert self.best is not None
        trials, problem, loser = self.trials, self.problem, self.best
        if trials.deserves_more(confirmation):
            trials.runs[loser] = confirmation
            return True
        trials.refute(loser, confirmation)
        self.best = None
        safer = [self.planner.restocked(loser, self._allowed(loser) * share) for share in (1, 0.9, 0.7, 0.5)]
        chosen = {resource.number for resource in (*problem.teams, *problem.shelves)}
        larger = [
            tuple(size + step if number in chosen else size for number, size in enumerate(loser)) for step in (1, 2)
        ]
        candidates = sorted({*filter(None, safer), *larger, *trials.passed}, key=self.planner.rank)
        self.best = next((plan for plan in candidates if self._holds(plan)), loser)
        return self.best != loser

    def _first_plans(self) -> Iterator[Plan]:
        """The corrected method's choice, then its choices once simulation has corrected it, then ever larger plans."""
        problem, planner, plan = self.problem, self.planner, None
        self.trials.runner.settings.report("Working out the efficient plans")
        for start in map(problem.with_reserve, _STARTS):
            if settled := planner.outlook(start).settled:
                shown = settled.answer().metrics(problem.model, start)
                plan = planner.efficient(start, planner.allowed(self.calibration.aim(None), start, shown))
            if plan or not settled:
                break
        for caution in (0.97, 0.9, 0.7, 0.5):
            if plan:
                yield plan
                allowed = caution * self._allowed(plan)
                plan = planner.restocked(plan, allowed) or planner.efficient(problem.with_reserve(_STARTS[-2]), allowed)
        yield from problem.ever_larger()

    def _descend(self, effort: Effort) -> None:
        trials = self.trials
        trials.effort, self._tried = effort, set()
        while self.best is not None:
            if trials.runs.get(self.best):
                self.planner.hold_against(self.best)
            if self._interpolate(self.best):
                continue
            candidate = next(filter(self._is_promising, self._candidates(self.best)), None)
            if candidate is None or not self._may_go_on():
                return
            plan, before = candidate[0], self.best
            self._try(plan, candidate[1])
            while not self.planner.trusted and self.best == plan != before:
                # With nothing to go by, what has helped once is tried again at twice the stride.
                onward = zip(plan, before, self.problem.least, strict=True)
                before, plan = plan, tuple(max(3 * new - 2 * old, least) for new, old, least in onward)
                self._try(plan, None)

    def _interpolate(self, best: Plan) -> bool:
        """Simulation alone has the say here, as the corrected method can misjudge what further spares gain."""
        problem, planner, price = self.problem, self.planner, self.calibration.price_that_holds(best)
        least_saving = max(self.trials.effort.least_saving, SLIGHT) * planner.cost(best)
        if price is None or not problem.cost_is_known or problem.price(best) - price < least_saving:
            return False
        plan = planner.outlook(best).within(price, problem.lead)
        if plan is None or plan in self._tried or not self._may_go_on():
            return False
        self._tried.add(plan)
        if self.trials.meets(plan):
            self.best = plan
        return True

    def _may_go_on(self) -> bool:
        self.trials.runner.settings.report("Searching", len(self.trials.runs))
        self.exhausted = self.trials.work > _CAP_ON_WORK * self.trials.fine.events
        return not self.exhausted

    def _try(self, plan: Plan, held: Shelf | None) -> None:
        self._tried.add(plan)
        if self._costs_less(plan, held) and self._holds(plan):
            self.best = plan

    def _candidates(self, best: Plan) -> Iterator[Candidate]:
        """Other stocks and other crews, and then one shelf changed with the others making up for it."""
        problem, planner = self.problem, self.planner
        rivals = planner.other_teams(best, self._allowed(best) * (1 + DOUBT))
        yield from self._stockings([(plan, None) for plan in (best, *rivals) if planner.may_pay(plan, best)], best)
        yield from ((plan, None) for plan in problem.stated if planner.may_pay(plan, best))
        shelves = problem.shelves[:_MOST_SHELVES_TRIED]
        if planner.trusted:
            shelves = [shelf for shelf in shelves if best[shelf.number] <= _SMALL_STOCK and len(shelves) <= FEW_SHELVES]
        else:
            yield from self._other_budgets(best)
        changed = [(moved(best, shelf, step), shelf) for shelf in shelves for step in (-1, 1)]
        yield from self._stockings([(plan, shelf) for plan, shelf in changed if problem.is_possible(plan)], best)

    def _stockings(self, changed: list[Candidate], best: Plan) -> Iterator[Candidate]:
        """The stocks that seem just enough; in case they are not, the best for less money; and those it has."""
        planner = self.planner
        outlooks = [(planner.centred(plan, self._allowed(plan), best, held), held) for plan, held in changed]
        enough = [(outlook.cheapest(self._allowed(outlook.plan)), held) for outlook, held in outlooks]
        yield from sorted(((plan, held) for plan, held in enough if plan), key=lambda found: planner.rank(*found))
        have_held = set(map(planner.teams_of, self.trials.passed))
        for outlook, held in outlooks:
            # Two sets of crews that both hold must not take turns at undercutting each other by one spare.
            saving = max(self.trials.effort.least_saving, SLIGHT * (planner.teams_of(outlook.plan) in have_held))
            price = self.problem.price(best) - saving * planner.cost(best)
            if outlook is not planner.outlook(best) and (plan := outlook.within(price, self.problem.lead)):
                yield plan, held
        yield from changed

    def _other_budgets(self, best: Plan) -> Iterator[Candidate]:
        """With the money for spares changed by a half, a quarter, and so on."""
        problem, outlook = self.problem, self.planner.outlook(best)
        change = sum(problem.prices[shelf.number] * best[shelf.number] for shelf in problem.shelves)
        while (change := change / 2) > max(self.trials.effort.least_saving, SLIGHT) * self.planner.cost(best):
            for sign in (-1,) if problem.cost_is_known else (-1, 1):
                if plan := outlook.within(problem.price(best) + sign * change, problem.lead):
                    yield plan, None

    def _is_promising(self, candidate: Candidate) -> bool:
        """Whether it would save enough and hold, if the corrected method erred in its favour."""
        (plan, held), best, problem, planner = candidate, self.best, self.problem, self.planner
        assert best is not None
        if plan == best or plan in self._tried:
            return False
        if self._has_room_for(plan):
            return True
        cost, doubt = planner.cost(plan, held), self.calibration.doubt(plan, best) if planner.trusted else math.inf
        saving, at_stake = planner.cost(best) - cost, abs(cost - problem.price(plan))
        if not problem.cost_is_known:
            saving += doubt * at_stake if planner.trusted else math.inf
        smaller_for_the_price = problem.price(plan) == problem.price(best) and problem.size(plan) < problem.size(best)
        if saving <= self.trials.effort.least_saving * cost and not (smaller_for_the_price and saving >= 0):
            return False
        losses = planner.outlook(plan, held).losses(plan)
        return not planner.trusted or bool(np.all(losses * math.exp(-doubt) <= self._allowed(plan)))

    def _has_room_for(self, plan: Plan) -> bool:
        """Whether it only has fewer people than a best plan with much to spare. The corrected method can take a crew
        for overloaded that is not, as where it may leave planned work undone, so it has no say then."""
        best, run, target = self.best, self.basis(), self.problem.target
        if best is None or run is None or not target or self.planner.teams_of(plan) == self.planner.teams_of(best):
            return False
        is_smaller = all(size <= has for size, has in zip(plan, best, strict=True))
        return is_smaller and all(1 - run.estimate(name).mean <= _ROOMY * (1 - bound) for name, bound in target.items())

    def _allowed(self, plan: Plan) -> Floats:
        return self.calibration.allowed(plan, self.best)

    def _holds(self, plan: Plan) -> bool:
        if not self.calibration.is_close(plan) and self.trials.meets(plan):
            return True
        # The run that it is close to may be its own, just made.
        close = self.calibration.is_close(plan) and plan not in self.trials.refuted
        return close and bool(np.all(self.planner.outlook(plan).losses(plan) <= self._allowed(plan)))

    def _costs_less(self, plan: Plan, held: Shelf | None) -> bool:
        problem, planner, best = self.problem, self.planner, self.best
        assert best is not None
        needs_no_run = plan not in self.trials.runs and planner.teams_of(plan) == planner.teams_of(best)
        if problem.cost_is_known or (needs_no_run and self.calibration.is_close(plan)):
            return planner.rank(plan, held) < planner.rank(best)
        gap = self.trials.gap(plan, best, "cost")
        if gap is None or not gap.low <= 0 <= gap.high:
            return gap is not None and gap.high < 0
        if planner.trusted:
            return planner.rank(plan, held) < planner.rank(best)
        return gap.mean <= 0 and problem.size(plan) < problem.size(best)

    def best_simulated(self) -> Experiment | None:
        """Of the plans that have held in a run of their own, the best."""
        plans = [self.best] if self.best in self.trials.runs else sorted(self.trials.passed, key=self.problem.rank)
        return self.trials.runs[plans[0]] if plans and plans[0] is not None else None

    def basis(self) -> Experiment | None:
        """The run on which the best plan rests: its own, or that of one close to it."""
        return None if self.best is None else self.trials.runs.get(self.best) or self.calibration.anchor(self.best)
