"""The page of a check, and of a draft."""

from dataclasses import replace

from compare.analyses.checking import CAUSES_TOLD, Agreement, Check
from compare.analyses.drafting import Draft
from compare.history.bands import MATERIAL
from compare.history.estimates import PartEstimate
from compare.history.figures import Figure
from compare.report.page import Page, Tone
from compare.report.tables import Table
from meandyn.results.metrics import figure, significant
from meandyn.results.words import capital

_TONES: dict[Agreement, Tone] = {"agrees": "good", "differs": "bad", "undecided": "unsure"}
_MOST_FIGURES = 40


def check_page(result: Check) -> Page:
    method = (
        f"Check: {result.replications:,} simulated records, each as long as the history and measured as it was, "
        f"seed {result.options['seed']}."
    )
    reasons = [cause.text for cause in result.causes[CAUSES_TOLD:]]
    tone = "unsure" if result.cautions and result.verdict == "agrees" else _TONES[result.verdict]
    return Page(result.scenario.name, None, [figure_table(result)], [method], reasons, tone=tone)


def draft_page(result: Draft) -> Page:
    page, parts = check_page(result), result.files.parts
    has_crews = any(job.crew for part in parts.values() for job in part.jobs)
    times = ["Hands-on time (h)", "Wait for parts (h)"] if has_crews else ["Outage (h)"]
    header = ["Part", "Failures", "Life of one (h)", *times]
    rows = [[name, f"{part.failures:,}", *_estimates(part)][: len(header)] for name, part in parts.items()]
    caption = "In brackets is the 95% range of the life. The scenario and its parts sheet have every range."
    table = Table("What was estimated", header, rows, caption).first(_MOST_FIGURES)
    return replace(page, evidence=[table, *page.evidence])


def _estimates(part: PartEstimate) -> list[str]:
    life, low, high = (figure(significant(hours, 3)) for hours in (part.life.mean, part.life.low, part.life.high))
    job = sum(job.share * job.time.mean for job in part.jobs)
    wait = sum(wait.mean for wait in (part.wait_before, part.wait_after) if wait)
    return [f"{life} ({low} to {high})", *(figure(significant(hours, 3)) if hours else "" for hours in (job, wait))]


def figure_table(result: Check) -> Table:
    """List the figures, those that differ first."""
    rows = []
    for row in result.figures.sort_values("agrees", kind="stable").to_dict("records"):
        name = Figure(row["name"])
        observed, mean, low, high = (name.shown(row[column]) for column in ("observed", "mean", "low", "high"))
        finding = "DIFFERS" if not row["agrees"] else "fitted" if row["fitted"] else "agrees"
        rows.append([capital(name.words), observed, mean, f"{low.removesuffix(' h')} to {high}", finding])
    caption = (
        "By chance, one record in twenty falls outside a band. A figure differs if it is further out than the number "
        f"of figures explains, and over {MATERIAL:.0%} off."
    )
    if result.figures["fitted"].any():
        caption += " Fitted: an input was taken from it, so it is no evidence."
    header = ["", "History", "Model", "95% band of one record", ""]
    return Table("The model against the history", header, rows, caption).first(_MOST_FIGURES)
