"""The Kolmogorov equations: the mean dynamics' flows at the actual integer counts."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from meandyn.dynamics.answer import NO_RECOVERY, Answer
from meandyn.dynamics.coverage import KOLMOGOROV
from meandyn.dynamics.markov import Uniformised, stationary, time_before
from meandyn.dynamics.ode import backlog_margin, originals_margin
from meandyn.dynamics.state_space import Chain, build_chain
from meandyn.errors import MethodUnavailable, UpgradeStalls
from meandyn.model.model import Model
from meandyn.model.resources import Plan
from meandyn.results.timeline import TIMELINE_BINS, bin_means
from meandyn.results.words import why_upgrade_stalls
from meandyn.values.distributions import Floats


def solve_kolmogorov(model: Model, plan: Plan) -> Answer:
    _require_markov(model)
    chain = build_chain(model, plan)
    milestones, notes, timeline = {}, [_accuracy(model)], None
    if model.upgraded:
        hours = _campaign(chain)
        milestones = {"upgrade_time": float(hours.sum())} | _on_time(chain)
        totals = hours @ chain.growth + chain.start_totals
    if span := model.horizon or _affordable(chain, milestones.get("upgrade_time", 0.0)):
        edges = np.linspace(0.0, span, TIMELINE_BINS + 1)
        cumulative = _totals_at(chain, edges)
        timeline = bin_means(model, cumulative, edges), edges
        totals = cumulative[-1] + chain.start_totals if model.horizon else totals
    elif not milestones:
        totals = stationary(chain.generator) @ chain.growth
    if model.backlog:
        stay = time_before(chain.generator, chain.start, backlog_margin(chain.network).of(chain.states) <= 0)
        if stay is None or stay.sum() > (model.horizon or np.inf):
            notes.append(NO_RECOVERY)
        else:
            milestones["recovery_time"] = float(stay.sum())
    return Answer(totals, milestones, timeline, tuple(notes))


def _require_markov(model: Model) -> None:
    KOLMOGOROV.require(model)
    if any(group.service.units for group in model.groups) and model.slots > model.units:
        raise MethodUnavailable("the Kolmogorov equations cover service.units only where a unit has one slot")
    delays = [step.time for step in model.steps] + [pool.turnaround for pool in model.pools]
    if not all(time.average for time in delays):
        raise MethodUnavailable("the Kolmogorov equations do not cover steps or turnarounds that take no time")


def _campaign(chain: Chain) -> Floats:
    done = originals_margin(chain.network, chain.network.model.upgraded).of(chain.states) <= 0
    hours = time_before(chain.generator, chain.start, done)
    if hours is None:
        reason = why_upgrade_stalls(chain.network.model.upgraded)
        raise UpgradeStalls(f"the upgrade in effect never finishes: {reason}")
    return hours


def _affordable(chain: Chain, span: float) -> float:
    """The span, or 0 if a timeline over it would take far longer than the answer did."""
    return span if -chain.generator.diagonal().min() * span * (chain.generator.nnz + 10_000) < 3e9 else 0.0


def _on_time(chain: Chain) -> dict[str, float]:
    due = chain.network.model.deadlines
    clock, chances, now = Uniformised(chain.generator), chain.start, 0.0
    for position in sorted(due, key=due.__getitem__):
        chances, now = clock.advance(chances, due[position] - now)[0], due[position]
        chances = chances * (originals_margin(chain.network, [position]).of(chain.states) <= 0)
    return {group.metric("on_time"): min(float(chances.sum()), 1.0) for group in chain.network.model.groups if due}


def _totals_at(chain: Chain, edges: Floats) -> Floats:
    clock, chances = Uniformised(chain.generator), chain.start
    totals = [np.zeros(chain.growth.shape[1])]
    for width in np.diff(edges):
        chances, hours = clock.advance(chances, width)
        totals.append(totals[-1] + hours @ chain.growth)
    return np.array(totals)


def _accuracy(model: Model) -> str:
    if reasons := "; ".join(_why_inexact(model)):
        return f"The Kolmogorov equations only approximate this system: {reasons}."
    if model.upgraded and not model.horizon:
        return (
            "The Kolmogorov equations give the upgrade time and the chance of meeting the deadline exactly. "
            "Their shares and rates are mean totals over the mean duration, "
            "which differs slightly from the simulation's mean over campaigns."
        )
    if model.horizon and model.shelves:
        return (
            "The Kolmogorov equations are exact for this system, but for the fill rate, which here is a ratio of means."
        )
    return "The Kolmogorov equations are exact for this system."


def _why_inexact(model: Model) -> Iterator[str]:
    positions = model.positions
    if not model.is_exponential:
        yield "they treat every time as exponential"
    if len(positions) > 1:
        yield "they do not know which unit a part is in"
    if any(p.exchange.trip.time.average or p.exchange.trip.crew for p in positions if p.exchange):
        yield "they do not know which trip a courier is on"
    if _order_matters(model):
        yield "they do not know the order of a queue"
    yield from KOLMOGOROV.notes(model)
    if any(p.count > 1 and (p.upgrade or p.failed_at_start) for p in positions):
        yield "they spread a unit's slots at random"


def _order_matters(model: Model) -> bool:
    """Whether jobs of different kinds share a queue, unless pre-emption puts them in a strict order."""
    tasks = [*model.steps, *(position.upgrade.task for position in model.positions if position.upgrade)]
    queues = Counter[object](step.pool for step in model.steps if step.pool)
    queues.update((task.crew, task.rank if task.crew.preempts else None) for task in tasks if task.crew)
    mixed_routes = any(p.exchange and p.exchange.waits and len(p.original.routes) > 1 for p in model.positions)
    return mixed_routes or any(kinds > 1 for kinds in queues.values())
