"""What a plan delivers: how many units are down, and how a metric stands against its bound."""

import pandas as pd

from compare.analyses.simulation import Simulation
from meandyn.results.metrics import figure, show, significant
from meandyn.results.result import with_ends

# The sentence on units down names the numbers that are reached no more often than this.
_NOW_AND_THEN, _SELDOM = 0.1, 0.01


def standing(metrics: pd.DataFrame, metric: str, bound: float) -> str:
    """A metric against its bound. Without an interval, it goes by the mean."""
    _, low, high = with_ends(metrics, metric)
    if high < bound:
        return "missed"
    return "met" if low >= bound else "too close to call"


def units_down_in_words(run: Simulation) -> str:
    table, units = run.units_down, run.scenario.total_units
    if table["least"].iloc[-1] == 0:
        return "No unit was ever down in the simulation."
    mean = run.metrics["mean"]["units_down"]
    if units == 1:
        return f"The unit is down {_share(mean)} of the time."
    tail = table[table["least"] > 0]
    rows = pd.concat([tail[tail["or_more"] <= share].head(1) for share in (_NOW_AND_THEN, _SELDOM)]).drop_duplicates()
    first, *seldom = (tail.tail(1) if rows.empty else rows).to_dict("records")
    average = figure(significant(mean, 2) if mean < 10 else round(mean)) if mean >= 0.001 else "under 0.001"
    sentence = (
        f"On average {average} of the {units:,} units are down; "
        f"{_at_least(first['least'], units)} down {_share(first['or_more'])} of the time"
    )
    for row in seldom:
        sentence += f", and {_at_least(row['least'], units)} down {_share(row['or_more'])} of the time"
    return f"{sentence}."


def _at_least(number: int, units: int) -> str:
    return f"all {number:,} are" if number == units else f"{number:,} or more are"


def _share(share: float) -> str:
    if share > 0.99:
        return show("operable", share)
    return "under 0.01%" if share < 1e-4 else f"{100 * share:.2g}%"
