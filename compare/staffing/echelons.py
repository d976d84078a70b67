"""Where one part's spares go, for each number of them: the centre's stock is tried at every level."""

from typing import NamedTuple

import numpy as np

from compare.staffing.stocking import Stocks
from meandyn.values.distributions import Floats


class Echelons(NamedTuple):
    """The best use of 0, 1, 2 and more spares. The centre's share may fall as their number rises."""

    values: Floats
    """A row for each number."""
    at_centre: Stocks
    queues: Stocks
    """For each stock at the centre, the sites in the order in which they get a further spare."""
    sites: int

    def stocks(self, spares: int) -> Stocks:
        """At the centre, and then at each site."""
        centre = self.at_centre[spares]
        return np.append(centre, np.bincount(self.queues[centre, : spares - centre], minlength=self.sites))


def echelons(centre: Floats, sites: list[Floats]) -> Echelons:
    """`centre` is by its stock, and each site's by the centre's stock and its own. On the last axis of all are the
    value to be made least, and then any others that go along with it."""
    changes = np.concatenate(
        [np.zeros((len(centre), 0, centre.shape[1])), *(np.diff(s, axis=1) for s in sites)], axis=1
    )
    # A spare that opens the way to a better one is worth as much as that one.
    worth = [np.minimum.accumulate(np.diff(site[:, :, 0])[:, ::-1], axis=1)[:, ::-1] for site in sites]
    order = np.argsort(np.concatenate([np.zeros((len(centre), 0)), *worth], axis=1), axis=1, kind="stable")
    owners = np.repeat(np.arange(len(sites)), [site.shape[1] - 1 for site in sites])
    bare = centre + sum(site[:, 0] for site in sites)
    steps = np.concatenate([bare[:, np.newaxis], np.take_along_axis(changes, order[:, :, np.newaxis], axis=1)], axis=1)
    values = steps.cumsum(axis=1)
    levels, at_sites = np.arange(len(centre))[:, np.newaxis], np.arange(values.shape[1])
    by_total = np.full((len(centre), len(centre) + values.shape[1] - 1), np.inf)
    by_total[levels, levels + at_sites] = values[:, :, 0]
    best = by_total.argmin(axis=0)
    return Echelons(values[best, np.arange(len(best)) - best], best, owners[order], len(sites))
