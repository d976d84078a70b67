"""`staff`: from the analytic staffing to the cheapest plan that fresh seeds confirm."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from compare.analyses.checking import check_as_stated, history_cautions
from compare.analyses.recommendation import Recommendation, Status
from compare.analyses.simulation import Simulation, simulation_of
from compare.analyses.staffing_notes import (
    CUT_SHORT,
    caveats,
    least_outlay,
    objective,
    on_a_logged_target,
    too_near_the_budget,
)
from compare.assurance.chance import Assurance, assurance_of, notes_without_ranges
from compare.assurance.goal import RequiredProbability
from compare.assurance.propagation import Propagation, propagating
from compare.interruption import keeping
from compare.judging.cross_check import cross_check, cross_check_note
from compare.judging.targets import UNPROVABLE, Verdict, default_target_note, doubt, is_provable, judge
from compare.staffing.close_calls import best_at_the_limit, close_calls
from compare.staffing.evaluator import Evaluator, paired_run
from compare.staffing.frontier import Point, efficient_points, frontier
from compare.staffing.goals.budget import Budget, Purchases
from compare.staffing.goals.cheapest import Cheapest
from compare.staffing.one_more_or_fewer import margins
from compare.staffing.problem import Problem
from compare.staffing.search import Search
from compare.staffing.surrogate import Surrogate
from meandyn.dynamics.formulas import stated_plan
from meandyn.errors import InputError, UpgradeStalls
from meandyn.model.resources import Plan
from meandyn.results.yearly import Yearly
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, without_history
from meandyn.scenario.today import todays_plan
from meandyn.solution import metric_table, promised_year
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment, run_together
from sim.runs.options import Options, WorkersLost, settings_from
from sim.workers.executors import Runner


def staff(scenario: Scenario, *, keep: Collection[str] = (), **options: Unpack[Options]) -> Recommendation:
    """Search all crew sizes, spares and pools, but for those in `keep`. On Ctrl-C it raises `Interrupted`."""
    settings = settings_from(options, "fast")
    problem = Problem(resolve(scenario), keep)
    if unjudged := problem.unjudged():
        problem = Problem(problem.model, keep, unjudged)
    with Runner(settings) as runner:
        staffing = Staffing(scenario, problem, runner)
        with keeping(staffing.result_so_far, after=WorkersLost):
            staffing.check_the_history()
            staffing.choose()
            staffing.allow_for_ranges()
            staffing.gather_evidence()
    return staffing.result()


class Staffing:
    """The stages of `staff`, and what each has found. A result can be made after any of them."""

    def __init__(self, scenario: Scenario, problem: Problem, runner: Runner) -> None:
        if runner.settings.replications == 1:
            raise InputError("replications: a search needs at least 2, as one gives no interval")
        self._scenario, self._problem, self._runner = scenario, problem, runner
        self._evaluator, self._surrogate = Evaluator(problem, runner), Surrogate(problem)
        self._goal = _kind_of_goal(problem)(self._surrogate, self._evaluator)
        self.search = Search(self._goal, problem.with_safety(1.0), self._report)
        self.status: Status = "interrupted"
        self.confirmation: Experiment | None = None
        self._analytic: Experiment | None = None
        self._assurance: Assurance | None = None
        self._evidence: dict[str, Any] = {}
        self._predicted: dict[Plan, Point] = {}
        self._notes = on_a_logged_target(scenario)
        self._last_notes: list[str] = []
        if problem.target and not problem.model.target:
            self._notes.append(default_target_note(problem.model, problem.target))

    def check_the_history(self) -> None:
        """Hold the scenario, as its file states it, against its history."""
        self._evidence["check"] = check_as_stated(self._scenario, self._runner.settings)

    def choose(self) -> None:
        """Find the best plan for the inputs at their best guess, and confirm it."""
        goal = self._goal
        if isinstance(goal, Cheapest) and not self._is_reachable():
            self.status = "unreachable"
            return
        self._runner.settings.report("Working out the efficient plans")
        self.status = self.search.run()
        self.confirmation = goal.confirmation
        if isinstance(goal, Cheapest) and self.confirmation:
            runs = close_calls(goal, self.confirmation.plan)
            self._evidence["too_near"] = tuple(simulation_of(without_history(self._scenario), run) for run in runs)
        elif isinstance(goal, Budget) and self.confirmation and (near := best_at_the_limit(goal, self.search.best)):
            self._notes.append(too_near_the_budget(self._scenario, self._problem, near))

    def allow_for_ranges(self) -> None:
        """Work out the plan's chance of meeting its target. If a higher one is required, search for that."""
        uncertainty, run, target = uncertainty_of(self._scenario), self.confirmation, self._problem.target
        if uncertainty is None:
            self._last_notes += notes_without_ranges(self._scenario.target.assurance)
        elif not target:
            self._last_notes.append("With no target there is no chance of meeting one, so the ranges are not used.")
        elif run:
            with propagating(uncertainty, run, target) as propagation:
                self._assurance = assurance_of(propagation)
            if self._assurance.verdict not in (None, "meets") and isinstance(self._goal, Cheapest):
                self._search_for_the_chance(propagation)

    def _search_for_the_chance(self, best_guess: Propagation) -> None:
        self.status = "interrupted"
        goal = RequiredProbability(best_guess.uncertainty, Evaluator(self._problem, self._runner))
        goal.learn(best_guess.run, best_guess)
        search = Search(goal, best_guess.run.plan)
        status = search.run()
        self.search.was_cut_short = search.was_cut_short
        if goal.confirmation is None:
            goal.confirm(self._problem.ample, attempt=1)
        assert goal.confirmation is not None
        self._evidence["best_guess"] = simulation_of(self._scenario, best_guess.run)
        self._evidence |= {"best_guess_assurance": self._assurance, "too_near": ()}
        self.status, self.confirmation, self._assurance = status, goal.confirmation, goal.assurance
        if status == "unreachable":
            self._evidence["ceiling"], self.confirmation = simulation_of(self._scenario, goal.confirmation), None

    def gather_evidence(self) -> None:
        """Check the engine, and simulate the plans that the proposal is shown beside."""
        problem, run = self._problem, self.confirmation
        if run is None:
            return
        check = self._evidence["cross_check"] = cross_check(run, problem.metric)
        if check and not check["agrees"]:
            self.status = "unconfirmed"
        if self._runner.settings.engine == "fast" and not (check and check["agrees"]):
            self._notes.append(f"The plan was simulated on the fast engine. {cross_check_note(check)}")
        self._analytic = self._rival(problem.analytic, "Simulating the analytic plan")
        states_a_number = any(resource.stated is not None for resource in problem.model.resources)
        if states_a_number and (own := self._rival(stated_plan(problem.model), "Simulating the scenario's own plan")):
            self._evidence["current"] = simulation_of(self._scenario, own)
            self._notes += (f"Under the file's own plan: {sentence}" for sentence in own.overloaded.values())
            self._evidence["extra_cost"] = self._extra_cost(run, own)
        self._evidence["margins"] = margins(self._surrogate, self._evaluator, run)
        self._predicted = efficient_points(self._surrogate, self._evaluator, run)

    def _report(self) -> None:
        """The count is of plans simulated, so the pass on the surrogate alone stays with the task before."""
        if self._surrogate.observations:
            self._runner.settings.report("Searching", len(self._evaluator.runs))

    def _extra_cost(self, run: Experiment, own: Experiment) -> Estimate | None:
        """Compare the two plans' costs on the same seeds, since a rough run's noise can exceed their difference."""
        problem = self._problem
        if run.plan == own.plan or problem.cost_is_known:
            extra = problem.price(run.plan) - problem.price(own.plan)
            return Estimate(extra, extra, extra)
        paired = paired_run(run, own.plan, self._evaluator.coarse.events)
        return run.difference(paired, "cost") if paired else None

    def _rival(self, plan: Plan, task: str) -> Experiment | None:
        """Make a rough run, unless the plan has one already: two runs of one plan would seem to differ."""
        for run in (self.confirmation, self._analytic):
            if run and run.plan == plan:
                return run
        frugal = replace(self._runner.settings, work_share=self._runner.settings.work_share / 100)
        with suppress(UpgradeStalls), Runner(frugal) as runner:
            return run_together([(self._problem.model, plan)], runner, [task])[0]
        return None

    def result_so_far(self) -> Recommendation:
        """Make the result of a search that was interrupted."""
        if self.status == "confirmed" and "cross_check" not in self._evidence:
            self.status = "interrupted"
        return self.result()

    def result(self) -> Recommendation:
        """Gather what the stages have found."""
        problem, runs = self._problem, self._evaluator.runs
        run = self.confirmation
        if run is None and self.status == "interrupted":
            run = self._goal.best_simulated(self.search.best)
        # The history describes the scenario's own plan, and no other.
        refined = simulation_of(without_history(self._scenario), run) if run else None
        notes = [*self._notes, *caveats(problem, self.confirmation, self._runner.settings)]
        if self.status == "unreachable" and isinstance(self._goal, Budget):
            notes = [*self._notes, *least_outlay(self._scenario, problem, runs.get(self.search.best))]
        elif self.status == "unreachable":
            notes = self._notes
        elif self.search.was_cut_short:
            notes.append(CUT_SHORT)
        return Recommendation(
            scenario=self._scenario,
            status=self.status,
            verdict=self._verdict(),
            objective=objective(problem),
            target=problem.target,
            metric=problem.metric,
            analytic_staffing=problem.model.staffing(problem.analytic),
            promised=metric_table(problem.model, problem.analytic, problem.promise),
            analytic=simulation_of(self._scenario, self._analytic) if self._analytic else None,
            refined=refined,
            assurance=self._assurance,
            frontier=frontier(
                problem, [*runs.values(), self._analytic], self._predicted, run, "best_guess" in self._evidence
            ),
            plans_tried=len(runs),
            kept=tuple(resource.key for resource in problem.kept if resource not in problem.given),
            options=self._runner.settings.to_dict(),
            notes=(*notes, *(refined.notes if refined and self.confirmation else ()), *self._last_notes),
            cautions=[*cautions_of(self._scenario, problem.model), *history_cautions(self._evidence.get("check"))],
            yearly=self._yearly(refined),
            **self._evidence,
        )

    def _verdict(self) -> Verdict | None:
        """Judge by the required probability if there is one, and otherwise by the run."""
        if self.confirmation is None or not self._problem.target:
            return None
        if self._assurance is not None and self._assurance.required is not None:
            return self._assurance.verdict
        return judge(self.confirmation, self._problem.target)

    def _yearly(self, refined: Simulation | None) -> Yearly | None:
        """Prefer the scenario's own plan, as that is the one whose year the planner knows."""
        own_plan = todays_plan(self._scenario) if self._is_fully_stated() else "the file's plan, filled in"
        for run, plan in ((self._evidence.get("current"), own_plan), (refined, "the proposed plan")):
            if run and run.yearly:
                return replace(run.yearly, basis=f"as simulated under {plan}")
        return promised_year(self._problem.model)

    def _is_fully_stated(self) -> bool:
        return all(resource.stated is not None for resource in self._problem.model.resources)

    def _is_reachable(self) -> bool:
        """Tell whether ample resources clearly meet the target. If not, keep what they give, and the reason."""
        problem, evaluator = self._problem, self._evaluator
        self._runner.settings.report("Finding the ceiling")
        if not is_provable(problem.model, problem.target):
            self._notes.append(UNPROVABLE)
            return False
        verdict = evaluator.verdict(problem.ample, evaluator.fine)
        if verdict == "meets":
            return True
        if (run := evaluator.runs[problem.ample]) is None:
            self._notes.append(f"Even then, {evaluator.stall}.")
            return False
        run.extend_to(self._runner.settings.replications or max(run.replications, 32))
        self._evidence["ceiling"] = simulation_of(self._scenario, run)
        if not run.window.settled:
            self._notes.append(next(run.notes()))
        elif run.overloaded:
            self._notes += run.overloaded.values()
        elif verdict == "undecided":
            self._notes.append(doubt(run, problem.target) or "The target is too near that ceiling to call.")
        return False


def _kind_of_goal(problem: Problem) -> type[Cheapest] | type[Budget]:
    if problem.model.prices.purchases is not None:
        return Purchases
    if problem.model.prices.budget is not None:
        return Budget
    return Cheapest
