"""Which crew or stock keeps the slots down that the formulas promised would work."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import bdtr, pdtrc

from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import needs
from meandyn.model import names
from meandyn.model.positions import Exchange, Position
from meandyn.model.resources import Crew, Resource
from sim.experiments.experiment import Experiment

_COLUMNS = ["number", "need", "load", "utilisation", "fill_rate", "slots_waiting"]


def resource_table(experiment: Experiment, promised: Answer, metric: str) -> pd.DataFrame:
    """Each resource's load by the formulas, its simulated use, and the slots kept waiting for it."""
    model, means = experiment.model, {name: found.mean for name, found in experiment.metrics().items()}
    waiting = _Ledger(experiment, promised).charge(metric)
    rows = {}
    for resource, number, need in zip(model.resources, experiment.plan, needs(model, promised), strict=True):
        busy, filled = names.metric(resource.stem, "utilisation"), names.metric(resource.stem, "fill_rate")
        load = need / number if number else np.nan
        rows[resource.key] = number, need, load, means.get(busy, np.nan), means.get(filled, np.nan), waiting[resource]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS)
    return table.rename_axis("resource").sort_values("slots_waiting", ascending=False, kind="stable")


class _Ledger:
    """Sets simulated mean counts against ideal ones, and charges what is too much to the resources."""

    def __init__(self, experiment: Experiment, promised: Answer) -> None:
        self._model, self._plan, self._simulated = experiment.model, experiment.plan, experiment.counts.mean
        self._ideal = promised.totals / promised.totals[experiment.model.books.hours]
        self._waiting = defaultdict[Resource, float](float)

    def charge(self, metric: str) -> dict[Resource, float]:
        simulated, for_couriers = self._simulated, defaultdict[Crew, float](float)
        for position in self._model.positions:
            weight = 1.0 if metric in ("fully_working", "fill_rate") else self._chance_to_stop_a_unit(position)
            if exchange := position.exchange:
                short = simulated[exchange.shelf.short]
                self._charge_shortage(position, exchange, weight * short)
                if exchange.trip.crew:
                    down = simulated[exchange.failed] + simulated[exchange.empty] - self._ideal[exchange.failed]
                    for_couriers[exchange.trip.crew] += weight * max(down - short, 0.0)
            else:
                for resource, parts in self._queues(position):
                    self._waiting[resource] += weight * parts
        for crew, slots in for_couriers.items():
            self._charge_couriers(crew, slots)
        return self._waiting

    def _chance_to_stop_a_unit(self, position: Position) -> float:
        """For one more of its slots that waits: under redundancy, only if the others are just too few."""
        if position.needed == position.count:
            return float(position.essential)
        working = min(sum(self._simulated[version.working] for version in position.versions) / position.slots, 1.0)
        below, others = position.needed - 1, position.count - 1
        return float(bdtr(below, others, working) - (bdtr(below - 1, others, working) if below else 0.0))

    def _charge_couriers(self, crew: Crew, slots: float) -> None:
        """What second trips add to the couriers' queue is the doing of whichever stock ran out."""
        simulated, second_trips = self._simulated, []
        for position in self._model.positions:
            if (exchange := position.exchange) and exchange.trip.crew is crew and not exchange.waits:
                people = (simulated[exchange.asked] - simulated[exchange.filled]) * exchange.trip.time.average
                if people:
                    second_trips.append((position, exchange, people))
        extra, busy = sum(people for *_, people in second_trips), simulated[crew.busy]
        # A queue grows at least as the square of the load.
        own = slots * max(1 - extra / busy, 0.0) ** 2 if busy else slots
        self._waiting[crew] += own
        for position, exchange, people in second_trips:
            self._charge_shortage(position, exchange, (slots - own) * people / extra)

    def _charge_shortage(self, position: Position, exchange: Exchange, slots: float) -> None:
        """Divide what an empty shelf costs between the stock and the queues that keep its parts away."""
        shelf, ideal, queues = exchange.shelf, self._ideal, self._queues(position)
        short, spares, queued = self._simulated[shelf.short], self._plan[shelf.number], sum(n for _, n in queues)
        away = self._pace(position) * (ideal[position.removals] * exchange.trip.time.average - ideal[shelf.stock])
        # By Palm's theorem the stock would be this short even if no repair ever queued.
        unavoidable = float(away * (pdtrc(spares - 1, away) if spares else 1.0) - spares * pdtrc(spares, away))
        share = min(max(short - unavoidable, 0.0), queued) / short if short > 0 else 0.0
        self._waiting[shelf] += slots * (1 - share)
        if share:
            for resource, parts in queues:
                self._waiting[resource] += slots * share * parts / queued

    def _pace(self, position: Position) -> float:
        promised = self._ideal[position.removals]
        return float(self._simulated[position.removals] / promised) if promised else 1.0

    def _queues(self, position: Position) -> list[tuple[Resource, float]]:
        """Parts at each step beyond those in hand, under the crew or pool that they wait for."""
        found: list[tuple[Resource, float]] = []
        for step in (step for version in position.versions for step in version.steps):
            queue = max(self._simulated[step.present] - self._pace(position) * self._ideal[step.present], 0.0)
            if step.pool:
                found.append((step.pool, min(queue, self._simulated[step.pool.short])))
                queue -= found[-1][1]
            if step.crew:
                found.append((step.crew, queue))
        return found
