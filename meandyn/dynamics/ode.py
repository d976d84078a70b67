"""The mean dynamics' answer: in the long run, up to a horizon, or until an upgrade is done."""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from meandyn import limits
from meandyn.dynamics.answer import NO_RECOVERY, Answer
from meandyn.dynamics.coverage import MEAN_DYNAMICS
from meandyn.dynamics.flows import Flows
from meandyn.dynamics.integration import Integrator
from meandyn.dynamics.long_run import LongRun, fixed_point, growing_pieces, periodic_state
from meandyn.dynamics.network import Network
from meandyn.dynamics.removals import removal_rate
from meandyn.dynamics.schedule import Schedule, common_period, largest_stretch
from meandyn.errors import UpgradeStalls
from meandyn.model.model import Group, Model
from meandyn.model.positions import Position
from meandyn.model.resources import Plan
from meandyn.results.metrics import show_change
from meandyn.results.timeline import TIMELINE_BINS, bin_means
from meandyn.results.words import why_upgrade_stalls
from meandyn.solver.system import Margin
from meandyn.values.distributions import Floats

_TIMELINE_PIECES = _AVERAGED_PIECES = 2000
# What has not happened in a hundred thousand years will not.
_PATIENCE = 1e9
# Of the flow with every slot working: less is within the error of the solver.
_STARVED = 1e-9


class MeanDynamics:
    """These are the mean dynamics of one model under one plan, which give an answer and a timeline."""

    def __init__(self, model: Model, plan: Plan) -> None:
        MEAN_DYNAMICS.require(model)
        self._model, self._flows, self._schedule = model, Flows(model, plan), Schedule(model)
        self._network, self._integrator = self._flows.network, Integrator(self._flows, self._schedule)

    def answer(self) -> Answer:
        model, network = self._model, self._network
        milestones, notes = {}, MEAN_DYNAMICS.notes(model)
        if model.upgraded:
            milestones["upgrade_time"] = self._upgrade_time
        for group in model.groups:
            if group.deadlines:
                milestones[group.metric("on_time")] = float(self.meets_deadlines(group))
        if end := model.horizon or milestones.get("upgrade_time"):
            totals = self._integrator.totals_at(network.initial_state(), np.array([0.0, end]))[-1]
            totals += network.initial_totals()
        else:
            totals = self._long_run(notes)
        if model.backlog:
            if (recovery := self._first_time(backlog_margin(network), end)) is None:
                notes.append(NO_RECOVERY)
            else:
                milestones["recovery_time"] = recovery
        return Answer(_without_traces(model, totals), milestones, notes=tuple(notes))

    def timeline(self, span: float | None = None) -> tuple[Floats, Floats]:
        """Bin means from the initial state on. With no span, for as long as there is change to see."""
        model = self._model
        span = span or model.horizon or (self._upgrade_time if model.upgraded else self._settling_span())
        edges = np.linspace(0.0, span, TIMELINE_BINS + 1)
        if model.is_long_run:
            edges = edges[: max(2, np.sum(edges * self._schedule.pieces_per_hour <= _TIMELINE_PIECES))]
        return bin_means(model, self._integrator.totals_at(self._network.initial_state(), edges), edges), edges

    def meets_deadlines(self, group: Group | None = None) -> bool:
        due = (group or self._model).deadlines
        for deadline in set(due.values()):
            margin = originals_margin(self._network, [position for position in due if due[position] <= deadline])
            if self._first_time(margin, deadline) is None:
                return False
        return True

    @cached_property
    def _fixed_point(self) -> LongRun:
        return fixed_point(self._integrator)

    @cached_property
    def _upgrade_time(self) -> float:
        done = self._first_time(originals_margin(self._network, self._model.upgraded), None)
        if done is None:
            reason = why_upgrade_stalls(self._model.upgraded)
            raise UpgradeStalls(f"the upgrade never finishes in the mean dynamics: {reason}")
        return done

    def _long_run(self, notes: list[str]) -> Floats:
        model, integrator, reached = self._model, self._integrator, self._fixed_point
        if model.periods:
            period = common_period(model)
            if (stretched := largest_stretch(model, period)) > 1e-9:
                notes.append(
                    f"The mean dynamics stretch the burst or overhaul period by up to {stretched:.2%}, "
                    f"at the same mean rate, so that all calendars repeat every {period:,.0f} h. "
                    "The simulation uses them as written."
                )
            integrator = Integrator(self._flows, Schedule(model, period))
            reached = periodic_state(integrator, reached.state, period)
        if not reached.settled:
            pieces = reached.hours * self._schedule.pieces_per_hour
            cycles = 2 * math.ceil(_AVERAGED_PIECES / pieces / 2) if pieces else 1
            _, half, totals = integrator.totals_at(reached.state, cycles * reached.hours * np.array([1.0, 1.5, 2.0]))
            means = [Answer(part).metrics(model, self._network.plan)["fully_working"] for part in (half, totals - half)]
            hours, gap = totals[model.books.hours], show_change("fully_working", means[1] - means[0])
            notes.append(
                f"The mean dynamics keep swinging, so these are averages over {hours:,.0f} h. "
                f"In its two halves the share fully working differs by {gap}."
            )
        elif model.periods:
            totals = integrator.totals_at(reached.state, reached.hours * np.array([1.0, 2.0]))[-1]
        else:
            totals = self._flows.system.read(self._flows.growth, reached.state[None])[0]
        return np.asarray(totals)

    def _settling_span(self) -> float:
        if self._model.periods:
            return min(3 * max(self._model.periods), _TIMELINE_PIECES / self._schedule.pieces_per_hour)
        (rest, settled, _), state, distances = self._fixed_point, self._network.initial_state(), []
        times = np.geomspace(1e-6 * settled, settled, 200)
        for start, end in pairwise([0.0, *times]):
            state = self._flows.system.advance(state, end - start)[0]
            distances.append(np.abs(state - rest).max())
        return 1.5 * float(times[np.argmax(np.array(distances) <= 0.01 * max(distances))])

    def _first_time(self, margin: Margin, end: float | None) -> float | None:
        schedule, periods = self._schedule, self._model.periods
        if end:
            return self._integrator.first_time(schedule.pieces(0.0, end), margin)
        # What has not happened by the time that the dynamics rest never will.
        latest = min(self._fixed_point.hours, _PATIENCE) if self._fixed_point.settled else _PATIENCE
        pieces = (piece for piece in growing_pieces(schedule.average) if piece.end <= latest)
        averaged = self._integrator.first_time(pieces, margin)
        if not periods:
            return averaged
        # Calendars can bring about what their average does not, so give them some periods to.
        patience = min(3 * (averaged or 0) + 20 * max(periods), 0.99 * limits.ODE_PIECES / schedule.pieces_per_hour)
        return self._integrator.first_time(schedule.pieces(0.0, patience), margin)


def _without_traces(model: Model, totals: Floats) -> Floats:
    """What rounding leaves of a starved part's flows would make a fill rate, or a wait, out of 0 / 0."""
    traces = []
    for position in model.positions:
        rate = min(map(removal_rate, position.versions))
        traces.append(_STARVED * position.slots * rate * totals[model.books.hours])
        if totals[position.removals] < traces[-1]:
            totals[position.removals] = 0.0
        if position.exchange and totals[position.exchange.asked] < traces[-1]:
            totals[position.exchange.asked] = 0.0
    totals[[crew.started for crew in model.crews if totals[crew.started] < min(traces)]] = 0.0
    return totals


def backlog_margin(network: Network) -> Margin:
    """Slots down less a tenth of the initial backlog."""
    gauge = np.zeros(len(network.accounts))
    gauge[[wear.working for wears in network.wear.values() for wear in wears]] = -1
    return Margin(gauge, network.model.backlog / 10 + 1e-9 - network.model.slots)


def originals_margin(network: Network, positions: Iterable[Position]) -> Margin:
    """Original parts, working or not, less a half."""
    gauge = np.zeros(len(network.accounts))
    gauge[[state for position in positions for state in network.wear[position][0].states]] = 1
    return Margin(gauge, 0.5)
