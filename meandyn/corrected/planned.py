"""Replacement at an age. A part works on while its planned job waits, so the longer the wait, the more fail first."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from meandyn.corrected import weights
from meandyn.corrected.loops import Holding
from meandyn.values.distributions import Distribution, Floats

# A life's quantiles are taken at these log odds, which resolve both of its tails.
_ODDS = np.linspace(-24, 24, 4801)
# The waits that are followed, as shares of the longest life. The last stands for a wait that never ends.
_WAITS = np.concatenate([[0.0], np.geomspace(1e-8, 1, 400), np.geomspace(2, 1e6, 20)])
# Some parts end each way, so that a loop has the same queues however long the wait.
_RAREST = 1e-12
# Past a weight of exp(this), a shelf that planned swaps wait at is always empty anyway. Far more would
# round a crew's chance of being idle to nothing.
_MOST_BACKLOG = 15.0
# Swaps that the shelf has spaced out fall due as evenly the next time, and so pile up less,
# unless it is mostly empty. Empirical.
_SPACING = 0.7


class Fates(NamedTuple):
    """What becomes of a new part. Each is one number, or a column with one for each stock."""

    hours: Floats
    """In service."""
    failed: Floats
    planned: Floats
    """The chances of failing, and of being replaced as planned. False alarms and overhauls take the rest."""
    waited: Floats
    """The hours that its planned job waits, counted only if that job starts."""

    @property
    def unplanned_rate(self) -> Floats:
        return np.maximum(1 - self.planned, self.failed) / self.hours

    def blended(self, other: "Fates", chance: Floats) -> "Fates":
        return Fates(*((1 - chance) * own + chance * theirs for own, theirs in zip(self, other, strict=True)))


class Wear:
    """A life cut short at an age. `renewals` is the rate, by age, at which other causes make a working part new."""

    def __init__(self, life: Distribution, age: float, renewals: float) -> None:
        self.life, self.age, self.renewals = life, age, renewals
        lives = life.quantile(expit(_ODDS))
        self.longest = float(lives[-1])
        self._ages = ages = np.union1d(lives, [0.0, *(age + self.longest * _WAITS)])
        odds = np.interp(ages, lives, _ODDS, left=-np.inf, right=np.inf)
        spans, spared = np.diff(ages), np.exp(-renewals * ages)
        unfailed = expit(-np.interp(ages[:-1] + spans / 2, lives, _ODDS, right=np.inf))
        hours = unfailed * spared[:-1] * spans * exprel(-renewals * spans)
        self._served = np.concatenate([[0.0], hours.cumsum()])
        self._failed = np.cumsum(np.diff(expit(odds), prepend=0.0) * spared)
        self._lasted = expit(-odds) * spared

    def fates(self, waits: Floats | float, speed: float) -> Fates:
        """If the planned job would start after each of these waits, and a part ages by `speed` hours an hour."""
        ages = self.age + speed * np.asarray(waits)
        served, failed, lasted = (np.interp(ages, self._ages, f) for f in (self._served, self._failed, self._lasted))
        return Fates(served / speed, np.maximum(failed, _RAREST), np.clip(lasted, _RAREST, 1 - _RAREST), lasted * waits)

    def at_empty_shelf(
        self, slots: int, late: float, speed: float, returns: Floats, free: Floats
    ) -> tuple[Fates, Floats]:
        """The fates of parts that fall due then, and the share by which their backlog keeps the shelf empty for longer.

        Spares come back at the rate `returns`, and for the share `free` of the time no failed slot claims them. Both
        are columns. A swap is `late` anyway. As at a crew, the logarithm of the wait's density has the slope
        (the flow of swaps at that wait - the flow of spares left for them) free.
        """
        edges = self.longest / speed * _WAITS
        spans, fates = np.diff(edges), self.fates(late + (edges[:-1] + edges[1:]) / 2, speed)
        swaps = np.where(fates.planned > _RAREST, fates.planned / fates.hours, 0.0)
        rises = free * ((slots - 1) * swaps - free * returns) * spans
        tops = rises.cumsum(axis=1) - np.minimum(rises, 0.0)
        logs = tops + weights.log(spans * exprel(-np.abs(rises)))
        backlog = weights.total(logs + weights.log(slots * swaps) + weights.log(free))[:, np.newaxis]
        chances = weights.chances(logs)
        held = Fates(*(chances @ values[:, np.newaxis] for values in fates))
        return held, np.exp(np.minimum(backlog, _MOST_BACKLOG))


class Overdue:
    """The planned jobs of one position under one plan: how late they start, and what that makes of its parts."""

    def __init__(self, wear: Wear, slots: int, speed: float) -> None:
        self.wear, self.slots, self.speed = wear, slots, speed
        self.late = 0.0
        """Hours that a job waits for its crew, or for a pool's item."""
        self.stocked = self.held = self.fates = wear.fates(np.zeros((1, 1)), speed)
        self.backlog: Floats = np.ones((1, 1))

    def wait_for_crew(self, late: float, speed: float, renewals: float) -> None:
        """A part ages by `speed` hours an hour, and is made new by other causes at the rate `renewals`, by age."""
        if renewals != self.wear.renewals:
            self.wear = Wear(self.wear.life, self.wear.age, renewals)
        self.late, self.speed = late, speed
        self.stocked = self.fates = self.wear.fates(np.full((1, 1), late), speed)

    def hold_back(self, before: "Overdue", step: float) -> None:
        """Go only this share of the way from what the shelf did before."""
        share = np.array(step)
        self.held, self.fates = before.held.blended(self.held, share), before.fates.blended(self.fates, share)
        self.backlog = before.backlog ** (1 - step) * self.backlog**step

    def wait_for_spares(self, stocks: Floats, logs: Floats, returns: Floats) -> None:
        """With a loop's weights and return rates by the number away, in a row for each of a column of stocks."""
        away = np.arange(logs.shape[1])
        last = np.minimum(stocks, away[-1]).astype(int)
        # The weight of an empty shelf, and the share of it with no slot short of a part.
        empty = weights.total(np.where(away >= last, logs, -np.inf))[:, np.newaxis]
        free = np.exp(np.take_along_axis(logs, last, axis=1) - empty)
        returning = np.take_along_axis(returns, last, axis=1)
        self.held, backlog = self.wear.at_empty_shelf(self.slots, self.late, self.speed, returning, free)
        chance = np.where(stocks > last, 0.0, np.exp(np.minimum(empty - weights.total(logs)[:, np.newaxis], 0.0)))
        self.backlog = 1 + backlog * (1 - _SPACING * self.held.planned * (1 - chance))
        self.fates = self.stocked.blended(self.held, chance)

    def holding(self, outside: float, life: float) -> Holding:
        """For a loop whose slots are `outside` it for so many hours, of which they work for `life`."""
        down = max(outside - life, 0.0)
        return Holding(
            stocked=(life + down) / (self.stocked.hours + down),
            empty=self.held.unplanned_rate * self.held.hours * (life + down) / (self.held.hours + down),
            backlog=self.backlog,
            overdue=self.held.unplanned_rate / self.stocked.unplanned_rate,
        )
