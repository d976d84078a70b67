"""Integrating the mean dynamics piece by piece, with the jumps that overhauls make between pieces."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from meandyn.dynamics import coupling
from meandyn.dynamics.flows import Flows
from meandyn.dynamics.removals import planned_rate, removal_rate, share_operable
from meandyn.dynamics.schedule import Piece, Schedule
from meandyn.errors import MethodUnavailable
from meandyn.model.positions import Position
from meandyn.solver.system import Margin
from meandyn.values.calendars import SLACK
from meandyn.values.distributions import Floats

# Of the number of units. Rounding stays far from this, so beyond it the figures mean nothing.
_FAR_BELOW_ZERO = 1e-3


class Integrator:
    """An integrator carries a state through the pieces of a schedule, and gathers the totals on the way."""

    def __init__(self, flows: Flows, schedule: Schedule) -> None:
        self.model, self.flows, self.schedule = flows.model, flows, schedule
        self._change, self._counts = flows.network.change_matrix(), flows.network.count_matrix()

    def after(self, state: Floats, pieces: Iterable[Piece]) -> Floats:
        for piece in pieces:
            state = self.flows.system.advance(self._enter(state, piece), piece.end - piece.start)[0]
        return state

    def totals_at(self, state: Floats, marks: Floats) -> Floats:
        """The totals gathered from the first mark to each mark; a row for each."""
        flows, totals = self.flows, np.zeros((len(marks), self.model.accounts))
        for piece in self.schedule.pieces(marks[0], marks[-1]):
            first = int(np.searchsorted(marks, piece.start, side="right"))
            if piece.overhauls:
                totals[first] += self._counts @ self._overhauled(state, piece)
            state = self._enter(state, piece)
            if piece.opens_burst and piece.start + self.schedule.burst_lasts <= marks[-1] * (1 + 1e-12):
                self._book_burst(state, piece, totals[first])
            cuts = [piece.start, *marks[first : np.searchsorted(marks, piece.end)], piece.end]
            for row, (start, end) in enumerate(pairwise(cuts), first):
                state, integrals, _ = flows.system.advance(state, end - start, flows.shares)
                totals[row] += flows.growth @ integrals
            # An unlimited stock is counted from zero, and so may be negative.
            if np.delete(state, list(flows.network.stock.values())).min() < -_FAR_BELOW_ZERO * self.model.units:
                raise MethodUnavailable("the mean dynamics could not be integrated: a count fell below zero")
        return np.cumsum(totals, axis=0)

    def first_time(self, pieces: Iterable[Piece], margin: Margin) -> float | None:
        """The first time at which the margin falls to zero."""
        state = self.flows.network.initial_state()
        for piece in pieces:
            state, _, hours = self.flows.system.advance(
                self._enter(state, piece), piece.end - piece.start, until=margin
            )
            if hours is not None:
                return piece.start + hours
        return None

    def _enter(self, state: Floats, piece: Piece) -> Floats:
        self.flows.enter(piece.regime)
        return state + self._change @ self._overhauled(state, piece) if piece.overhauls else state

    def _overhauled(self, state: Floats, piece: Piece) -> Floats:
        """The drivers' integrals over the jump that opens a piece."""
        drivers = np.zeros(self.flows.network.drivers)
        for position, share in piece.overhauls.items():
            assert position.overhaul
            for wear in self.flows.network.wear[position]:
                drivers[wear.overhauled] = (
                    state[wear.working] * share * position.overhaul.every / position.overhaul.share
                )
        return drivers

    def _book_burst(self, state: Floats, piece: Piece, totals: Floats) -> None:
        """The units operable as a burst begins, and those that stay so through it."""
        model, lasts = self.model, self.schedule.burst_lasts
        during = list(self.schedule.pieces(piece.end, piece.start + lasts - 2 * SLACK))
        counts = self.flows.system.read(self.flows.growth, state[None])[0]
        ready = {fleet: counts[fleet.operable] for fleet in model.fleets}
        surviving = dict(ready)
        for position, wears in self.flows.network.wear.items():
            working = sum(state[wear.working] for wear in wears)
            if position.essential and working > 0:
                age, planned = position.load_factor * lasts, planned_rate(position)
                lasting = sum(
                    state[wear.working] * math.exp(-(removal_rate(wear.version) + planned) * age) for wear in wears
                )
                lasting *= math.prod(1 - later.overhauls.get(position, 0.0) for later in during)
                surviving[position.fleet] *= self._reliability(position, working / position.slots, lasting / working)
        totals[model.books.bursts_seen] += 1
        for group in model.groups:
            totals[group.service.bursts_ready] += sum(ready[fleet] for fleet in group.fleets)
            totals[group.service.bursts_survived] += sum(surviving[fleet] for fleet in group.fleets)

    def _reliability(self, position: Position, working: float, lasting: float) -> float:
        """Return the chance that enough slots last, where this share works, and each on duty lasts with this chance."""
        if position.is_coupled and position.needed < position.count:
            return coupling.reliability(position, coupling.slots_down(self.model, position, working), lasting)
        ready = share_operable(position, working)
        return share_operable(position, working * lasting) / ready if ready else 0.0
