"""Sharing out spares: each goes where it gains most for its price."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from meandyn.values.distributions import Floats

Stocks = NDArray[np.int64]
# Of the ways to finish a stock list, so many are looked at, and the cheapest few are trimmed.
_ENDINGS, _TRIMMED = 300, 8


class Spares:
    """Every spare that could be added to some shelves, the best value first."""

    def __init__(
        self, losses: Sequence[Floats], outlays: Sequence[Floats], floor: Stocks, least_gain: float = 0.0
    ) -> None:
        """For each shelf: what is lost and what is paid at each stock, and the stock that it has already."""
        self._floor = floor
        gains = [np.maximum(-np.diff(loss[has:]), 0) for loss, has in zip(losses, floor, strict=True)]
        gains = [np.where(gain >= least_gain, gain, 0.0) for gain in gains]
        prices = [np.maximum(np.diff(outlay[has:]), 1e-100) for outlay, has in zip(outlays, floor, strict=True)]
        # A spare that opens the way to a better one is worth as much as that one.
        values = [np.maximum.accumulate((gain / price)[::-1])[::-1] for gain, price in zip(gains, prices, strict=True)]
        value = np.concatenate([[], *values])
        order = np.argsort(-value, kind="stable")[: np.count_nonzero(value)]
        self._shelves = np.repeat(np.arange(len(floor)), [len(gain) for gain in gains])[order]
        self._gains, self._prices = np.concatenate([[], *gains])[order], np.concatenate([[], *prices])[order]

    def gaining(self, wanted: float) -> Stocks | None:
        """The cheapest stocks that gain so much. None if not even all spares do."""
        if wanted <= 0:
            return self._floor
        count = int(np.searchsorted(np.cumsum(self._gains), wanted))
        if count == len(self._gains):
            return None
        # The next spare in line would do, but lesser ones may do for less.
        taken, passed, endings = list(range(count)), set(), []
        missing = wanted - self._gains[:count].sum()
        for spare in range(count, min(count + _ENDINGS, len(self._gains))):
            if self._shelves[spare] in passed:
                continue
            if self._gains[spare] >= missing or spare == count:
                endings.append([*taken, spare])
                passed.add(self._shelves[spare])
            else:
                taken.append(spare)
                missing -= self._gains[spare]
        likely = [endings[0], *sorted(endings[1:], key=self._price)[:_TRIMMED]]
        return self._stocks(min((self._trimmed(ending, wanted) for ending in likely), key=self._price))

    def within(self, budget: float) -> Stocks:
        """The best stocks that this much more money buys."""
        count = int(np.searchsorted(np.cumsum(self._prices), budget))
        taken, passed, left = list(range(count)), set(), budget - self._prices[:count].sum()
        for spare in range(count, min(count + _ENDINGS, len(self._gains))):
            if self._shelves[spare] in passed or self._prices[spare] >= left:
                passed.add(self._shelves[spare])
            else:
                taken.append(spare)
                left -= self._prices[spare]
        return self._stocks(taken)

    def _trimmed(self, taken: list[int], wanted: float) -> list[int]:
        """Without the spares that the last one has made needless, the dearest going first."""
        slack, kept = self._gains[taken].sum() - wanted, list(taken)
        while True:
            tops = dict(zip(self._shelves[kept].tolist(), kept, strict=True)).values()
            needless = [spare for spare in tops if self._gains[spare] <= slack]
            if not needless:
                return kept
            spare = max(needless, key=self._prices.__getitem__)
            slack -= self._gains[spare]
            kept.remove(spare)

    def _price(self, taken: list[int]) -> float:
        return float(self._prices[taken].sum())

    def _stocks(self, taken: list[int]) -> Stocks:
        return self._floor + np.bincount(self._shelves[taken], minlength=len(self._floor))
