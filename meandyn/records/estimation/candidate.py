"""One row of the table of fits, and the line that states it in a scenario."""

from copy import deepcopy
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np

from meandyn.records.estimation.families import FAMILIES
from meandyn.values.distributions import Floats, as_distribution

_DIGITS_OF_A_RANGE = 4
_WITHOUT_UNIT = ("shape", "cv")


@dataclass(frozen=True)
class Candidate:
    """A family's fit by maximum likelihood, or else the log's own values, which have no likelihood or AIC."""

    group: str | None
    distribution: dict[str, Any]
    """A scenario table, in hours, with the range of its mean."""
    mean: float
    """The mean of the line. If that is a log's average, the mean of `distribution` may differ from it by 1%."""
    log_likelihood: float
    aic: float
    intervals: dict[str, dict[str, float]]

    @property
    def name(self) -> str:
        return str(self.distribution["dist"])

    @property
    def is_empirical(self) -> bool:
        return self.name == "empirical"

    @property
    def table(self) -> dict[str, Any]:
        """The distribution, stretched to have exactly the mean."""
        table = deepcopy(self.distribution)
        factor = self.mean / as_distribution(table).average
        for name in self.intervals:
            if name not in _WITHOUT_UNIT:
                table[name] *= factor
        return table

    @property
    def line(self) -> str:
        """The table, ready to paste into a scenario."""
        cells = [f"{name} = {_written(name, value)}" for name, value in self.table.items()]
        return f"{{ {', '.join(cells)} }}"

    def survival(self, hours: Floats, reached: float = 0.0) -> Floats:
        """The share that lasts longer, of those that have reached an age."""
        ages = np.append(hours, reached)
        with np.errstate(all="ignore"):
            if self.is_empirical:
                values = self.distribution["values"]
                logs = np.log(len(values) - np.searchsorted(values, ages, side="right"))
            else:
                values = [self.distribution[name] for name in self.intervals]
                logs = FAMILIES[self.name].log_survival(ages, *np.array(values))
            shares: Floats = np.exp(logs[:-1] - logs[-1:])
        return shares


def _written(name: str, value: Any) -> str:
    if name == "dist":
        return f'"{value}"'
    if name == "range":
        return f'["{_rounded(value[0], ROUND_FLOOR)} h", "{_rounded(value[1], ROUND_CEILING)} h"]'
    if name == "values":
        return f"[{', '.join(f'{hours:.6g}' for hours in value)}]"
    if name in _WITHOUT_UNIT:
        return f"{value:.6g}"
    return f'"{value:.6g} h"'


def _rounded(hours: float, rounding: str) -> str:
    return f"{float(Context(_DIGITS_OF_A_RANGE, rounding).create_decimal(repr(hours))):.6g}"
