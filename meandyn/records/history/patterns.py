"""Whether logged failures come as the model has them: alike on all units, and at a steady rate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from meandyn.records.history.export import Export
from meandyn.results.words import listed
from meandyn.values.distributions import Floats

_SIGNIFICANCE = 0.01
# A pattern is worth a word if its true rates have at least this coefficient of variation.
_BUNCHED, _DRIFTING = 0.3, 0.1
_PERIODS, _WORST_SHARE = 4, 0.1


def bunching(failures: pd.DataFrame, units: int, whose: str) -> Iterator[str]:
    """Apply Fisher's dispersion test to the failures of each asset, those with none included."""
    seen = failures["asset"].value_counts().to_numpy()
    seen = seen[seen > 0]
    counts = np.pad(seen, (0, max(units - len(seen), 0))).astype(float)
    if not _is_overdispersed(counts, _BUNCHED):
        return
    # Every command imports this module, and scipy.stats takes half a second to load.
    from scipy.stats import poisson

    worst = max(round(_WORST_SHARE * len(counts)), 1)
    by_chance = poisson.isf((np.arange(len(counts)) + 0.5) / len(counts), counts.mean())
    yield (
        f"Failures bunch on a few assets: {counts[:worst].sum() / counts.sum():.0%} of them are on the worst "
        f"{worst:,} of {len(counts):,}{whose}, where chance alone would put about "
        f"{by_chance[:worst].sum() / by_chance.sum():.0%}. The model takes all units to be alike."
    )


def drift(failures: pd.DataFrame, export: Export) -> Iterator[str]:
    counts, _ = np.histogram(failures["opened"], _PERIODS, (export.start, export.end))
    if _is_overdispersed(counts.astype(float), _DRIFTING):
        yield (
            f"Failures drift: the four quarters of the period have {listed([f'{count:,}' for count in counts])}, "
            "which chance does not explain. The model has one steady rate."
        )


def _is_overdispersed(counts: Floats, least_variation: float) -> bool:
    if len(counts) < 2 or not counts.any():
        return False
    mean, variance = counts.mean(), counts.var(ddof=1)
    is_significant = chdtrc(len(counts) - 1, (len(counts) - 1) * variance / mean) < _SIGNIFICANCE
    return bool(is_significant and variance - mean > (least_variation * mean) ** 2)
