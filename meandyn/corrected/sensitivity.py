"""A rough first look at one person or item more or fewer, with nothing solved again."""

import math

import numpy as np
from scipy.special import gammaln, pdtr

from meandyn.corrected.centres import Centre
from meandyn.corrected.circuits import Circuit
from meandyn.corrected.network import QueueingNetwork
from meandyn.corrected.queues import Level
from meandyn.model.resources import Crew, Resource
from meandyn.values.distributions import Floats

# Past this load, waits are as good as endless.
_SATURATED = 0.995


def sensitivity(network: QueueingNetwork, team: Resource, step: int) -> Floats | None:
    """A row for each position: the shares by which its slots down, and its slots short of a part, would grow.

    None if the crew or pool would be too small even for its most urgent work.
    """
    growth, busy = np.zeros((len(network.members), 2)), 0.0
    for queue in (queue for queue in network.queues if queue.resource is team):
        for level in queue.levels:
            busy += level.load
            if level is queue.levels[0] and busy >= queue.size + step:
                return None
            _add_level(network, level, _delays(busy, queue.size + step) / _delays(busy, queue.size) - 1, growth)
    return np.maximum(growth, -1.0)


def _add_level(network: QueueingNetwork, level: Level, longer: Floats, growth: Floats) -> None:
    """`longer` is the share by which its waits grow, and the time to clear a weekend's backlog."""
    for loop, visit in level.visits:
        owner = network.owners[visit]
        if loop is owner.due:
            continue
        hours = visit.wait * longer[0]
        if isinstance(visit.resource, Crew) and visit.resource in owner.behind:
            hours += owner.behind[visit.resource].mean() * longer[1]
        waiting, is_trip = loop.throughput * visit.jobs * hours, visit is owner.courier
        for circuit, share in [(owner, 1.0)] if is_trip else _felt_by(owner):
            down = circuit.position.slots - circuit.flow(circuit.found).item() * circuit.life
            shares = waiting * share / np.maximum([down, math.inf if is_trip else circuit.short], 1e-12)
            growth[[member.position.number for member in circuit.members]] += shares


def _delays(busy: float, size: int) -> Floats:
    """Erlang's mean wait, and the time to clear a backlog, each but for a factor."""
    busy = min(max(busy, 1e-9), _SATURATED * size)
    blocked = max(math.exp(size * math.log(busy) - busy - gammaln(size + 1)) / float(pdtr(size, busy)), 1e-300)
    return np.asarray(np.array([blocked / (1 - busy / size * (1 - blocked)), 1.0]) / (size - busy))


def _felt_by(owner: Circuit) -> list[tuple[Circuit, float]]:
    """The slots that one more part in repair keeps down, in each circuit."""
    if not isinstance(owner, Centre):
        return [(owner, owner.unfilled)]
    shares = owner.flows / owner.flows.sum()
    return [(c, share * min(c.unfilled, owner.unfilled)) for c, share in zip(owner.claimants, shares, strict=True)]
