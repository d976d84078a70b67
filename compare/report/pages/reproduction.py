"""The page of the published figures."""

from typing import Any

import pandas as pd

from compare.analyses.reproduction import Reproduction
from compare.report.pages.page import Page, page_of_tables
from compare.report.tables.table import (
    Table,
)
from compare.report.words.methods import INTERVALS, effort_in_words
from meandyn.results.metrics import figure, significant


def reproduction_page(result: Reproduction) -> Page:
    tables = []
    for model, rows in result.rows.groupby("model", sort=False):
        remarks = list(dict.fromkeys([*("Inferred: " + rows["inferred"].dropna() + "."), *rows["remark"].dropna()]))
        cells = []
        for _, row in rows.iterrows():
            marks = [
                str(n)
                for n, remark in enumerate(remarks, start=1)
                if remark in (f"Inferred: {row['inferred']}.", row["remark"])
            ]
            numbers = [
                f"{round(row[name], 6):.6g}" if pd.notna(row[name]) else ""
                for name in ("printed", "recomputed", "mean_dynamics")
            ]
            simulated = f"{row['simulation']:.4g} ± {_half_width(row)}" if pd.notna(row["simulation"]) else ""
            cells.append(
                [
                    row["figure"],
                    *numbers,
                    simulated,
                    {True: "yes", False: "NO"}.get(row["reproduces"], ""),
                    ", ".join(marks),
                ]
            )
        header = ["Figure", "Printed", "Recomputed", "Mean dynamics", "Simulation", "Reproduces", "See"]
        tables.append(
            Table(
                f"The {model} model",
                header,
                cells,
                " ".join(f"({n}) {remark}" for n, remark in enumerate(remarks, start=1)),
            )
        )
    return page_of_tables(result, "The five published models", tables, [effort_in_words(result.options), INTERVALS])


def _half_width(row: "pd.Series[Any]") -> str:
    return figure(significant((row["high"] - row["low"]) / 2, 2))
