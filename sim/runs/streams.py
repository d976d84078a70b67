"""Common random numbers (Law 2015): one stream for each part and purpose, the same in both engines.

A stream depends only on the seed, the replication and its own name. So competing plans see the same lives and repair
times, and it does not matter where or in what order replications run.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from meandyn.model.positions import Position
from meandyn.values.distributions import NO_TIME, Distribution, Exponential, Floats, Uniform

CHANCE = Uniform(dist="uniform", min=0, max=1)


class Interpolated(Distribution):
    """This distribution is given by its quantiles at equal steps of probability."""

    values: tuple[float, ...]

    def quantile(self, u: Floats) -> Floats:
        return np.interp(u * (len(self.values) - 1), np.arange(len(self.values)), self.values)


def stream_state(seed: int, replication: int, name: str) -> bytes:
    """The four 64-bit words of an SFC64 generator."""
    return blake2b(f"{seed}/{replication}/{name}".encode(errors="replace"), digest_size=32).digest()


def draws(seed: int, replication: int, name: str, distribution: Distribution) -> Iterator[float]:
    bits = np.random.SFC64(0)
    words = np.frombuffer(stream_state(seed, replication, name), dtype="<u8").astype(np.uint64)
    bits.state = {"bit_generator": "SFC64", "state": {"state": words}, "has_uint32": 0, "uinteger": 0}
    uniform, block = np.random.Generator(bits), 32
    while True:
        block = min(2 * block, 512)
        yield from distribution.quantile(uniform.random(block)).tolist()


def checks_passed(chance_to_stop: float) -> Distribution:
    """Rounded down, a draw is the number of checks passed before the one that stops the part."""
    if chance_to_stop >= 1:
        return NO_TIME
    return Exponential.model_construct(dist="exponential", mean=min(-1 / math.log1p(-chance_to_stop), 1e100))


def first_life(position: Position) -> Distribution:
    """The time to a slot's first failure in a fleet that has long been running."""
    version = position.original
    if position.planned:
        return version.life
    repair = sum(route.share * step.time.average for route in version.routes for step in route.steps)
    downtime = position.exchange.trip.time.average if position.exchange else repair
    if version.detect:
        downtime += version.detect.average
    return _rest_of_cycle(version.life, downtime)


def first_delay(position: Position) -> Distribution | None:
    """Before a first part starts to age. Without it, all would be checked, or fall due, at the same moments."""
    if position.planned:
        return Uniform.model_construct(
            dist="uniform", min=0.0, max=time_in_service(position.original.life, position.planned.age)
        )
    check = position.original.check
    return Uniform(dist="uniform", min=0, max=check.every) if check else None


@lru_cache(maxsize=2048)
def time_in_service(life: Distribution, planned_age: float) -> float:
    """Roughly the mean of the lesser of the two."""
    return float(np.minimum(life.quantile((np.arange(2000) + 0.5) / 2000), planned_age).mean())


@lru_cache(maxsize=2048)
def _rest_of_cycle(life: Distribution, downtime: float) -> Distribution:
    if isinstance(life, Exponential):
        return life
    count = 8192
    cycles = np.concatenate([[0.0], life.quantile((np.arange(count) + 0.5) / count) + downtime])
    # Its distribution function is the integral of the chance of lasting longer, scaled to end at 1.
    area = np.concatenate([[0.0], np.cumsum(np.diff(cycles) * (count - np.arange(count)))])
    return Interpolated(values=tuple(np.interp(np.linspace(0, area[-1], 513), area, cycles).tolist()))
