"""Tables of text, and the wording of their cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from compare.judging.explanation import resource_words
from meandyn.model.names import split_staffing_key
from meandyn.results.metrics import is_share, show, show_change, show_range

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
    "cost",
)

# Of resources; with more, a table gives only the sums of people and spares.
MOST_COLUMNS = 6


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    detail: bool = False
    """Left to the report and the CSV files."""


def resource_label(key: str) -> str:
    table, *_ = split_staffing_key(key)
    return f"{resource_words(key)} ({ {'crews': 'people', 'parts': 'spares', 'pools': 'pool'}[table] })"


def key_label(keys: str) -> str:
    """The end of a swept key, which says the most."""
    first, *others = keys.split("+")
    return ".".join(first.removeprefix("parts.").removeprefix("crews.").split(".")[-3:]) + ("+" if others else "")


def metric_grid(
    columns: Mapping[str, pd.DataFrame], title: str = "Metrics", detail: bool = False, across: bool = False
) -> Table:
    """A row for each metric, or with `across` a column for each."""
    names = list(dict.fromkeys(name for table in reversed([*columns.values()]) for name in table.index))
    if not any(name.startswith("cost.") for name in names):
        names = [name for name in names if name != "cost"]
    if across:
        return Table(
            title,
            ["method", *names],
            [[label, *(metric_cell(table, name) for name in names)] for label, table in columns.items()],
        )
    return Table(
        title,
        ["metric", *columns],
        [[name, *(metric_cell(table, name) for table in columns.values())] for name in names],
        detail=detail,
    )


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
