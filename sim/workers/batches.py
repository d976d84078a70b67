"""The work that is sent to a worker: some replications, boiled down to their metrics."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meandyn.errors import UpgradeStalls
from meandyn.model.model import Model
from meandyn.model.resources import Plan
from meandyn.results.metrics import measure, occasions
from meandyn.results.timeline import TIMELINE_BINS, bin_means
from meandyn.results.words import why_upgrade_stalls
from meandyn.values.distributions import Floats
from sim.runs.options import Engine
from sim.runs.run import Run, Tally

# A local thread finds here the event that tells it to stop.
this_worker = threading.local()


@dataclass(frozen=True)
class Window:
    """A window is the stretch of each replication that is measured."""

    warmup: float
    length: float | None
    """None for a run that ends with its upgrade."""
    span: float
    """The timeline covers 0 to this time."""
    events: float
    """About how many one replication takes."""
    patience: float = np.inf
    aged: bool = False
    settled: bool = True
    """False if the pilot runs reached the cap on work before they forgot their start."""

    @property
    def edges(self) -> Floats:
        return np.linspace(0.0, self.span, TIMELINE_BINS + 1)

    def run(self, model: Model, plan: Plan, seed: int, timeline: bool = False) -> Run:
        marks = {self.warmup, self.warmup + (self.length or 0), *(self.edges.tolist() if timeline else [])}
        return Run(model, plan, seed, tuple(sorted(marks - {0.0})), self.patience, self.aged)


@dataclass(frozen=True)
class Batch:
    """A batch holds the results of some replications. Each array has one entry for each of them."""

    samples: dict[str, Floats]
    counts: Floats
    """Each total per hour; for a state, that is its mean count."""
    removals: int
    occasions: dict[str, Floats]
    """The demands, jobs or outages behind each metric that is a mean over such."""
    timelines: list[Floats]
    """Each state's mean count in each bin, if that was asked for."""


def tallies(engine: Engine, run: Run, replications: range) -> Iterator[Tally]:
    if engine == "simpy":
        from sim.agents.replication import replicate

        return replicate(run, replications)
    from sim.fast.engine import replicate as replicate_fast

    return replicate_fast(run, replications, getattr(this_worker, "stop", None))


def collect_tallies(engine: Engine, run: Run, replications: range) -> list[Tally]:
    return [_finished(run, tally) for tally in tallies(engine, run, replications)]


def run_batch(engine: Engine, run: Run, window: Window, replications: range, timeline: bool) -> Batch:
    model, done = run.model, collect_tallies(engine, run, replications)
    recorded = np.array([np.vstack([np.zeros(model.accounts), tally.totals]) for tally in done])
    rows = {mark: row for row, mark in enumerate((0.0, *run.marks))}
    end = -1 if window.length is None else rows[window.warmup + window.length]
    measured = recorded[:, end] - recorded[:, rows[window.warmup]]
    hours = measured[:, model.books.hours]
    charted = recorded[:, [rows[edge] for edge in window.edges.tolist()]] if timeline else recorded[:0]
    return Batch(
        samples=measure(model, run.plan, measured.T, _milestones(model, done, window.warmup + hours)),
        counts=measured / hours[:, None],
        removals=round(measured[:, [position.removals for position in model.positions]].sum()),
        occasions=occasions(model, measured.T),
        timelines=[bin_means(model, totals, window.edges) for totals in charted],
    )


def _finished(run: Run, tally: Tally) -> Tally:
    for position in run.model.positions:
        if position.upgrade and np.isnan(tally.upgraded_at[position.number]):
            raise UpgradeStalls(
                f"the upgrade of {position.part} had not finished after {run.patience:,.0f} simulated hours: "
                + why_upgrade_stalls([position])
            )
    return tally


def _milestones(model: Model, done: list[Tally], ends: Floats) -> dict[str, Floats]:
    found = {}
    upgraded_at = np.array([tally.upgraded_at for tally in done]).T
    if model.upgraded:
        found["upgrade_time"] = np.nanmax(upgraded_at, axis=0)
    for group in model.groups:
        if met := [upgraded_at[position.number] <= due * (1 + 1e-12) for position, due in group.deadlines.items()]:
            found[group.metric("on_time")] = np.all(met, axis=0).astype(float)
    if model.backlog:
        recovered = np.array([tally.recovered_at for tally in done])
        found["recovery_time"] = np.where(recovered <= ends, recovered, np.nan)
    return found
