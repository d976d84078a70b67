"""The mean dynamics' answer: in the long run, up to a horizon, or until an upgrade is done."""

from collections.abc import Callable, Collection, Iterable

import numpy as np

from meandyn import limits
from meandyn.dynamics.answer import NO_RECOVERY, Answer
from meandyn.dynamics.flows import ALWAYS_ON, Flows
from meandyn.dynamics.integration import Integrator
from meandyn.dynamics.network import Network
from meandyn.dynamics.schedule import Piece, common_period
from meandyn.dynamics.settling import fixed_point, growing_pieces, periodic_state
from meandyn.errors import UpgradeStalls
from meandyn.results.metrics import TIMELINE_BINS
from meandyn.results.timeline import bin_means
from meandyn.scenario.schema import Scenario, deadlines, is_long_run, periods, upgraded_parts
from meandyn.values.distributions import Floats

_TIMELINE_PIECES = 2000


def solve_ode(scenario: Scenario, unlimited: Collection[str] = ()) -> Answer:
    integrator = Integrator(Flows(scenario, unlimited))
    network = integrator.flows.network
    milestones = _upgrade_milestones(integrator)
    notes: tuple[str, ...] = ()
    end = scenario.horizon or milestones.get("upgrade_time")
    if end:
        totals = integrator.totals_at(network.initial_state(), np.array([0.0, end]))[-1] + network.initial_totals()
    else:
        totals, notes = _long_run(integrator, unlimited)
    if any(part.failed_at_start for part in scenario.parts.values()):
        recovery = _first_time(integrator, backlog_margin(network), end)
        milestones |= {} if recovery is None else {"recovery_time": recovery}
        notes += (NO_RECOVERY,) if recovery is None else ()
    return Answer(dict(zip(network.totals, totals.tolist(), strict=True)), milestones, notes=notes)


def ode_timeline(scenario: Scenario, span: float | None = None) -> tuple[Floats, Floats]:
    """Bin means from the initial state on. With no span, for as long as there is change to see."""
    integrator = Integrator(Flows(scenario))
    span = span or scenario.horizon or _upgrade_milestones(integrator).get("upgrade_time") or _settling_span(integrator)
    edges = np.linspace(0.0, span, TIMELINE_BINS + 1)
    if is_long_run(scenario):
        edges = edges[: max(2, np.sum(edges * integrator.schedule.pieces_per_hour <= _TIMELINE_PIECES))]
    return bin_means(integrator.totals_at(integrator.flows.network.initial_state(), edges), edges), edges


def meets_deadlines(scenario: Scenario, unlimited: Collection[str]) -> bool:
    return _on_time(Integrator(Flows(scenario, unlimited)))


def backlog_margin(network: Network) -> Callable[[Floats], Floats]:
    """Slots down less a tenth of the initial backlog, for one state in each row."""
    scenario, working = network.scenario, [wear.working for wear in network.wear]
    bar = sum(scenario.units * part.count - part.failed_at_start / 10 for part in scenario.parts.values())
    return lambda states: bar - 1e-9 - states[:, working].sum(axis=1)


def originals_margin(network: Network, parts: Iterable[str]) -> Callable[[Floats], Floats]:
    """Original parts, working or not, less a half."""
    originals = [state for name in parts for state in network.members[f"parts.{name}"]]
    return lambda states: states[:, originals].sum(axis=1) - 0.5


def _long_run(integrator: Integrator, unlimited: Collection[str]) -> tuple[Floats, tuple[str, ...]]:
    scenario = integrator.flows.scenario
    if not periods(scenario):
        return integrator.flows.growth(fixed_point(integrator)[0][:, None], ALWAYS_ON)[:, 0], ()
    nudged, period = common_period(scenario)
    integrator = Integrator(Flows(nudged, unlimited))
    totals = integrator.totals_at(periodic_state(integrator, period), np.array([period, 2 * period]))[-1]
    nudge = max(abs(new / old - 1) for old, new in zip(periods(scenario), periods(nudged), strict=True))
    note = (
        f"The mean dynamics stretch the burst or overhaul period by up to {nudge:.2%}, at the same mean rate, "
        f"so that all calendars repeat every {period:,.0f} h. The simulation uses them as written."
    )
    return totals, (note,) if nudge > 1e-9 else ()


def _settling_span(integrator: Integrator) -> float:
    if found := periods(integrator.flows.scenario):
        return min(3 * max(found), _TIMELINE_PIECES / integrator.schedule.pieces_per_hour)
    rest, settled = fixed_point(integrator)
    start, times = integrator.flows.network.initial_state(), np.geomspace(1e-6 * settled, settled, 200)
    distance = np.abs(integrator.states_at(start, times, ALWAYS_ON) - rest).max(axis=1)
    return 1.5 * float(times[np.argmax(distance <= 0.01 * distance.max())])


def _first_time(integrator: Integrator, margin: Callable[[Floats], Floats], end: float | None) -> float | None:
    schedule, found = integrator.schedule, periods(integrator.flows.scenario)
    if end:
        return integrator.first_time(schedule.pieces(0.0, end), margin)
    averaged = integrator.first_time(_until_rest(integrator), margin)
    if not found:
        return averaged
    # Calendars can bring about what their average does not, so give them some periods to.
    patience = min(3 * (averaged or 0) + 20 * max(found), 0.99 * limits.ODE_PIECES / schedule.pieces_per_hour)
    return integrator.first_time(schedule.pieces(0.0, patience), margin)


def _until_rest(integrator: Integrator) -> Iterable[Piece]:
    return (piece for piece in growing_pieces(integrator.schedule.average) if piece.end <= 1e9)


def _upgrade_milestones(integrator: Integrator) -> dict[str, float]:
    scenario = integrator.flows.scenario
    if not (parts := upgraded_parts(scenario)):
        return {}
    done = _first_time(integrator, originals_margin(integrator.flows.network, parts), None)
    if done is None:
        crews = sorted({upgrade.crew or "" for name in parts if (upgrade := scenario.parts[name].upgrade)})
        raise UpgradeStalls(
            f"the upgrade never finishes in the mean dynamics: repairs leave {' and '.join(crews) or 'it'} "
            "no time for it; enlarge that crew"
        )
    return {"upgrade_time": done} | ({"on_time": float(_on_time(integrator))} if deadlines(scenario) else {})


def _on_time(integrator: Integrator) -> bool:
    due = deadlines(integrator.flows.scenario)
    for deadline in set(due.values()):
        parts = [name for name in due if due[name] <= deadline]
        if _first_time(integrator, originals_margin(integrator.flows.network, parts), deadline) is None:
            return False
    return True
