"""What is not known of the inputs. An *input sample* is one way they may truly be: a normal score for each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meandyn.model.model import Model
from meandyn.values.distributions import Floats

# The standard normal number at the high end of a range.
RANGE_END = 1.959963984540054


@dataclass(frozen=True)
class Input:
    """A random time whose true mean lies from `low` to `high`, at 95%."""

    key: str
    name: str
    part: str | None
    """None for a time of a site or a pool."""
    is_life: bool
    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Uncertainty:
    inputs: tuple[Input, ...]
    stretched: Callable[[Floats], Model]
    """The model with each input multiplied by a factor. Every plan fits all of them."""
    required: float | None
    """The chance with which the target must be met."""

    @cached_property
    def deviations(self) -> Floats:
        """Of the logarithm of each input's factor: a row for below the mean, and one for above."""
        ends = np.array([(each.mean / each.low, each.high / each.mean) for each in self.inputs])
        return np.asarray(np.maximum(np.log(ends.T), 0.0) / RANGE_END)

    def stretches(self, samples: Floats) -> Floats:
        """The logarithms of the factors."""
        return np.asarray(samples * np.where(samples < 0, *self.deviations))

    def model_in(self, sample: Floats) -> Model:
        return self.stretched(np.exp(self.stretches(sample)))
