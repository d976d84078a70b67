"""How each fleet stands against its own target, as a table."""

from collections.abc import Iterator, Mapping

import pandas as pd

from compare.judging.targets import percent
from compare.report.tables.table import Table, metric_cell, metric_label
from compare.report.words.outcomes import standing
from meandyn.model import names
from meandyn.results.metrics import in_words
from meandyn.scenario.schema import Scenario


def fleet_metrics(scenario: Scenario) -> list[str]:
    """Those on which any fleet has a target of its own; or else the availability."""
    bounded = [name for fleet in scenario.fleets.values() for name in fleet.target.bounds]
    return list(dict.fromkeys(bounded)) or ["fully_working" if scenario.target.fully_working else "operable"]


def fleet_table(scenario: Scenario, metrics: pd.DataFrame) -> Iterator[Table]:
    if len(scenario.fleets) < 2:
        return
    shown, rows = list(dict.fromkeys([*fleet_metrics(scenario), "operable"])), []
    for name, fleet in scenario.fleets.items():
        cells = [metric_cell(metrics, names.of_fleet(name, metric)) for metric in shown]
        rows.append([name, f"{fleet.units:,}", *cells, _own_targets(name, fleet.target.bounds, metrics, shown)])
    header = ["Fleet", "Units", *map(metric_label, shown), "Own target"]
    width = len(header) if any(row[-1] for row in rows) else -1
    yield Table("Fleet by fleet", header[:width], [row[:width] for row in rows])


def _own_targets(fleet: str, bounds: Mapping[str, float], metrics: pd.DataFrame, shown: list[str]) -> str:
    words = []
    for metric, bound in bounds.items():
        name = names.of_fleet(fleet, metric)
        stated = in_words(metric, percent(bound)) if len(shown) > 1 else percent(bound)
        words.append(f"{stated}: {standing(metrics, name, bound)}" if name in metrics.index else stated)
    return "; ".join(words)
