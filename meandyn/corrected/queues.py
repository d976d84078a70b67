"""A crew or a pool as a multi-server priority queue, whose jobs come from closed loops.

The classes are solved from the most urgent down, each with the share of the time that those above it leave free, as in
Cobham (1954). The probability of waiting is found as in Erlang's C formula: the weight of the states with every server
busy, against that of the states with one idle. `waiting_time` gives the former, and `arrivals` the latter.

With open streams and exponential times of one mean, this gives Erlang's and Cobham's results. With one loop and
exponential times it is the exact machine-repair queue. Between those it is our own approximation.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from meandyn.corrected import weights
from meandyn.corrected.arrivals import Arrivals, ClosedArrivals, OpenArrivals
from meandyn.corrected.loops import Loop, Visit, variability_factor
from meandyn.corrected.waiting_time import LOG_PRECISION, WaitingTime, Window
from meandyn.model.resources import Crew, Pool

# Less urgent jobs get this share of a crew even when the urgent ones would take it all, which keeps their wait finite.
_MIN_FREE = 1e-6
# Other work that is too much for a crew is cut to this share of the time left to it, as an open queue needs some slack.
_MAX_OTHER_SHARE = 0.999


@dataclass(eq=False)
class PriorityClass:
    """A priority class holds the jobs of one rank at one queue."""

    visits: list[tuple[Loop, Visit]]
    other: Visit | None = None
    """The crew's other work, if it has this rank."""
    other_load: float = 0.0
    """The people that the other work keeps busy."""
    all_busy: float = 0.0
    """The probability that these and more urgent jobs keep every server busy."""
    window: Window | None = None
    """The shortest and longest waits that mattered in the last iteration."""

    @property
    def load(self) -> float:
        """Return the people, or items, that its jobs keep busy."""
        return self.other_load + sum(loop.load(visit) for loop, visit in self.visits)


class Queue:
    """A queue is one crew or pool, whose people or items are its servers. Its classes stand most urgent first."""

    def __init__(self, resource: Crew | Pool, size: int, visits: list[tuple[Loop, Visit]], other: Visit | None) -> None:
        self.resource, self.size = resource, size
        self.preempts = isinstance(resource, Crew) and resource.preempts
        self._other_load = resource.other_load if isinstance(resource, Crew) else 0.0
        by_rank = {other.rank: PriorityClass([], other)} if other else {}
        for loop, visit in visits:
            by_rank.setdefault(visit.rank, PriorityClass([])).visits.append((loop, visit))
        self.classes = [by_rank[rank] for rank in sorted(by_rank)]

    @property
    def utilisation(self) -> float:
        """Return the load on each server."""
        return sum(priority.load for priority in self.classes) / self.size

    @property
    def visits(self) -> list[tuple[Loop, Visit]]:
        """Return the visits of all classes, each after its loop."""
        return [pair for priority in self.classes for pair in priority.visits]

    def start_from(self, other: "Queue") -> None:
        """Take over the solution of the same queue under another plan."""
        for priority, old in zip(self.classes, other.classes, strict=True):
            priority.all_busy, priority.window = old.all_busy, old.window

    def solve(self) -> None:
        """Find the wait of each class, and record it in the visits."""
        streams_by_class = self._streams()
        log_odds = self._log_odds_just_full(streams_by_class)
        all_streams = [stream for streams in streams_by_class for stream in streams]
        so_far: list[Arrivals] = []
        free, all_busy_above, solved = 1.0, 0.0, []
        for priority, streams, own_odds in zip(self.classes, streams_by_class, log_odds, strict=True):
            so_far += streams
            # Without pre-emption a job waits for less urgent ones in service too.
            in_the_way, odds = (so_far, own_odds) if self.preempts else (all_streams, log_odds[-1])
            if odds < -LOG_PRECISION:
                priority.all_busy = 0.0
                for stream in streams:
                    stream.visit.clear_waits()
                continue
            load = sum(stream.load for stream in so_far)
            self._share_servers(priority, streams, load, free)
            wait = WaitingTime(streams, free, self._residual_time(in_the_way), priority.window)
            priority.window = wait.window
            priority.all_busy = float(expit(own_odds + wait.log_mass))
            if self.preempts:
                self._record_preemption(streams, priority.all_busy - all_busy_above, load, free)
            # While every server is busy, the next class is served only when none of these jobs waits.
            free = math.exp(-min(max(wait.log_mass, 0.0), -math.log(_MIN_FREE)))
            all_busy_above = priority.all_busy
            solved.append((priority, wait))
        for priority, wait in solved:
            wait.record_waits(priority.all_busy if self.preempts else self.classes[-1].all_busy)

    def _streams(self) -> list[list[Arrivals]]:
        by_class = []
        left = float(self.size)
        for priority in self.classes:
            streams: list[Arrivals] = [ClosedArrivals(loop, visit, self.size) for loop, visit in priority.visits]
            if priority.other:
                priority.other_load = min(self._other_load, _MAX_OTHER_SHARE * max(left, _MIN_FREE))
                streams.append(OpenArrivals(priority.other, priority.other_load, self.size))
            by_class.append(streams)
            left -= priority.load
        return by_class

    def _log_odds_just_full(self, streams_by_class: list[list[Arrivals]]) -> list[float]:
        """Return, down to each class, the log odds of every server busy with no job waiting, against one being idle."""
        busy, log_odds = np.zeros(1), []
        for streams in streams_by_class:
            for stream in streams:
                busy = weights.convolve(busy, stream.busy_server_weights(), self.size + 2)
            if len(busy) > self.size + 1:
                log_odds.append(float(busy[self.size] - weights.log_sum(busy[: self.size])))
            else:
                # There are too few jobs for any to wait.
                log_odds.append(-math.inf)
        return log_odds

    def _share_servers(self, priority: PriorityClass, streams: list[Arrivals], load: float, free: float) -> None:
        """Tell each stream what the others leave it. `load` is that of this class and the more urgent ones."""
        own_class_share = 1.0
        if self.classes[-1].all_busy and not self.preempts:
            own_class_share = min(priority.all_busy / self.classes[-1].all_busy, 1.0)
        for stream in streams:
            if isinstance(stream, ClosedArrivals):
                stream.share_servers(load - stream.load, own_class_share)
            else:
                stream.load = min(stream.load, _MAX_OTHER_SHARE * free * self.size)

    def _record_preemption(self, streams: list[Arrivals], exposed: float, load: float, free: float) -> None:
        """Set how long these jobs are displaced. For the share `exposed` of the time, an urgent arrival does that."""
        own_load = sum(stream.load for stream in streams)
        displaced = min(max(exposed, 0) * (load - own_load) / (own_load * self.size), 1.0) / free
        for stream in streams:
            stream.visit.preempted_time = displaced * stream.visit.service_time

    def _residual_time(self, streams: list[Arrivals]) -> float:
        """Return the mean time until a server comes free, when all are busy with these streams."""
        jobs = sum(stream.rate * stream.visit.jobs for stream in streams)
        squares = sum(stream.rate * stream.visit.jobs * stream.visit.second_moment for stream in streams)
        load = sum(stream.load for stream in streams)
        for_one_server = jobs / load * squares / load / 2
        return load / jobs / self.size * float(variability_factor(for_one_server, load / self.size, self.size))
