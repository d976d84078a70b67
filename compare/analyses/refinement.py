"""`staff`: from the analytic staffing to the cheapest plan that fresh seeds confirm."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from compare.analyses.checking import check_as_stated, history_cautions
from compare.analyses.recommendation import Recommendation, Status
from compare.analyses.simulation import Simulation, simulation_of
from compare.assurance.chance import Assurance, assess, notes_without_ranges
from compare.assurance.hedging import Hedging
from compare.interruption import keeping
from compare.judging.neighbours import cross_check, cross_check_note, neighbour
from compare.judging.targets import UNPROVABLE, default_target_note, doubt, is_provable, judge
from compare.staffing.budget import BudgetSearch
from compare.staffing.confirmation import confirmation, fresh_seed
from compare.staffing.problem import Problem
from compare.staffing.search import Search
from compare.staffing.surroundings import Surroundings, frontier
from meandyn.dynamics.formulas import stated_plan
from meandyn.errors import InputError, UpgradeStalls, first_few
from meandyn.model import names
from meandyn.model.resources import Plan
from meandyn.model.uncertainty import Uncertainty
from meandyn.results.costs import outlay
from meandyn.results.words import listed, metric_name, money, resource_label, resource_name, resource_words
from meandyn.results.yearly import Yearly
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.period import period_of
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, without_history
from meandyn.scenario.today import todays_plan
from meandyn.solution import metric_table, promised_year
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment, run_together
from sim.runs.options import Options, WorkersLost, settings_from
from sim.workers.executors import Runner

_MOST_ATTEMPTS = 4
_MOST_NAMED = 8
_NO_SLACK = 0.98


def staff(scenario: Scenario, *, keep: Collection[str] = (), **options: Unpack[Options]) -> Recommendation:
    """Search all crew sizes, spares and pools, but for those in `keep`. On Ctrl-C it raises `Interrupted`."""
    settings = settings_from(options, "fast")
    problem = Problem(resolve(scenario), keep)
    if unjudged := problem.unjudged():
        problem = Problem(problem.model, keep, unjudged)
    with Runner(settings) as runner:
        refinement = Refinement(scenario, problem, runner)
        with keeping(refinement.result_so_far, after=WorkersLost):
            refinement.check_the_history()
            refinement.choose()
            refinement.allow_for_ranges()
            refinement.gather_evidence()
    return refinement.result()


class Refinement:
    def __init__(self, scenario: Scenario, problem: Problem, runner: Runner) -> None:
        if runner.settings.replications == 1:
            raise InputError("replications: a search needs at least 2, as one gives no interval")
        self._scenario, self._problem, self._runner = scenario, problem, runner
        self._budget = problem.model.prices.budget
        self.search = (Search if self._budget is None else BudgetSearch)(problem, runner)
        self.status: Status = "interrupted"
        self.confirmation: Experiment | None = None
        self._analytic: Experiment | None = None
        self._assurance: Assurance | None = None
        self._evidence: dict[str, Any] = {}
        self._worked_out: list[tuple[Plan, float, float]] = []
        self._notes: list[str] = []
        self._last_notes: list[str] = []
        if problem.target and not problem.model.target:
            self._notes.append(default_target_note(problem.model, problem.target))

    def check_the_history(self) -> None:
        self._evidence["check"] = check_as_stated(self._scenario, self._runner.settings)

    def choose(self) -> None:
        search = self.search
        if self._budget is not None or self._is_reachable():
            search.run()
        if search.best is None:
            self.status = "unreachable"
            return
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            run = confirmation(search, attempt)
            if search.bears_out(run):
                self.status, self.confirmation = "confirmed", run
                return
            if attempt == _MOST_ATTEMPTS or not search.reject_best(run):
                self.status, self.confirmation = "unconfirmed", run
                return

    def allow_for_ranges(self) -> None:
        uncertainty, run, target = uncertainty_of(self._scenario), self.confirmation, self._problem.target
        if uncertainty is None:
            self._last_notes += notes_without_ranges(self._scenario.target.assurance)
        elif not target:
            self._last_notes.append("With no target there is no chance of meeting one, so the ranges are not used.")
        elif run:
            self._assurance = assess(uncertainty, run, target)
            if self._assurance.verdict not in (None, "meets") and self._budget is None:
                self._hedge(uncertainty, run, self._assurance)

    def _hedge(self, uncertainty: Uncertainty, guess: Experiment, its: Assurance) -> None:
        """From the plan for the best guess to one that fresh seeds show to be sure enough."""
        self.status, hedging = "interrupted", Hedging(uncertainty, self._problem, self._runner)
        hedging.search(guess.plan, its.chance)
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            plan = hedging.best()
            if plan is None and attempt > 1:
                break
            run = self._on_fresh_seeds(plan or self._problem.ample, _MOST_ATTEMPTS + attempt)
            self.confirmation, self._assurance = run, assess(uncertainty, run, self._problem.target)
            self._evidence |= {"best_guess": simulation_of(self._scenario, guess), "best_guess_assurance": its}
            if plan is None:
                self.status, self.confirmation = "unreachable", None
                self._evidence["ceiling"] = simulation_of(self._scenario, run)
                return
            if self._assurance.verdict == "meets":
                self.status = "confirmed"
                return
            hedging.reject(plan, self._assurance.chance)
        self.status = "unconfirmed"

    def _on_fresh_seeds(self, plan: Plan, attempt: int) -> Experiment:
        settings = self._runner.settings
        with Runner(replace(settings, seed=fresh_seed(settings, attempt), work_share=settings.work_share / 10)) as own:
            (run,) = run_together([(self._problem.model, plan)], own, ["Confirming on fresh seeds"])
        # The runs around it need workers that are still there, and the result needs the user's own seed.
        run.runner = self._runner
        return run

    def gather_evidence(self) -> None:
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
        surroundings = Surroundings(self.search, run)
        self._evidence["margins"] = surroundings.margins()
        self._worked_out = surroundings.trace_frontier()

    def _extra_cost(self, run: Experiment, own: Experiment) -> Estimate | None:
        """Compare the two plans' costs on the same seeds, since a rough run's noise can exceed their difference."""
        problem = self._problem
        if run.plan == own.plan or problem.cost_is_known:
            extra = problem.price(run.plan) - problem.price(own.plan)
            return Estimate(extra, extra, extra)
        paired = neighbour(run, own.plan, self.search.trials.coarse.events)
        return run.difference(paired, "cost") if paired else None

    def _rival(self, plan: Plan, task: str) -> Experiment | None:
        """A rough run, unless the plan has one already: two runs of one plan would seem to differ."""
        for run in (self.confirmation, self._analytic):
            if run and run.plan == plan:
                return run
        frugal = replace(self._runner.settings, work_share=self._runner.settings.work_share / 100)
        with suppress(UpgradeStalls), Runner(frugal) as runner:
            return run_together([(self._problem.model, plan)], runner, [task])[0]
        return None

    def result_so_far(self) -> Recommendation:
        if self.status == "confirmed" and "cross_check" not in self._evidence:
            self.status = "interrupted"
        return self.result()

    def result(self) -> Recommendation:
        problem, search = self._problem, self.search
        run = self.confirmation or (None if self.status == "unreachable" else search.best_simulated())
        verdict = judge(self.confirmation, problem.target) if self.confirmation and problem.target else None
        # The history describes the scenario's own plan, and no other.
        refined = simulation_of(without_history(self._scenario), run) if run else None
        return Recommendation(
            scenario=self._scenario,
            status=self.status,
            verdict=verdict and ((self._assurance and self._assurance.verdict) or verdict),
            objective=self._objective(),
            target=problem.target,
            metric=problem.metric,
            analytic_staffing=problem.model.staffing(problem.analytic),
            promised=metric_table(problem.model, problem.analytic, problem.promise),
            analytic=simulation_of(self._scenario, self._analytic) if self._analytic else None,
            refined=refined,
            assurance=self._assurance,
            frontier=frontier(search, [self._analytic, self.confirmation], self._worked_out),
            plans_tried=len(search.trials.runs),
            kept=tuple(resource.key for resource in problem.kept if resource not in problem.given),
            options=self._runner.settings.to_dict(),
            notes=(
                *self._notes,
                *self._caveats(),
                *self._left_alone(),
                *(refined.notes if refined and self.confirmation else ()),
                *self._last_notes,
            ),
            cautions=[*cautions_of(self._scenario, problem.model), *history_cautions(self._evidence.get("check"))],
            yearly=self._yearly(refined),
            **self._evidence,
        )

    def _yearly(self, refined: Simulation | None) -> Yearly | None:
        """Prefer the scenario's own plan, as that is the one whose year the planner knows."""
        own_plan = todays_plan(self._scenario) if self._is_fully_stated() else "the file's plan, filled in"
        for run, plan in ((self._evidence.get("current"), own_plan), (refined, "the proposed plan")):
            if run and run.yearly:
                return replace(run.yearly, basis=f"as simulated under {plan}")
        return promised_year(self._problem.model)

    def _is_fully_stated(self) -> bool:
        return all(resource.stated is not None for resource in self._problem.model.resources)

    def _left_alone(self) -> Iterator[str]:
        if stocks := [resource_words(r.key) for r in self._problem.given if r.table != "crews"]:
            yield f"The target does not cover these parts, so their stock stays: {first_few(stocks, _MOST_NAMED)}."

    def _is_reachable(self) -> bool:
        trials, ample = self.search.trials, self._problem.ample
        self._runner.settings.report("Finding the ceiling")
        if not is_provable(self._problem.model, self._problem.target):
            self._notes.append(UNPROVABLE)
            return False
        verdict = trials.verdict(ample)
        if verdict == "meets":
            return True
        if run := trials.runs[ample]:
            run.extend_to(self._runner.settings.replications or max(run.replications, 32))
            self._evidence["ceiling"] = simulation_of(self._scenario, run)
            if not run.window.settled:
                self._notes.append(next(run.notes()))
            elif run.overloaded:
                self._notes += run.overloaded.values()
            elif verdict == "undecided":
                self._notes.append(doubt(run, self._problem.target) or "The target is too near that ceiling to call.")
        else:
            self._notes.append(f"Even then, {trials.stall}.")
        return False

    def _objective(self) -> str:
        problem = self._problem
        if self._budget is not None:
            return f"the highest {problem.metric} within the budget"
        if not problem.target:
            return "the least total cost, downtime included, which is the greatest profit"
        if problem.priced:
            return "the cheapest plan that meets the target"
        return "the fewest people, then the fewest spares, that meet the target"

    def _least_outlay(self) -> Iterator[str]:
        search = self.search
        if isinstance(search, BudgetSearch) and (run := search.trials.runs.get(search.cheapest)):
            spent = f"{money(outlay(run.samples).mean(), self._scenario.costs.currency)} {period_of(self._scenario)}"
            if run.overloaded:
                yield from run.overloaded.values()
            elif self._problem.wages_vary:
                yield f"The cheapest plan tried takes about {spent}. Other crews may end it sooner, for less."
            else:
                yield f"Even the fewest people and spares take {spent}."

    def _misses_other_bounds(self, run: Experiment) -> bool:
        target, lead = self._problem.target, self._problem.metric
        return lead in target and any(run.estimate(name).mean < target[name] for name in target if name != lead)

    def _caveats(self) -> Iterator[str]:
        problem, run = self._problem, self.confirmation
        if self._budget is not None and self._runner.settings.replications and not problem.cost_is_known:
            yield (
                "With a fixed number of replications, the margin for noise in the running "
                "costs may leave much of the budget unspent."
            )
        if self.status == "unreachable":
            yield from self._least_outlay()
            return
        if run and self._budget is not None and self._misses_other_bounds(run):
            yield (
                f"The budget was spent on {metric_name(problem.metric)} alone, so another plan within it may meet "
                "the whole target. Staff without the budget to see what that takes."
            )
        if run and not problem.model.upgraded:
            busy = {crew.key: run.estimate(names.metric(crew.stem, "utilisation")).mean for crew in run.model.crews}
            if full := listed([resource_name(key) for key, share in busy.items() if share > _NO_SLACK]):
                yield (
                    f"The plan leaves no slack in {full}: "
                    "work piles up there, at the cost of whatever the target does not cover."
                )
        free = [resource_label(resource.key) for resource in problem.free if not resource.price]
        if not problem.priced:
            yield f"The scenario has no prices, so the search took {self._objective()}."
        elif free:
            yield f"These have no wage or price, so the search treats them as free: {first_few(free, _MOST_NAMED)}."
        if self.search.exhausted:
            yield (
                "The cap on simulated work ended the search, so a slightly cheaper plan may "
                "exist; a smaller precision raises the cap."
            )
