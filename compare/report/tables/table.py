"""Tables of text, and the wording of their cells."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from meandyn.model.names import LEAST_MARGIN, split_metric
from meandyn.results.metrics import TRACE, is_share, show, show_change, show_range
from meandyn.results.words import capital, key_name, metric_name
from meandyn.scenario.keys import keys_together
from meandyn.scenario.schema import Scenario

HEADLINE = (
    "operable",
    "fully_working",
    "upgrade_time",
    "on_time",
    "recovery_time",
    "readiness",
    "mission_success",
    "enough_units",
    "restored_in_time",
    "fill_rate",
    LEAST_MARGIN,
    "cost",
)

AT_THE_CENTRE = "Spares with no site named are those at the centre."
# Of resources; with more, a table gives only the sums of people and spares.
MOST_COLUMNS = 6
MOST_INPUTS = 12
# Of the metrics in the appendix: about two printed pages.
_MOST_METRICS = 80


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    detail: bool = False
    """Left to the report's appendix."""
    total: list[str] | None = None
    short: "Table | None" = None
    """What the first page shows of a long table. The whole then goes to the appendix."""
    upright: bool = False
    """Whether the header's names stand on end, over many narrow columns."""

    def first(self, count: int) -> "Table":
        if len(self.rows) <= count:
            return self
        rest = f"These are the first {count} of {len(self.rows):,} rows; the workbook and the CSV files have them all."
        return replace(self, rows=self.rows[:count], caption=f"{self.caption} {rest}".strip())

    def on_screen(self, count: int) -> "Table":
        """Keep the first rows, without the caption. A line that stood for one row would save nothing."""
        rest = len(self.rows) - count
        if rest <= 1:
            return replace(self, caption="")
        return replace(self, rows=self.rows[:count], caption=f"... and {rest:,} more.")


def owners_in(scenario: Scenario) -> list[str]:
    return [*scenario.parts, *scenario.crews, *scenario.pools, *scenario.fleets, *scenario.sites]


def key_label(keys: str, scenario: Scenario) -> str:
    """A swept key, or the first of several that move together."""
    first, *others = keys_together(keys)
    words = key_name(first, owners_in(scenario))
    return f"{words} (and {len(others)} more)" if others else words


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def metric_label(metric: str, currency: str = "") -> str:
    return with_unit(capital(metric_name(metric)), currency if metric.partition(".")[0] == "cost" else "")


def metric_grid(title: str, columns: Mapping[str, pd.DataFrame], metrics: list[str], currency: str) -> Table:
    """A row for each metric."""
    rows = [[metric_label(name, currency), *(metric_cell(t, name) for t in columns.values())] for name in metrics]
    return Table(title, ["", *columns], rows)


def metrics_in(*tables: pd.DataFrame) -> list[str]:
    """Those of all units first, and single fleets' last. Without prices there is no cost to show."""
    found = list(dict.fromkeys(name for table in reversed(tables) for name in table.index))
    if not any(name.startswith("cost.") for name in found):
        found = [name for name in found if name != "cost"]
    return sorted(found, key=lambda name: (split_metric(name)[0] is not None, name.startswith(("crews.", "parts."))))


def without_twin(metrics: list[str], tables: Iterable[pd.DataFrame], wanted: Collection[str]) -> list[str]:
    """With no auxiliary part, units operable and units fully working are one figure. Keep the one that is wanted."""
    twins = ["fully_working", "operable"]
    means = [table["mean"].reindex(twins) for table in tables]
    if not set(twins) <= set(metrics) or any(abs(mean.diff().iloc[-1]) > TRACE for mean in means):
        return metrics
    unwanted = [name for name in twins if name not in wanted]
    return [name for name in metrics if name not in unwanted[:1]]


def all_metrics(columns: Mapping[str, pd.DataFrame], currency: str) -> Table:
    """For the appendix, which also gives the name that each has in the JSON and CSV files."""
    metrics = metrics_in(*columns.values())
    grid = metric_grid("All figures", columns, metrics, currency)
    rows = [[*row, name] for row, name in zip(grid.rows, metrics, strict=True)]
    return replace(grid, header=[*grid.header, "Name in the files"], rows=rows, detail=True).first(_MOST_METRICS)


def ends_of(row: "pd.Series[Any]", stem: str) -> dict[str, float]:
    return {"mean": row[stem], "low": row[f"{stem}_low"], "high": row[f"{stem}_high"]}


def cell(metric: str, value: float, signed: bool = False) -> str:
    return "" if pd.isna(value) else (show_change if signed else show)(metric, value)


def metric_cell(table: pd.DataFrame | None, metric: str) -> str:
    return ranged(metric, table.loc[metric]) if table is not None and metric in table.index else ""


def ranged(metric: str, ends: Any, signed: bool = False) -> str:
    """The mean, then its interval where it has one."""
    if pd.isna(ends.get("low")) or ends["high"] - ends["low"] <= 1e-9 * max(abs(ends["mean"]), is_share(metric)):
        return cell(metric, ends["mean"], signed)
    return "{} ({} to {})".format(*show_range(metric, ends["mean"], ends["low"], ends["high"], signed))
