"""The likely causes of the figures that differ, and the keys to look at.

Failures drive labour, and both drive the waits and the outages. So a later figure is given a cause of its own only if
no earlier one explains it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from compare.history.bands import MATERIAL
from compare.history.figures import Figure
from meandyn.model import names
from meandyn.model.model import Model
from meandyn.model.resources import Crew
from meandyn.results.words import listed
from meandyn.scenario.history import History

_MOST_KEYS = 3


@dataclass(frozen=True)
class Cause:
    """What probably makes a figure differ."""

    figure: str
    keys: tuple[str, ...]
    """The scenario's keys to look at, the likeliest first."""
    text: str


class Diagnosis:
    """Reads a check's table of figures, indexed by name, with the model's structure in mind."""

    def __init__(self, model: Model, history: History, figures: pd.DataFrame) -> None:
        self._model, self._history, self._figures = model, history, figures
        self._ratios = (figures["observed"] / figures["mean"]).to_dict()

    def causes(self) -> list[Cause]:
        upstream = [*self._of_failures(), *self._of_labour()]
        return upstream or list(self._of_waits()) or list(self._of_outages())

    def _differing(self, *measures: str) -> list[Figure]:
        """List those of these kinds that differ, the furthest outside its band first."""
        rows = self._figures[~self._figures["agrees"]]
        distances = (rows["observed"] - rows["mean"]).abs() / (rows["high"] - rows["low"])
        figures = map(Figure, distances.sort_values(ascending=False, kind="stable").index)
        return [figure for figure in figures if figure.measure in measures]

    def _cause(self, figure: Figure, reason: str, *keys: str) -> Cause:
        observed, mean = (figure.shown(self._figures[column][figure.name]) for column in ("observed", "mean"))
        contrast = f"For {figure.words}, the history has {observed} and the model about {mean}."
        return Cause(figure.name, keys, f"{contrast} {reason}: look at {listed(keys)}.")

    def _of_failures(self) -> Iterator[Cause]:
        # A model whose units stand for much of the time has fewer failures for that reason alone.
        running = self._ratios.get("operable", 1.0)
        figures = [
            each for each in self._differing("failures") if abs(self._ratios[each.name] / running - 1) > MATERIAL
        ]
        for figure in figures:
            reason = f"The life is too {'long' if self._ratios[figure.name] > 1 else 'short'}, or a count is wrong"
            if figure.owner is None:
                yield self._cause(figure, reason, "each part's life", self._units_key())
            elif len(figures) == len(self._model.parts) > 1:
                yield self._cause(
                    figure, f"{reason}, as for every part", f"parts.{figure.owner}.life", self._units_key()
                )
            else:
                yield self._cause(figure, reason, f"parts.{figure.owner}.life", f"parts.{figure.owner}.count")

    def _units_key(self) -> str:
        return "units" if self._model.fleets[0].name is None else "each fleet's units and usage"

    def _of_labour(self) -> Iterator[Cause]:
        for figure in self._differing("labour"):
            crews = [crew for crew in self._model.crews if figure.owner in (None, crew.name)]
            if abs(self._ratios[figure.name] / self._labour_ratio_from_failures(figure, crews) - 1) <= MATERIAL:
                continue
            keys = [key for crew in crews for key in (f"crews.{crew.name}.other_work", *self._time_keys(crew))]
            if self._ratios[figure.name] > 1:
                reason = "Job times are too short, work is missing or given to no crew, or the crew is too small"
                keys += [crew.key for crew in crews]
            else:
                reason = "Job times are too long, or hold waiting as well as hands-on work"
            yield self._cause(figure, reason, *keys[: 2 * _MOST_KEYS])

    def _labour_ratio_from_failures(self, figure: Figure, crews: list[Crew]) -> float:
        """Work out how far the failures that differ would by themselves move the crews' labour."""
        extra = 0.0
        for failures in self._differing("failures"):
            positions = self._model.parts[failures.owner] if failures.owner else self._model.positions
            hours = [sum(p.hours_of_work().get(crew, 0.0) for crew in crews) for p in positions]
            excess = self._figures["observed"][failures.name] - self._figures["mean"][failures.name]
            extra += excess * sum(hours) / len(hours)
        return max(1 + extra / (self._figures["mean"][figure.name] or 1.0), 1e-9)

    def _time_keys(self, crew: Crew) -> list[str]:
        """Name the times of the parts that bring the crew the most work."""
        work = defaultdict[str, float](float)
        for position in self._model.positions:
            job = "replace" if position.exchange and position.exchange.trip.crew is crew else "repair"
            if hours := position.hours_of_work().get(crew):
                work[f"parts.{position.part}.{job}.time"] += position.slots * hours / position.original.life.average
        return sorted(work, key=lambda key: -work[key])[:_MOST_KEYS]

    def _of_waits(self) -> Iterator[Cause]:
        for figure in self._differing("wait"):
            later = "later" if self._ratios[figure.name] > 1 else "sooner"
            yield self._cause(figure, f"Work really starts {later}, as with other shifts or people", *self._crew_keys())

    def _crew_keys(self) -> list[str]:
        """A crew that the scenario has on duty around the clock comes first, as its shift may have been left out."""
        crews = sorted(self._model.crews, key=lambda crew: crew.shift is not None)[:_MOST_KEYS]
        return [*(f"crews.{crew.name}.shift" for crew in crews), *(crew.key for crew in crews)]

    def _of_outages(self) -> Iterator[Cause]:
        by_part = [figure for figure in self._differing("outage") if figure.owner]
        is_general = 2 * len(by_part) > len(self._model.parts) and "wait" not in self._ratios
        for figure in by_part:
            keys = self._outage_keys(str(figure.owner))
            if is_general:
                keys = [*self._crew_keys()[:1], *keys]
            yield self._cause(figure, "Shifts, stock or a delay, such as a wait for parts, are not as stated", *keys)
        if by_part:
            return
        for figure in self._differing("outage", "operable", "outage_90")[:1]:
            stocks = ["each part's spares"] if self._model.shelves else []
            keys = [*self._crew_keys()[:_MOST_KEYS], *stocks, "each part's repair time"]
            if not self._history.failures:
                keys.append("its life")
            yield self._cause(figure, "Shifts, stock or a delay are not as stated, or a part is missing", *keys)

    def _outage_keys(self, part: str) -> list[str]:
        stem = names.owner("parts", part)
        if self._model.parts[part][0].exchange:
            return [f"{stem}.spares", f"{stem}.repair"]
        return [f"{stem}.repair"]
