"""The page of a fit."""

from dataclasses import replace

import pandas as pd

from compare.report.pages.page import Brief, Page, notes_in_brief
from compare.report.tables.table import Table, cell
from compare.report.words.time_units import HOURS, TimeUnit, unit_named
from meandyn.records.fitting import Fit
from meandyn.results.words import capital

_SCREEN_ROWS, _SCREEN_LINES_TO_PASTE = 12, 5


def fit_page(result: Fit) -> Page:
    grouped = None not in result.samples
    group = ["group"] if grouped else []

    def rows(table: pd.DataFrame, names: list[str], numbers: list[str]) -> list[list[str]]:
        return [
            [*(str(row[name]) for name in group + names), *(cell("", row[name]) for name in numbers)]
            for _, row in table.iterrows()
        ]

    bests = result.fits.groupby("group", sort=False).head(1) if grouped else result.fits.head(1)
    evidence = [
        Table(
            "The sample",
            [*group, "ended", "censored", "mean of the ended, h"],
            rows(result.groups, [], ["ended", "censored", "mean_of_ended"]),
            "In that mean, a failure between two inspections counts at their middle." if _inspected(result) else "",
        ),
        Table(
            "Fits: the one to paste, then the others by AIC",
            [*group, "dist", "mean, h", "low", "high", "log-likelihood", "AIC"],
            rows(result.fits, ["dist"], ["mean", "low", "high", "log_likelihood", "aic"]),
            "Low and high are the range: a 95% interval for the true mean.",
        ),
        Table(
            "Parameters",
            [*group, "dist", "parameter", "value", "low", "high"],
            rows(result.parameters, ["dist", "parameter"], ["value", "low", "high"]),
            "Times are in hours.",
            detail=grouped,
        ),
        Table(
            "All fits, as lines",
            [*group, "line"],
            rows(result.fits, ["line"], []),
            "Only the first was checked against the log's own mean and spread.",
            detail=True,
        ),
    ]
    methods = [
        (
            f"Maximum likelihood with {_allowances(result)}, ranked by AIC. Intervals are 95%, "
            "from the profile likelihood; the triangular's are rough. That of the mean allows for every family "
            "that fits nearly as well as the best. If every duration is known in full, the line to paste has "
            "their average instead, with a range that assumes no family. An empirical line lists equally likely "
            "values, in hours."
        )
    ]
    lines = [f"{row.get('group', 'To paste')}: {row['line']}" for _, row in bests.iterrows()]
    return Page(result.log, result.summary, _brief(result, bests, lines), evidence, methods, to_paste=lines)


def _brief(result: Fit, bests: pd.DataFrame, lines: list[str]) -> Brief:
    """The lines to paste of many groups are left to the details."""
    # What concerns the whole log, such as rows left out, comes before what concerns one group.
    of_a_group = tuple(f"{group}: " for group in result.samples)
    notes = notes_in_brief(result, sorted(result.notes, key=lambda note: note.startswith(of_a_group)))
    brief = Brief([_means(result, bests)], notes=notes, footnotes=result.sources.outline())
    if len(lines) > _SCREEN_LINES_TO_PASTE:
        return replace(brief, reasons=["--out writes each group's line to paste into a parts sheet."])
    return replace(brief, to_paste=lines)


def _means(result: Fit, bests: pd.DataFrame) -> Table:
    """Give each group's offered fit, or every fit of a log without groups, in the log's own unit."""
    unit, fits = _unit_of_the_log(result), bests if "group" in bests else result.fits
    columns = {}
    if "group" in fits:
        counts = result.groups.set_index("group").loc[fits["group"]]
        columns["Group"] = list(fits["group"])
        for name in ("ended", "censored"):
            if counts[name].any():
                columns[capital(name)] = [f"{count:,}" for count in counts[name]]
    columns["Shape"] = list(fits["dist"])
    columns["Mean"] = [unit.show(mean) for mean in fits["mean"]]
    columns["95% range"] = [f"{unit.figure(low)} to {unit.show(high)}" for low, high in fits[["low", "high"]].values]
    return Table("", list(columns), [list(row) for row in zip(*columns.values(), strict=True)]).on_screen(_SCREEN_ROWS)


def _unit_of_the_log(result: Fit) -> TimeUnit:
    units = {unit_named(use.unit) for reading in result.readings for use in reading.columns if use.unit}
    return units.pop() if len(units) == 1 else HOURS


def _inspected(result: Fit) -> bool:
    return any(sample.windows.counts.size for sample in result.samples.values())


def _allowances(result: Fit) -> str:
    censoring = "interval and right-censoring" if _inspected(result) else "right-censoring"
    late = any(sample.entered.counts.size for sample in result.samples.values())
    return f"{censoring} and late entry" if late else censoring
