import math

import numpy as np
import pytest
from scipy import sparse

from meandyn.solver.system import Margin, System
from meandyn.solver.tableaux import EXPLICIT, IMPLICIT
from meandyn.solver.terms import Graph, at_least, least, minus, positive, share_out, times


def system_of(graph, derivatives, quickest):
    """`derivatives` has, for each state, its terms and their factors."""
    change = sparse.lil_array((len(derivatives), len(graph.kinds)))
    for state, factors in enumerate(derivatives):
        for term, factor in factors.items():
            change[state, term.number] = factor
    return System(graph, change.tocsr(), quickest, absolute_error=1e-10)


@pytest.mark.parametrize("method", [EXPLICIT, IMPLICIT], ids=["explicit", "implicit"])
def test_a_tableau_has_its_order(method):
    a, b = method.weights, method.weights[-1]
    c = a.sum(axis=1)
    assert [b @ c**k for k in range(method.order)] == pytest.approx([1 / (k + 1) for k in range(method.order)])
    assert [b @ a @ c, b @ (c * (a @ c)), b @ a @ c**2, b @ a @ a @ c] == pytest.approx([1 / 6, 1 / 8, 1 / 12, 1 / 24])
    assert [method.error @ c**k for k in range(method.order - 1)] == pytest.approx([0] * (method.order - 1), abs=1e-15)


@pytest.mark.parametrize("hours", [1.0, 1e-9])
def test_a_queue_drains_through_its_corner(hours):
    graph = Graph(2)
    busy = least(graph.states[0], 2.0)
    system = system_of(graph, [{busy: -1 / hours}, {busy: 1 / hours}], quickest=hours)
    state, integrals, _ = system.advance(np.array([10.0, 0.0]), 7 * hours)
    assert state == pytest.approx([2 * math.exp(-3), 10 - 2 * math.exp(-3)], rel=1e-6)
    assert integrals[busy.number] == pytest.approx(state[1] * hours)
    half = Margin(np.array([1.0, 0.0]), 0.5)
    assert system.advance(np.array([10.0, 0.0]), 1e6 * hours, until=half)[2] == pytest.approx(
        (4 + math.log(4)) * hours, rel=1e-6, abs=0
    )
    assert system.advance(np.array([10.0, 0.0]), 1e12)[0] == pytest.approx([0, 10], abs=1e-8)


def test_every_slope_is_the_derivative_of_its_term():
    graph = Graph(4)
    a, b, c, supply = graph.states
    terms = [
        *share_out([a, b, c], [1.0, 5.0, 1e-3], supply),
        times(at_least(2, 5, b), at_least(3, 3, b)),
        positive(minus(c, least(a, b))),
    ]
    system = system_of(graph, [{a: 1.0}] * 4, quickest=1.0)
    reader, state = sparse.eye_array(len(graph.kinds), format="csr"), np.array([2.0, 0.7, 3.0, 1.5])
    nudged = system.read(reader, state + 1e-7 * np.eye(4))
    values = system.read(reader, state[None])[0]
    assert values[[term.number for term in terms[:3]]].sum() == pytest.approx(1.5, abs=1e-14)
    tables, chained = system._terms, np.eye(len(values), 4)
    for term in range(4, len(values)):
        own = slice(tables.first[term], tables.first[term + 1])
        chained[term] = tables.slopes[own] @ chained[tables.inputs[own]]
    assert chained == pytest.approx((nudged - values).T / 1e-7, abs=1e-5)
