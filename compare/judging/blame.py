"""Which crew or stock keeps the slots down that the formulas promised would work."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.special import bdtr

from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import needs, palm_shortage
from meandyn.model import names
from meandyn.model.positions import Exchange, Position, Step
from meandyn.model.resources import Crew, Resource, Shelf
from meandyn.results.stock import fill_rate
from sim.experiments.experiment import Experiment

_COLUMNS = ["number", "need", "load", "utilisation", "fill_rate", "slots_waiting"]


def resource_table(experiment: Experiment, promised: Answer, metric: str) -> pd.DataFrame:
    """Each resource's load by the formulas, its simulated use, and the slots kept waiting for it."""
    model, waiting, rows = experiment.model, _Ledger(experiment, promised).charge(metric), {}
    busy: dict[Resource, float] = {
        crew: experiment.estimate(names.metric(crew.stem, "utilisation")).mean for crew in model.crews
    }
    filled: dict[Resource, float] = {shelf: fill_rate(model, shelf, experiment.counts.mean) for shelf in model.shelves}
    for resource, number, need in zip(model.resources, experiment.plan, needs(model, promised), strict=True):
        load = need / number if number else np.nan
        rows[resource.key] = (
            number,
            need,
            load,
            busy.get(resource, np.nan),
            filled.get(resource, np.nan),
            waiting[resource],
        )
    table = pd.DataFrame.from_dict(rows, orient="index", columns=_COLUMNS)
    return table.rename_axis("resource").sort_values("slots_waiting", ascending=False, kind="stable")


class _Ledger:
    """Sets simulated mean counts against ideal ones, and charges what is too much to the resources."""

    def __init__(self, experiment: Experiment, promised: Answer) -> None:
        self._model, self._plan, self._simulated = experiment.model, experiment.plan, experiment.counts.mean
        self._ideal = promised.totals / promised.totals[experiment.model.books.hours]
        self._needs = needs(experiment.model, promised)
        self._waiting = defaultdict[Resource, float](float)
        self._short = defaultdict[Shelf, float](float)
        """The slots that each shelf's being empty keeps down."""

    def charge(self, metric: str) -> dict[Resource, float]:
        simulated, for_couriers = self._simulated, defaultdict[Crew, float](float)
        counts_every_slot = names.bare(metric) in ("fully_working", "fill_rate")
        for position in self._model.group_of(metric).positions:
            weight = 1.0 if counts_every_slot else self._chance_to_stop_a_unit(position)
            if exchange := position.exchange:
                short = simulated[exchange.short] + exchange.awaited(simulated)
                self._short[exchange.shelf] += weight * short
                if exchange.trip.crew:
                    down = simulated[exchange.failed] + simulated[exchange.empty] - self._ideal[exchange.failed]
                    for_couriers[exchange.trip.crew] += weight * max(down - short, 0.0)
            else:
                for resource, parts in self._queues(position, position.steps):
                    self._waiting[resource] += weight * parts
        for crew, slots in for_couriers.items():
            self._charge_couriers(crew, slots)
        # The sites come first, since they pass some of it on to the centre.
        for shelf in reversed(self._model.shelves):
            self._charge_shortage(shelf)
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
        for exchange in self._model.groups[0].exchanges:
            if exchange.trip.crew is crew:
                people = exchange.second_trips(simulated) * exchange.trip.time.average
                if people:
                    second_trips.append((exchange.shelf, people))
        extra, busy = sum(people for _, people in second_trips), simulated[crew.busy]
        # A queue grows at least as the square of the load.
        own = slots * max(1 - extra / busy, 0.0) ** 2 if busy else slots
        self._waiting[crew] += own
        for shelf, people in second_trips:
            self._short[shelf] += (slots - own) * people / extra

    def _charge_shortage(self, shelf: Shelf) -> None:
        """Divide what an empty shelf costs between the stock and the queues that keep its parts away."""
        positions, slots, spares = self._model.parts[shelf.name], self._short[shelf], self._plan[shelf.number]
        short, queues = 0.0, list[tuple[Resource, float]]()
        for position in positions:
            if exchange := position.exchange:
                short += self._claims(exchange, shelf)
                queues += self._kept_away(position, exchange, shelf)
        away = self._pace(self._model.users[shelf] or positions) * self._needs[shelf.number]
        unavoidable, queued = float(palm_shortage(away, spares)[0]), sum(parts for _, parts in queues)
        share = min(max(short - unavoidable, 0.0), queued) / short if short > 0 else 0.0
        self._waiting[shelf] += slots * (1 - share)
        for resource, parts in queues if share else ():
            if isinstance(resource, Shelf) and resource.table == "parts":
                self._short[resource] += slots * share * parts / queued
            else:
                self._waiting[resource] += slots * share * parts / queued

    def _claims(self, exchange: Exchange, shelf: Shelf) -> float:
        """Its slots, or its orders, that wait for the shelf."""
        if exchange.supply and exchange.supply.centre is shelf:
            return float(self._simulated[exchange.supply.short])
        waiting = self._simulated[exchange.short] + exchange.awaited(self._simulated)
        return float(waiting) if exchange.shelf is shelf else 0.0

    def _kept_away(self, position: Position, exchange: Exchange, shelf: Shelf) -> list[tuple[Resource, float]]:
        routes = [route for route in position.original.routes if exchange.end_of(route) is shelf]
        found = self._queues(position, [step for route in routes for step in route.steps])
        if exchange.shelf is shelf and (supply := exchange.supply):
            for_the_centre = self._simulated[supply.short]
            found.append((supply.centre, for_the_centre))
            found += [(crew, max(n - for_the_centre, 0.0)) for crew, n in self._queues(position, [supply.shipping])]
        return found

    def _pace(self, positions: list[Position]) -> float:
        removals = [position.removals for position in positions]
        promised = self._ideal[removals].sum()
        return float(self._simulated[removals].sum() / promised) if promised else 1.0

    def _queues(self, position: Position, steps: list[Step]) -> list[tuple[Resource, float]]:
        """Parts at each step beyond those in hand, under the crew or pool that they wait for."""
        found: list[tuple[Resource, float]] = []
        for step in steps:
            queue = max(self._simulated[step.present] - self._pace([position]) * self._ideal[step.present], 0.0)
            if step.pool:
                found.append((step.pool, min(queue, self._simulated[step.pool.short])))
                queue -= found[-1][1]
            if step.crew:
                found.append((step.crew, queue))
        return found
