"""`staff`: from the analytic staffing to the cheapest plan that fresh seeds confirm."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from compare.analyses.recommendation import Recommendation, Status
from compare.analyses.simulation import Simulation, simulation_of
from compare.interruption import Interrupted
from compare.judging.targets import default_target_note, is_provable, judge
from compare.staffing import evidence
from compare.staffing.problem import Problem
from compare.staffing.search import Search
from meandyn.errors import InputError, UpgradeStalls
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from meandyn.solution import metric_table
from sim.experiments.experiment import Experiment, run_together
from sim.runs.options import Options, settings_from
from sim.workers.executors import Runner

_MOST_ATTEMPTS = 4
_MOST_NAMED = 8
_NO_SLACK = 0.98


def staff(scenario: Scenario, *, keep: Collection[str] = (), **options: Unpack[Options]) -> Recommendation:
    """Search all crew sizes, spares and pools, but for those in `keep`. On Ctrl-C it raises `Interrupted`."""
    settings = settings_from(options, "fast")
    problem = Problem(resolve(scenario), keep)
    with Runner(settings) as runner:
        refinement = Refinement(scenario, problem, runner)
        try:
            refinement.choose()
            refinement.gather_evidence()
        except KeyboardInterrupt:
            if refinement.status == "confirmed" and not refinement.cross_checked:
                refinement.status = "interrupted"
            raise Interrupted(refinement.result()) from None
    return refinement.result()


class Refinement:
    def __init__(self, scenario: Scenario, problem: Problem, runner: Runner) -> None:
        if runner.settings.replications == 1:
            raise InputError("replications: a search needs at least 2, as one gives no interval")
        self._scenario, self._problem, self._runner = scenario, problem, runner
        self.search = Search(problem, runner)
        self.status: Status = "interrupted"
        self.confirmation: Experiment | None = None
        self._analytic: Simulation | None = None
        self._evidence: dict[str, Any] = {}
        self._notes: list[str] = []
        if problem.target and not problem.model.target:
            self._notes.append(default_target_note(problem.model, problem.target))

    @property
    def cross_checked(self) -> bool:
        return "cross_check" in self._evidence

    def choose(self) -> None:
        search, problem = self.search, self._problem
        if not self._is_reachable():
            self.status = "unreachable"
            return
        search.run()
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            assert search.best is not None
            run = evidence.confirmation(search.trials, search.best, attempt)
            if judge(run, problem.target) == "meets":
                self.status, self.confirmation = "confirmed", run
                return
            if attempt == _MOST_ATTEMPTS or not search.reject_best(run):
                self.status, self.confirmation = "unconfirmed", run
                return

    def gather_evidence(self) -> None:
        problem, run, plan = self._problem, self.confirmation, self.search.best
        if run is None or plan is None:
            return
        check = self._evidence["cross_check"] = evidence.cross_check(run, problem.metric)
        if check and not check["agrees"]:
            self.status = "unconfirmed"
            self._notes.append(
                "The two engines disagree on this plan, which is a fault in meandyn. Use the simpy engine."
            )
        elif check is None and self._runner.settings.engine == "fast":
            self._notes.append("The plan is too large to cross-check on SimPy.")
        frugal = replace(self._runner.settings, work_share=self._runner.settings.work_share / 30)
        with suppress(UpgradeStalls), Runner(frugal) as runner:
            runs = run_together([(problem.model, problem.analytic_plan)], runner, ["Simulating the analytic plan"])
            self._analytic = simulation_of(self._scenario, runs[0])
        self._evidence["margins"] = evidence.margins(self.search.trials, plan, run)

    def result(self) -> Recommendation:
        problem, search = self._problem, self.search
        run = self.confirmation or (None if search.best is None else search.trials.runs.get(search.best))
        refined = simulation_of(self._scenario, run) if run else None
        return Recommendation(
            scenario=self._scenario,
            status=self.status,
            objective=self._objective(),
            target=problem.target,
            metric=problem.metric,
            analytic_staffing=problem.model.staffing(problem.analytic_plan),
            promised=metric_table(problem.model, problem.analytic_plan, problem.promise),
            analytic=self._analytic,
            refined=refined,
            frontier=evidence.frontier(search.trials),
            plans_tried=len(search.trials.runs),
            kept=tuple(resource.key for resource in problem.kept),
            options=self._runner.settings.to_dict(),
            notes=(*self._notes, *self._caveats(), *(refined.notes if refined and self.confirmation else ())),
            **self._evidence,
        )

    def _is_reachable(self) -> bool:
        trials, ample = self.search.trials, self._problem.ample()
        self._runner.settings.report("Finding the ceiling")
        if not is_provable(self._problem.model, self._problem.target):
            self._notes.append("No simulation can confirm 100%. Set a target below it.")
            return False
        verdict = trials.verdict(ample)
        if verdict == "meets":
            return True
        if run := trials.runs[ample]:
            run.extend_to(self._runner.settings.replications or max(run.replications, 32))
            self._evidence["ceiling"] = simulation_of(self._scenario, run)
            if not run.window.settled:
                self._notes.append(next(run.notes()))
            elif verdict == "undecided":
                self._notes.append("The target is too near that ceiling to call.")
        else:
            self._notes.append(f"Even then, {trials.stall}.")
        return False

    def _objective(self) -> str:
        problem = self._problem
        if not problem.target:
            return "the least total cost, downtime included, which is the greatest profit"
        return (
            "the cheapest plan that meets the target"
            if problem.priced
            else "the fewest people, then the fewest spares, that meet the target"
        )

    def _caveats(self) -> Iterator[str]:
        problem, run = self._problem, self.confirmation
        if self.status == "unreachable":
            return
        if run and not problem.model.upgraded:
            full = [
                crew.key
                for crew in run.model.crews
                if problem.needs[crew.number] > _NO_SLACK * run.plan[crew.number] > 0
            ]
            if full:
                yield (
                    f"The plan leaves no slack in {', '.join(full)}: work piles up there, at the "
                    "cost of whatever the target does not cover."
                )
        free = [resource.key for resource in problem.free if not resource.price]
        if not problem.priced:
            yield "The scenario has no prices, so the search took the fewest people, then the fewest spares."
        elif free:
            named = free if len(free) <= _MOST_NAMED else [*free[:_MOST_NAMED], "..."]
            yield f"These have no wage or price, so the search treats them as free: {', '.join(named)}."
        if self.search.exhausted:
            yield (
                "The cap on simulated work ended the search, so a slightly cheaper plan may "
                "exist; a smaller precision raises the cap."
            )
