"""Replications of one scenario, added until its metrics are precise enough.

This is the replication-deletion approach with a sequential stopping rule (Law 2015): each replication is independent,
and its warm-up is left out. Plans that are run together share their random numbers.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from meandyn.model.model import Model
from meandyn.model.names import LEAST_MARGIN, bare
from meandyn.model.resources import Crew, Plan
from meandyn.results.metrics import tightest
from meandyn.results.timeline import state_counts
from meandyn.results.words import capital, metric_name
from meandyn.values.distributions import Exponential, Floats
from sim.experiments.estimates import Estimate, RunningMean, estimate, paired
from sim.experiments.overload import crew_loads, overload_in_words
from sim.experiments.warmup import (
    FEWEST_REPLICATIONS,
    FIRST_REPLICATIONS,
    in_whole_cycles,
    joint_period,
    lengthened,
    plan_window,
    require_affordable,
)
from sim.runs.workload import Workload
from sim.workers.batches import Batch, Window, run_batch
from sim.workers.executors import Runner

MOST_REPLICATIONS = 100_000
_TIMELINE_REPLICATIONS = 200
_TIMELINE_CURVES_PER_BATCH = 100
# The half-widths allowed, as multiples of the precision. A cost is a whole where a shortfall is a sliver.
_ON_TIME_PER_PRECISION, _COST_PER_PRECISION = 0.5, 0.2
# Replications with a unit down, below which the spread between them means little.
ENOUGH_SHORTFALLS = 10
_CAP_WITHOUT_SHORTFALL = 1 / 50
# A shortfall below this share of what the target allows need not be known any better than one of that size.
_FAR_INSIDE = 0.1
_FIRST_EVENTS = 8000
# With so many, a broken one at the end no longer tilts the averages.
_MANY_CYCLES = 50
# What sums over millions of events can leave of a shortfall that is exactly zero.
_ROUNDING = 1e-12


class Experiment:
    """An experiment holds the replications of one plan, to which more can be added."""

    def __init__(
        self, model: Model, plan: Plan, runner: Runner, window: Window, seed: int, timeline: bool = False
    ) -> None:
        self.model, self.plan, self.runner, self.seed, self._draws_timeline = model, plan, runner, seed, timeline
        self.runs_to_precision = False
        self.restart(window)

    def restart(self, window: Window) -> None:
        self.window = window
        self.replications = self.removals = 0
        self.samples: dict[str, Floats] = {}
        self._occasions: dict[str, Floats] = {}
        self.counts, self.states, self.timeline = RunningMean(), RunningMean(), RunningMean()

    @property
    def work(self) -> float:
        return self.replications * self.window.events

    def extend_to(self, replications: int, task: str | None = None) -> None:
        runner, window, charted = self.runner, self.window, self.replications
        require_affordable(runner.settings, replications * window.events)
        if self._draws_timeline:
            charted = min(max(_TIMELINE_REPLICATIONS, charted), replications)
        most = max(_TIMELINE_CURVES_PER_BATCH // len(self.model.states), 1)
        batches = [(some, True) for some in runner.split(range(self.replications, charted), window.events, most)]
        batches += [(some, False) for some in runner.split(range(charted, replications), window.events)]
        calls = (
            partial(
                run_batch,
                runner.settings.engine,
                window.run(self.model, self.plan, self.seed, timeline),
                window,
                some,
                timeline,
            )
            for some, timeline in batches
        )
        samples, occasions = ([self.samples], [self._occasions]) if self.samples else ([], [])
        try:
            for batch in runner.map(calls, (replications - self.replications) * window.events):
                samples.append(batch.samples)
                occasions.append(batch.occasions)
                self._absorb(batch)
                if task:
                    runner.settings.report(task, self.replications, replications)
        finally:
            self.samples, self._occasions = _joined(samples), _joined(occasions)
        if self.model.leads_by_margin:
            weakest = self.tightest(self.model.target)
            self.samples[LEAST_MARGIN] = self.values(weakest) - self.model.target[weakest]

    def tightest(self, target: Mapping[str, float]) -> str:
        return tightest(target, {name: self.estimate(name).mean for name in target})

    def _absorb(self, batch: Batch) -> None:
        self.replications += len(batch.counts)
        self.removals += batch.removals
        for counts, states in zip(batch.counts, state_counts(self.model, batch.counts), strict=True):
            self.counts.add(counts)
            self.states.add(states)
        for means in batch.timelines:
            self.timeline.add(means)

    def estimate(self, metric: str, confidence: float = 0.95) -> Estimate:
        return estimate(metric, self.values(metric), confidence)

    def values(self, metric: str) -> Floats:
        """One for each replication, such that their mean and spread are the metric's.

        A replication with many demands, jobs or outages fares worse than one with few, so a mean of the replications'
        own means would flatter the plan. These pool them.
        """
        own = self.samples[metric]
        if metric not in self._occasions:
            return own
        # A fleet that never comes back ends no outage, and must still count.
        weights = np.where(own == 0, np.maximum(self._occasions[metric], 1), self._occasions[metric])
        known = ~np.isnan(own)
        if not weights[known].any():
            return own
        pooled = np.average(own[known], weights=weights[known])
        linearised: Floats = pooled + (own - pooled) * weights / weights[known].mean()
        return linearised

    def difference(self, baseline: "Experiment", metric: str, confidence: float = 0.95) -> Estimate:
        return paired(self.values(metric), baseline.values(metric), confidence)

    def metrics(self) -> dict[str, Estimate]:
        """A mean over only the runs that recovered would flatter the plan, so then there is none."""
        defined = {name: ~np.isnan(values) for name, values in self.samples.items()}
        return {
            name: self.estimate(name)
            for name, known in defined.items()
            if (known.all() if name == "recovery_time" else known.any())
        }

    def excess(self, precision: float) -> float:
        """The widest half-width, as a multiple of what the precision allows."""
        allowed = self._allowed_widths(precision)
        if not allowed:
            # No spread yet is no evidence of precision: look further, but not all the way to the cap.
            return 2.0 if self.work < _CAP_WITHOUT_SHORTFALL * self.runner.settings.work_cap else 0.0
        return max(self.estimate(name).half_width / width if width else 0.0 for name, width in allowed.items())

    def _allowed_widths(self, precision: float) -> dict[str, float]:
        """Return the half-width allowed for each target metric, or else the usual one, that has shown a shortfall."""
        model, allowed = self.model, {}
        if model.never_down and "fill_rate" not in map(bare, model.target):
            return {"cost": _COST_PER_PRECISION * precision * self.estimate("cost").mean}
        for name, bound in (model.target or ({} if model.upgraded else {"fully_working": 1.0})).items():
            if bare(name) == "on_time":
                allowed[name] = _ON_TIME_PER_PRECISION * precision
            elif self.runs_with_shortfall(name):
                allowed[name] = precision * max(1 - self.estimate(name).mean, _FAR_INSIDE * (1 - bound))
        if model.upgraded:
            allowed["upgrade_time"] = precision * self.estimate("upgrade_time").mean
        if model.deadlines:
            allowed["on_time"] = _ON_TIME_PER_PRECISION * precision
        return allowed

    def runs_with_shortfall(self, metric: str = "fully_working") -> int:
        return int(np.sum(self.samples[metric] < 1 - _ROUNDING))

    def is_telling(self, metric: str, bound: float) -> bool:
        """Whether shortfalls were seen often enough for the interval to hold, or so seldom that the bound is safe."""
        seen = self.runs_with_shortfall(metric)
        if bare(metric) == "on_time" or seen >= min(ENOUGH_SHORTFALLS, self.replications):
            return True
        chances = self._occasions[metric].sum() if metric in self._occasions else self._removals_in(metric)
        if bare(metric) != "fill_rate":
            # A run in which nothing happens speaks for the units, but not for the shelves.
            chances = max(chances, self.replications)
        # If k of n chances bring one, fewer than 3 + 2k would on average, at 95%.
        return bool(3 + 2 * seen <= (1 - bound) * chances)

    def _removals_in(self, metric: str) -> float:
        counts, positions = self.counts.mean, self.model.group_of(metric).positions
        everywhere = sum(counts[position.removals] for position in self.model.positions)
        return self.removals * sum(counts[position.removals] for position in positions) / (everywhere or 1.0)

    @property
    def loads(self) -> dict[Crew, Estimate]:
        """The hours of work over the staffed hours, for each crew with other work."""
        return crew_loads(self.model, self.plan, self.counts.mean, self.removals)

    @property
    def overloaded(self) -> dict[Crew, str]:
        """The crews whose hours of work reach their staffed hours, each with a sentence that says so."""
        return {crew: overload_in_words(crew, load.mean) for crew, load in self.loads.items() if load.mean >= 1}

    @property
    def maybe_overloaded(self) -> list[Crew]:
        """The crews with other work that are not clearly seen to keep up."""
        return [crew for crew, load in self.loads.items() if load.high >= 1]

    def notes(self) -> Iterator[str]:
        settings, window, model = self.runner.settings, self.window, self.model
        if not window.settled:
            yield (
                f"The fleet had not settled after {window.warmup:,.0f} h, when the warm-up reached the cap on work. "
                "The long run may be worse than shown: a large stock can hide a crew that is too small."
            )
        yield from self.overloaded.values()
        if self.runs_to_precision and self.excess(settings.precision) > 1:
            yield (
                f"The cap on simulated work ended the run short of the precision {settings.precision:g}; "
                "the intervals show what it reached."
            )
        if "readiness" in self.samples and 0 < np.isnan(self.samples["readiness"]).mean() < 1:
            yield "Some runs ended before a burst did, so readiness and mission success are those of the longer runs."
        if self.replications == 1:
            yield "One replication gives no interval."
        yield from self._rare_shortfall_notes()
        if "recovery_time" in self.samples and "recovery_time" not in self.metrics():
            yield (
                "The recovery time is left out: in some runs the slots down never "
                "fell to a tenth of the initial backlog."
            )
        if model.is_long_run:
            yield from self._long_run_notes()
        elif settings.length or settings.warmup:
            yield "length and warmup have no effect: with a horizon or an upgrade, each run is measured whole."

    def _rare_shortfall_notes(self) -> Iterator[str]:
        if self.model.never_down:
            yield (
                "Nothing here takes any time, so no unit is ever down. It is a question of "
                "cost, and precision is judged on that."
            )
            return
        shares = [name for name in self.model.target or ["fully_working"] if bare(name) != "on_time"]
        for name in shares:
            if (seen := self.runs_with_shortfall(name)) < min(ENOUGH_SHORTFALLS, self.replications):
                yield (
                    f"{capital(metric_name(name))} fell short of 100% in {seen} of {self.replications} "
                    "replications, so its interval is too narrow."
                )

    def _long_run_notes(self) -> Iterator[str]:
        if joint := joint_period(self.model):
            cycles = (self.window.length or 0) / joint
            if cycles < _MANY_CYCLES and abs(cycles - round(cycles)) > 1e-6:
                yield (
                    f"The length is no multiple of {joint:,.0f} h, in which the "
                    "calendars repeat; that tilts the averages."
                )
        lives = [(p.original.life, p.original.check or p.planned) for p in self.model.positions]
        if self.model.backlog and any(timed or not isinstance(life, Exponential) for life, timed in lives):
            yield (
                "With failed_at_start all other parts start new, so regular lives, checks and planned work stay in "
                "step, which can bias the long-run figures. Take those from the scenario without failed_at_start."
            )


def _joined(batches: list[dict[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([batch[name] for batch in batches]) for name in (batches[-1] if batches else ())}


def run_together(
    cases: Sequence[tuple[Model, Plan]], runner: Runner, tasks: Sequence[str] = (), timeline: bool = False
) -> list[Experiment]:
    """Simulate each to the precision, all over one window and replications, so that they pair up."""
    settings = runner.settings
    windows = windows_together(cases, runner, settings.work_cap)
    experiments = [
        Experiment(*case, runner, window, settings.seed, timeline and case is cases[0])
        for case, window in zip(cases, windows, strict=True)
    ]
    wanted: int | None = settings.replications or first_replications(experiments[0].window, settings.work_cap)
    while wanted:
        settings.switch_if_long(wanted * sum(experiment.window.events for experiment in experiments))
        for experiment, task in zip_longest(experiments, tasks):
            experiment.runs_to_precision = not settings.replications
            experiment.extend_to(wanted, task)
        wanted = None if settings.replications else _next_stage(experiments)
    return experiments


def windows_together(cases: Sequence[tuple[Model, Plan]], runner: Runner, cap: float) -> list[Window]:
    """Give long runs the longest warm-up that any needs, and one length as far as their calendars allow."""
    windows = [plan_window(model, plan, runner, cap) for model, plan in cases]
    if not all(model.is_long_run for model, _ in cases):
        return [replace(window, span=windows[0].span) for window in windows]
    widest = max(windows, key=lambda window: window.warmup)
    workloads = [Workload(*case) for case in cases]
    lengths = [widest.length or 0.0] * len(cases)
    if not runner.settings.length:
        longest = max(in_whole_cycles(workload, lengths[0], cap) for workload in workloads)
        lengths = [in_whole_cycles(workload, longest, cap) for workload in workloads]
    return [
        replace(widest, length=length, events=load.events(widest.warmup + length), aged=own.aged, settled=own.settled)
        for own, load, length in zip(windows, workloads, lengths, strict=True)
    ]


def first_replications(window: Window, cap: float) -> int:
    """Return the first-stage sample: enough for Student's interval, and for short runs to see thousands of events."""
    return int(
        max(min(max(FIRST_REPLICATIONS, _FIRST_EVENTS / window.events), cap / window.events), FEWEST_REPLICATIONS)
    )


def _next_stage(experiments: list[Experiment]) -> int | None:
    lead, settings = experiments[0], experiments[0].runner.settings
    excess = max(experiment.excess(settings.precision) for experiment in experiments)
    affordable = min(settings.work_cap / max(e.window.events for e in experiments), MOST_REPLICATIONS)
    if excess <= 1:
        return None
    # The interval narrows with the root of the number of replications; a little more saves a further stage.
    needed = lead.replications * min(1.15 * excess**2, 1e6)
    if lead.runs_with_shortfall():
        settings.switch_if_long(needed * sum(experiment.window.events for experiment in experiments))
    if lead.replications >= int(affordable):
        return None
    needed = min(needed, affordable)
    is_long_run = all(experiment.model.is_long_run for experiment in experiments)
    if needed > 100 and lead.replications < 50 and is_long_run and not settings.length:
        # Fewer, longer runs waste less on warm-up, and their means are closer to normal.
        factor = min(needed / 30, 30)
        if any(experiment.model.periods for experiment in experiments):
            factor = math.ceil(factor)
        for experiment in experiments:
            experiment.restart(lengthened(experiment.model, experiment.plan, experiment.window, factor))
        return FIRST_REPLICATIONS
    return max(
        lead.replications + 1,
        math.floor(min(max(needed, 1.2 * lead.replications), 8 * lead.replications, affordable)),
    )
