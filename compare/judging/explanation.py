"""A verdict's reasons in words. Each sentence says only what the numbers beside it show."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from compare.judging.targets import with_interval
from meandyn.model import names
from meandyn.results.metrics import TRACE, show_change, show_share
from meandyn.results.words import metric_name, money, resource_name
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment

_CAUSES = {
    "capacity": "too little capacity even on average",
    "quasi_regularity": "chance queues, which mean counts cannot show",
    "distribution": "the shape of the times",
}
THE_GAP = "The gap to the promise"
# A fill rate below which second trips are worth a word.
_POOR_FILL = 0.8


def gap_in_words(run: Experiment, metric: str, promised: Mapping[str, float], errors: pd.DataFrame) -> str | None:
    """From the promise to the simulation, by the steps between them that are clear."""
    if pd.isna(promised.get(metric)) or run.replications < 2:
        return None
    found, steps = run.estimate(metric), errors[errors["metric"] == metric].set_index("component")
    clear = steps[(steps["mean"].abs() > TRACE) & ~((steps["low"] <= 0) & (steps["high"] >= 0))]
    if len(steps) == len(_CAUSES) and len(clear):
        ranked = clear["mean"].sort_values(key=abs, ascending=False)
        causes = "; ".join(
            f"{show_change(metric, size)} from {_cause(str(cause), size)}" for cause, size in ranked.items()
        )
        return f"{THE_GAP} in {metric_name(metric)}: {causes}."
    if found.low - TRACE <= promised[metric] <= found.high + TRACE:
        return f"In {metric_name(metric)}, the simulation cannot be told apart from the promise."
    gap = show_change(metric, found.mean - promised[metric])
    return f"{THE_GAP} in {metric_name(metric)} is {gap}; this run does not show which cause brings it about."


def _cause(component: str, size: float) -> str:
    # A starved crew can help, as by leaving planned work undone.
    return "work that the crews never get to" if component == "capacity" and size > 0 else _CAUSES[component]


def corrected_in_words(metric: str, corrected_errors: Mapping[str, float], errors: pd.DataFrame) -> str | None:
    """The error from chance queues as the corrected method works it out, where the simulation shows it clearly."""
    for _, error in errors[(errors["metric"] == metric) & (errors["component"] == "quasi_regularity")].iterrows():
        if metric in corrected_errors and (error["high"] < -TRACE or error["low"] > TRACE):
            change, simulated = (show_change(metric, size) for size in (corrected_errors[metric], error["mean"]))
            return f"The corrected method puts chance queues at {change}, and the simulation at {simulated}."
    return None


def best_remedy(metric: str, remedies: pd.DataFrame, currency: str = "") -> str | None:
    if remedies.empty:
        return None
    best = remedies.iloc[0]
    gain = f"{best['remedy']}, for {show_change(metric, best['mean'])}"
    if best["cost"] < 0:
        return f"Of the remedies tried, the best value is {gain} and a saving of {money(-best['cost'], currency)}."
    if best["cost"]:
        return f"Of the remedies tried, the best value is {gain} at a cost of {money(best['cost'], currency)}."
    return f"Of the remedies tried that have no price, the best is {gain}."


def culprit(
    run: Experiment, metric: str, bound: float, ceiling: Estimate | None, resources: pd.DataFrame
) -> tuple[str | None, str]:
    """The staffing key most to blame for a shortfall, if any is, and why. Ample resources give the `ceiling`."""
    model = run.model
    if overloaded := run.overloaded:
        crew = max(overloaded, key=lambda each: run.loads[each].mean)
        return crew.key, overloaded[crew]
    if ceiling and ceiling.high < bound:
        return None, (
            "No crew or stock can mend this: with ample people and spares it gives "
            f"{with_interval(metric, ceiling, bound)}. "
            "Look at lives, repair times and shifts."
        )
    group = model.group_of(metric)
    crews = [p.upgrade.task.crew.key for p in group.positions if p.upgrade and p.upgrade.task.crew]
    if names.bare(metric) == "on_time" and crews:
        key = str(resources.loc[list(dict.fromkeys(crews)), "utilisation"].fillna(0).idxmax())
        return key, f"Of those that carry out the upgrade, {resource_name(key)} is the busiest, and sets its pace."
    if names.bare(metric) == "fill_rate":
        counts, shelves = run.counts.mean, [exchange.shelf.key for exchange in group.exchanges]
        unfilled = (
            pd.Series([counts[e.asked] - counts[e.filled] for e in group.exchanges]).groupby(np.array(shelves)).sum()
        )
        if unfilled.sum() > 0:
            key, share = str(unfilled.idxmax()), unfilled.max() / unfilled.sum()
            return key, f"Of the removals that find no spare, {show_share(share)} are at {resource_name(key)}."
    if resources["slots_waiting"].sum() <= TRACE:
        return None, "No crew or stock is to blame: next to nothing waits for them."
    return str(resources.index[0]), _accusation(run, resources)


def _accusation(run: Experiment, resources: pd.DataFrame) -> str:
    key, row = str(resources.index[0]), resources.iloc[0]
    share = row["slots_waiting"] / resources["slots_waiting"].sum()
    sentence = f"Most to blame is {resource_name(key)}, with {show_share(share)} of the waiting"
    crew = next((crew for crew in run.model.crews if crew.key == key), None)
    if crew is None:
        return f"{sentence}: it holds {row['number']:.0f} where {row['need']:.3g} are away on average."
    if pd.isna(row["utilisation"]):
        return f"{sentence}: it is never on shift in this time."
    load, busy = (show_share(row[name], 1) for name in ("load", "utilisation"))
    sentence += f": the formulas load it to {load}, and it is busy {busy} of the time."
    exchanges = run.model.groups[0].exchanges
    served = [each.shelf.key for each in exchanges if each.trip.crew is crew and not (each.waits or each.emergency)]
    fills = resources.loc[served, "fill_rate"].dropna()
    if len(fills) and fills.min() < _POOR_FILL:
        sentence += (
            " A failure that finds no spare costs it a second trip, "
            f"as {show_share(1 - fills.min())} do at {resource_name(str(fills.idxmin()))}."
        )
    return sentence
