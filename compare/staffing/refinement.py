"""`staff`: from the analytic staffing to the cheapest plan that fresh seeds confirm."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from compare.interruption import Interrupted
from compare.judging.simulation import Simulation, simulation_of
from compare.judging.targets import default_target_note, judge
from compare.staffing import evidence
from compare.staffing.problem import Problem
from compare.staffing.recommendation import Recommendation, Status
from compare.staffing.search import Search
from meandyn.errors import InputError, UpgradeStalls
from meandyn.scenario.schema import Scenario, upgraded_parts
from meandyn.solution import metric_table
from sim.experiments.experiment import Experiment, run_together
from sim.runs.options import Options, settings_from
from sim.workers.executors import Runner

_MOST_ATTEMPTS = 4


def staff(scenario: Scenario, *, keep: Collection[str] = (), **options: Unpack[Options]) -> Recommendation:
    """Search all crew sizes, spares and pools, but for those in `keep`. On Ctrl-C it raises `Interrupted`."""
    settings = settings_from(options, "fast")
    problem = Problem(scenario, keep)
    with Runner(settings) as runner:
        refinement = Refinement(scenario, problem, runner)
        try:
            refinement.choose()
            refinement.gather_evidence()
        except KeyboardInterrupt:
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
        self._notes = (
            [] if scenario.target.bounds or not problem.target else [default_target_note(scenario, problem.target)]
        )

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
            self._analytic = simulation_of(
                run_together([problem.analytic_scenario], runner, ["Simulating the analytic plan"])[0]
            )
        self._evidence["margins"] = evidence.margins(self.search.trials, plan, run)

    def result(self) -> Recommendation:
        problem, search = self._problem, self.search
        run = self.confirmation or (None if search.best is None else search.trials.runs.get(search.best))
        refined = simulation_of(run) if run else None
        return Recommendation(
            scenario=self._scenario,
            status=self.status,
            objective=self._objective(),
            target=problem.target,
            metric=problem.metric,
            analytic_staffing=problem.analytic_scenario.staffing,
            promised=metric_table(problem.analytic_scenario, problem.promise),
            analytic=self._analytic,
            refined=refined,
            frontier=evidence.frontier(search.trials),
            plans_tried=len(search.trials.runs),
            kept=tuple(problem.kept),
            options=self._runner.settings.to_dict(),
            notes=(*self._notes, *self._caveats(), *(refined.notes if refined and self.confirmation else ())),
            **self._evidence,
        )

    def _is_reachable(self) -> bool:
        trials, ample = self.search.trials, self._problem.ample()
        self._runner.settings.report("Finding the ceiling")
        if any(bound >= 1 for bound in self._problem.target.values()):
            self._notes.append("No simulation can confirm 100%. Set a target below it.")
            return False
        verdict = trials.verdict(ample)
        if verdict == "meets":
            return True
        if run := trials.runs[ample]:
            run.extend_to(self._runner.settings.replications or max(run.replications, 32))
            self._evidence["ceiling"] = simulation_of(run)
            self._notes += ["The target is too near that ceiling to call."] if verdict == "undecided" else []
            self._notes += [] if run.window.settled else [run.notes()[0]]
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

    def _caveats(self) -> list[str]:
        problem = self._problem
        free = [key for key, price in zip(problem.keys, problem.prices, strict=True) if not price]
        plan = self.confirmation.scenario.staffing if self.confirmation else {}
        full = [key for key, size in plan.items() if key.startswith("crews.") and problem.needs[key] > 0.98 * size > 0]
        caveats = {
            f"The plan leaves no slack in {', '.join(full)}: work piles up there, at the cost of whatever the "
            "target does not cover.": full and not upgraded_parts(problem.scenario),
            (
                "The scenario has no prices, so the search took the fewest people, then the fewest spares."
            ): not problem.priced,
            (
                "These have no wage or price, so the search treats them as free: "
                f"{', '.join(free[:8])}{', ...' * (len(free) > 8)}."
            ): (problem.priced and free),
            (
                "The cap on simulated work ended the search, so a slightly cheaper "
                "plan may exist; a smaller precision raises the cap."
            ): (self.search.exhausted),
        }
        return [caveat for caveat, holds in caveats.items() if holds and self.status != "unreachable"]
