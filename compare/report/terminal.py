"""A result in the terminal: its tables and then the finding, or, for a brief page, the finding first."""

from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from compare.report.page import Brief, Decision, Page
from compare.report.pages import page_of
from compare.report.tables import Table
from meandyn.results.result import Result
from meandyn.writing import printable

_MOST_ROWS = 60
# Of the lines on how the numbers were obtained, the terminal has the first; for a search, also those on its plans.
_METHODS_OF_A_SEARCH = 4


def print_result(result: Result, console: Console, details: bool = False) -> None:
    page = page_of(result)
    if page.brief and details:
        _print_details(result, page, page.brief, console)
    elif page.brief:
        _print_briefly(result, page.brief, console)
    else:
        _print_in_full(result, page, console)


def _print_in_full(result: Result, page: Page, console: Console) -> None:
    console.print(_text(page.title, "bold underline"))
    for table in [*page.files, *page.evidence, *(page.plan or [])]:
        if table.rows and not table.detail:
            _print_table(table, console, words=table in page.files)
    console.print()
    for line in page.methods[: _METHODS_OF_A_SEARCH if result.command == "staff" else 1]:
        console.print(_text(line, "dim"), soft_wrap=True)
    for note in result.all_notes:
        console.print(_text(f"Note: {note}", "yellow"), soft_wrap=True)
    console.print()
    if page.decision:
        console.print(_text(page.decision.headline, "bold"), soft_wrap=True)
    _print_changes_and_cautions(result, console)
    if page.decision:
        _print_answers(page.decision, console)
    for reason in page.reasons:
        console.print(_text(reason), soft_wrap=True)
    console.print(_text(result.summary, "bold"), soft_wrap=True)


def _print_briefly(result: Result, brief: Brief, console: Console) -> None:
    soft_wrap = brief.width is None
    console.width = min(console.width, brief.width or console.width)
    console.print(_text(result.summary, "bold"), soft_wrap=soft_wrap)
    _print_changes_and_cautions(result, console, soft_wrap)
    for table in brief.tables:
        console.print()
        console.print(_grid(table, words=False, lines=None))
        if table.caption:
            console.print(_text(table.caption, "dim"), soft_wrap=soft_wrap)
    console.print()
    for reason in brief.reasons:
        console.print(_text(reason), soft_wrap=soft_wrap)
    for note in (*result.notes, *result.sources.remarks_by_file) if brief.notes is None else brief.notes:
        console.print(_text(f"Note: {note}", "yellow"), soft_wrap=soft_wrap)
    for line in brief.footnotes:
        console.print(_text(line, "dim"), soft_wrap=soft_wrap)


def _print_details(result: Result, page: Page, brief: Brief, console: Console) -> None:
    """Print the brief page with nothing cut short, and then the rest."""
    whole = replace(brief, reasons=page.reasons, notes=list(result.all_notes), footnotes=page.methods)
    _print_briefly(result, whole, console)
    for table in [*page.evidence, *page.files]:
        if table.rows:
            _print_table(table, console, words=table in page.files)


def _print_changes_and_cautions(result: Result, console: Console, soft_wrap: bool = True) -> None:
    for line in result.sources.changes_in_words:
        console.print(_text(line), soft_wrap=soft_wrap)
    for caution in result.cautions:
        console.print(_text(f"Caution: {caution}", "bold red"), soft_wrap=soft_wrap)


def _print_answers(decision: Decision, console: Console) -> None:
    for heading, answer in decision.answers.items():
        console.print(_text(f"{heading}: ", "bold") + _text(answer), soft_wrap=True)
    console.print()


def _grid(table: Table, words: bool, lines: box.Box | None = box.SIMPLE_HEAD) -> RichTable:
    grid = RichTable(box=lines, show_edge=False, pad_edge=False)
    for index, name in enumerate(table.header):
        grid.add_column(_text(name), justify="right" if index and not words else "left", overflow="fold")
    for row in table.rows[:_MOST_ROWS]:
        grid.add_row(*map(_text, row))
    if table.total:
        grid.add_row(*map(_text, table.total), style="bold")
    return grid


def _print_table(table: Table, console: Console, words: bool) -> None:
    console.print()
    console.print(_text(table.title, "bold"))
    console.print(_grid(table, words))
    if len(table.rows) > _MOST_ROWS:
        console.print(
            _text(f"... and {len(table.rows) - _MOST_ROWS:,} more rows; --out or --json gives them all.", "dim")
        )
    if table.caption:
        console.print(_text(table.caption, "dim"), soft_wrap=True)


def _text(text: str, style: str = "") -> Text:
    """As `Text`, a user's name is never read as markup."""
    return Text(printable(text), style=style)
