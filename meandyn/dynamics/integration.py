"""Integrating the mean dynamics over time, piece by piece, on LSODA."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp
from scipy.optimize import brentq

from meandyn.dynamics.flows import Flows, Regime
from meandyn.dynamics.schedule import Piece, Schedule
from meandyn.errors import MethodUnavailable
from meandyn.values.distributions import Floats

RELATIVE_ERROR = 1e-9
_LARGEST_BY_DIFFERENCES = 30
_MOST_EVALUATIONS = 100_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Integrator:
    def __init__(self, flows: Flows) -> None:
        self.flows, self.schedule = flows, Schedule(flows.scenario)
        self._largest_count = 2 * np.abs(flows.network.initial_state()).sum() * (1e6 if flows.bottomless else 1)
        # A calendar restarts the solver at every piece, and each restart costs more the finer the tolerance.
        # The counts at steps that take no time are so small that they need the fine one.
        coarse = self.schedule.pieces_per_hour and not any(flow.instant for flow in flows.network.flows)
        self.absolute_error = (1e-9 if coarse else 1e-13) * flows.scenario.units

    def states_at(self, state: Floats, times: Floats, regime: Regime) -> Floats:
        """The state at each of the rising times from now, under one regime; a row for each."""
        # Counts that die away come to lie on corners of the flows, where only a coarser tolerance gets through.
        for coarser in (1.0, 1e3, 1e6):
            if (path := self._states_by_lsoda(state, times, regime, coarser)) is not None:
                return path
        return self._states_by_radau(state, times, regime)

    def _states_by_lsoda(self, state: Floats, times: Floats, regime: Regime, coarser: float) -> Floats | None:
        own_jacobian = len(state) > _LARGEST_BY_DIFFERENCES or coarser > 1
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", ODEintWarning)
            try:
                path: Floats = odeint(
                    lambda x, _: self.flows.derivative(x, regime),
                    state,
                    np.concatenate([[0.0], times]),
                    Dfun=(lambda x, _: self._jacobian(x, regime)) if own_jacobian else None,
                    rtol=RELATIVE_ERROR,
                    atol=coarser * self.absolute_error,
                    mxstep=3_000,
                )
            except (ODEintWarning, OverflowError):
                return None
        return path[1:] if np.abs(path).max() <= self._largest_count else None

    def _states_by_radau(self, state: Floats, times: Floats, regime: Regime) -> Floats:
        """About ten times slower than LSODA on these flows, so it is the last resort."""
        budget = iter(range(_MOST_EVALUATIONS))
        failure = MethodUnavailable("the mean dynamics could not be integrated: the times differ too widely")

        def derivative(_: float, x: Floats) -> Floats:
            if next(budget, None) is None or not np.abs(x).max() < 1e100:
                raise failure
            return self.flows.derivative(x, regime)

        moments, order = np.unique(times, return_inverse=True)
        solution = solve_ivp(
            derivative,
            (0.0, moments[-1]),
            state,
            method="Radau",
            t_eval=moments,
            jac=lambda _, x: self._jacobian(x, regime),
            rtol=100 * RELATIVE_ERROR,
            atol=100 * self.absolute_error,
        )
        if not solution.success:
            raise failure
        return np.asarray(solution.y.T[order], dtype=np.float64)

    def _jacobian(self, state: Floats, regime: Regime) -> Floats:
        steps = 1e-7 * np.abs(state) + self.absolute_error
        nudged = np.column_stack([state[:, None] + np.diag(steps), state])
        drivers = self.flows.drivers(nudged, regime)
        # Differencing the drivers, not the derivative, keeps the conservation laws exact.
        slopes: Floats = self.flows.change @ ((drivers[:, :-1] - drivers[:, -1:]) / steps)
        return slopes

    def after(self, state: Floats, pieces: Iterable[Piece]) -> Floats:
        for piece in pieces:
            state = self._overhaul(state, piece)[0]
            state = self.states_at(state, np.array([piece.end - piece.start]), piece.regime)[0]
        return state

    def totals_at(self, state: Floats, marks: Floats) -> Floats:
        """The totals gathered from the first mark to each mark; a row for each."""
        totals = np.zeros((len(marks), len(self.flows.network.totals)))
        pieces = list(self.schedule.pieces(marks[0], marks[-1]))
        for piece in pieces:
            state, removed = self._overhaul(state, piece)
            totals[np.searchsorted(marks, piece.start, side="right")] += removed + self._burst(state, piece, marks[-1])
            edges = _panel_edges(piece, marks, panels=max(12, 2000 // len(pieces)))
            half = np.diff(edges)[:, None] / 2
            times = (edges[:-1, None] + half * (1 + _NODES)).ravel()
            path = self.states_at(state, np.append(times, edges[-1]), piece.regime)
            growth = self.flows.growth(path[:-1].T, piece.regime).T.reshape(len(half), len(_NODES), -1)
            bins = np.searchsorted(marks - piece.start, edges[:-1] + half[:, 0])
            np.add.at(totals, bins, half * np.einsum("n,pnt->pt", _WEIGHTS, growth))
            state = path[-1]
        return np.cumsum(totals, axis=0)

    def first_time(self, pieces: Iterable[Piece], reached: Callable[[Floats], Floats]) -> float | None:
        """The first time at which `reached(state)` falls to zero. It takes one state in each row."""
        state = self.flows.network.initial_state()
        for piece in pieces:
            state = self._overhaul(state, piece)[0]
            times = _panel_edges(piece, np.empty(0), panels=50)
            path = np.vstack([state, self.states_at(state, times[1:], piece.regime)])
            below = np.flatnonzero(reached(path) <= 0)
            if below.size:
                last = max(below[0] - 1, 0)
                gap = times[below[0]] - times[last]
                return float(piece.start + times[last] + self._crossing(path[last], gap, piece.regime, reached))
            state = path[-1]
        return None

    def _crossing(self, state: Floats, gap: float, regime: Regime, reached: Callable[[Floats], Floats]) -> float:
        def margin(time: float) -> float:
            return float(reached(self.states_at(state, np.array([time]), regime) if time else state[None])[0])

        return gap if gap == 0 or margin(gap) > 0 else brentq(margin, 0.0, gap, xtol=1e-9 * gap)

    def _overhaul(self, state: Floats, piece: Piece) -> tuple[Floats, Floats | float]:
        """The state after the jump that opens a piece, and what the jump adds to the totals."""
        if not piece.overhauls:
            return state, 0.0
        drivers = np.zeros(self.flows.network.driver_count)
        for wear in self.flows.network.wear:
            if (overhaul := wear.version.part.overhaul) and wear.version.name in piece.overhauls:
                drivers[wear.overhauled] = state[wear.working] * overhaul.every
        return state + self.flows.change @ drivers, self.flows.counts @ drivers

    def _burst(self, state: Floats, piece: Piece, end: float) -> Floats | float:
        scenario, row = self.flows.scenario, self.flows.network.totals
        if not (scenario.load and piece.opens_burst) or piece.start + scenario.load.lasts > end * (1 + 1e-12):
            return 0.0
        ready, survives = self.flows.mission(state, scenario.load.lasts)
        for later in self.schedule.pieces(piece.end, piece.start + scenario.load.lasts * (1 - 1e-6)):
            for part in (scenario.parts[name] for name in later.overhauls):
                survives *= (1 - part.overhaul.share) ** part.count if part.overhaul and part.essential else 1
        totals = np.zeros(len(row))
        totals[row["bursts.seen"]] = 1
        totals[[row["bursts.ready"], row["bursts.survived"]]] = scenario.units * np.array([ready, survives])
        return totals


def _panel_edges(piece: Piece, marks: Floats, panels: int) -> Floats:
    """Quadrature panels, in hours from the piece's start: finest there, where change is fastest."""
    length = piece.end - piece.start
    inside = marks[(marks > piece.start) & (marks < piece.end)] - piece.start
    fine = length * np.geomspace(1e-11, 0.5, 40 + panels // 4)
    return np.unique(np.concatenate([np.linspace(0, length, panels + 1), fine, inside]))
