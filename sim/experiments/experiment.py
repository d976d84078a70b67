"""Replications of one scenario, added until its metrics are precise enough."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from meandyn.results.timeline import bin_means
from meandyn.scenario.schema import Scenario, is_long_run
from meandyn.states import states
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate, RunningMean, estimate
from sim.experiments.warmup import joint_period, lengthened, plan_window, require_affordable
from sim.workers.batches import Batch, Window, run_batch
from sim.workers.executors import Runner

FIRST_REPLICATIONS = 16
MOST_REPLICATIONS = 100_000
_TIMELINE_REPLICATIONS = 200
_TIMELINE_CURVES_PER_BATCH = 100
_ON_TIME_PER_PRECISION = 0.5


class Experiment:
    def __init__(self, scenario: Scenario, runner: Runner, window: Window, seed: int, timeline: bool = False) -> None:
        self.scenario, self.runner, self.seed, self._draws_timeline = scenario, runner, seed, timeline
        self.restart(window)

    def restart(self, window: Window) -> None:
        self.window = window
        self.replications = self.removals = 0
        self.samples: dict[str, Floats] = {}
        self.counts, self.timeline = RunningMean(), RunningMean()

    @property
    def work(self) -> float:
        return self.replications * self.window.events

    def extend_to(self, replications: int, task: str | None = None) -> None:
        runner, window = self.runner, self.window
        require_affordable(runner.settings, replications * window.events)
        charted = min(max(_TIMELINE_REPLICATIONS * self._draws_timeline, self.replications), replications)
        most = max(_TIMELINE_CURVES_PER_BATCH // len(states(self.scenario)), 1)
        plan = [(batch, True) for batch in runner.split(range(self.replications, charted), window.events, most)]
        plan += [(batch, False) for batch in runner.split(range(charted, replications), window.events)]
        calls = (partial(run_batch, runner.settings.engine, self.scenario, self.seed, window, *batch) for batch in plan)
        columns = [self.samples] if self.samples else []
        try:
            for batch in runner.map(calls, (replications - self.replications) * window.events):
                columns.append(batch.samples)
                self._absorb(batch)
                if task:
                    runner.settings.report(task, self.replications, replications)
        finally:
            self.samples = {
                name: np.concatenate([c[name] for c in columns]) for name in (columns[0] if columns else ())
            }

    def _absorb(self, batch: Batch) -> None:
        self.replications += len(batch.counts)
        self.removals += batch.removals
        for counts in batch.counts:
            self.counts.add(counts)
        for totals in () if batch.timelines is None else batch.timelines:
            self.timeline.add(bin_means(totals, self.window.edges))

    def estimate(self, metric: str, confidence: float = 0.95) -> Estimate:
        return estimate(metric, self.samples[metric], confidence)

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
        if "upgrade_time" in self.samples:
            allowed = {"upgrade_time": precision * self.estimate("upgrade_time").mean}
            allowed |= {"on_time": _ON_TIME_PER_PRECISION * precision} if "on_time" in self.samples else {}
        elif self.runs_with_shortfall():
            allowed = {"fully_working": precision * (1 - self.estimate("fully_working").mean)}
        else:
            # No spread yet is no evidence of precision: look further, but not all the way to the cap.
            return 2.0 if self.work < self.runner.settings.work_cap / 50 else 0.0
        return max(self.estimate(name).half_width / width for name, width in allowed.items())

    def runs_with_shortfall(self) -> int:
        return int(np.sum(self.samples["fully_working"] < 1 - 1e-12))

    def notes(self) -> tuple[str, ...]:
        settings, window, joint = self.runner.settings, self.window, joint_period(self.scenario)
        long_run, seen = is_long_run(self.scenario), self.runs_with_shortfall()
        cycles = (window.length or 0) / joint if joint and long_run else 0.0
        notes = {
            f"The fleet had not settled after {window.warmup:,.0f} h, when the warm-up reached the cap on work. The "
            "long run may be worse than shown: a large stock can hide a crew that is too small.": not window.settled,
            f"The cap on simulated work ended the run short of the precision {settings.precision:g}; the intervals "
            "show what it reached.": not settings.replications and self.excess(settings.precision) > 1,
            "Some runs ended before a burst did, so readiness and mission_success are those of the longer runs.": (
                "readiness" in self.samples and 0 < np.isnan(self.samples["readiness"]).mean() < 1
            ),
            "One replication gives no interval.": self.replications == 1,
            f"A unit was down in {seen} of {self.replications} replications, so the intervals of the unit shares "
            "are too narrow.": seen < min(10, self.replications),
            "recovery_time is left out: in some runs the slots down never fell to a tenth of the initial backlog.": (
                "recovery_time" in self.samples and "recovery_time" not in self.metrics()
            ),
            "length and warmup have no effect: with a horizon or an upgrade, each run is measured whole.": (
                not long_run and (settings.length or settings.warmup)
            ),
            f"The length is no multiple of {joint:,.0f} h, in which the calendars repeat; that tilts the averages.": (
                cycles < 50 and abs(cycles - round(cycles)) > 1e-6
            ),
        }
        return tuple(note for note, holds in notes.items() if holds)


def run_together(
    scenarios: Sequence[Scenario], runner: Runner, tasks: Sequence[str], timeline: bool = False
) -> list[Experiment]:
    """Simulate each to the precision, all over one window and replications, so that they pair up."""
    settings = runner.settings
    windows = [plan_window(scenario, runner, settings.work_cap) for scenario in scenarios]
    if all(map(is_long_run, scenarios)):
        widest = max(windows, key=lambda window: window.warmup)
        windows = [replace(widest, settled=window.settled) for window in windows]
    else:
        windows = [replace(window, span=windows[0].span) for window in windows]
    experiments = [
        Experiment(scenario, runner, window, settings.seed, timeline and scenario is scenarios[0])
        for scenario, window in zip(scenarios, windows, strict=True)
    ]
    wanted: int | None = settings.replications or first_replications(experiments[0].window, settings.work_cap)
    while wanted:
        for experiment, task in zip(experiments, tasks, strict=True):
            experiment.extend_to(wanted, task)
        wanted = None if settings.replications else _next_stage(experiments)
    return experiments


def first_replications(window: Window, cap: float) -> int:
    """Enough for Student's interval to hold, and for short runs to see some thousands of events."""
    return int(max(min(max(FIRST_REPLICATIONS, 8000 / window.events), cap / window.events), 4))


def _next_stage(experiments: list[Experiment]) -> int | None:
    lead, settings = experiments[0], experiments[0].runner.settings
    excess = max(experiment.excess(settings.precision) for experiment in experiments)
    affordable = min(settings.work_cap / max(e.window.events for e in experiments), MOST_REPLICATIONS)
    if excess <= 1 or lead.replications >= int(affordable):
        return None
    needed = min(lead.replications * min(1.15 * excess**2, 1e6), affordable)
    if needed > 100 and lead.replications < 50 and is_long_run(lead.scenario) and not settings.length:
        # Fewer, longer runs waste less on warm-up, and their means are closer to normal.
        window = lengthened(lead.scenario, lead.window, min(needed / 30, 30))
        for experiment in experiments:
            experiment.restart(replace(window, settled=experiment.window.settled))
        return FIRST_REPLICATIONS
    return max(
        lead.replications + 1,
        math.floor(min(max(needed, 1.2 * lead.replications), 8 * lead.replications, affordable)),
    )
