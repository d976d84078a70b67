"""The state space of the Markov chain: every possible set of integer counts, and the rates between them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.special import gammaln

from meandyn import limits
from meandyn.dynamics.flows import Flows
from meandyn.dynamics.network import Network
from meandyn.errors import MethodUnavailable
from meandyn.model.model import Model
from meandyn.model.positions import Position
from meandyn.model.resources import UNLIMITED, Plan
from meandyn.values.distributions import Floats

Counts = NDArray[np.int64]
_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Chain:
    """A chain is the continuous-time Markov chain of one model under one plan."""

    network: Network
    states: Floats
    """One state in each row."""
    generator: sparse.csr_array
    start: Floats
    """The probability of each state at time 0."""
    growth: Floats
    """The rate at which each total grows; one state in each row."""
    start_totals: Floats


@dataclass(frozen=True)
class _Moves:
    """These are transitions from numbered sources into states that are given by their counts."""

    source: Counts
    target: Counts
    weight: Floats


def build_chain(model: Model, plan: Plan) -> Chain:
    network = Network(model, plan)
    states = _all_states(network)
    index, flows = _Index(states), Flows(model, plan, integer=True)
    # A trip that takes no time holds no courier for any time either.
    instant = Flows(model, (UNLIMITED,) * len(model.crews) + plan[len(model.crews) :], integer=True)
    growth = flows.system.read(flows.growth, states.astype(float))
    moves = _settled(instant, _fired(flows, states, np.arange(len(states)), instant=False), growth)
    rates = sparse.csr_array((moves.weight, (moves.source, index.of(moves.target))), shape=(len(states),) * 2)
    start_totals = network.initial_totals()[None]
    first = _settled(instant, _initial(network), start_totals)
    start = np.bincount(index.of(first.target), first.weight, len(states)).astype(float)
    kept = _reachable(rates, start)
    rates = rates[kept][:, kept]
    generator = sparse.csr_array(rates - sparse.diags_array(rates.sum(axis=1)))
    return Chain(network, states[kept].astype(float), generator, start[kept], growth[kept], start_totals[0])


def _all_states(network: Network) -> Counts:
    table = np.zeros((1, len(network.accounts)), dtype=np.int64)
    for pool, away in network.away.items():
        table = _spread(table, [network.stock[pool], away], int(network.plan[pool.number]))
    for position, wears in network.wear.items():
        if position.exchange:
            table = _spread_exchanged(table, network, position)
        else:
            table = _spread(table, [state for wear in wears for state in wear.states], position.slots)
    return table


def _spread_exchanged(table: Counts, network: Network, position: Position) -> Counts:
    trips, wear = network.trips[position], network.wear[position][0]
    instant, shelf = not trips.task.time.average, trips.exchange.shelf
    stock, spares = network.stock[shelf], int(network.plan[shelf.number])
    fitted = [s for s in wear.states if network.accounts[s] in (wear.version.working, wear.version.undetected)]
    steps = [state for state in wear.states if state not in (*fitted, *trips.failed, trips.empty, stock)]
    waiting = trips.failed
    if not trips.exchange.waits:
        waiting = [trips.empty] if instant else [*trips.failed, trips.empty]
    table = _spread(table, fitted + waiting, position.slots)
    loose = spares + table[:, trips.empty]
    # With instant trips no spare stays on the shelf while a slot waits.
    table = _branch(table, stock, np.where(table[:, waiting].any(axis=1), 0, loose) if instant else loose)
    return _spread(table, steps, spares + table[:, trips.empty] - table[:, stock])


def _spread(table: Counts, columns: list[int], total: Counts | int) -> Counts:
    """Every way of dividing each row's total among the columns."""
    last = columns[-1]
    table[:, last] = total
    for column in columns[:-1]:
        table = _branch(table, column, table[:, last])
        table[:, last] -= table[:, column]
    return table


def _branch(table: Counts, column: int, most: Counts) -> Counts:
    """Repeat each row with the column at 0, 1, ... up to its own `most`."""
    choices = most + 1
    _require_small(int(choices.sum()), table.shape[1])
    grown = np.repeat(table, choices, axis=0)
    grown[:, column] = np.arange(len(grown)) - np.repeat(np.cumsum(choices) - choices, choices)
    return grown


def _require_small(count: int, width: int) -> None:
    if count > (limit := min(limits.KOLMOGOROV_STATES, _MOST_CELLS // width)):
        raise MethodUnavailable(f"the Kolmogorov equations would have more than {limit:,} states, their limit")


def _initial(network: Network) -> _Moves:
    """The initial state; an initial backlog is divided among the routes at random."""
    mean = network.initial_state()
    table = np.round(mean).astype(np.int64)[None]
    log_weights = []
    for position, wears in network.wear.items():
        if failed := position.failed_at_start:
            entries = [state for state in wears[0].entries if mean[state] > 0]
            table = _spread(table, entries, failed)
            log_weights.append((entries, np.log(mean[entries] / failed), math.lgamma(failed + 1)))
    weight = np.zeros(len(table))
    for entries, log_shares, log_orders in log_weights:
        weight += log_orders + (table[:, entries] * log_shares - gammaln(table[:, entries] + 1.0)).sum(axis=1)
    return _Moves(np.zeros(len(table), dtype=np.int64), table, np.exp(weight))


def _fired(flows: Flows, states: Counts, sources: Counts, instant: bool) -> _Moves:
    """One move for each flow, instant or timed, that runs in each state."""
    drivers = flows.system.read(flows.drivers, states.astype(float)).T
    found = [_Moves(sources[:0], states[:0], np.empty(0))]
    for flow in flows.network.flows:
        if flow.instant == instant:
            rows = np.flatnonzero(drivers[flow.driver] > 1e-100)
            targets = states[rows]
            targets[:, list(flow.moves)] += list(flow.moves.values())
            legal = targets.min(axis=1, initial=0) >= 0
            found.append(_Moves(sources[rows][legal], targets[legal], drivers[flow.driver, rows][legal] * flow.factor))
    return _joined(found)


def _settled(flows: Flows, moves: _Moves, totals: Floats) -> _Moves:
    """Follow each move through the instant trips that it sets off, adding those to its source's totals."""
    if not any(flow.instant for flow in flows.network.flows):
        return moves
    done = []
    while len(moves.source):
        moves = _merged(moves)
        onward = _fired(flows, moves.target, np.arange(len(moves.source)), instant=True)
        pace = np.bincount(onward.source, onward.weight, len(moves.source))
        rest = pace == 0
        done.append(_Moves(moves.source[rest], moves.target[rest], moves.weight[rest]))
        drivers = flows.system.read(flows.drivers, moves.target[~rest]).T
        drivers[[flow.driver for flow in flows.network.flows if not flow.instant]] = 0
        gains = (flows.network.count_matrix() @ drivers).T * (moves.weight[~rest] / pace[~rest])[:, None]
        np.add.at(totals, moves.source[~rest], gains)
        chance = onward.weight / pace[onward.source]
        moves = _Moves(moves.source[onward.source], onward.target, moves.weight[onward.source] * chance)
    return _joined(done)


def _merged(moves: _Moves) -> _Moves:
    codes = _codes(np.column_stack([moves.source, moves.target]))
    _, first, group = np.unique(codes, return_index=True, return_inverse=True)
    return _Moves(moves.source[first], moves.target[first], np.bincount(group, moves.weight).astype(float))


def _joined(parts: list[_Moves]) -> _Moves:
    return _Moves(
        np.concatenate([part.source for part in parts]),
        np.concatenate([part.target for part in parts]),
        np.concatenate([part.weight for part in parts]),
    )


def _codes(states: Counts) -> Counts:
    """A 64-bit hash of each row. Place values would overflow when there are many columns."""
    return states @ np.random.default_rng(0).integers(-(2**63), 2**63 - 1, states.shape[1])


class _Index:
    """An index finds the row of a state from its counts."""

    def __init__(self, states: Counts) -> None:
        codes = _codes(states)
        self._order = np.argsort(codes)
        self._codes = codes[self._order]

    def of(self, states: Counts) -> Counts:
        codes = _codes(states)
        places = np.searchsorted(self._codes, codes)
        assert np.array_equal(self._codes[places], codes), "a flow leads out of the state space"
        return self._order[places]


def _reachable(rates: sparse.csr_array, start: Floats) -> Counts:
    """Return the states that can be reached, by a search from one extra state that leads to every initial one."""
    size = len(start)
    graph = sparse.vstack([rates, sparse.csr_array(start[None])], format="csr")
    graph = sparse.hstack([graph, sparse.csr_array((size + 1, 1))], format="csr")
    return np.sort(breadth_first_order(graph, size, return_predecessors=False))[:-1].astype(np.int64)
