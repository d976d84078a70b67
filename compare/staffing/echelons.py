"""The best split of one part's spares between the centre and its sites, for each number of spares.

This is the procedure of METRIC (Sherbrooke, 1968): for every stock at the centre, marginal analysis shares the rest
out among the sites, and for each total the best stock at the centre is kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from meandyn.values.distributions import Floats


class Splits(NamedTuple):
    """The best use of 0, 1, 2 and more spares. The centre's share may fall as their number rises."""

    values: Floats
    """A row for each number of spares."""
    at_centre: NDArray[np.intp]
    site_order: NDArray[np.intp]
    """For each stock at the centre, the sites in the order in which they get a further spare."""
    sites: int

    def stocks(self, spares: int) -> NDArray[np.intp]:
        """List the stock at the centre, and then that at each site."""
        centre = self.at_centre[spares]
        served = self.site_order[centre, : spares - centre]
        return np.append(centre, np.bincount(served, minlength=self.sites))


def best_splits(centre: Floats, sites: list[Floats]) -> Splits:
    """Split every number of spares so that the first value on the last axis is least; the others go along with it.

    `centre` is indexed by the centre's stock, and each of `sites` by the centre's stock and its own.
    """
    if not sites:
        return Splits(centre, np.arange(len(centre)), np.zeros((len(centre), 0), dtype=np.intp), 0)
    order = np.argsort(np.hstack([_marginal_values(site) for site in sites]), axis=1, kind="stable")
    changes = np.hstack([np.diff(site, axis=1) for site in sites])
    changes = np.take_along_axis(changes, order[:, :, np.newaxis], axis=1)
    with_empty_sites = centre + sum(site[:, 0] for site in sites)
    values = np.hstack([with_empty_sites[:, np.newaxis], changes]).cumsum(axis=1)
    at_centre = _best_centre_stocks(values[:, :, 0])
    at_sites = np.arange(len(at_centre)) - at_centre
    owners = np.repeat(np.arange(len(sites)), [site.shape[1] - 1 for site in sites])
    return Splits(values[at_centre, at_sites], at_centre, owners[order], len(sites))


def _marginal_values(site: Floats) -> Floats:
    """Value each further spare at a site. One that opens the way to a better one is worth as much as that one."""
    changes = np.diff(site[:, :, 0])
    return np.asarray(np.minimum.accumulate(changes[:, ::-1], axis=1)[:, ::-1])


def _best_centre_stocks(values: Floats) -> NDArray[np.intp]:
    """From values by the centre's stock and the sites' stock, find the best stock at the centre for each total."""
    levels, at_sites = np.indices(values.shape)
    by_total = np.full((len(values), sum(values.shape) - 1), np.inf)
    by_total[levels, levels + at_sites] = values
    return np.asarray(by_total.argmin(axis=0))
