"""Sparse linear algebra for a continuous-time Markov chain with generator Q."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu
from scipy.special import gammaln

from meandyn.errors import MethodUnavailable
from meandyn.values.distributions import Floats

_MOST_PRODUCTS = 6e10
_JUMPS_PER_STAGE = 500
_LEAK = 1e-10
_NO_CONVERGENCE = "the Kolmogorov equations could not be solved accurately for this scenario"


def stationary(generator: sparse.csr_array) -> Floats:
    """The long-run probability of each state."""
    size, leaving = generator.shape[0], -generator.diagonal()
    balance = sparse.csc_array(-generator.T)
    guess = np.full(size, 1 / size)
    if _factors_cheaply(balance):
        # Inverse iteration. Fixing one state's probability overflows when that state is very rare.
        solve = _factored(sparse.csc_array(balance + sparse.diags_array(1e-13 * leaving))).matvec
        for _ in range(6):
            guess = np.abs(solve(leaving * guess))
            guess /= guess.sum()
    else:
        sweep = _gauss_seidel(balance)
        anchor = leaving * guess
        pinned = LinearOperator(balance.shape, lambda p: balance @ p + anchor * p.sum(), dtype=float)
        guess = np.maximum(_krylov(pinned, anchor, sweep), 0)
        guess /= guess.sum()
    if not np.abs(balance @ guess).sum() <= 1e-8 * (leaving @ guess):
        raise MethodUnavailable(_NO_CONVERGENCE)
    return guess


def time_before(generator: sparse.csr_array, start: Floats, goal: NDArray[np.bool_]) -> Floats | None:
    """The mean hours spent in each state before the goal. None if it is, in effect, never reached."""
    hours, outside = np.zeros(len(start)), np.flatnonzero(~goal)
    if not start[outside].any():
        return hours
    matrix = sparse.csc_array(-generator[outside][:, outside].T)
    try:
        if _factors_cheaply(matrix):
            hours[outside] = _factored(matrix).matvec(start[outside])
        else:
            hours[outside] = _krylov(matrix, start[outside], _gauss_seidel(matrix))
    except RuntimeError:
        return None
    arrived = (generator.T @ hours + start)[goal].sum()
    return hours if abs(arrived - start.sum()) < 1e-6 and hours.min() > -1e-6 * hours.max() else None


class Uniformised:
    """This steps the state probabilities through time as a Poisson mixture of jumps: uniformisation (Jensen 1953).

    It works on the likely states and a margin of states around them, which it widens whenever probability leaks out.
    The unlikely states are most of the chain, and the quickest to leave.
    """

    def __init__(self, generator: sparse.csr_array) -> None:
        self._generator, self._links = generator, abs(generator)
        self._active = np.empty(0, dtype=np.int64)
        self._margin, self._tight_stages = 4, 0
        self._work = 0.0

    def advance(self, chances: Floats, hours: float) -> tuple[Floats, Floats]:
        """The probabilities after so many hours, and the mean hours spent in each state."""
        spent = np.zeros_like(chances)
        if not self._active.size and chances.any():
            self._focus(chances)
        while hours > 0 and chances.any():
            span = min(hours, _JUMPS_PER_STAGE / self._rate)
            end, stay = self._stage(chances[self._active], self._rate * span)
            if chances.sum() - end.sum() > _LEAK:
                self._margin *= 2
                self._focus(chances)
                continue
            # At rest, one stage stands for all that remain.
            covered = hours if np.abs(end - chances[self._active]).sum() * hours / span < 1e-6 else span
            spent[self._active] += stay * covered / span
            chances, hours = np.zeros_like(chances), hours - covered
            chances[self._active] = end
            self._tight_stages += 1
            if self._tight_stages == 16 and chances.any():
                self._margin = max(self._margin // 2, 1)
                self._focus(chances)
        return chances, spent

    def _focus(self, chances: Floats) -> None:
        self._tight_stages = 0
        likely = np.flatnonzero(chances >= min(1e-15, chances.max()))
        hops = dijkstra(self._links, indices=likely, min_only=True, unweighted=True, limit=self._margin)
        self._active = np.flatnonzero(np.isfinite(hops))
        generator = self._generator[self._active][:, self._active]
        self._rate = 1.01 * float(-generator.diagonal().min())
        self._jump = sparse.csr_array(sparse.eye_array(len(self._active)) + generator.T / self._rate)

    def _stage(self, chances: Floats, mean_jumps: float) -> tuple[Floats, Floats]:
        jumps = np.arange(int(mean_jumps + 8 * math.sqrt(mean_jumps) + 10))
        weights = np.exp(jumps * math.log(mean_jumps) - mean_jumps - gammaln(jumps + 1.0))
        weights /= weights.sum()
        self._work += len(jumps) * (self._jump.nnz + 10_000)
        if self._work > _MOST_PRODUCTS:
            raise MethodUnavailable("the Kolmogorov equations would take too long over this span of time")
        end, spent = np.zeros_like(chances), np.zeros_like(chances)
        for weight, tail in zip(weights, np.cumsum(weights[::-1])[::-1] - weights, strict=True):
            end += weight * chances
            spent += tail * chances
            chances = self._jump @ chances
        return end, spent / self._rate


def _factors_cheaply(matrix: sparse.csc_array) -> bool:
    """True for small chains and for those of one or two dimensions, whose factors stay sparse."""
    size = matrix.shape[0]
    place = np.argsort(reverse_cuthill_mckee(sparse.csr_array(matrix)))
    cells = matrix.tocoo()
    width = np.abs(place[cells.row] - place[cells.col]).max()
    return bool(size <= 3000 or width <= 3 * math.sqrt(size))


def _factored(matrix: sparse.csc_array, order: Literal["MMD_AT_PLUS_A", "NATURAL"] = "MMD_AT_PLUS_A") -> LinearOperator:
    # The columns are diagonally dominant, so no pivoting is needed.
    factors = splu(matrix, permc_spec=order, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return LinearOperator(matrix.shape, factors.solve, dtype=float)


def _gauss_seidel(matrix: sparse.csc_array) -> LinearOperator:
    """A forward and a backward sweep, as a preconditioner."""
    lower = _factored(sparse.csc_array(sparse.tril(matrix)), "NATURAL")
    upper = _factored(sparse.csc_array(sparse.triu(matrix)), "NATURAL")
    diagonal = matrix.diagonal()
    return LinearOperator(matrix.shape, lambda x: upper.matvec(diagonal * lower.matvec(x)), dtype=float)


def _krylov(matrix: LinearOperator | sparse.csc_array, right: Floats, preconditioner: LinearOperator) -> Floats:
    solution: Floats = gcrotmk(matrix, right, M=preconditioner, rtol=1e-11, atol=0.0, maxiter=150, m=30, k=10)[0]
    return solution
