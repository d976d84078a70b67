"""Runge-Kutta steps through time, each as long as an embedded estimate of its error allows."""

from typing import NamedTuple

import numpy as np

from meandyn.compiling import compiled
from meandyn.solver.elimination import Factors, correct, factorise
from meandyn.solver.evaluation import Numbers, Terms, derivative, evaluate
from meandyn.solver.tableaux import EXPLICIT, IMPLICIT, Tableau
from meandyn.values.distributions import Floats

RELATIVE_ERROR = 1e-8
# The next step aims this far below the longest possible, and changes by at most these factors.
_SAFETY, _SHRINK, _GROW = 0.9, 0.2, 8.0
# Of the quickest flow's time: the longest step at which the explicit method is stable.
_STABLE = 3.0
_NEWTON_ROUNDS = 10
# A residual may be this share of the error allowed, and what rounding leaves of the flows.
_NEWTON_SHARE, _ROUNDING = 0.05, 1e-14


class Stages(NamedTuple):
    """This is the working memory of one step. The first row of `values` holds the present, with the states first."""

    values: Floats
    changes: Floats
    """For each stage, the derivative of each state."""
    start: Floats
    residuals: Floats
    quickest: float
    """No flow takes fewer hours."""
    absolute_error: float


class Goal(NamedTuple):
    """Go on for so many hours, or until `gauge @ states` falls to the bar, and add up each term's integral."""

    hours: float
    shares: Numbers
    """Terms whose integrals the steps must also be short enough for."""
    integrals: Floats
    gauge: Floats
    bar: float


@compiled
def advance(
    terms: Terms, factors: Factors, stages: Stages, goal: Goal, left: float, step: float, most_steps: int
) -> tuple[float, float]:
    """Returns the hours still left, and the length to try for the next step."""
    _differentiate(terms, stages, 0)
    for _ in range(most_steps):
        margin = _dot(goal.gauge, stages.values[0]) - goal.bar
        if left == 0 or margin <= stages.absolute_error:
            break
        length = min(step, left)
        method = EXPLICIT if length < _STABLE * stages.quickest else IMPLICIT
        error = _error(stages, method, length, goal) if _try_step(terms, factors, stages, method, length) else np.inf
        longest = length * min(max(_SAFETY * error ** (-1 / method.order), _SHRINK), _GROW)
        overshoot = goal.bar - _dot(goal.gauge, stages.values[len(method.error) - 1])
        if error > 1:
            step = longest
        elif overshoot > stages.absolute_error:
            step = length * margin / (margin + overshoot)
        else:
            _accept(stages, method, length, goal.integrals)
            left, step = left - length, longest if length == step else step
    return left, step


@compiled
def _differentiate(terms: Terms, stages: Stages, stage: int) -> None:
    evaluate(terms, stages.values[stage])
    for state in range(terms.states):
        stages.changes[stage, state] = derivative(terms, stages.values[stage], state)[0]


@compiled
def _try_step(terms: Terms, factors: Factors, stages: Stages, method: Tableau, length: float) -> bool:
    values, changes, start, weights = stages.values, stages.changes, stages.start, method.weights
    own = length * weights[1, 1]
    for stage in range(1, len(weights)):
        for state in range(terms.states):
            start[state] = values[0, state] + length * _dot(weights[stage, :stage], changes[:, state])
            # The present derivative is no guide to the first stage: after a jump it is huge, for an instant.
            guess = start[state] + own * changes[stage - 1, state]
            values[stage, state] = values[0, state] if own and stage == 1 else guess
        if not own:
            _differentiate(terms, stages, stage)
        elif not _solve_stage(terms, factors, stages, stage, own):
            return False
    return True


@compiled
def _solve_stage(terms: Terms, factors: Factors, stages: Stages, stage: int, own: float) -> bool:
    """Newton's method, judged by its residuals alone: slopes from the wrong side of a corner make it move little."""
    values, start = stages.values[stage], stages.start
    for attempt in range(_NEWTON_ROUNDS):
        evaluate(terms, values)
        solved = attempt > 0
        for state in range(terms.states):
            net, gross = derivative(terms, values, state)
            stages.residuals[state] = start[state] + own * net - values[state]
            stages.changes[stage, state] = (values[state] - start[state]) / own
            allowed = _NEWTON_SHARE * _allowed(stages, values[state]) + _ROUNDING * own * gross
            solved &= abs(stages.residuals[state]) <= allowed < np.inf
        if solved:
            return True
        if attempt > 0 or stage == 1:
            factorise(terms, factors, own)
        correct(factors, stages.residuals, values)
    return False


@compiled
def _allowed(stages: Stages, value: float) -> float:
    return stages.absolute_error + RELATIVE_ERROR * abs(value)


@compiled
def _error(stages: Stages, method: Tableau, length: float, goal: Goal) -> float:
    """The largest, as a multiple of what is allowed."""
    weights, worst = method.error, 0.0
    for state in range(len(stages.start)):
        worst = max(worst, abs(_dot(weights, stages.changes[:, state])) / _allowed(stages, stages.values[0, state]))
    for term in goal.shares:
        worst = max(worst, abs(_dot(weights, stages.values[:, term])) / (RELATIVE_ERROR * goal.hours))
    return length * worst


@compiled
def _accept(stages: Stages, method: Tableau, length: float, integrals: Floats) -> None:
    last = len(method.error) - 1
    for term in range(len(integrals)):
        integrals[term] += length * _dot(method.weights[last], stages.values[:, term])
        stages.values[0, term] = stages.values[last, term]
    for state in range(len(stages.start)):
        stages.changes[0, state] = stages.changes[last, state]


@compiled
def _dot(weights: Floats, values: Floats) -> float:
    product = 0.0
    for place in range(len(weights)):
        product += weights[place] * values[place]
    return product
