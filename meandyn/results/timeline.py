"""The mean count in every state over time, as every method reports it."""

import numpy as np
import pandas as pd

from meandyn.model.model import Model
from meandyn.values.distributions import Floats

TIMELINE_BINS = 120


def bin_means(model: Model, cumulative: Floats, edges: Floats) -> Floats:
    """From the totals at each edge, each state's mean count between one edge and the next."""
    return np.diff(cumulative[:, [state.account for state in model.states]], axis=0) / np.diff(edges)[:, None]


def timeline_table(model: Model, means: Floats, edges: Floats) -> pd.DataFrame:
    """A row for each bin, under its middle, and a column for each state."""
    middles = pd.Index((edges[:-1] + edges[1:]) / 2, name="hours")
    return pd.DataFrame(means, index=middles, columns=[state.name for state in model.states])
