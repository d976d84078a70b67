"""How sure it is that a plan meets its target, and how to say so."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from compare.assurance.propagation import Propagation, propagating
from compare.judging.targets import Target, Verdict
from meandyn.model.names import LEAST_MARGIN
from meandyn.model.uncertainty import Uncertainty
from meandyn.results.metrics import in_words, show
from sim.experiments.estimates import Estimate
from sim.experiments.experiment import Experiment


@dataclass(frozen=True, eq=False)
class Assurance:
    """The probability that a plan meets its target, and the inputs on which that depends most."""

    mean: float
    """The chance that the plan meets its target, given the ranges of the inputs."""
    low: float
    high: float
    """The 95% interval of that chance, for the error in working it out."""
    required: float | None
    metric: str
    band: Estimate
    """The median of the leading metric, and the band that holds it with a chance of 95%."""
    inputs: pd.DataFrame
    """The most important first, with the leading metric `at_low` and `at_high` end of each one's range."""

    @property
    def chance(self) -> Estimate:
        return Estimate(self.mean, self.low, self.high)

    @property
    def verdict(self) -> Verdict | None:
        """None if no chance is required."""
        if self.required is None:
            return None
        if self.high < self.required:
            return "misses"
        return "meets" if self.low >= self.required else "undecided"

    @property
    def sentence(self) -> str:
        band = f"{show(self.metric, self.band.low)} to {show(self.metric, self.band.high)}"
        return (
            f"Given the ranges of the inputs, the chance that it meets the target is {chance_in_words(self)}, "
            f"and it gives {in_words(self.metric, band)} (95% band)."
        )

    @property
    def advice(self) -> str:
        first = self.inputs.iloc[0]
        ends = f"{show(self.metric, first['at_low'])} to {show(self.metric, first['at_high'])}"
        return (
            f"The input that matters most is {first['name']}. Over its range the plan "
            f"gives {in_words(self.metric, ends)}."
        )

    def to_dict(self) -> dict[str, Any]:
        band = {"median": self.band.mean, "low": self.band.low, "high": self.band.high}
        return vars(self) | {"band": band}


def assess(uncertainty: Uncertainty, run: Experiment, target: Target) -> Assurance:
    """Propagate the ranges through the plan of a run at the best guess."""
    with propagating(uncertainty, run, target) as propagation:
        return assurance_of(propagation)


def assurance_of(propagation: Propagation) -> Assurance:
    """Sum a propagation up, while its workers are still there."""
    metric = next(iter(propagation.target))
    if propagation.run.model.leads_by_margin:
        metric = LEAST_MARGIN
    required = propagation.uncertainty.required
    return Assurance(*propagation.probability, required, metric, propagation.band(), propagation.ranking())


def chance_in_words(chance: Assurance | Estimate) -> str:
    """Say it in whole percent, and never as certain."""
    low, high = math.floor(100 * chance.low + 1e-9), math.ceil(100 * chance.high - 1e-9)
    if low >= 99:
        return "over 99%"
    return "under 1%" if high <= 1 else f"{min(max(round(100 * chance.mean), 1), 99)}% ({low} to {high})"


def notes_without_ranges(required: float | None) -> Iterator[str]:
    if required:
        yield "target.assurance has no effect, as no time has a range."
    yield (
        "The inputs are taken as exact, so the intervals cover only the simulation's own noise. "
        "Give a time a range to see how sure the answer is."
    )
