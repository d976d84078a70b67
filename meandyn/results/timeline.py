"""The mean count in every state over time, as every method reports it."""

import numpy as np
import pandas as pd

from meandyn.scenario.schema import Scenario
from meandyn.states import states
from meandyn.values.distributions import Floats


def bin_means(cumulative: Floats, edges: Floats) -> Floats:
    """From totals at each edge, the mean of each between one edge and the next."""
    return np.diff(cumulative, axis=0) / np.diff(edges)[:, None]


def timeline_table(scenario: Scenario, means: Floats, edges: Floats) -> pd.DataFrame:
    """A row for each bin, under its middle, and a column for each state."""
    names = [state.name for state in states(scenario)]
    middles = pd.Index((edges[:-1] + edges[1:]) / 2, name="hours")
    return pd.DataFrame(means[:, : len(names)], index=middles, columns=names)
