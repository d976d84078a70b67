"""The page that goes with each result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from compare.report.pages.check import check_page, draft_page, figure_table
from compare.report.pages.comparison import comparison_page
from compare.report.pages.fit import fit_page
from compare.report.pages.page import Page
from compare.report.pages.plan import recommendation_page, simulation_page, solution_page, validation_page
from compare.report.pages.reproduction import reproduction_page
from compare.report.pages.study import study_page
from compare.report.pages.sweep import sweep_page
from compare.report.tables.files import file_tables
from compare.report.tables.yearly import yearly_table
from meandyn.results.result import Result

_PAGES: dict[str, Callable[[Any], Page]] = {
    "solve": solution_page,
    "simulate": simulation_page,
    "validate": validation_page,
    "staff": recommendation_page,
    "compare": comparison_page,
    "sweep": sweep_page,
    "study": study_page,
    "check": check_page,
    "draft": draft_page,
    "fit": fit_page,
    "reproduce": reproduction_page,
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
