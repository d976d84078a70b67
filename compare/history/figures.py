"""The figures of a history: their names, what was observed of each, and how to word them."""

from dataclasses import dataclass

import pandas as pd

from meandyn.model import names
from meandyn.results.metrics import figure, show
from meandyn.results.outages import LONG_OUTAGE
from meandyn.results.yearly import rounded
from meandyn.scenario.history import History
from meandyn.scenario.sections import Description

_WORDS = {
    "failures": ("failures", "failures of {}"),
    "outage": ("mean outage", "mean outage for {}"),
    "labour": ("labour", "labour of {}"),
    "operable": ("units operable", "units operable in {}"),
    LONG_OUTAGE: ("outage that 9 in 10 stay below", "outage that 9 in 10 stay below in {}"),
    "wait": ("mean wait before work starts", ""),
}
_ORDER = ("failures", "labour", "wait", "outage", "operable", LONG_OUTAGE)


@dataclass(frozen=True)
class Figure:
    """A figure's name in a check, such as "parts.pump.failures"."""

    name: str

    @property
    def measure(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def owner(self) -> str | None:
        """The part, crew or fleet that it is about; None if it is about all."""
        return self.name.partition(".")[2].rpartition(".")[0] or None

    @property
    def words(self) -> str:
        general, own = _WORDS[self.measure]
        return general if self.owner is None else own.format(self.owner)

    def shown(self, value: float) -> str:
        if self.measure == "operable":
            return show("operable", value) if value <= 0.9 or value >= 0.99 else f"{value:.2%}"
        if self.measure == "failures":
            return rounded(value)
        return f"{figure(float(f'{value:.3g}') if value < 100 else round(value))} h"


def observed_figures(scenario: Description, history: History) -> dict[str, float]:
    """List what was observed, in the order in which it is shown. A share operable is here as the mean units down."""
    figures: dict[str, float] = {names.figure("parts", part, "failures"): n for part, n in history.failures.items()}
    figures |= {names.figure("crews", crew, "labour"): hours for crew, hours in history.labour.items()}
    if history.log:
        figures |= history.log.figures
    if history.operable is not None:
        figures["units_down"] = (1 - history.operable) * scenario.total_units
    return dict(sorted(figures.items(), key=lambda item: _ORDER.index(Figure(public_name(item[0])).measure)))


def by_importance(figures: pd.DataFrame) -> pd.DataFrame:
    """Put the figures that differ first and the fitted ones last, each time beginning with the whole fleet's."""
    keys = figures.assign(is_detail=[Figure(name).owner is not None for name in figures["name"]])
    return figures.loc[keys.sort_values(["agrees", "fitted", "is_detail"], kind="stable").index]


def public_name(measured: str) -> str:
    """Units down are judged as such, since that is the shortfall, and are shown as the share operable."""
    fleet, name = names.split_metric(measured)
    return names.of_fleet(fleet, "operable") if name == "units_down" else measured
