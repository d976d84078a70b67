"""The linear equations of Newton's method, solved by sparse elimination.

The Jacobian itself is dense, since all parts meet at a few crews. With one unknown for each term as well as for
each state, every row has only a few entries, and the work grows in step with the number of parts.
"""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from meandyn import limits
from meandyn.compiling import compiled
from meandyn.errors import MethodUnavailable
from meandyn.solver.evaluation import Numbers, Terms
from meandyn.solver.terms import GIVEN
from meandyn.values.distributions import Floats


class Factors(NamedTuple):
    """These are the LU factors. Row r is that of the term order[r].

    Its cells run from first[r], through pivots[r], up to first[r + 1].
    """

    order: Numbers
    row_of: Numbers
    first: Numbers
    pivots: Numbers
    columns: Numbers
    cells: Floats
    work: Floats


def lay_out(terms: Terms) -> Factors:
    """Choose an order that keeps the factors sparse, and find the cells that they fill."""
    size = len(terms.kinds)
    # The given terms that are not states never move.
    moves = (terms.kinds != GIVEN) | (np.arange(size) < terms.states)
    links = sparse.csr_array(
        (moves[terms.inputs] * 1.0, terms.inputs.astype(int), terms.first.astype(int)), (size, size)
    )
    links.eliminate_zeros()
    dominant = sparse.csc_array(links + sparse.diags_array(links.sum(axis=1) + 1))
    trial = splu(dominant, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    _require_affordable(trial)
    row_of = trial.perm_c
    order = np.argsort(row_of)
    lefts, rights = list[list[int]](), list[list[int]]()
    for row, term in enumerate(order.tolist()):
        filled = set(row_of[links.indices[links.indptr[term] : links.indptr[term + 1]]].tolist())
        pending = [column for column in filled if column < row]
        heapify(pending)
        while pending:
            brought = rights[heappop(pending)]
            for column in set(brought) - filled:
                filled.add(column)
                if column < row:
                    heappush(pending, column)
        lefts.append(sorted(column for column in filled if column < row))
        rights.append([column for column in filled if column > row])
    first = np.cumsum([0, *(len(left) + 1 + len(right) for left, right in zip(lefts, rights, strict=True))])
    columns = [column for row in range(size) for column in (*lefts[row], row, *rights[row])]
    pivots = first[:-1] + [len(left) for left in lefts]
    numbers = [np.asarray(table, dtype=np.uint32) for table in (order, row_of, first, pivots, columns)]
    return Factors._make([*numbers, np.zeros(len(columns)), np.zeros(size)])


def _require_affordable(trial: SuperLU) -> None:
    """Each pivot takes an operation for every pair of a cell below it and a cell to its right."""
    below, right = np.diff(trial.L.indptr) - 1.0, np.bincount(trial.U.indices) - 1.0
    if (operations := below @ right) > limits.ODE_OPERATIONS:
        raise MethodUnavailable(
            f"so many crews and pools serve the same parts that a step of the mean dynamics would take "
            f"{operations:,.0f} operations, past the limit of {limits.ODE_OPERATIONS:,}; simulate it instead"
        )


@compiled
def factorise(terms: Terms, factors: Factors, step: float) -> None:
    """Factorise the Jacobian of `state = start + step * derivative`, at the slopes of the last evaluation."""
    columns, cells, work = factors.columns, factors.cells, factors.work
    for row in range(len(work)):
        term, first, pivot, end = factors.order[row], factors.first[row], factors.pivots[row], factors.first[row + 1]
        for cell in range(first, end):
            work[columns[cell]] = 0.0
        work[row] = 1.0
        for place in range(terms.first[term], terms.first[term + 1]):
            work[factors.row_of[terms.inputs[place]]] -= terms.slopes[place] * (step if term < terms.states else 1.0)
        for cell in range(first, pivot):
            earlier = columns[cell]
            multiple = cells[cell] = work[earlier] * cells[factors.pivots[earlier]]
            for other in range(factors.pivots[earlier] + 1, factors.first[earlier + 1]):
                work[columns[other]] -= multiple * cells[other]
        for cell in range(pivot + 1, end):
            cells[cell] = work[columns[cell]]
        cells[pivot] = 1 / work[row]


@compiled
def correct(factors: Factors, residuals: Floats, values: Floats) -> None:
    """One step of Newton's method: move the states so that their residuals vanish."""
    columns, cells, work = factors.columns, factors.cells, factors.work
    for row in range(len(work)):
        change = residuals[factors.order[row]] if factors.order[row] < len(residuals) else 0.0
        for cell in range(factors.first[row], factors.pivots[row]):
            change -= cells[cell] * work[columns[cell]]
        work[row] = change
    for row in range(len(work) - 1, -1, -1):
        change = work[row]
        for cell in range(factors.pivots[row] + 1, factors.first[row + 1]):
            change -= cells[cell] * work[columns[cell]]
        work[row] = change * cells[factors.pivots[row]]
    for state in range(len(residuals)):
        values[state] += work[factors.row_of[state]]
