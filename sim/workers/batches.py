"""The work that is sent to a worker: some replications, boiled down to their metrics."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meandyn.errors import UpgradeStalls
from meandyn.results.metrics import TIMELINE_BINS, measure
from meandyn.scenario.schema import Scenario, deadlines, upgraded_parts
from meandyn.states import states, total_names
from meandyn.values.distributions import Floats
from sim.runs.options import Engine
from sim.runs.run import Run, Tally

# A local thread finds here the event that tells it to stop.
this_worker = threading.local()


@dataclass(frozen=True)
class Window:
    """The stretch of each replication that is measured."""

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

    def run(self, scenario: Scenario, seed: int, timeline: bool = False) -> Run:
        marks = {self.warmup, self.warmup + (self.length or 0), *(self.edges.tolist() if timeline else [])}
        return Run(scenario, seed, tuple(sorted(marks - {0.0})), self.patience, self.aged)


@dataclass(frozen=True)
class Batch:
    """Each array has one entry for each replication."""

    samples: dict[str, Floats]
    counts: Floats
    """Each total per hour; for a state, that is its mean count."""
    removals: int
    timelines: Floats | None
    """The state totals at each edge of the timeline."""


def tallies(engine: Engine, run: Run, replications: range) -> Iterator[Tally]:
    if engine == "simpy":
        from sim.agents.fleet import replicate

        return replicate(run, replications)
    from sim.fast.engine import replicate as replicate_fast

    return replicate_fast(run, replications, getattr(this_worker, "stop", None))


def collect_tallies(engine: Engine, run: Run, replications: range) -> list[Tally]:
    return [_finished(run, tally) for tally in tallies(engine, run, replications)]


def run_batch(
    engine: Engine, scenario: Scenario, seed: int, window: Window, replications: range, timeline: bool
) -> Batch:
    run = window.run(scenario, seed, timeline)
    done = collect_tallies(engine, run, replications)
    recorded = np.array([np.vstack([np.zeros_like(tally.totals[0]), tally.totals]) for tally in done])
    rows = {mark: row for row, mark in enumerate((0.0, *run.marks))}
    end = -1 if window.length is None else rows[window.warmup + window.length]
    measured = recorded[:, end] - recorded[:, rows[window.warmup]]
    totals = dict(zip(total_names(scenario), measured.T, strict=True))
    state_count = len(states(scenario))
    return Batch(
        samples=measure(scenario, totals, _milestones(scenario, done, window.warmup + totals["hours"])),
        counts=measured / totals["hours"][:, None],
        removals=round(sum(totals[f"parts.{name}.removals"].sum() for name in scenario.parts)),
        timelines=recorded[:, [rows[edge] for edge in window.edges.tolist()], :state_count] if timeline else None,
    )


def _finished(run: Run, tally: Tally) -> Tally:
    for (name, part), time in zip(run.scenario.parts.items(), tally.upgraded_at, strict=True):
        if part.upgrade and np.isnan(time):
            raise UpgradeStalls(
                f"the upgrade of {name} had not finished after {run.patience:,.0f} simulated hours: "
                f"repairs leave {part.upgrade.crew or 'it'} no time for it; enlarge that crew"
            )
    return tally


def _milestones(scenario: Scenario, done: list[Tally], ends: Floats) -> dict[str, Floats]:
    found = {}
    upgraded_at = dict(zip(scenario.parts, np.array([tally.upgraded_at for tally in done]).T, strict=True))
    if parts := upgraded_parts(scenario):
        found["upgrade_time"] = np.max([upgraded_at[name] for name in parts], axis=0)
    if due := deadlines(scenario):
        found["on_time"] = np.all([upgraded_at[name] <= due[name] * (1 + 1e-12) for name in due], axis=0).astype(float)
    if any(part.failed_at_start for part in scenario.parts.values()):
        recovered = np.array([tally.recovered_at for tally in done])
        found["recovery_time"] = np.where(recovered <= ends, recovered, np.nan)
    return found
