"""Age replacement (Barlow and Proschan 1965), with planned jobs that may have to wait.

A part is removed when it fails or when its planned job starts, whichever comes first. It works on while that job waits,
so a wait is the same as a later planned age. The renewal-reward theorem then gives the rates of failures and of planned
removals. That is exact for a fixed wait.

The rest is our own approximation. The wait for a crew enters by its mean. The wait at an empty shelf has a density of
the form in `waiting_time`.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from meandyn.corrected import weights
from meandyn.corrected.loops import DeferralFactors
from meandyn.values.distributions import Distribution, Floats

# A life's quantiles are taken at these log odds, which resolve both of its tails.
_LOG_ODDS = np.linspace(-24, 24, 4801)
# These are the waits that are followed, as shares of the longest life. The last stands for a wait that never ends.
_WAITS = np.concatenate([[0.0], np.geomspace(1e-8, 1, 400), np.geomspace(2, 1e6, 20)])
# Past a weight of exp(this), a shelf that planned swaps wait at is always empty anyway. Far more would
# round a crew's probability of being idle to nothing.
_MAX_LOG_BACKLOG = 15.0
# Swaps that the shelf has spaced out fall due as evenly the next time, and so pile up less, unless it is mostly
# empty. This is by how much. It is empirical.
_SPACING = 0.7


class RenewalCycle(NamedTuple):
    """A renewal cycle says what becomes of a new part. Each field is one number, or a column by stock."""

    hours: Floats
    """Its mean time in service."""
    failed: Floats
    planned: Floats
    """The probabilities of failing, and of being replaced as planned. False alarms and overhauls take the rest."""
    waited: Floats
    """The hours that its planned job waits, counted only if that job starts."""

    @property
    def unplanned_rate(self) -> Floats:
        """Return the unplanned removals for each hour in service."""
        return np.maximum(1 - self.planned, self.failed) / self.hours

    def mixed_with(self, other: "RenewalCycle", probability: Floats) -> "RenewalCycle":
        """Return the cycle of a part that has the other's with this probability."""
        pairs = zip(self, other, strict=True)
        return RenewalCycle(*((1 - probability) * own + probability * theirs for own, theirs in pairs))


class AgeReplacement:
    """This policy cuts a life short at an age. It tabulates the renewal cycle for every later age too."""

    def __init__(self, life: Distribution, age: float, renewal_rate: float) -> None:
        """False alarms and overhauls make a working part new at `renewal_rate`, for each hour of age."""
        self.life, self.age, self.renewal_rate = life, age, renewal_rate
        lives = life.quantile(expit(_LOG_ODDS))
        self.longest_life = float(lives[-1])
        self._ages = ages = np.union1d(lives, [0.0, *(age + self.longest_life * _WAITS)])
        log_odds_failed = np.interp(ages, lives, _LOG_ODDS, left=-np.inf, right=np.inf)
        not_renewed = np.exp(-renewal_rate * ages)
        # The time in service is the integral of the survival function, by the midpoint rule.
        spans = np.diff(ages)
        not_failed = expit(-np.interp(ages[:-1] + spans / 2, lives, _LOG_ODDS, right=np.inf))
        hours = not_failed * not_renewed[:-1] * spans * exprel(-renewal_rate * spans)
        self._hours = np.concatenate([[0.0], hours.cumsum()])
        self._failed = np.cumsum(np.diff(expit(log_odds_failed), prepend=0.0) * not_renewed)
        self._survived = expit(-log_odds_failed) * not_renewed

    def cycle(self, waits: Floats | float, speed: float) -> RenewalCycle:
        """Return the cycle if the planned job starts after each of these waits, and a part ages at this speed."""
        ages = self.age + speed * np.asarray(waits)
        survived = np.interp(ages, self._ages, self._survived)
        # Some parts end each way, so that a loop has the same visits however long the wait.
        return RenewalCycle(
            hours=np.interp(ages, self._ages, self._hours) / speed,
            failed=np.maximum(np.interp(ages, self._ages, self._failed), weights.NEGLIGIBLE),
            planned=np.clip(survived, weights.NEGLIGIBLE, 1 - weights.NEGLIGIBLE),
            waited=survived * waits,
        )

    def at_empty_shelf(
        self, slots: int, lateness: float, speed: float, returns: Floats, free: Floats
    ) -> tuple[RenewalCycle, Floats]:
        """Return the cycle of parts that fall due at an empty shelf, and the share by which they prolong its emptiness.

        Spares come back at the rate `returns`, and for the share `free` of the time no failed slot claims them. Both
        are columns. A swap has its `lateness` anyway. As at a crew, the logarithm of the wait's density has the slope
        (the rate of swaps at that wait - the rate of spares left for them) free.
        """
        edges = self.longest_life / speed * _WAITS
        spans = np.diff(edges)
        cycles = self.cycle(lateness + (edges[:-1] + edges[1:]) / 2, speed)
        swap_rates = np.where(cycles.planned > weights.NEGLIGIBLE, cycles.planned / cycles.hours, 0.0)
        # The density is exponential within each span, and is integrated from the span's higher end.
        rises = free * ((slots - 1) * swap_rates - free * returns) * spans
        tops = rises.cumsum(axis=1) - np.minimum(rises, 0.0)
        logs = tops + weights.log(spans * exprel(-np.abs(rises)))
        log_backlog = weights.log_sum(logs + weights.log(slots * swap_rates) + weights.log(free))[:, np.newaxis]
        probabilities = weights.normalise(logs)
        deferred = RenewalCycle(*(probabilities @ values[:, np.newaxis] for values in cycles))
        return deferred, np.exp(np.minimum(log_backlog, _MAX_LOG_BACKLOG))


class PlannedJobs:
    """These are one stock point's planned jobs under one plan: how late they start, and the cycle that results."""

    def __init__(self, policy: AgeReplacement, slots: int, speed: float) -> None:
        self.policy, self.slots, self.speed = policy, slots, speed
        self.lateness = 0.0
        """The hours that a job waits for its crew, or for a pool's item."""
        self.cycle = policy.cycle(np.zeros((1, 1)), speed)
        """The mean of the two cycles below."""
        self._if_stocked = self._if_empty = self.cycle
        self._backlog_factor: Floats = np.ones((1, 1))

    def wait_for_crew(self, lateness: float, speed: float, renewal_rate: float) -> None:
        """Set the cycle for jobs that start so late. The other arguments are as for `AgeReplacement`."""
        if renewal_rate != self.policy.renewal_rate:
            self.policy = AgeReplacement(self.policy.life, self.policy.age, renewal_rate)
        self.lateness, self.speed = lateness, speed
        self._if_stocked = self.cycle = self.policy.cycle(np.full((1, 1), lateness), speed)

    def wait_for_spares(self, stocks: Floats, logs: Floats, returns: Floats) -> None:
        """Add the wait at an empty shelf, given the pipeline's weights and return rates in a row for each stock."""
        pipeline = np.arange(logs.shape[1])
        first_empty = np.minimum(stocks, pipeline[-1]).astype(int)
        log_empty = weights.log_sum(np.where(pipeline >= first_empty, logs, -np.inf))[:, np.newaxis]
        no_backorders = np.exp(np.take_along_axis(logs, first_empty, axis=1) - log_empty)
        return_rate = np.take_along_axis(returns, first_empty, axis=1)
        self._if_empty, backlog = self.policy.at_empty_shelf(
            self.slots, self.lateness, self.speed, return_rate, no_backorders
        )
        empty = np.exp(np.minimum(log_empty - weights.log_sum(logs)[:, np.newaxis], 0.0))
        empty = np.where(stocks > first_empty, 0.0, empty)
        self._backlog_factor = 1 + backlog * (1 - _SPACING * self._if_empty.planned * (1 - empty))
        self.cycle = self._if_stocked.mixed_with(self._if_empty, empty)

    def under_relax(self, before: "PlannedJobs", factor: float) -> None:
        """Go only this share of the way from what the shelf did before."""
        share = np.array(factor)
        self._if_empty = before._if_empty.mixed_with(self._if_empty, share)
        self.cycle = before.cycle.mixed_with(self.cycle, share)
        self._backlog_factor = before._backlog_factor ** (1 - factor) * self._backlog_factor**factor

    def deferral_factors(self, think_time: float, uptime: float) -> DeferralFactors:
        """Return the factors on the removals of a loop with this think time, of which a slot works for `uptime`."""
        down = max(think_time - uptime, 0.0)
        stocked, empty = self._if_stocked, self._if_empty
        return DeferralFactors(
            stocked=(uptime + down) / (stocked.hours + down),
            empty=empty.unplanned_rate * empty.hours * (uptime + down) / (empty.hours + down),
            last_spare=self._backlog_factor,
            unplanned=empty.unplanned_rate / stocked.unplanned_rate,
        )
