"""An export's orders under a scenario's names, and the history that they add up to."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from meandyn.errors import InputError, brief, suggest, warn
from meandyn.model import names
from meandyn.records.history.export import Export, in_words
from meandyn.records.history.patterns import bunching, drift
from meandyn.records.logs.rows import BLANK
from meandyn.records.sheets.catalogue import some
from meandyn.records.sheets.names import Spellings
from meandyn.results.metrics import counted
from meandyn.results.outages import Failures, Integers, measure, units_down_over_time
from meandyn.scenario.sections import Description
from meandyn.sources import Reading

OTHER = "other"
"""A part of this name stands for every part of the export that the scenario does not name."""

_MUCH = 0.15


@dataclass(frozen=True)
class Summary:
    """What an export says of the fleet that a scenario describes."""

    export: Export
    scenario: Description

    @cached_property
    def parts(self) -> list[str]:
        """The parts whose failures the export tells apart."""
        if "part" in self.export.orders or len(self.scenario.parts) == 1:
            return list(self.scenario.parts)
        return [names.ALL]

    @cached_property
    def fleets(self) -> list[str]:
        return list(self.scenario.fleets) if "fleet" in self.export.orders and len(self.scenario.fleets) > 1 else []

    @cached_property
    def failure_orders(self) -> pd.DataFrame:
        return self.export.orders[self.export.orders["is_failure"]]

    @cached_property
    def failures(self) -> Failures:
        orders, export = self.failure_orders, self.export
        times = orders.reindex(columns=["opened", "started", "closed"]) - export.start
        started = times["started"].where(times["started"] < export.period)
        closed = times["closed"].fillna(export.period).clip(upper=export.period)
        hours = (column.to_numpy(dtype=float) for column in (times["opened"], started, closed))
        return Failures(self._part_numbers(), self._fleet_numbers(), self._asset_numbers(), *hours)

    def _part_numbers(self) -> Integers:
        if "part" not in self.failure_orders:
            return np.zeros(len(self.failure_orders), dtype=np.int64)
        numbers = _numbers(self.failure_orders["part"], self.parts)
        return np.where(numbers < 0, self.parts.index(OTHER), numbers) if OTHER in self.parts else numbers

    def _fleet_numbers(self) -> Integers:
        if not self.fleets:
            return np.zeros(len(self.failure_orders), dtype=np.int64)
        numbers = _numbers(self.failure_orders["fleet"], self.fleets)
        if (numbers < 0).any():
            order = self.failure_orders.iloc[int(numbers.argmin())]
            raise InputError(
                f"row {order['row']}: unknown fleet {brief(order['fleet'])}; {suggest(order['fleet'], self.fleets)}"
            )
        return numbers

    def _asset_numbers(self) -> Integers:
        """An order that names no asset overlaps no other."""
        own = np.arange(len(self.failure_orders))
        if "asset" not in self.failure_orders:
            return own
        assets = self.failure_orders["asset"]
        numbers = self._fleet_numbers() * len(assets.cat.categories) + assets.cat.codes.to_numpy(dtype=np.int64)
        return np.where(assets == BLANK, numbers.max(initial=0) + 1 + own, numbers)

    @cached_property
    def labour(self) -> pd.DataFrame:
        """Each order's `hours`, and the scenario's `crew` that did it: ALL if the export does not tell them apart."""
        orders, crews = self.export.orders, list(self.scenario.crews)
        if "labour" not in orders or not crews:
            return pd.DataFrame({"hours": [], "crew": [], "is_failure": []}).astype({"is_failure": bool})
        crew = pd.Series(crews[0] if len(crews) == 1 else names.ALL, index=orders.index, dtype=object)
        if "crew" in orders and (numbers := _numbers(orders["crew"], crews)).max() >= 0:
            # An order with no crew named goes to the crew that has the most.
            numbers = np.where(orders["crew"] == BLANK, np.bincount(numbers[numbers >= 0]).argmax(), numbers)
            crew[:] = np.array([*crews, None], dtype=object)[numbers]
        return pd.DataFrame({"hours": _with_gaps_filled(orders), "crew": crew, "is_failure": orders["is_failure"]})

    def history(self) -> dict[str, Any]:
        """Give the keys of the scenario's `history`."""
        export, orders = self.export, self.export.orders
        figures = measure(self.failures, self.parts, self.fleets, export.period)
        counts = {part: figures.pop(names.figure("parts", part, "failures")) for part in self.parts}
        if "closed" not in orders:
            figures = {"wait": figures["wait"]}
        hours, crews = self.labour["hours"], self.labour["crew"]
        log = {
            "figures": {name: value for name, value in figures.items() if not np.isnan(value)},
            "other_labour": hours.where(~self.labour["is_failure"], 0.0).groupby(crews).sum().to_dict(),
            "units_down": units_down_over_time(self.failures, export.period).round(4).tolist() * ("closed" in orders),
            "begins": export.begins,
            "whole_days": export.whole_days,
            "by_asset": "asset" in orders,
        }
        return {"period": export.period, "failures": counts, "labour": hours.groupby(crews).sum().to_dict(), "log": log}

    def reading(self) -> Reading:
        """Say how the export was read, and pass on the remarks on it."""
        reading = self.export.reading
        for note in (self._extent(), *self.export.notes, *self._gaps(), *self._patterns()):
            warn(reading.file, note)
        return replace(reading, cautions=(*reading.cautions, *self._cautions()))

    def _extent(self) -> str:
        export, failures = self.export, len(self.failure_orders)
        sentence = (
            f"From {in_words(export.start)} to {in_words(export.end)} there are {counted(failures, 'failure')} "
            f"and {counted(len(export.orders) - failures, 'other order')}."
        )
        if "asset" in export.orders:
            sentence += (
                f" {self._assets:,} assets appear, and the scenario has {counted(self.scenario.total_units, 'unit')}."
            )
        return sentence

    @cached_property
    def _assets(self) -> int:
        orders = self.export.orders
        if "asset" not in orders:
            return 0
        return len(
            orders.loc[orders["asset"] != BLANK, ["asset", "fleet"] if self.fleets else ["asset"]].drop_duplicates()
        )

    def _gaps(self) -> Iterator[str]:
        orders = self.export.orders
        if (unknown := self.failures.part < 0).any():
            parts = self.failure_orders["part"][unknown].unique().tolist()
            yield f"The scenario lacks the parts of {counted(unknown.sum(), 'failure')}: {some(parts)}."
        if len(self.labour) and (foreign := self.labour["crew"].isna()).any():
            crews = orders["crew"][foreign].unique().tolist()
            yield f"The labour of crews that the scenario lacks is left out: {some(crews)}."
        if len(self.labour) and (filled := int((self.labour["hours"].notna() & orders["labour"].isna()).sum())):
            yield f"The average labour of its kind stands in for a blank in {counted(filled, 'order')}."
        if "closed" in orders and (running := int(self.failure_orders["closed"].isna().sum())):
            yield f"With no end logged, the outage still runs for {counted(running, 'failure')}."
        if "closed" in orders and any(not part.essential or part.needed for part in self.scenario.parts.values()):
            yield "In the check, a unit counts as down while any failure on it is open, even one that it can run with."

    def _patterns(self) -> Iterator[str]:
        orders, fleets = self.failure_orders, self.scenario.fleets
        if "asset" in orders and self.fleets:
            for number, name in enumerate(self.fleets):
                own = orders[(self.failures.fleet == number) & (orders["asset"] != BLANK)]
                yield from bunching(own, fleets[name].units, f" in {name}")
        elif "asset" in orders and len(fleets) < 2:
            yield from bunching(orders[orders["asset"] != BLANK], self.scenario.total_units, "")
        yield from drift(orders, self.export)

    def _cautions(self) -> Iterator[str]:
        if self._assets > (1 + _MUCH) * self.scenario.total_units:
            yield (
                f"{self._assets:,} assets appear, far more than the scenario's {self.scenario.total_units:,} units. "
                "Mend `units`, or take the orders of other equipment out of the export."
            )
        if (unknown := (self.failures.part < 0).sum()) > _MUCH * len(self.failure_orders):
            yield (
                f"{unknown / len(self.failure_orders):.0%} of the failures are of parts that the scenario lacks. "
                f'Add them, or a part named "{OTHER}" that stands for them all.'
            )
        if "labour" not in self.export.orders and not any(self._crews_at_work()):
            yield (
                "The export has no labour, so each outage is a plain delay with no crew. "
                "Nothing follows from this scenario about how many people are needed."
            )

    def _crews_at_work(self) -> Iterator[str | None]:
        for part in self.scenario.parts.values():
            yield part.replace.crew if part.replace else None
            yield from (step.crew for route in part.all_routes.values() for step in route.steps)


def _numbers(column: "pd.Series[Any]", known: Collection[str]) -> Integers:
    """Give each cell's place among the known names, in any letter case, or else -1."""
    spellings, places = Spellings(known), {name: place for place, name in enumerate(known)}
    of_names = [places.get(spellings.find(name) or "", -1) for name in column.cat.categories]
    return np.array(of_names, dtype=np.int64)[column.cat.codes.to_numpy()]


def _with_gaps_filled(orders: pd.DataFrame) -> "pd.Series[float]":
    """A finished order with no labour entered took the average of its kind. One that is still open has none yet."""
    usual = orders.groupby("is_failure")["labour"].transform("mean")
    if "closed" in orders:
        usual = usual.where(orders["closed"].notna())
    return orders["labour"].fillna(usual)
