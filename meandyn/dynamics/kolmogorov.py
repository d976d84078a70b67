"""The Kolmogorov equations: the mean dynamics' flows at the actual integer counts."""

from collections import Counter

import numpy as np

from meandyn.dynamics.answer import NO_RECOVERY, Answer
from meandyn.dynamics.lattice import Chain, build_chain
from meandyn.dynamics.markov import Uniformised, stationary, time_before
from meandyn.dynamics.ode import backlog_margin, originals_margin
from meandyn.errors import MethodUnavailable, UpgradeStalls
from meandyn.results.metrics import TIMELINE_BINS
from meandyn.results.timeline import bin_means
from meandyn.scenario.schema import Scenario, deadlines, made_exponential, periods, upgraded_parts, versions
from meandyn.values.distributions import Floats


def solve_kolmogorov(scenario: Scenario) -> Answer:
    _require_markov(scenario)
    chain = build_chain(scenario)
    milestones, notes, timeline = {}, [_accuracy(scenario)], None
    if upgraded_parts(scenario):
        hours = _campaign(chain)
        milestones = {"upgrade_time": float(hours.sum())} | _on_time(chain)
        totals = hours @ chain.growth + chain.start_totals
    if span := scenario.horizon or _affordable(chain, milestones.get("upgrade_time", 0.0)):
        edges = np.linspace(0.0, span, TIMELINE_BINS + 1)
        cumulative = _totals_at(chain, edges)
        timeline = bin_means(cumulative, edges), edges
        totals = cumulative[-1] + chain.start_totals if scenario.horizon else totals
    elif not milestones:
        totals = stationary(chain.generator) @ chain.growth
    if any(part.failed_at_start for part in scenario.parts.values()):
        stay = time_before(chain.generator, chain.start, backlog_margin(chain.network)(chain.states) <= 0)
        stay = None if stay is None or stay.sum() > (scenario.horizon or np.inf) else stay
        milestones |= {} if stay is None else {"recovery_time": float(stay.sum())}
        notes += [NO_RECOVERY] if stay is None else []
    return Answer(dict(zip(chain.network.totals, totals.tolist(), strict=True)), milestones, timeline, tuple(notes))


def _require_markov(scenario: Scenario) -> None:
    if periods(scenario):
        raise MethodUnavailable("the Kolmogorov equations do not cover shifts, load bursts or overhauls")
    delays = [step.time for version in versions(scenario) for way in version.ways for step in way.steps]
    if not all(time.average for time in delays + [pool.turnaround for pool in scenario.pools.values()]):
        raise MethodUnavailable("the Kolmogorov equations do not cover steps or turnarounds that take no time")


def _campaign(chain: Chain) -> Floats:
    done = originals_margin(chain.network, upgraded_parts(chain.network.scenario))(chain.states) <= 0
    hours = time_before(chain.generator, chain.start, done)
    if hours is None:
        raise UpgradeStalls("the upgrade in effect never finishes: repairs leave its crew no time; enlarge that crew")
    return hours


def _affordable(chain: Chain, span: float) -> float:
    """The span, or 0 if a timeline over it would take far longer than the answer did."""
    return span if -chain.generator.diagonal().min() * span * (chain.generator.nnz + 10_000) < 3e9 else 0.0


def _on_time(chain: Chain) -> dict[str, float]:
    due = deadlines(chain.network.scenario)
    clock, chances, now = Uniformised(chain.generator), chain.start, 0.0
    for name in sorted(due, key=due.__getitem__):
        chances, now = clock.advance(chances, due[name] - now)[0], due[name]
        chances = chances * (originals_margin(chain.network, [name])(chain.states) <= 0)
    return {"on_time": min(float(chances.sum()), 1.0)} if due else {}


def _totals_at(chain: Chain, edges: Floats) -> Floats:
    clock, chances = Uniformised(chain.generator), chain.start
    totals = [np.zeros(chain.growth.shape[1])]
    for width in np.diff(edges):
        chances, hours = clock.advance(chances, width)
        totals.append(totals[-1] + hours @ chain.growth)
    return np.array(totals)


def _accuracy(scenario: Scenario) -> str:
    reasons = _why_inexact(scenario)
    if reasons:
        return f"The Kolmogorov equations only approximate this system: {'; '.join(reasons)}."
    if upgraded_parts(scenario) and not scenario.horizon:
        return (
            "The Kolmogorov equations give upgrade_time and on_time exactly. Their shares and rates are mean totals "
            "over the mean duration, which differs slightly from the simulation's mean over campaigns."
        )
    scope = ", but for fill_rate, which here is a ratio of means" * bool(
        scenario.horizon and any(p.exchanged for p in scenario.parts.values())
    )
    return f"The Kolmogorov equations are exact for this system{scope}."


def _why_inexact(scenario: Scenario) -> list[str]:
    every, parts = versions(scenario), scenario.parts.values()
    jobs = [(step.crew, version.rank) for version in every for way in version.ways for step in way.steps]
    jobs += [(part.upgrade.crew, -1) for part in parts if part.upgrade]
    kinds = Counter(crew for crew, _ in jobs if crew)
    mixed = any(count > 1 for (crew, _), count in Counter(jobs).items() if crew) or any(
        count > 1 and not scenario.crews[crew].preempt for crew, count in kinds.items()
    )
    pooled = Counter(step.pool for version in every for way in version.ways for step in way.steps if step.pool)
    reasons = {
        "they treat every time as exponential": made_exponential(scenario) != scenario,
        "they do not know which unit a part is in": len(parts) > 1,
        "they do not know which trip a courier is on": any(part.trip.time.average or part.trip.crew for part in parts),
        "they do not know the order of a queue": mixed
        or any(count > 1 for count in pooled.values())
        or any(part.waits_for_spare and len(part.all_routes) > 1 for part in parts),
        "they smooth out periodic checks": any(part.check for part in parts),
        "they spread a unit's slots at random": any(
            part.count > 1 and (part.upgrade or part.failed_at_start) for part in parts
        ),
    }
    return [reason for reason, holds in reasons.items() if holds]
