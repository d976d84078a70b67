"""The best fit of each family, before any interval is put on it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from meandyn.records.estimation.families import FAMILIES
from meandyn.records.estimation.likelihood import maximise
from meandyn.records.estimation.sample import Sample
from meandyn.values.distributions import Floats, as_distribution


@dataclass(frozen=True)
class Peak:
    name: str
    values: Floats
    height: float

    @property
    def aic(self) -> float:
        return 2 * len(self.values) - 2 * self.height

    @property
    def table(self) -> dict[str, Any]:
        table = {"dist": self.name, **dict(zip(FAMILIES[self.name].parameters, self.values.tolist(), strict=True))}
        if self.name == "triangular":
            table |= {corner: 0.0 for corner in ("min", "mode") if float(table[corner]) < 1e-6}
        return table

    @property
    def mean(self) -> float:
        return as_distribution(self.table).average

    @property
    def is_allowed(self) -> bool:
        """By a scenario."""
        try:
            return math.isfinite(self.height) and self.mean > 0
        except ValidationError:
            return False


def best_peaks(names: Iterable[str], sample: Sample) -> tuple[list[Peak], list[Peak]]:
    """Those that a scenario allows, and the others, each by rising AIC."""
    peaks = sorted((_peak(name, sample) for name in names), key=lambda peak: peak.aic)
    return [peak for peak in peaks if peak.is_allowed], [peak for peak in peaks if not peak.is_allowed]


def _peak(name: str, sample: Sample) -> Peak:
    values = maximise(name, sample)
    return Peak(name, values, FAMILIES[name].log_likelihood(values, sample))
