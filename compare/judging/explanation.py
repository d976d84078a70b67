"""A verdict's reasons in words. Each sentence says only what the numbers beside it show."""

from collections.abc import Mapping

import pandas as pd

from meandyn.model import names
from meandyn.results.metrics import TRACE, figure, show, show_change
from sim.experiments.experiment import Experiment

_CAUSES = {
    "capacity": "too little capacity even on average",
    "quasi_regularity": "chance queues, which mean counts cannot show",
    "distribution": "the shape of the distributions",
}
_KINDS = {"crews": "the crew", "parts": "the stock of", "pools": "the pool"}
# Of the time that units are down: less waiting than this is no reason for a miss.
_SLIGHT_WAITING = 0.05
# A fill rate below which second trips are worth a word.
_POOR_FILL = 0.8


def resource_name(key: str) -> str:
    table, name, _ = names.split_staffing_key(key)
    return f"{_KINDS[table]} {name}"


def gap_in_words(run: Experiment, metric: str, promised: Mapping[str, float], errors: pd.DataFrame) -> str | None:
    """From the promise to the simulation, by the steps between them that are clear."""
    if pd.isna(promised.get(metric)) or run.replications < 2:
        return None
    found, steps = run.estimate(metric), errors[errors["metric"] == metric].set_index("component")
    clear = steps[(steps["mean"].abs() > TRACE) & ~((steps["low"] <= 0) & (steps["high"] >= 0))]
    if len(steps) == len(_CAUSES) and len(clear):
        ranked = clear["mean"].sort_values(key=abs, ascending=False)
        causes = "; ".join(f"{show_change(metric, size)} from {_CAUSES[str(cause)]}" for cause, size in ranked.items())
        return f"The gap to the promise in {metric}: {causes}."
    if found.low - TRACE <= promised[metric] <= found.high + TRACE:
        return f"In {metric}, the simulation cannot be told apart from the promise."
    gap = show_change(metric, found.mean - promised[metric])
    return f"The gap to the promise in {metric} is {gap}; this run does not show which cause brings it about."


def corrected_in_words(metric: str, corrected_errors: Mapping[str, float], errors: pd.DataFrame) -> str | None:
    """How much of the error from chance queues the corrected method accounts for, where that error is clear."""
    for _, error in errors[(errors["metric"] == metric) & (errors["component"] == "quasi_regularity")].iterrows():
        if metric in corrected_errors and (error["high"] < -TRACE or error["low"] > TRACE):
            share, change = corrected_errors[metric] / error["mean"], show_change(metric, corrected_errors[metric])
            return (
                "Without sampling, the corrected method puts chance queues at "
                f"{change}: {share:.0%} of what is simulated."
            )
    return None


def best_remedy(metric: str, remedies: pd.DataFrame) -> str | None:
    if remedies.empty:
        return None
    best = remedies.iloc[0]
    gain = f"{best['remedy']}, for {show_change(metric, best['mean'])}"
    if best["cost"]:
        return f"Of the remedies tried, the best value is {gain} at a cost of {figure(best['cost'])}."
    return f"Of the remedies tried that have no price, the best is {gain}."


def culprit(
    run: Experiment, metric: str, bound: float, promised: Mapping[str, float], resources: pd.DataFrame
) -> tuple[str | None, str]:
    """The staffing key most to blame for a shortfall in this metric, if any is, and why."""
    model = run.model
    if metric == "on_time":
        queued = [crew for crew in model.upgrade_crews if run.plan[crew.number] < model.slots]
        if queued:
            key = str(resources.loc[[crew.key for crew in queued], "utilisation"].idxmax())
            return key, f"Of those that carry out the upgrade, {resource_name(key)} is the busiest, and sets its pace."
    elif run.estimate(metric).low <= promised.get(metric, 1.0) < bound - TRACE and not model.upgraded:
        return None, (
            f"Even with no queues at all, the formulas fall short of the target, at {show(metric, promised[metric])}: "
            "look at lives, repair times and shifts before people and spares."
        )
    down = model.units * (
        1 - run.estimate("fully_working" if metric in ("fully_working", "fill_rate") else "operable").mean
    )
    if resources["slots_waiting"].sum() <= _SLIGHT_WAITING * down + TRACE:
        return None, "No crew or stock is to blame: next to nothing waits for them."
    return str(resources.index[0]), _accusation(run, resources)


def _accusation(run: Experiment, resources: pd.DataFrame) -> str:
    key, row = str(resources.index[0]), resources.iloc[0]
    share = row["slots_waiting"] / resources["slots_waiting"].sum()
    sentence = f"Most to blame is {resource_name(key)}, with {share:.0%} of the waiting"
    crew = next((crew for crew in run.model.crews if crew.key == key), None)
    if crew is None:
        return f"{sentence}: it holds {row['number']:.0f} where {row['need']:.3g} are away on average."
    if pd.isna(row["utilisation"]):
        return f"{sentence}: it is never on shift in this time."
    sentence += f": the formulas load it to {row['load']:.1%}, and it is busy {row['utilisation']:.1%} of the time."
    exchanges = [position.exchange for position in run.model.positions if position.exchange]
    served = [exchange.shelf.key for exchange in exchanges if exchange.trip.crew is crew and not exchange.waits]
    fills = resources.loc[served, "fill_rate"].dropna()
    if len(fills) and fills.min() < _POOR_FILL:
        sentence += (
            " A failure that finds no spare costs it a second trip, "
            f"as {1 - fills.min():.0%} do at {resource_name(str(fills.idxmin()))}."
        )
    return sentence
