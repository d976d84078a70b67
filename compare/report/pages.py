"""The page that goes with each result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from compare.report import plan_pages, survey_pages
from compare.report.check_page import check_page, draft_page, figure_table
from compare.report.comparison_page import comparison_page
from compare.report.file_tables import file_tables
from compare.report.fit_page import fit_page
from compare.report.page import Page
from compare.report.yearly_table import yearly_table
from meandyn.results.result import Result

_PAGES: dict[str, Callable[[Any], Page]] = {
    "solve": plan_pages.solution_page,
    "simulate": plan_pages.simulation_page,
    "validate": plan_pages.validation_page,
    "staff": plan_pages.recommendation_page,
    "compare": comparison_page,
    "sweep": survey_pages.sweep_page,
    "study": survey_pages.study_page,
    "check": check_page,
    "draft": draft_page,
    "fit": fit_page,
    "reproduce": survey_pages.reproduction_page,
}


def page_of(result: Result) -> Page:
    page = replace(_PAGES[result.command](result), files=file_tables(result.sources))
    if checked := getattr(result, "check", None):
        page = replace(page, evidence=[figure_table(checked), *page.evidence])
    if result.yearly and (scenario := getattr(result, "scenario", None)):
        currency = scenario.costs.currency
        footnotes = [result.yearly.in_words(currency), *page.brief.footnotes]
        page = replace(page, brief=replace(page.brief, footnotes=footnotes))
        # A comparison has a year for each of its options.
        if result.command != "compare":
            page = replace(page, evidence=[yearly_table(result.yearly, currency), *page.evidence])
    return page
