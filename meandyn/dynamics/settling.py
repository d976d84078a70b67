"""The long run of the mean dynamics: a fixed point, or under calendars a periodic orbit."""

from collections.abc import Iterator

import numpy as np

from meandyn.dynamics.flows import Regime
from meandyn.dynamics.integration import RELATIVE_ERROR, Integrator
from meandyn.dynamics.schedule import Piece
from meandyn.errors import MethodUnavailable
from meandyn.values.distributions import Floats

_MEMORY = 12


def growing_pieces(regime: Regime) -> Iterator[Piece]:
    """All of time under one regime. A stiff solver crosses each tenfold span in a few steps."""
    for power in range(16):
        yield Piece(10.0 ** (power - 1) if power else 0.0, 10.0**power, regime, (), opens_burst=False)


def fixed_point(integrator: Integrator) -> tuple[Floats, float]:
    """The state that the averaged dynamics come to rest in, and a time by which they have.

    Rest means that each state's inflow and outflow balance. How little the counts move says
    nothing: a shop 0.01% too small drains its stock slowly, but drains it.
    """
    flows, regime = integrator.flows, integrator.schedule.average
    state = flows.network.initial_state()
    for piece in growing_pieces(regime):
        previous, state = state, integrator.after(state, [piece])
        imbalance, turnover = np.abs(flows.derivative(state, regime)), flows.turnover(state, regime)
        # A starved part's flows die away without ever balancing.
        negligible = 1e-12 * turnover.max()
        # Rounding keeps the quickest states from balancing as well as the others, so ask them to stand still.
        still = (np.abs(state - previous) <= 100 * integrator.absolute_error) & (
            np.abs(state) < 1e-4 * flows.scenario.units
        )
        if np.all((imbalance <= 1e-9 * turnover + negligible) | (still & (piece.end >= 1e3))):
            return state, piece.end
    raise MethodUnavailable("the mean dynamics do not come to rest; set a horizon")


def periodic_state(integrator: Integrator, period: float) -> Floats:
    """The state that one period maps to itself, by Anderson's acceleration of that map."""
    flows, pieces = integrator.flows, list(integrator.schedule.pieces(period, 2 * period))
    state = fixed_point(integrator)[0]
    tolerance = 1e-7 * period * flows.turnover(state, integrator.schedule.average)
    tolerance += 30 * RELATIVE_ERROR * np.abs(state) + 1e-8 * flows.scenario.units
    history: list[tuple[Floats, Floats]] = []
    stride = 1.0
    for _ in range(max(40, min(400, 20_000 // len(pieces)))):
        image = integrator.after(state, pieces)
        drift = image - state
        if np.all(np.abs(drift) <= tolerance):
            return image
        if history and np.linalg.norm(drift - history[-1][1]) < 1e-3 * np.linalg.norm(drift):
            # A steady drift, such as a draining stock, gives the extrapolation nothing to work on.
            stride *= 4
            history, leap = [], stride * drift
        else:
            if history and np.linalg.norm(drift) > 2 * np.linalg.norm(history[-1][1]):
                history, stride = [], 1.0
            leap = _anderson_leap([*history, (image, drift)])
        history = [*history[-_MEMORY:], (image, drift)]
        state = image + leap * _room(image, leap, flows.bottomless, integrator.absolute_error)
    raise MethodUnavailable("the mean dynamics do not settle into a repeating period; set a horizon")


def _anderson_leap(history: list[tuple[Floats, Floats]]) -> Floats:
    images, drifts = (np.array(column) for column in zip(*history, strict=True))
    weights = np.linalg.lstsq(np.diff(drifts, axis=0).T, drifts[-1], rcond=1e-8)[0]
    leap: Floats = -np.diff(images, axis=0).T @ weights
    return leap


def _room(state: Floats, leap: Floats, bottomless: set[int], noise: float) -> float:
    """The share of a leap that leaves no count below zero by more than a trace."""
    trace = 1e-3 * np.abs(leap).max() + noise
    falling = leap < -trace
    falling[list(bottomless)] = False
    return float(np.min((np.maximum(state[falling], 0) + trace) / -leap[falling], initial=1.0))
