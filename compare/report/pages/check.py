"""The page of a check, and of a draft."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from compare.analyses.checking import CAUSES_TOLD, Agreement, Check
from compare.analyses.drafting import Draft
from compare.history.bands import MATERIAL
from compare.history.estimates import PartEstimate
from compare.history.figures import Figure, by_importance
from compare.report.pages.page import Brief, Page, notes_in_brief
from compare.report.tables.table import Table
from compare.report.words.answers import Tone
from meandyn.results.metrics import figure, significant
from meandyn.results.words import capital

_TONES: dict[Agreement, Tone] = {"agrees": "good", "differs": "bad", "undecided": "unsure"}
_MOST_FIGURES = 40
# Of all tables together, so that the terminal's answer fits one screen.
_BRIEF_ROWS = 12


def check_page(result: Check) -> Page:
    method = (
        f"Check: {result.replications:,} simulated records, each as long as the history and measured as it was, "
        f"seed {result.options['seed']}."
    )
    reasons = [cause.text for cause in result.causes[CAUSES_TOLD:]]
    tone = "unsure" if result.cautions and result.verdict == "agrees" else _TONES[result.verdict]
    brief = _brief(result, [_figure_table(result.figures)])
    return Page(
        result.scenario.name, result.summary, brief, [figure_table(result)], [method], reasons=reasons, tone=tone
    )


def draft_page(result: Draft) -> Page:
    page, parts = check_page(result), result.files.parts
    has_crews = any(job.crew for part in parts.values() for job in part.jobs)
    header = ["Part", "Failures", "Life of one, h (95% range)", "Hands-on, h" if has_crews else "Outage, h"]
    if any(part.waits for part in parts.values()):
        header.append("Wait for parts, h")
    rows = []
    for name, part in sorted(parts.items(), key=lambda item: -item[1].failures):
        life = "as given" if name in result.files.given_lives else _life(part)
        rows.append([name, f"{part.failures:,}", life, *_times(part)][: len(header)])
    caption = "The scenario and its parts sheet have every range."
    estimates = Table("What was estimated", header, rows, caption)
    tested = _figure_table(result.figures[~(result.figures["fitted"] & result.figures["agrees"])])
    brief = _brief(result, [table for table in (estimates, tested) if table.rows])
    return replace(page, evidence=[estimates.first(_MOST_FIGURES), *page.evidence], brief=brief)


def _brief(result: Check, tables: list[Table]) -> Brief:
    history = result.scenario.history
    # An export is the last of a scenario's files to be read.
    columns = result.sources.outline()[-1:] if history and history.log else []
    shortened = [table.on_screen(_BRIEF_ROWS // len(tables)) for table in tables]
    # The export's own note says which period and which rows were taken, so it must not be the one that is cut.
    of_files = result.sources.remarks_by_file
    notes = [*of_files, *(note for note in notes_in_brief(result, result.notes) if note not in of_files)]
    return Brief(shortened, notes=notes, footnotes=columns)


def _life(part: PartEstimate) -> str:
    life, low, high = (figure(significant(hours, 3)) for hours in (part.life.mean, part.life.low, part.life.high))
    return f"{life} ({low} to {high})"


def _times(part: PartEstimate) -> list[str]:
    job = sum(job.share * job.time.mean for job in part.jobs)
    wait = sum(wait.mean for wait in part.waits)
    return [figure(significant(hours, 3)) if hours else "" for hours in (job, wait)]


def figure_table(result: Check) -> Table:
    return _figure_table(result.figures).first(_MOST_FIGURES)


def _figure_table(figures: pd.DataFrame) -> Table:
    rows = []
    for row in by_importance(figures).to_dict("records"):
        name = Figure(row["name"])
        observed, mean, low, high = (name.shown(row[column]) for column in ("observed", "mean", "low", "high"))
        rows.append([capital(name.words), observed, mean, f"{low.removesuffix(' h')} to {high}", _finding(row)])
    caption = (
        "By chance, one record in twenty falls outside a band. Such a figure is near enough, unless it is further out "
        f"than the number of figures explains, and over {MATERIAL:.0%} off."
    )
    if figures["fitted"].any():
        caption += " Fitted: an input was taken from it, so it is no evidence."
    header = ["", "History", "Model", "95% band of one record", ""]
    return Table("The model against the history", header, rows, caption)


def _finding(row: Mapping[Hashable, Any]) -> str:
    if not row["agrees"]:
        return "DIFFERS"
    if row["fitted"]:
        return "fitted"
    return "agrees" if row["low"] <= row["observed"] <= row["high"] else "near enough"
