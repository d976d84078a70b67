"""The mean count in every state over time, as every method reports it."""

import numpy as np
import pandas as pd

from meandyn.model.model import Model
from meandyn.values.distributions import Floats

TIMELINE_BINS = 120


def state_counts(model: Model, totals: Floats) -> Floats:
    """Along the last axis, from a number for each account to one for each state."""
    accounts = [account for state in model.states for account in state.accounts]
    starts = np.cumsum([0, *(len(state.accounts) for state in model.states[:-1])])
    return np.add.reduceat(totals[..., accounts], starts, axis=-1)


def bin_means(model: Model, cumulative: Floats, edges: Floats) -> Floats:
    """From the totals at each edge, each state's mean count between one edge and the next."""
    return np.diff(state_counts(model, cumulative), axis=0) / np.diff(edges)[:, None]


def timeline_table(model: Model, means: Floats, edges: Floats) -> pd.DataFrame:
    """A row for each bin, under its middle, and a column for each state."""
    middles = pd.Index((edges[:-1] + edges[1:]) / 2, name="hours")
    return pd.DataFrame(means, index=middles, columns=[state.name for state in model.states])
