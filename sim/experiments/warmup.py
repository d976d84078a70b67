"""Choosing the window to measure, from pilot runs.

A long run has forgotten its start once a fleet that began in perfect order and one that began with a heavy backlog can
no longer be told apart. Watching one run for a trend is not enough: a large stock hides an undersized shop for years,
with every unit working.

So this is not Welch's method or MSER, which both look for the end of a trend. It compares runs from dispersed starts,
in the spirit of Gelman and Rubin (1992). The rule for when they have met is our own.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from meandyn import limits
from meandyn.model.model import Model
from meandyn.model.resources import Plan
from meandyn.values.distributions import Floats
from sim.runs.options import Settings
from sim.runs.run import Run, Tally
from sim.runs.workload import Workload
from sim.workers.batches import Window, collect_tallies
from sim.workers.executors import Runner

# Enough for Student's interval to hold; and what is run however tight the cap on work.
FIRST_REPLICATIONS, FEWEST_REPLICATIONS = 16, 4
# So many pairs of pilots are run, and each pair is compared in so many bins of time.
_PAIRS, _BINS = 4, 48
# The warm-up is this many times as long as the pilots took to meet, as so few pairs may meet early by chance.
_SAFETY = 2
_LENGTH_IN_WARMUPS = 2
_LEAST_EVENTS, _LEAST_PILOT_EVENTS = 1500, 300
# Pilots have replication numbers of their own, so that they choose nothing about the measured runs.
_FRESH, _BACKLOGGED = range(-_PAIRS, 0), range(-2 * _PAIRS, -_PAIRS)


def plan_window(model: Model, plan: Plan, runner: Runner, cap: float) -> Window:
    """Choose the warm-up and the measured length of a replication, within a cap on events."""
    settings, workload = runner.settings, Workload(model, plan)
    require_affordable(settings, least_work(workload, settings))
    _require_room(model, plan, settings)
    if model.upgraded:
        return _campaign_window(workload, runner)
    if model.horizon:
        return Window(0.0, model.horizon, model.horizon, workload.events(model.horizon))
    warmup, settled = _find_warmup(workload, runner, cap) if settings.warmup is None else (settings.warmup, True)
    length = settings.length or _length(workload, warmup, cap)
    events = workload.events(warmup + length)
    return Window(warmup, length, warmup or length, events, aged=not model.backlog, settled=settled)


def lengthened(model: Model, plan: Plan, window: Window, factor: float) -> Window:
    length = (window.length or 0) * (math.ceil(factor) if model.periods else factor)
    return replace(window, length=length, events=Workload(model, plan).events(window.warmup + length))


def least_work(workload: Workload, settings: Settings) -> float:
    """The events that a simulation takes before any pilot run has a say."""
    hours = workload.model.horizon or (settings.length or 0) + (settings.warmup or 0)
    return (settings.replications or FEWEST_REPLICATIONS) * workload.events(hours)


def require_affordable(settings: Settings, events: float) -> None:
    engine = settings.engine
    settings.switch_if_long(events)
    mend = "ask for fewer replications or a shorter run" + (", or use the fast engine" if engine == "simpy" else "")
    limits.require_within(
        events, limits.SIMULATED_EVENTS[engine], f"simulated work, in events on the {engine} engine", mend
    )


def _require_room(model: Model, plan: Plan, settings: Settings) -> None:
    if settings.engine == "simpy" and model.slots > limits.SIMPY_SLOTS:
        limits.require_within(model.slots, limits.SIMPY_SLOTS, "slots on the simpy engine", "use the fast engine")
    limits.require_within(sum(plan[len(model.crews) :]), 3 * limits.RESOURCE_SIZE, "spares in all, for a simulation")


def _campaign_window(workload: Workload, runner: Runner) -> Window:
    model, horizon = workload.model, workload.model.horizon or 0
    patience = max((200_000 + 50 * model.slots) / workload.events_per_hour, 100 * workload.upgrade_hours())
    guess = workload.events(max(workload.upgrade_hours(), horizon))
    require_affordable(runner.settings, 2 * _PAIRS * guess)
    pilots = _pilots(runner, [(Run(model, workload.plan, runner.settings.seed, (), patience), _FRESH)], guess)
    times = [float(np.nanmax(tally.upgraded_at)) for tally in pilots]
    events = workload.events(max(float(np.mean(times)), horizon)) + model.slots
    return Window(0.0, model.horizon, horizon or 1.25 * max(times), events, patience)


def _find_warmup(workload: Workload, runner: Runner, cap: float) -> tuple[float, bool]:
    """The hours, and whether the pilots met within them."""
    model, longest = workload.model, cap / (4 * 2 * _PAIRS) / workload.events_per_hour
    least = min(workload.memory(), 2 * longest)
    hours = min(max(least, _LEAST_PILOT_EVENTS / workload.events_per_hour), longest)
    # If even the shortest run is too long for SimPy, its pilots would be wasted.
    shortest = workload.events(least + (runner.settings.length or _length(workload, least, cap)))
    runner.settings.switch_if_long((runner.settings.replications or FIRST_REPLICATIONS) * shortest)
    starts = _starts(workload, runner.settings.seed)
    while True:
        runner.settings.switch_if_long(2 * _PAIRS * workload.events(hours))
        runner.settings.report("Finding the warm-up")
        marks = tuple(np.linspace(0, hours, _BINS + 1)[1:].tolist())
        pilots = _pilots(
            runner, [(replace(run, marks=marks), numbers) for run, numbers in starts], workload.events(hours)
        )
        usable = np.array([_usable_parts(model, tally) for tally in pilots]) * _BINS / hours
        met = usable[_PAIRS:] >= usable[:_PAIRS] * (1 - 1e-9) - 1e-9
        if met.any(axis=1).all():
            meeting = (met.argmax(axis=1).max() + 1) * hours / _BINS
            return _whole_periods(model, max(_SAFETY * meeting, least)), least == workload.memory()
        if hours >= longest:
            return _whole_periods(model, _SAFETY * hours), False
        hours = min(4 * hours, longest)


def _starts(workload: Workload, seed: int) -> list[tuple[Run, range]]:
    model, plan = workload.model, workload.plan
    failed, away, owing = [], [], 1.0
    for position in model.positions:
        backlog = workload.backlog(position)
        if backlog < 1:
            # One each for thousands of rare parts would bury their shop, so they take turns.
            backlog, owing = divmod(owing + backlog, 1)
        failed.append(max(math.ceil(min(backlog, position.slots)), position.failed_at_start))
        away.append(math.ceil(min(backlog, workload.spares(position))))
    fresh = Run(model, plan, seed, (), aged=not model.backlog, failed=(0,) * len(failed))
    return [(fresh, _FRESH), (replace(fresh, failed=tuple(failed), away=tuple(away)), _BACKLOGGED)]


def _pilots(runner: Runner, runs: list[tuple[Run, range]], events: float) -> list[Tally]:
    calls = [
        partial(collect_tallies, runner.settings.engine, run, batch)
        for run, numbers in runs
        for batch in runner.split(numbers, events, most=_PAIRS)
    ]
    return list(chain.from_iterable(runner.map(calls, len(runs) * _PAIRS * events)))


def _usable_parts(model: Model, tally: Tally) -> Floats:
    """Part-hours at work or in stock: a row for each bin, a column for each shelf and each part mended in place.

    The centre's column has its sites in it too, since stock that they wait for is no sign of health.
    """
    hours = np.diff(tally.totals[:-1], axis=0, prepend=0).T
    usable = {s: hours[s.stock] + sum(hours[p.original.working] for p in users) for s, users in model.users.items()}
    for site, centre in {p.exchange.shelf: p.supply.centre for p in model.positions if p.exchange and p.supply}.items():
        usable[centre] = usable[centre] + usable[site]
    return np.column_stack([*usable.values(), *(hours[p.original.working] for p in model.positions if not p.exchange)])


def _length(workload: Workload, warmup: float, cap: float) -> float:
    affordable = cap / FIRST_REPLICATIONS / workload.events_per_hour - warmup
    wanted = max(_LENGTH_IN_WARMUPS * warmup, _LEAST_EVENTS / workload.events_per_hour)
    return in_whole_cycles(workload, max(min(wanted, affordable), warmup), cap)


def in_whole_cycles(workload: Workload, hours: float, cap: float) -> float:
    """Round a measured length up, so that it tilts no average of a model with calendars."""
    model, joint = workload.model, joint_period(workload.model)
    # Unless the length holds every pairing of the calendars, all replications see the same few.
    if joint and joint * workload.events_per_hour <= cap / FIRST_REPLICATIONS:
        return math.ceil(hours / joint - 1e-9) * joint
    return _whole_periods(model, hours)


def joint_period(model: Model) -> float:
    """After this all calendars repeat together, or as nearly as they do within sixty of the longest. 0 with none."""
    found = model.periods
    spans = [multiple * max(found) for multiple in range(1, 61)] if found else [0.0]
    return min(spans, key=lambda span: round(sum(abs(math.remainder(span / period, 1)) for period in found), 9))


def _whole_periods(model: Model, hours: float) -> float:
    """Round the hours up to whole periods, so that no day of the week counts more than another."""
    period = max(model.periods, default=0.0)
    return math.ceil(hours / period - 1e-9) * period if period else float(hours)
