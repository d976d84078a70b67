"""Which crew or stock keeps the slots down that the formulas promised would work."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from meandyn.dynamics.answer import Answer
from meandyn.dynamics.formulas import needs
from meandyn.scenario.schema import Scenario, split_resource, versions
from meandyn.scenario.versions import Version
from meandyn.states import total_names
from sim.experiments.experiment import Experiment

Rates = Mapping[str, float]


def resource_table(experiment: Experiment, promised: Answer, essential_only: bool) -> pd.DataFrame:
    """Each resource's load by the formulas, its simulated use, and the slots kept waiting for it."""
    scenario, metrics = experiment.scenario, experiment.metrics()
    simulated = dict(zip(total_names(scenario), experiment.counts.mean.tolist(), strict=True))
    ideal = {name: total / promised.totals["hours"] for name, total in promised.totals.items()}
    need, waiting = needs(scenario, promised), defaultdict[str, float](float)
    every = versions(scenario)
    for version in every:
        if version.part.essential or not essential_only:
            for key, slots in _waits(version, simulated, ideal, every):
                waiting[key] += slots
    rows = {}
    for key, number in scenario.staffing.items():
        stem = key.rsplit(".", 1)[0]
        use = {
            what: metrics[f"{stem}.{what}"].mean if f"{stem}.{what}" in metrics else np.nan
            for what in ("utilisation", "fill_rate")
        }
        rows[key] = {
            "number": number,
            "need": need[key],
            "load": need[key] / number if number else np.nan,
            **use,
            "slots_waiting": waiting[key],
        }
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["number", "need", "load", "utilisation", "fill_rate", "slots_waiting"]
    )
    return table.rename_axis("resource").sort_values("slots_waiting", ascending=False, kind="stable")


def _waits(version: Version, simulated: Rates, ideal: Rates, every: list[Version]) -> list[tuple[str, float]]:
    part, key = version.part, version.key
    if not part.exchanged:
        return _queues(version, simulated, ideal)
    short = simulated[f"{key}.short"]
    found = _for_shortage(version, short, simulated, ideal)
    if crew := part.trip.crew:
        down = simulated[f"{key}.failed"] + simulated[f"{key}.empty"] - ideal[f"{key}.failed"]
        found += _for_couriers(crew, max(down - short, 0.0), simulated, ideal, every)
    return found


def _for_couriers(
    crew: str, slots: float, simulated: Rates, ideal: Rates, every: list[Version]
) -> list[tuple[str, float]]:
    """What second trips add to the couriers' queue is the doing of whichever stock ran out."""
    extra = [
        (
            version,
            (simulated[f"{version.key}.asked"] - simulated[f"{version.key}.filled"]) * version.part.trip.time.average,
        )
        for version in every
        if version.part.trip.crew == crew and not version.part.waits_for_spare
    ]
    total, busy = sum(people for _, people in extra), simulated[f"crews.{crew}.busy"]
    # A queue grows at least as the square of the load.
    own = slots * max(1 - total / busy, 0.0) ** 2 if busy else slots
    found = [(f"crews.{crew}.size", own)]
    for version, people in extra if total else []:
        found += _for_shortage(version, (slots - own) * people / total, simulated, ideal)
    return found


def _for_shortage(version: Version, slots: float, simulated: Rates, ideal: Rates) -> list[tuple[str, float]]:
    """Divide what an empty shelf costs between the stock and the queues that keep its parts away."""
    part, key = version.part, version.key
    queues, short, spares = _queues(version, simulated, ideal), simulated[f"{key}.short"], part.spares or 0
    queued = sum(parts for _, parts in queues)
    away = _pace(version, simulated, ideal) * (
        ideal[f"{key}.removals"] * part.trip.time.average - ideal[f"{key}.stock"]
    )
    # By Palm's theorem the stock would be this short even if no repair ever queued.
    unavoidable = float(away * (pdtrc(spares - 1, away) if spares else 1.0) - spares * pdtrc(spares, away))
    share = min(max(short - unavoidable, 0.0), queued) / short if short > 0 else 0.0
    return [(f"{key}.spares", slots * (1 - share))] + [
        (name, slots * share * parts / queued) for name, parts in queues if queued
    ]


def _pace(version: Version, simulated: Rates, ideal: Rates) -> float:
    removals = f"parts.{version.name}.removals"
    return simulated[removals] / ideal[removals] if ideal[removals] else 1.0


def _queues(version: Version, simulated: Rates, ideal: Rates) -> list[tuple[str, float]]:
    """Parts at each step beyond those in hand, under the crew or pool that they wait for."""
    found = []
    pace = _pace(version, simulated, ideal)
    for way in version.ways:
        for step, state in zip(way.steps, way.states, strict=True):
            queue = max(simulated[state] - pace * ideal[state], 0.0)
            for_pool = min(queue, simulated[f"pools.{step.pool}.short"]) if step.pool else 0.0
            found += [(f"pools.{step.pool}.spares", for_pool)] if step.pool else []
            found += [(f"crews.{step.crew}.size", queue - for_pool)] if step.crew else []
    return found


def resource_name(key: str) -> str:
    table, name = split_resource(key)
    return {"crews": f"the crew {name}", "parts": f"the stock of {name}", "pools": f"the pool {name}"}[table]


def accusation(scenario: Scenario, resources: pd.DataFrame) -> str:
    """The resource most waited for, and what makes it so."""
    key, row = str(resources.index[0]), resources.iloc[0]
    share = row["slots_waiting"] / resources["slots_waiting"].sum()
    sentence = f"Most to blame is {resource_name(key)}, with {share:.0%} of the waiting"
    if not key.startswith("crews."):
        return f"{sentence}: it holds {row['number']:.0f} where {row['need']:.3g} are away on average."
    sentence += f": the formulas load it to {row['load']:.1%}, and it is busy {row['utilisation']:.1%} of the time."
    served = [
        name
        for name, part in scenario.parts.items()
        if part.trip.crew == split_resource(key)[1] and not part.waits_for_spare
    ]
    fills = resources["fill_rate"].reindex([f"parts.{name}.spares" for name in served]).dropna()
    if len(fills) and fills.min() < 0.8:
        sentence += (
            " A failure that finds no spare costs it a second trip, "
            f"as {1 - fills.min():.0%} do at {resource_name(str(fills.idxmin()))}."
        )
    return sentence
