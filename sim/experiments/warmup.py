"""Choosing the window to measure, from pilot runs.

A long run has forgotten its start once a fleet that began in perfect order and one that began
with a heavy backlog can no longer be told apart. Watching one run for a trend is not enough:
a large stock hides an undersized shop for years, with every unit working.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from meandyn import limits
from meandyn.scenario.schema import Scenario, periods, upgraded_parts
from meandyn.states import total_names
from meandyn.values.distributions import Floats
from sim.runs.options import Settings
from sim.runs.run import Run, Tally
from sim.runs.workload import Workload
from sim.workers.batches import Window, collect_tallies
from sim.workers.executors import Runner

_PAIRS = 4
_BINS = 48
_SAFETY = 2
_LENGTH_IN_WARMUPS = 2
_LEAST_EVENTS = 1500
# Pilots have replication numbers of their own, so that they choose nothing about the measured runs.
_FRESH, _BACKLOGGED = range(-_PAIRS, 0), range(-2 * _PAIRS, -_PAIRS)


def plan_window(scenario: Scenario, runner: Runner, cap: float) -> Window:
    workload = Workload(scenario)
    _require_room(scenario, workload, runner)
    require_affordable(runner.settings, least_work(scenario, runner.settings))
    if upgraded_parts(scenario):
        return _campaign_window(scenario, workload, runner)
    if scenario.horizon:
        return Window(0.0, scenario.horizon, scenario.horizon, _events(workload, scenario.horizon))
    settings, aged = runner.settings, not any(part.failed_at_start for part in scenario.parts.values())

    warmup, settled = (
        (settings.warmup, True) if settings.warmup is not None else _find_warmup(scenario, workload, runner, cap, aged)
    )
    length = settings.length or _length(scenario, workload, warmup, cap)
    return Window(warmup, length, warmup or length, _events(workload, warmup + length), aged=aged, settled=settled)


def lengthened(scenario: Scenario, window: Window, factor: float) -> Window:
    length = (window.length or 0) * (math.ceil(factor) if periods(scenario) else factor)
    return replace(window, length=length, events=_events(Workload(scenario), window.warmup + length))


def least_work(scenario: Scenario, settings: Settings) -> float:
    """The events that a simulation takes before any pilot run has a say."""
    hours = scenario.horizon or (settings.length or 0) + (settings.warmup or 0)
    return (settings.replications or 4) * _events(Workload(scenario), hours)


def require_affordable(settings: Settings, events: float) -> None:
    engine = settings.engine
    mend = "ask for fewer replications or a shorter run" + (", or use the fast engine" if engine == "simpy" else "")
    limits.require_within(
        events, limits.SIMULATED_EVENTS[engine], f"simulated work, in events on the {engine} engine", mend
    )


def _require_room(scenario: Scenario, workload: Workload, runner: Runner) -> None:
    if runner.settings.engine == "simpy":
        limits.require_within(workload.slots, limits.SIMPY_SLOTS, "slots on the simpy engine", "use the fast engine")
    spares = sum(size for key, size in scenario.staffing.items() if key.endswith(".spares"))
    limits.require_within(spares, 3 * limits.RESOURCE_SIZE, "spares in all, for a simulation")


def _events(workload: Workload, hours: float) -> float:
    # Setting up a replication costs about as much as this many events.
    return workload.events_per_hour * hours + workload.slots / 2 + 50


def _campaign_window(scenario: Scenario, workload: Workload, runner: Runner) -> Window:
    patience = max((200_000 + 50 * workload.slots) / workload.events_per_hour, 100 * workload.upgrade_hours())
    guess = _events(workload, max(workload.upgrade_hours(), scenario.horizon or 0))
    require_affordable(runner.settings, 2 * _PAIRS * guess)
    pilots = _pilots(runner, [(Run(scenario, runner.settings.seed, (), patience), _FRESH)], guess)
    times = [float(np.nanmax(tally.upgraded_at)) for tally in pilots]
    span = scenario.horizon or 1.25 * max(times)
    events = _events(workload, max(float(np.mean(times)), scenario.horizon or 0)) + workload.slots
    return Window(0.0, scenario.horizon, span, events, patience)


def _find_warmup(scenario: Scenario, workload: Workload, runner: Runner, cap: float, aged: bool) -> tuple[float, bool]:
    longest = cap / (4 * 2 * _PAIRS) / workload.events_per_hour
    least = min(workload.memory(), 2 * longest)
    hours = min(max(least, 300 / workload.events_per_hour), longest)
    starts = _starts(scenario, workload, runner.settings.seed, aged)
    while True:
        runner.settings.report("Finding the warm-up")
        marks = tuple(np.linspace(0, hours, _BINS + 1)[1:].tolist())
        pilots = _pilots(
            runner,
            [(replace(run, marks=marks), numbers) for run, numbers in starts],
            _events(workload, hours),
        )
        usable = np.array([_usable_parts(scenario, tally) for tally in pilots]) * _BINS / hours
        met = usable[_PAIRS:] >= usable[:_PAIRS] * (1 - 1e-9) - 1e-9
        if met.any(axis=1).all():
            meeting = (met.argmax(axis=1).max() + 1) * hours / _BINS
            return _whole_periods(scenario, max(_SAFETY * meeting, least)), least == workload.memory()
        if hours >= longest:
            return _whole_periods(scenario, _SAFETY * hours), False
        hours = min(4 * hours, longest)


def _starts(scenario: Scenario, workload: Workload, seed: int, aged: bool) -> list[tuple[Run, range]]:
    fresh, backlogged, away = {}, {}, {}
    for name, part in scenario.parts.items():
        backlog = workload.backlog(name)
        failed = max(min(backlog, scenario.units * part.count), part.failed_at_start)
        fresh[name], backlogged[name] = (part.model_copy(update={"failed_at_start": count}) for count in (0, failed))
        away[name] = min(backlog, part.spares or 0)
    return [
        (Run(scenario.model_copy(update={"parts": fresh}), seed, (), aged=aged), _FRESH),
        (Run(scenario.model_copy(update={"parts": backlogged}), seed, (), aged=aged, away=away), _BACKLOGGED),
    ]


def _pilots(runner: Runner, runs: list[tuple[Run, range]], events: float) -> list[Tally]:
    calls = [
        partial(collect_tallies, runner.settings.engine, run, batch)
        for run, numbers in runs
        for batch in runner.split(numbers, events, most=_PAIRS)
    ]
    return list(chain.from_iterable(runner.map(calls, len(runs) * _PAIRS * events)))


def _usable_parts(scenario: Scenario, tally: Tally) -> Floats:
    """Part-hours at work or in stock: a row for each bin, a column for each part type."""
    totals = dict(zip(total_names(scenario), np.diff(tally.totals[:-1], axis=0, prepend=0).T, strict=True))
    return np.column_stack(
        [totals[f"parts.{name}.working"] + totals.get(f"parts.{name}.stock", 0) for name in scenario.parts]
    )


def _length(scenario: Scenario, workload: Workload, warmup: float, cap: float) -> float:
    affordable = cap / 16 / workload.events_per_hour - warmup
    wanted = max(_LENGTH_IN_WARMUPS * warmup, _LEAST_EVENTS / workload.events_per_hour)
    hours, joint = max(min(wanted, affordable), warmup), joint_period(scenario)
    # Unless the length holds every pairing of the calendars, all replications see the same few.
    if joint and joint * workload.events_per_hour <= cap / 16:
        return math.ceil(hours / joint - 1e-9) * joint
    return _whole_periods(scenario, hours)


def joint_period(scenario: Scenario) -> float:
    """After this all calendars repeat together, or as nearly as they do within sixty of the longest. 0 with none."""
    found = periods(scenario)
    spans = [multiple * max(found) for multiple in range(1, 61)] if found else [0.0]
    return min(spans, key=lambda span: round(sum(abs(math.remainder(span / period, 1)) for period in found), 9))


def _whole_periods(scenario: Scenario, hours: float) -> float:
    """Rounded up, so that no day of the week or phase of a period counts more than another."""
    period = max(periods(scenario), default=0.0)
    return math.ceil(hours / period - 1e-9) * period if period else float(hours)
