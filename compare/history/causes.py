"""The likely causes of the figures that differ, and the keys to look at.

Failures drive labour, and both drive the waits and the outages. So a later figure is given a cause of its own only if
no earlier one explains it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import pandas as pd

from compare.history.bands import MATERIAL
from compare.history.figures import Figure
from meandyn.model import names
from meandyn.model.model import Model
from meandyn.model.resources import Crew, Plan
from meandyn.results.words import listed
from meandyn.scenario.history import History

_MOST_KEYS = 3
_SATURATED = 0.97


@dataclass(frozen=True)
class Cause:
    """What probably makes a figure differ."""

    figure: str
    keys: tuple[str, ...]
    """The scenario's keys to look at, the likeliest first."""
    text: str


class Diagnosis:
    """Reads a check's table of figures, indexed by name, with the model's structure in mind."""

    def __init__(self, model: Model, plan: Plan, history: History, figures: pd.DataFrame) -> None:
        self._model, self._plan, self._history, self._figures = model, plan, history, figures
        self._ratios = (figures["observed"] / figures["mean"]).to_dict()

    def causes(self) -> list[Cause]:
        """Give the causes of the first link in the chain that has any."""
        links = (
            self._of_overload(),
            chain(self._of_failures(), self._of_labour()),
            self._of_saturation(),
            self._of_waits(),
            self._of_outages(),
        )
        return next(filter(None, map(list, links)), [])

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

    def _crews_of(self, figure: Figure) -> list[Crew]:
        return [crew for crew in self._model.crews if figure.owner in (None, crew.name)]

    def _on_duty(self, figure: Figure) -> float:
        """Work out the person-hours that the crews of a labour figure have in the period."""
        return sum(self._plan[crew.number] * crew.duty for crew in self._crews_of(figure)) * self._history.period

    def _of_overload(self) -> Iterator[Cause]:
        """A crew that cannot do the logged work at all puts every other figure off."""
        for figure in self._differing("labour"):
            if self._figures["observed"][figure.name] > self._on_duty(figure):
                reason = (
                    f"The scenario has people on duty for only {figure.shown(self._on_duty(figure))}, so it has too "
                    "few of them, or the logged labour is not in person-hours"
                )
                crews = self._crews_of(figure)[:_MOST_KEYS]
                keys = [key for crew in crews for key in (crew.key, f"crews.{crew.name}.shift")]
                yield self._cause(figure, reason, *keys)

    def _of_saturation(self) -> Iterator[Cause]:
        """A simulated crew cannot work more than all the time, so too much work shows in the outages alone."""
        if self._figures["agrees"].all():
            return
        for figure in map(Figure, self._figures.index):
            if figure.measure == "labour" and self._figures["mean"][figure.name] > _SATURATED * self._on_duty(figure):
                reason = "The model's crew cannot keep up, so it has too much work or too few people"
                sizes = [crew.key for crew in self._crews_of(figure)[:_MOST_KEYS]]
                yield self._cause(figure, reason, *self._work_keys(figure), *sizes)

    def _of_failures(self) -> Iterator[Cause]:
        # A part that is down does not fail. That alone may move its failures as far as the share operable has moved.
        least, most = sorted([1.0, self._ratios.get("operable", 1.0)])
        figures = [
            figure
            for figure in self._differing("failures")
            if not (1 - MATERIAL) * least <= self._ratios[figure.name] <= (1 + MATERIAL) * most
        ]
        for figure in figures:
            life = f"parts.{figure.owner}.life" if figure.owner else "each part's life"
            reason = f"The life is too {'long' if self._ratios[figure.name] > 1 else 'short'}, or a count is wrong"
            if self._history.held_out:
                yield self._cause(figure, "The rate has changed since the earlier period", life)
            elif figure.owner is None:
                yield self._cause(figure, reason, life, self._units_key())
            elif len(figures) == len(self._model.parts) > 1:
                yield self._cause(figure, f"{reason}, and so for every part", life, self._units_key())
            else:
                yield self._cause(figure, reason, life, f"parts.{figure.owner}.count")

    def _units_key(self) -> str:
        return "units" if self._model.fleets[0].name is None else "each fleet's units and usage"

    def _of_labour(self) -> Iterator[Cause]:
        for figure in self._differing("labour"):
            crews, ratio = self._crews_of(figure), self._ratios[figure.name]
            if abs(ratio / self._labour_ratio_from_failures(figure, crews) - 1) <= MATERIAL:
                continue
            reason = "Job times are too long, or hold waiting as well as hands-on work"
            if ratio > 1:
                reason = "Job times are too short, or work is missing or given to no crew"
            yield self._cause(figure, reason, *self._work_keys(figure))

    def _work_keys(self, figure: Figure) -> list[str]:
        crews = self._crews_of(figure)
        keys = [key for crew in crews for key in (*self._time_keys(crew), f"crews.{crew.name}.other_work")]
        return keys[: 2 * _MOST_KEYS]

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
        general = self._differing("outage", "operable", "outage_90")
        if all(figure.owner for figure in general):
            yield from map(self._of_fleet, general[:1])
            return
        for figure in general[:1]:
            stocks = ["each part's spares"] if self._model.shelves else []
            keys = [*self._crew_keys()[:_MOST_KEYS], *stocks, "each part's repair time"]
            if not self._history.failures:
                keys.append("its life")
            yield self._cause(figure, "Shifts, stock or a delay are not as stated, or a part is missing", *keys)

    def _of_fleet(self, figure: Figure) -> Cause:
        """Explain a fleet that differs while all fleets together agree."""
        keys = (f"fleets.{figure.owner}.{key}" for key in ("units", "usage", "parts", "travel"))
        return self._cause(figure, "This fleet fails or waits more, or less, than the others", *keys)

    def _outage_keys(self, part: str) -> list[str]:
        stem = names.owner("parts", part)
        if self._model.parts[part][0].exchange:
            return [f"{stem}.spares", f"{stem}.repair"]
        return [f"{stem}.repair"]
