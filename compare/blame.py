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
from sim.experiment import Experiment


def resource_table(experiment: Experiment, promised: Answer, essential_only: bool) -> pd.DataFrame:
    """Each resource's load by the formulas, its simulated use, and the slots kept waiting for it."""
    scenario, metrics = experiment.scenario, experiment.metrics()
    simulated = dict(zip(total_names(scenario), experiment.counts.mean.tolist(), strict=True))
    ideal = {name: total / promised.totals["hours"] for name, total in promised.totals.items()}
    need, waiting = needs(scenario, promised), defaultdict[str, float](float)
    for version in versions(scenario):
        if version.part.essential or not essential_only:
            for key, slots in _waits(version, simulated, ideal, need, scenario):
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


def _waits(
    version: Version,
    simulated: Mapping[str, float],
    ideal: Mapping[str, float],
    need: Mapping[str, float],
    scenario: Scenario,
) -> list[tuple[str, float]]:
    part, key = version.part, version.key
    queues = _queues(version, simulated, ideal)
    if not part.exchanged:
        return queues
    short = simulated[f"{key}.short"]
    # By Palm's theorem the stock would be this short even if no repair ever queued; the rest is the shops' doing.
    away, spares, queued = need[f"{key}.spares"], part.spares or 0, sum(parts for _, parts in queues)
    unavoidable = away * (pdtrc(spares - 1, away) if spares else 1.0) - spares * pdtrc(spares, away)
    from_queues = min(max(short - float(unavoidable), 0.0), queued)
    found = [(f"{key}.spares", short - from_queues)]
    found += [(resource, from_queues * parts / queued) for resource, parts in queues if queued]
    if part.trip.crew:
        down = simulated[f"{key}.failed"] + simulated[f"{key}.empty"] - ideal[f"{key}.failed"]
        second_trips = (simulated[f"{key}.asked"] - simulated[f"{key}.filled"]) * part.trip.time.average
        second_trips *= not part.waits_for_spare
        found += [
            (f"{key}.spares", second_trips),
            (f"crews.{part.trip.crew}.size", max(down - short - second_trips, 0.0)),
        ]
    return found


def _queues(version: Version, simulated: Mapping[str, float], ideal: Mapping[str, float]) -> list[tuple[str, float]]:
    """Parts at each step beyond those in hand, under the crew or pool that they wait for."""
    found = []
    removals = f"parts.{version.name}.removals"
    pace = simulated[removals] / ideal[removals] if ideal[removals] else 1.0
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
