"""The long run of the mean dynamics: a fixed point, or under calendars a periodic orbit."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from meandyn.dynamics.flows import Regime
from meandyn.dynamics.integration import Integrator
from meandyn.dynamics.schedule import Piece
from meandyn.errors import MethodUnavailable
from meandyn.model.resources import UNLIMITED
from meandyn.solver.stepping import RELATIVE_ERROR
from meandyn.values.distributions import Floats

# Periods that the extrapolation looks back on.
_MEMORY = 12
# The search for an orbit takes about so many pieces at most, within these bounds on its periods.
_PIECES, _FEWEST_PERIODS, _MOST_PERIODS = 10_000, 12, 400


class LongRun(NamedTuple):
    """This is the state that the search for the long run ended in."""

    state: Floats
    hours: float
    """By when it was reached."""
    settled: bool
    """Overloaded crews that feed each other can swing for ever. Then the state is just one along the way."""


def growing_pieces(regime: Regime) -> Iterator[Piece]:
    """All of time under one regime. A stiff solver crosses each tenfold span in a few steps."""
    for power in range(16):
        yield Piece(10.0 ** (power - 1) if power else 0.0, 10.0**power, regime, {})


def fixed_point(integrator: Integrator) -> LongRun:
    """The state that the averaged dynamics come to rest in.

    Rest means that each state's inflow and outflow balance. That the counts move little says
    little: a shop 0.01% too small drains its stock slowly, but drains it.
    """
    flows = integrator.flows
    state, hours = flows.network.initial_state(), 1.0
    with suppress(MethodUnavailable):
        for piece in growing_pieces(integrator.schedule.average):
            previous, state, hours = state, integrator.after(state, [piece]), piece.end
            imbalance, turnover = np.abs(flows.system.read(flows.change, state[None])[0]), _turnover(integrator, state)
            # A starved part's flows die away without ever balancing.
            balanced = imbalance <= 1e-9 * turnover + 1e-12 * turnover.max()
            # Rounding keeps the quickest states from balancing as well as the others, so ask them to stand still.
            still = (np.abs(state - previous) <= flows.absolute_error) & (np.abs(state) < 1e-4 * flows.model.units)
            if np.all(balanced | (still & (hours >= 1e3))):
                return LongRun(state, hours, settled=True)
    return LongRun(state, hours, settled=False)


def periodic_state(integrator: Integrator, state: Floats, period: float) -> LongRun:
    """Find the state that one period maps to itself, from one near it, by Anderson acceleration (Anderson 1965)."""
    flows, pieces = integrator.flows, list(integrator.schedule.pieces(period, 2 * period))
    tolerance = 1e-7 * period * _turnover(integrator, state)
    tolerance += 3 * RELATIVE_ERROR * np.abs(state) + 100 * flows.absolute_error
    history, stride = list[tuple[Floats, Floats]](), 1.0
    for _ in range(np.clip(_PIECES // len(pieces), _FEWEST_PERIODS, _MOST_PERIODS)):
        image = integrator.after(state, pieces)
        drift = image - state
        if np.all(np.abs(drift) <= tolerance):
            return LongRun(image, period, settled=True)
        if history and np.linalg.norm(drift - history[-1][1]) < 1e-3 * np.linalg.norm(drift):
            # A steady drift, such as a draining stock, gives the extrapolation nothing to work on.
            stride *= 4
            history, step = [], stride * drift
        else:
            if history and np.linalg.norm(drift) > 2 * np.linalg.norm(history[-1][1]):
                history, stride = [], 1.0
            step = _anderson_step([*history, (image, drift)])
        history = [*history[-_MEMORY:], (image, drift)]
        state = image + step * _feasible_share(integrator, image, step)
    return LongRun(image, period, settled=False)


def _turnover(integrator: Integrator, state: Floats) -> Floats:
    """The gross flow through each state, under the averaged calendars."""
    flows = integrator.flows
    flows.enter(integrator.schedule.average)
    gross: Floats = np.abs(flows.system.read(abs(flows.change), state[None])[0])
    return gross


def _anderson_step(history: list[tuple[Floats, Floats]]) -> Floats:
    images, drifts = (np.array(column) for column in zip(*history, strict=True))
    weights = np.linalg.lstsq(np.diff(drifts, axis=0).T, drifts[-1], rcond=1e-8)[0]
    step: Floats = -np.diff(images, axis=0).T @ weights
    return step


def _feasible_share(integrator: Integrator, state: Floats, step: Floats) -> float:
    """The share of a step that leaves no count below zero by more than a trace."""
    flows = integrator.flows
    trace = 1e-3 * np.abs(step).max() + flows.absolute_error
    falling = step < -trace
    falling[[stock for shelf, stock in flows.network.stock.items() if flows.plan[shelf.number] == UNLIMITED]] = False
    return float(np.min((np.maximum(state[falling], 0) + trace) / -step[falling], initial=1.0))
