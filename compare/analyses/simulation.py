"""`simulate`: the simulated answer."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from compare.interruption import keeping
from compare.judging.cross_check import cross_check, cross_check_note
from compare.judging.targets import spelt_out, with_interval
from meandyn.dynamics.formulas import stated_plan
from meandyn.errors import InputError
from meandyn.model.model import Model, Staffing
from meandyn.model.resources import Plan
from meandyn.results.metrics import counted, headline, tightest
from meandyn.results.result import Result, by_name, staffing_table
from meandyn.results.stock import stock_table
from meandyn.results.timeline import timeline_table
from meandyn.results.yearly import yearly_figures
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.notes import remarks
from meandyn.scenario.ranges import notes_at_the_best_guess
from meandyn.scenario.resolving import resolve
from meandyn.scenario.schema import Scenario, staffed
from meandyn.values.distributions import Floats
from sim.experiments.estimates import Estimate
from sim.experiments.events import require_writable, write_events
from sim.experiments.experiment import Experiment, run_together
from sim.runs.options import Options, Settings, TooLongForSimPy, settings_from
from sim.workers.executors import Runner

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# The share of a job that SimPy may repeat as a check. With much more, it might as well have done the job.
_MOST_REPEATED = 0.2


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation(Result):
    command = "simulate"
    scenario: Scenario
    metrics: pd.DataFrame
    """A row for each metric: its `mean`, and the `low` and `high` ends of its 95% interval."""
    states: pd.DataFrame
    """The mean count in each state."""
    samples: pd.DataFrame
    """Each replication's metrics."""
    timeline: pd.DataFrame | None
    """The mean count in each state from the start of the runs."""
    timeline_half_width: pd.DataFrame | None
    """Of the 95% interval around the timeline."""
    stock: pd.DataFrame
    """A row for each part and site."""
    units_down: pd.DataFrame
    """The `share` of the time with from `least` to `most` units inoperable, and `or_more`: with `least` or more."""
    replications: int
    removals: int
    """In the measured time of all replications."""
    warmup: float
    length: float | None
    settled: bool
    overloads: tuple[str, ...] = ()
    """A sentence for each crew with other work that cannot keep up."""
    seed: int
    options: dict[str, Any]
    """Those that decide the numbers, to run it again with."""
    cross_check: dict[str, Any] | None = None
    """Both engines on the same seeds, where the fast one took over a job that was too long for SimPy."""

    @property
    def staffing(self) -> Staffing:
        return self.scenario.staffing

    @property
    def summary(self) -> str:
        return f"The simulation gives {headline(self.metrics['mean'].to_dict())}."

    @property
    def effort(self) -> str:
        """How the numbers were obtained, in words."""
        runs = "to the end of the upgrade" if self.length is None else f"of {self.length:,.0f} h"
        warmup = f" after a warm-up of {self.warmup:,.0f} h" if self.warmup else ""
        return (
            f"{counted(self.replications, 'replication')} {runs}{warmup}, {counted(self.removals, 'removal')}, "
            f"{self.options['engine']} engine, seed {self.seed}"
        )

    def delivery(self, target: Mapping[str, float | None]) -> str:
        """The metrics of a target, with their intervals, in words."""
        named = spelt_out(target)
        if others := {name: bound for name, bound in target.items() if name not in named and bound is not None}:
            named.append(tightest(others, self.metrics["mean"]))
        words = " and ".join(with_interval(name, Estimate(*self.metrics.loc[name]), target[name]) for name in named)
        return f"{words}, the fleet with the least margin" if others else words

    def upgrade_spread(self) -> dict[str, float]:
        """How the upgrade time varies from one campaign to another, in hours."""
        if "upgrade_time" not in self.samples:
            return {}
        times = self.samples["upgrade_time"]
        return {"sd": float(times.std()), **{f"p{100 * q:.0f}": float(times.quantile(q)) for q in _QUANTILES}}

    def tables(self) -> dict[str, pd.DataFrame]:
        found = {"metrics": self.metrics, "staffing": staffing_table(self.staffing), "states": self.states}
        found |= {"units_down": self.units_down} | ({"stock": self.stock} if self.scenario.sites else {})
        over_time = {"timeline": self.timeline, "timeline_half_width": self.timeline_half_width}
        return found | {"replications": self.samples} | {name: t for name, t in over_time.items() if t is not None}

    def run_facts(self) -> dict[str, Any]:
        facts = ("seed", "replications", "removals", "warmup", "length", "settled", "stock", "units_down")
        spread = {"upgrade_spread": self.upgrade_spread()} if self.upgrade_spread() else {}
        check = {"cross_check": self.cross_check} if self.cross_check else {}
        return {"engine": self.options["engine"], **{name: getattr(self, name) for name in facts}, **spread, **check}

    def _content(self) -> dict[str, Any]:
        return {
            "staffing": self.staffing,
            "metrics": by_name(self.metrics),
            **self.run_facts(),
            "states": by_name(self.states),
            "timeline": None if self.timeline is None else self.timeline.reset_index().to_dict("list"),
            "options": self.options,
            "scenario": self.scenario.to_dict(),
        }


def simulate(scenario: Scenario, *, events: str | Path | None = None, **options: Unpack[Options]) -> Simulation:
    """The simulated answer. `events` names a CSV file for the event log."""
    model, settings = resolve(scenario), settings_from(options, "simpy")
    if events is not None:
        _require_loggable(settings, Path(events))
        options["engine"] = "simpy"
    simulation, (run,) = simulate_together(scenario, [(model, stated_plan(model))], options)
    simulation = replace(simulation, notes=(*simulation.notes, *notes_at_the_best_guess(scenario)))
    if events is not None:
        with keeping(lambda: simulation, after=InputError):
            write_events(run, Path(events))
    return simulation


def simulate_together(
    scenario: Scenario, cases: Sequence[tuple[Model, Plan]], options: Options
) -> tuple[Simulation, list[Experiment]]:
    """The first case's result, and all runs. With no engine named, on SimPy if that takes only seconds."""
    settings = settings_from(options, "simpy")
    tasks = ["Simulating", "Simulating with exponential times"][: len(cases)]
    with suppress(TooLongForSimPy), Runner(replace(settings, may_switch=not options.get("engine"))) as runner:
        runs = run_together(cases, runner, tasks, timeline=True)
        return simulation_of(scenario, runs[0]), runs
    with Runner(replace(settings, engine="fast")) as runner:
        runs = run_together(cases, runner, tasks, timeline=True)
        check = cross_check(runs[0], "fully_working", _MOST_REPEATED * sum(run.work for run in runs))
    note = (
        f"This would have taken SimPy more than a few seconds, so it ran on the fast engine. {cross_check_note(check)}"
    )
    simulation = simulation_of(scenario, runs[0])
    return replace(simulation, cross_check=check, notes=(*simulation.notes, note)), runs


def simulation_of(scenario: Scenario, experiment: Experiment) -> Simulation:
    model, window, timeline = experiment.model, experiment.window, experiment.timeline
    counts, half = np.maximum(experiment.states.mean, 0), experiment.states.half_width()
    ends = np.column_stack([counts, np.maximum(counts - half, 0), counts + half])
    return Simulation(
        scenario=staffed(scenario, model.staffing(experiment.plan)),
        metrics=estimate_table(experiment.metrics(), "metric"),
        states=estimate_table(
            {state.name: Estimate(*row) for state, row in zip(model.states, ends, strict=True)}, "state"
        ),
        samples=pd.DataFrame(experiment.samples).rename_axis("replication"),
        timeline=timeline_table(model, timeline.mean, window.edges) if timeline.count else None,
        timeline_half_width=timeline_table(model, timeline.half_width(), window.edges) if timeline.count else None,
        stock=stock_table(model, experiment.plan, experiment.counts.mean),
        units_down=_units_down(model, experiment.counts.mean),
        replications=experiment.replications,
        removals=experiment.removals,
        warmup=window.warmup,
        length=window.length,
        settled=window.settled,
        overloads=tuple(experiment.overloaded.values()),
        seed=experiment.seed,
        options=experiment.runner.settings.to_dict(),
        notes=(*experiment.notes(), *remarks(scenario)),
        cautions=cautions_of(scenario, model),
        yearly=yearly_figures(model, experiment.plan, experiment.counts.mean, "as simulated"),
    )


def _units_down(model: Model, counts: Floats) -> pd.DataFrame:
    """From the fewest that were seen to the most."""
    least, shares = np.array(model.spread.least), np.maximum(counts[list(model.spread.hours)], 0).round(12)
    table = pd.DataFrame({"least": least, "most": np.append(least[1:] - 1, model.units), "share": shares})
    table["or_more"] = np.minimum(shares[::-1].cumsum()[::-1], 1.0)
    seen = np.flatnonzero(shares)
    return table.iloc[seen[0] : seen[-1] + 1].reset_index(drop=True)


def estimate_table(estimates: Mapping[str, Estimate], index: str) -> pd.DataFrame:
    return pd.DataFrame(
        list(estimates.values()), index=pd.Index(list(estimates), name=index), columns=list(Estimate._fields)
    )


def _require_loggable(settings: Settings, path: Path) -> None:
    if settings.engine != "simpy":
        raise InputError("events: only the simpy engine writes an event log; use it, with the same seed")
    require_writable(path)
