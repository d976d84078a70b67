"""The search: the corrected method proposes plans, and simulation judges them and corrects it in turn."""

import math
from collections.abc import Iterator

import numpy as np

from compare.staffing.outlook import FULLY_WORKING
from compare.staffing.planner import Planner, kind_of, loss, moved
from compare.staffing.problem import Problem
from compare.staffing.trials import FEW_SHELVES, Effort, Trials
from meandyn.model.resources import Plan, Shelf
from meandyn.values.distributions import Floats
from sim.experiments.experiment import Experiment
from sim.workers.executors import Runner

# The share of a change in loss that the corrected method may have wrong, beside any bias that it has shown.
_DOUBT = 0.25
# With the same crews, a plan whose loss is within this share of a precise run's needs no run of its own.
_CLOSE = 0.15
# With few shelves, each is also tried by itself, where its stock is small enough for one spare to count.
_SMALL_STOCK = 12
# Without the corrected method, simulation has more to find out.
_MOST_SHELVES_TRIED = 30
_SLIGHT = 1e-3
# In efforts of one plan. No ordinary search comes near it.
_CAP_ON_WORK = 60
# Standard deviations of reserve in the plan that the corrected method starts from, until one is enough.
_STARTS = (1.0, 2.2, 5, 13)

Candidate = tuple[Plan, Shelf | None]


class Search:
    def __init__(self, problem: Problem, runner: Runner) -> None:
        self.problem, self.trials, self.planner = problem, Trials(problem, runner), Planner(problem)
        self.best: Plan | None = None
        self.exhausted = False
        """True if the cap on work ended the search before it ran out of plans to try."""
        self._tried: set[Plan] = set()

    def run(self) -> None:
        trials = self.trials
        trials.effort = trials.coarse
        self.best = next((plan for plan in self._first_plans() if trials.meets(plan)), self.problem.ample())
        for effort in (trials.coarse, trials.fine):
            self._descend(effort)

    def reject_best(self, confirmation: Experiment) -> bool:
        """Fresh seeds did not bear the winner out. Learn from them, fall back on the next, and say if there is one."""
        assert self.best is not None
        trials, problem, loser = self.trials, self.problem, self.best
        trials.refute(loser, confirmation)
        self.best = None
        safer = [self.planner.restocked(loser, self._allowed(loser) * share) for share in (1, 0.9, 0.7, 0.5)]
        larger = [
            tuple(
                size + step * (r in problem.teams or r in problem.shelves)
                for r, size in zip(problem.model.resources, loser, strict=True)
            )
            for step in (1, 2)
        ]
        candidates = sorted({*filter(None, safer), *larger, *trials.passed}, key=self.planner.rank)
        self.best = next((plan for plan in candidates if self._holds(plan)), loser)
        return self.best != loser

    def _first_plans(self) -> Iterator[Plan]:
        """The corrected method's choice, then its choices once simulation has corrected it, then ever larger plans."""
        problem, planner, plan = self.problem, self.planner, None
        self.trials.runner.settings.report("Working out the efficient plans")
        for start in map(problem.with_reserve, _STARTS):
            if (settled := planner.outlook(start).settled) and not plan:
                shown = settled.answer().metrics(problem.model, start)
                plan = planner.efficient(start, planner.allowed(self._aim(None), start, shown))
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
        while self.best is not None and (
            candidate := next(filter(self._is_promising, self._candidates(self.best)), None)
        ):
            trials.runner.settings.report("Searching", len(trials.runs))
            self.exhausted = trials.work > _CAP_ON_WORK * trials.fine.events
            if self.exhausted:
                return
            plan, before = candidate[0], self.best
            self._try(plan, candidate[1])
            while not self.planner.trusted and self.best == plan != before:
                # With nothing to go by, what has helped once is tried again at twice the stride.
                onward = zip(plan, before, self.problem.least, strict=True)
                before, plan = plan, tuple(max(3 * new - 2 * old, least) for new, old, least in onward)
                self._try(plan, None)

    def _try(self, plan: Plan, held: Shelf | None) -> None:
        self._tried.add(plan)
        if self._costs_less(plan, held) and self._holds(plan):
            self.best = plan

    def _candidates(self, best: Plan) -> Iterator[Candidate]:
        """Other stocks and other crews, and then one shelf changed with the others making up for it."""
        problem, planner = self.problem, self.planner
        rivals = planner.other_teams(best, self._allowed(best) * (1 + _DOUBT))
        yield from self._stockings([(plan, None) for plan in (best, *rivals) if planner.may_pay(plan, best)], best)
        shelves = problem.shelves[:_MOST_SHELVES_TRIED]
        if planner.trusted:
            shelves = [shelf for shelf in shelves if best[shelf.number] <= _SMALL_STOCK and len(shelves) <= FEW_SHELVES]
        else:
            yield from self._other_budgets(best)
        changed = [(moved(best, shelf, step), shelf) for shelf in shelves for step in (-1, 1)]
        yield from self._stockings(
            [(plan, s) for plan, s in changed if plan[s.number] >= problem.least[s.number]], best
        )

    def _stockings(self, changed: list[Candidate], best: Plan) -> Iterator[Candidate]:
        """The stocks that seem just enough; in case they are not, the best for less money; and those it has."""
        planner = self.planner
        outlooks = [(planner.centred(plan, self._allowed(plan), best, held), held) for plan, held in changed]
        enough = [(outlook.cheapest(self._allowed(outlook.plan)), held) for outlook, held in outlooks]
        yield from sorted(((plan, held) for plan, held in enough if plan), key=lambda found: planner.rank(*found))
        price = self.problem.price(best) - self.trials.effort.least_saving * planner.cost(best)
        for outlook, held in outlooks:
            if outlook is not planner.outlook(best) and (plan := outlook.within(price, kind_of(self.problem.metric))):
                yield plan, held
        yield from changed

    def _other_budgets(self, best: Plan) -> Iterator[Candidate]:
        """With the money for spares changed by a half, a quarter, and so on."""
        problem, outlook = self.problem, self.planner.outlook(best)
        change = sum(problem.prices[shelf.number] * best[shelf.number] for shelf in problem.shelves)
        while (change := change / 2) > max(self.trials.effort.least_saving, _SLIGHT) * self.planner.cost(best):
            for sign in (-1,) if problem.cost_is_known else (-1, 1):
                if plan := outlook.within(problem.price(best) + sign * change, kind_of(problem.metric)):
                    yield plan, None

    def _is_promising(self, candidate: Candidate) -> bool:
        """Whether it would save enough and hold, if the corrected method erred in its favour."""
        (plan, held), best, problem, planner = candidate, self.best, self.problem, self.planner
        assert best is not None
        if plan == best or plan in self._tried:
            return False
        least_saving = self.trials.effort.least_saving * planner.cost(best)
        saving = planner.cost(best) - planner.cost(plan, held)
        if problem.cost_is_known and not (
            saving > least_saving or (saving == 0 and problem.rank(plan) < problem.rank(best))
        ):
            return False
        if not planner.trusted:
            return True
        doubt = self._doubt(plan, held)
        if (
            not problem.cost_is_known
            and saving + doubt * (planner.cost(plan, held) - problem.price(plan)) < least_saving
        ):
            return (
                saving >= 0 and problem.size(plan) < problem.size(best) and problem.price(plan) == problem.price(best)
            )
        return bool(np.all(planner.outlook(plan, held).losses(plan) * math.exp(-doubt) <= self._allowed(plan)))

    def _doubt(self, plan: Plan, held: Shelf | None) -> float:
        """By how much the plan's loss may be misjudged, as a share of it."""
        run, planner = self._anchor(plan), self.planner
        if run is None:
            return _DOUBT
        metric = "fully_working" if kind_of(self.problem.metric) == FULLY_WORKING else "operable"
        expected = planner.outlook(run.plan).losses(run.plan)[kind_of(metric)]
        bias = abs(math.log(np.clip(loss(run.estimate(metric).mean) / max(expected, 1e-12), 0.3, 3)))
        noise = (
            0.0 if self.trials.is_precise(run) else run.estimate(metric).half_width / 2 / loss(run.estimate(metric).low)
        )
        return (_DOUBT + bias) * self._remoteness(plan, run) + (
            noise if self.trials.effort is self.trials.fine else 0.0
        )

    def _remoteness(self, plan: Plan, run: Experiment) -> float:
        """From 0 for the run's own plan to 1 for one that it says little about."""
        if self.planner.teams_of(plan) != self.planner.teams_of(run.plan):
            return 1.0
        outlook = self.planner.outlook(plan)
        return min(outlook.distance(plan, run.plan) / max(outlook.losses(run.plan)[FULLY_WORKING], 1e-12), 1.0)

    def _anchor(self, plan: Plan) -> Experiment | None:
        """The run that says most about plans near the target with these crews and pools, or else with the best's."""
        for teams in map(self.planner.teams_of, filter(None, (plan, self.best))):
            runs = [run for run in self.trials.settled_runs() if self.planner.teams_of(run.plan) == teams]
            if runs:
                return min(runs, key=self._vagueness)
        return None

    def _vagueness(self, run: Experiment) -> float:
        """Its own noise, and a doubt on the way from it to the target."""
        found = run.estimate(self.problem.metric)
        return found.half_width + _DOUBT * abs(found.mean - self.problem.target.get(self.problem.metric, found.mean))

    def _aim(self, run: Experiment | None) -> dict[str, float]:
        """The target, with the margin that a run of the present effort needs to show it met."""
        return {name: min(bound + self.trials.margin(run, name), 1.0) for name, bound in self.problem.target.items()}

    def _allowed(self, plan: Plan) -> Floats:
        if run := self._anchor(plan):
            shown = {name: run.estimate(name).mean for name in self.problem.target}
            return self.planner.allowed(self._aim(run), run.plan, shown)
        return np.zeros(2)

    def _holds(self, plan: Plan) -> bool:
        if not self._is_close(plan, self._anchor(plan)) and self.trials.meets(plan):
            return True
        # Its own run, if it has just had one, may be such a run.
        close = self._is_close(plan, self._anchor(plan)) and plan not in self.trials.refuted
        return close and bool(np.all(self.planner.outlook(plan).losses(plan) <= self._allowed(plan)))

    def _is_close(self, plan: Plan, run: Experiment | None) -> bool:
        if run is None or not self.planner.trusted or not self.problem.target:
            return False
        return self.trials.is_precise(run) and self._remoteness(plan, run) < _CLOSE

    def _costs_less(self, plan: Plan, held: Shelf | None) -> bool:
        problem, planner, best = self.problem, self.planner, self.best
        assert best is not None
        if problem.cost_is_known or self._is_close(plan, self._anchor(plan)):
            return planner.rank(plan, held) < planner.rank(best)
        gap = self.trials.cost_gap(plan, best)
        if not gap.low <= 0 <= gap.high:
            return gap.high < 0
        if planner.trusted:
            return planner.rank(plan, held) < planner.rank(best)
        return gap.mean <= 0 and problem.size(plan) < problem.size(best)

    def best_simulated(self) -> Experiment | None:
        """Of the plans that have held in a run of their own, the best."""
        if self.best is None or self.best in self.trials.runs:
            return None if self.best is None else self.trials.runs[self.best]
        return self.trials.runs[min(self.trials.passed, key=self.problem.rank)]

    def basis(self) -> Experiment | None:
        """The run on which the best plan rests: its own, or that of one close to it."""
        return None if self.best is None else self.trials.runs.get(self.best) or self._anchor(self.best)
