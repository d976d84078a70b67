"""`compare`: several scenarios on common random numbers, each against the first."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from compare.analyses.alternative import Alternative
from compare.analyses.checking import Check, check_as_stated, history_cautions
from compare.analyses.choice import Contest, called, choose
from compare.analyses.comparability import open_number_cautions, open_number_notes, span_of, why_costs_differ
from compare.analyses.simulation import estimate_table, simulation_of
from compare.assurance.advantage import chances_of_better
from compare.assurance.chance import assess, notes_without_ranges
from compare.judging.differences import difference
from compare.judging.targets import default_target, default_target_note, doubt, judge, lead_metric
from meandyn import limits
from meandyn.dynamics.formulas import analytic_plan, promise, stated_plan
from meandyn.errors import InputError, about, brief
from meandyn.model.model import Model
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.resources import Plan
from meandyn.results.costs import priced_components
from meandyn.results.result import Result
from meandyn.results.words import capital
from meandyn.scenario.keys import Changes
from meandyn.scenario.ranges import uncertainty_of
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario
from meandyn.scenario.variants import Variant, variants_of
from meandyn.sources import changes_in_brief, sources_of
from sim.experiments.experiment import Experiment, run_together
from sim.experiments.warmup import plan_window
from sim.runs.options import Options, settings_from
from sim.workers.executors import Runner

_ENDS = {"mean": "", "low": "_low", "high": "_high"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """A comparison holds alternatives that were simulated on common random numbers. The first is the baseline."""

    command = "compare"
    scenario: Scenario
    """The baseline."""
    alternatives: tuple[Alternative, ...]
    metric: str
    """The leading metric."""
    criterion: str
    """What `chance_better` is about: the leading metric or, with a price on downtime and no target, the cost."""
    best: str | None
    """The name of the alternative to choose. None unless it clearly beats each of its rivals."""
    finding: str
    check: Check | None = None
    """The baseline as its file states it, held against its history; None if it has none."""

    @property
    def summary(self) -> str:
        return self.finding

    @property
    def is_priced(self) -> bool:
        return any(each.metrics.index.str.startswith("cost.").any() for each in self.alternatives)

    @property
    def rows(self) -> pd.DataFrame:
        """Tidy: a row for each alternative and metric, with its difference from the baseline."""
        names = {end: f"difference{suffix}" for end, suffix in _ENDS.items()}
        tables = {each.name: each.metrics.join(each.difference.rename(columns=names)) for each in self.alternatives}
        return pd.concat(tables, names=["alternative"]).reset_index()

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each alternative: its verdict, its leading metric and cost, and their differences."""
        return pd.DataFrame([self._outcome(each) for each in self.alternatives]).dropna(axis="columns", how="all")

    def _outcome(self, each: Alternative) -> dict[str, Any]:
        row: dict[str, Any] = {"alternative": each.name, "verdict": each.verdict}
        estimates = {self.metric: "difference", "cost": "extra_cost"} if self.is_priced else {self.metric: "difference"}
        for metric, stem in estimates.items():
            row[metric] = each.metrics["mean"][metric]
            row |= {f"{stem}{suffix}": each.difference[end].get(metric) for end, suffix in _ENDS.items()}
        for stem, chance in (("chance_better", each.chance_better), ("chance_of_target", each.assurance)):
            row |= {f"{stem}{suffix}": getattr(chance, end, None) for end, suffix in _ENDS.items()}
        return row | {"changes": changes_in_brief(each.changes)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"alternatives": self.outcomes, "differences": self.rows}

    def _content(self) -> dict[str, Any]:
        run = self.alternatives[0].simulation
        return {
            "best": self.best,
            "metric": self.metric,
            "criterion": self.criterion,
            "alternatives": [each.to_dict() for each in self.alternatives],
            "check": self.check and self.check.findings(),
            "engine": run.options["engine"],
            "seed": run.seed,
            "replications": run.replications,
            "options": run.options,
            "scenario": self.scenario.to_dict(),
        }


def alternatives(
    scenarios: Scenario | Iterable[Scenario] | Mapping[str, Scenario],
    changes: Mapping[str, Changes] | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Compare scenarios with the first. `changes` names further alternatives, each made by changing the first."""
    return compare_variants(variants_of(scenarios, changes or {}), **options)


def compare_variants(variants: Sequence[Variant], /, **options: Unpack[Options]) -> Comparison:
    """Simulate the variants together, judge each, and choose among them."""
    _require_a_choice(variants)
    settings, baseline = settings_from(options, "fast"), variants[0].scenario
    with Runner(settings) as runner:
        cases = [_case(variant, runner) for variant in variants]
        runs = run_together(cases, runner, [f"Simulating {variant.name}" for variant in variants])
        judged = [_judged(variant, run, baseline, runs[0]) for variant, run in zip(variants, runs, strict=True)]
        contest = _with_chances(_contest(judged, runs))
    best, finding = choose(contest)
    checked, yearly = check_as_stated(baseline, settings), judged[0].simulation.yearly
    return Comparison(
        scenario=baseline,
        alternatives=tuple(contest.alternatives),
        metric=contest.metric,
        criterion=contest.criterion,
        best=best,
        finding=finding,
        check=checked,
        cautions=[*_cautions(judged, runs), *open_number_cautions(cases), *history_cautions(checked)],
        notes=tuple(dict.fromkeys(_notes(judged, runs))),
        yearly=yearly and replace(yearly, basis=f"as simulated for {called(variants[0].name)}"),
    )


def _require_a_choice(variants: Sequence[Variant]) -> None:
    if len(variants) < 2:
        raise InputError(
            "there is nothing to compare the scenario with; give a second one, or an option such as "
            '--option "Third mechanic: crews.mechanics.size=3"'
        )
    limits.require_within(len(variants), limits.ALTERNATIVES, "alternatives", "`meandyn sweep` takes more")
    names = [variant.name for variant in variants]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two alternatives are named {brief(twice[0])}; give each a name of its own")


def _case(variant: Variant, runner: Runner) -> tuple[Model, Plan]:
    with about(variant.name):
        model = resolve(variant.scenario)
        plan = stated_plan(model)
        if model.upgraded:
            # These few pilots find an upgrade that never ends while its alternative can still be named.
            plan_window(model, plan, runner, runner.settings.work_cap)
    return model, plan


def _judged(variant: Variant, run: Experiment, baseline: Scenario, baseline_run: Experiment) -> Alternative:
    scenario, target = variant.scenario, _target(run, baseline_run)
    with about(variant.name):
        verdict = judge(run, target)
    uncertainty = uncertainty_of(scenario)
    assurance = assess(uncertainty, run, target) if uncertainty else None
    if assurance and assurance.verdict and not run.overloaded:
        verdict = assurance.verdict
    own, other = run.metrics(), baseline_run.metrics()
    # A cost that only one of them has is zero in the other.
    names = [name for name in own | other if (name in own and name in other) or name.startswith("cost.")]
    if why_costs_differ(scenario, run.model, baseline, baseline_run.model):
        names = [name for name in names if name.partition(".")[0] != "cost"]
    return Alternative(
        name=variant.name,
        scenario=scenario,
        changes=variant.changes,
        simulation=simulation_of(scenario, run),
        difference=estimate_table({name: difference(run, baseline_run, name) for name in names}, "metric"),
        target=target,
        verdict=verdict,
        assurance=assurance,
    )


def _target(run: Experiment, baseline: Experiment) -> dict[str, float]:
    """Without a target of its own an alternative has the baseline's, so that a better one faces no higher bar."""
    if run.model.target:
        return dict(run.model.target)
    if baseline.model.target and set(baseline.model.target) <= set(run.metrics()):
        return dict(baseline.model.target)
    return default_target(baseline.model, promise(baseline.model, analytic_plan(baseline.model)))


def _contest(judged: Sequence[Alternative], runs: Sequence[Experiment]) -> Contest:
    models, first = [run.model for run in runs], judged[0]
    goal = (first.target, first.scenario.target.assurance)
    has_one_goal = all((each.target, each.scenario.target.assurance) == goal for each in judged)
    has_target = has_one_goal and any(model.target for model in models)
    has_costs = any(map(priced_components, models)) and all("cost" in each.difference.index for each in judged)
    prices_downtime = all(model.prices.downtime or model.prices.degraded for model in models)
    metric = _leading_metric(judged, models[0], has_one_goal)
    return Contest(
        alternatives=judged,
        runs={each.name: run for each, run in zip(judged, runs, strict=True)},
        metric=metric,
        criterion="cost" if has_costs and prices_downtime and not has_target else metric,
        has_target=has_target,
        has_costs=has_costs,
        has_one_span=len(set(map(span_of, models))) == 1,
    )


def _leading_metric(judged: Sequence[Alternative], baseline: Model, has_one_goal: bool) -> str:
    """Take the baseline's, if all the alternatives have it."""
    wanted = lead_metric(baseline)
    if baseline.upgraded and not baseline.target and not baseline.deadlines:
        wanted = "upgrade_time"
    if wanted == LEAST_MARGIN and not has_one_goal:
        return "fully_working"
    return wanted if all(wanted in each.metrics.index for each in judged) else "fully_working"


def _with_chances(contest: Contest) -> Contest:
    baseline, *others = contest.alternatives
    uncertainties = [uncertainty_of(each.scenario) for each in contest.alternatives]
    if not any(uncertainties) or not contest.has_one_span:
        return contest
    chances = chances_of_better(list(contest.runs.values()), uncertainties, contest.criterion)
    others = [replace(each, chance_better=chance) for each, chance in zip(others, chances, strict=True)]
    return replace(contest, alternatives=[baseline, *others])


def _cautions(judged: Sequence[Alternative], runs: Sequence[Experiment]) -> Iterator[str]:
    yield from _whose({each.name: each.simulation.cautions for each in judged})
    baseline, span = judged[0].scenario, span_of(runs[0].model)
    for each, run in zip(judged, runs, strict=True):
        name = called(each.name)
        if span_of(run.model) != span:
            yield f"{capital(name)} is measured over {span_of(run.model)}, and the baseline over {span}."
        if not run.window.settled:
            yield f"{capital(name)} had not settled when the simulation ended, so its long run may be worse than shown."
        if reason := why_costs_differ(each.scenario, run.model, baseline, runs[0].model):
            yield f"The cost of {name} is not compared: {reason}."


def _notes(judged: Sequence[Alternative], runs: Sequence[Experiment]) -> Iterator[str]:
    """List them with those first that bear most on the choice."""
    usual = sources_of(judged[0].scenario).remarks
    for each in judged[1:]:
        yield from (f"{each.name}: {remark}" for remark in sources_of(each.scenario).remarks if remark not in usual)
    yield from _whose({each.name: each.simulation.notes for each in judged})
    yield from open_number_notes(runs[0].model, runs[0].plan)
    for each, run in zip(judged, runs, strict=True):
        if each.verdict == "undecided":
            yield doubt(run, each.target) or "A smaller precision, or more replications, may settle what is undecided."
    if not runs[0].model.target:
        yield default_target_note(runs[0].model, judged[0].target)
    if not any(each.assurance for each in judged):
        yield from notes_without_ranges(judged[0].scenario.target.assurance)


def _whose(sentences: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield each sentence once, after the names of its alternatives unless it holds for them all."""
    for sentence in dict.fromkeys(each for own in sentences.values() for each in own):
        names = [name for name, own in sentences.items() if sentence in own]
        yield sentence if len(names) == len(sentences) else f"{', '.join(names)}: {sentence}"
