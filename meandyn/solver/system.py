"""A graph of equations, ready to be evaluated and integrated."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse

from meandyn import limits
from meandyn.compiling import compile_kernel, hash_of_sources
from meandyn.errors import MethodUnavailable
from meandyn.solver.elimination import Factors, lay_out
from meandyn.solver.evaluation import Terms, evaluate
from meandyn.solver.stepping import Goal, Stages, advance
from meandyn.solver.tableaux import EXPLICIT
from meandyn.solver.terms import Graph
from meandyn.values.distributions import Floats

# Terms times steps, or states, between two returns from compiled code: Ctrl-C is heard, and memory stays small.
_WORK_AT_ONCE = 2_000_000


class Margin(NamedTuple):
    """A margin says how far a weighted sum of the states is above a threshold, `bar`."""

    gauge: Floats
    bar: float

    def of(self, states: Floats) -> Floats:
        return states @ self.gauge - self.bar


_NEVER = Margin(np.empty(0), -np.inf)


class System:
    """A system is a graph of equations in the form that the compiled solver takes."""

    def __init__(self, graph: Graph, change: sparse.csr_array, quickest: float, absolute_error: float) -> None:
        """`change` leads from the terms to the derivative of each state. No flow takes less than `quickest` hours."""
        states, size = change.shape
        later = graph.inputs[states:]
        first = np.append(change.indptr, change.nnz + np.cumsum([len(inputs) for inputs in later]))
        inputs = np.append(change.indices, [term for inputs in later for term, _ in inputs])
        weights = np.append(change.data, [weight for inputs in later for _, weight in inputs])
        kinds, first, inputs = (np.array(table, dtype=np.uint32) for table in (graph.kinds, first, inputs))
        self._terms = Terms(states, kinds, first, inputs, weights, weights.copy())
        self._factors = lay_out(self._terms)
        values, changes = (np.zeros((len(EXPLICIT.error), width)) for width in (size, states))
        self._stages = Stages(values, changes, np.zeros(states), np.zeros(states), quickest, absolute_error)
        self._step = 1.0
        self.give([term.number for term in graph.constants.values()], list(graph.constants))

    def give(self, terms: Sequence[int], values: Sequence[float]) -> None:
        self._stages.values[:, terms] = values

    def read(self, reader: sparse.csr_array, states: Floats) -> Floats:
        """`reader @ terms` for the state in each row."""
        now, rows = self._stages.values[0], []
        for some in np.array_split(states, 1 + len(states) * len(now) // _WORK_AT_ONCE):
            values = np.tile(now, (len(some), 1))
            values[:, : self._terms.states] = some
            self._run(self._stages._replace(values=values), Goal(0.0, np.empty(0, np.uint32), now, *_NEVER), 0.0, 0)
            rows.append((reader @ values.T).T)
        return np.vstack(rows)

    def advance(
        self, state: Floats, hours: float, shares: Sequence[int] = (), until: Margin = _NEVER
    ) -> tuple[Floats, Floats, float | None]:
        """The state after so many hours, each term's integral, and the time if the margin ran out before."""
        now = self._stages.values[0]
        goal = Goal(float(hours), np.array(shares, dtype=np.uint32), np.zeros(len(now)), *until)
        now[: len(state)], left, steps = state, goal.hours, 1 + _WORK_AT_ONCE // len(now)
        for _ in range(0, limits.ODE_STEPS, steps):
            left, self._step = self._run(self._stages, goal, left, steps)
            reached = until.of(now[: len(until.gauge)]) <= self._stages.absolute_error
            if reached or not left:
                return now[: len(state)].copy(), goal.integrals, hours - left if reached else None
        raise MethodUnavailable("the mean dynamics could not be integrated: the times differ too widely")

    def _run(self, stages: Stages, goal: Goal, left: float, steps: int) -> tuple[float, float]:
        arguments = self._terms, self._factors, stages, goal, left, self._step, steps
        if not _KERNEL:
            _KERNEL.append(_compile(tuple(map(numba.typeof, arguments))))
        return _KERNEL[0](*arguments)


_KERNEL: list[Callable[..., tuple[float, float]]] = []


def _compile(signature: tuple[object, ...]) -> Callable[..., tuple[float, float]]:
    # The kernel must use this number, so that numba's cache is renewed whenever the sources change.
    cache_key = hash_of_sources(__file__)

    def kernel(
        terms: Terms, factors: Factors, stages: Stages, goal: Goal, left: float, step: float, steps: int
    ) -> tuple[float, float]:
        """With no steps to take, it evaluates each row of values."""
        if cache_key and steps:
            return advance(terms, factors, stages, goal, left, step, steps)
        for row in range(len(stages.values)):
            evaluate(terms, stages.values[row])
        return left, step

    return compile_kernel(kernel, signature, "the solver of the mean dynamics")
