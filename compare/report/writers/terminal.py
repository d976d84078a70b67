"""A result in the terminal. The answer comes first, and then either one screen or the whole page."""

from collections.abc import Iterable, Iterator, Mapping

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from compare.report.pages import page_of
from compare.report.pages.page import Brief, Page
from compare.report.tables.table import Table
from meandyn.results.metrics import counted
from meandyn.results.result import Result
from meandyn.writing import printable

_SCREEN_LINES, _SCREEN_WIDTH = 30, 100
_MOST_ROWS = 60
# So many lines of notes are printed even on a screen that is full.
_LEAST_ROOM_FOR_NOTES = 3

Lines = Iterator[RenderableType]


class _Unbroken(Text):
    """A line that is to be pasted, so that only the terminal may fold it."""


def print_result(result: Result, console: Console, details: bool = False) -> None:
    page = page_of(result)
    lines = _whole_page(result, page) if details else _screen(result, page, console)
    for line in lines:
        if isinstance(line, _Unbroken):
            console.print(line, soft_wrap=True)
        elif isinstance(line, Text):
            console.print(*_wrapped(line, console), sep="\n")
        else:
            console.print(line, width=None if details or page.brief.is_whole else _SCREEN_WIDTH)


def _screen(result: Result, page: Page, console: Console) -> list[RenderableType]:
    """Notes fill what room is left, in their order. The last line says how many did not fit."""
    brief = page.brief
    above = [*_answer(result, page), *_body(brief), *_to_paste(brief.to_paste)]
    below = [_text(line, "dim") for line in brief.footnotes]
    notes = [_note(note) for note in page.unsaid(brief.notes)]
    taken = 0 if brief.is_whole else _height([*above, *below], console)
    room = max(_SCREEN_LINES - 1 - taken, _LEAST_ROOM_FOR_NOTES)
    count = len(notes[:_SCREEN_LINES])
    while count > 1 and _height(notes[:count], console) > room:
        count -= 1
    more = f", with {counted(len(notes) - count, 'more note')}" if count < len(notes) else ""
    return [*above, *notes[:count], *below, _text(f"--details prints the rest{more}.", "dim")]


def _answer(result: Result, page: Page) -> Lines:
    yield _text(page.headline, "bold")
    yield from map(_text, result.sources.changes_in_words)
    for caution in result.cautions:
        yield _text(f"Caution: {caution}", "bold red")


def _body(brief: Brief) -> Lines:
    for table in brief.tables:
        yield from _titled(table) if brief.is_whole else _table(table, Text(), lines=None)
    yield Text()
    yield from _answers(brief.answers)
    yield from map(_text, brief.reasons)


def _whole_page(result: Result, page: Page) -> Lines:
    yield from _answer(result, page)
    yield Text()
    yield from _answers(page.decision.answers if page.decision else {})
    yield from map(_text, page.reasons)
    yield from _to_paste(page.to_paste)
    yield from map(_note, page.unsaid(result.all_notes))
    for table in [*page.plan, *page.evidence, *page.files]:
        yield from _titled(table, words=table in page.files)
    yield Text()
    yield from (_text(line, "dim") for line in page.methods)


def _answers(answers: Mapping[str, str]) -> Lines:
    for heading, answer in answers.items():
        yield Text.assemble(_text(f"{heading}: ", "bold"), _text(answer))


def _to_paste(lines: Iterable[str]) -> Lines:
    return (_Unbroken(printable(line)) for line in lines)


def _note(note: str) -> Text:
    return _text(f"Note: {note}", "yellow")


def _titled(table: Table, words: bool = False) -> Lines:
    return _table(table, Text("\n") + _text(table.title, "bold"), box.SIMPLE_HEAD, words)


def _table(table: Table, heading: Text, lines: box.Box | None, words: bool = False) -> Lines:
    if not table.rows:
        return
    yield heading
    grid = RichTable(box=lines, show_edge=False, pad_edge=False)
    for index, name in enumerate(table.header):
        grid.add_column(_text(name), justify="right" if index and not words else "left", overflow="fold")
    for row in table.rows[:_MOST_ROWS]:
        grid.add_row(*map(_text, row))
    if table.total:
        grid.add_row(*map(_text, table.total), style="bold")
    yield grid
    if len(table.rows) > _MOST_ROWS:
        yield _text(f"... and {len(table.rows) - _MOST_ROWS:,} more rows; --out or --json gives them all.", "dim")
    if table.caption:
        yield _text(table.caption, "dim")


def _wrapped(text: Text, console: Console) -> list[Text]:
    lines = list(text.wrap(console, min(console.width, _SCREEN_WIDTH)))
    for line in lines:
        line.rstrip()
    return lines


def _height(lines: Iterable[RenderableType], console: Console) -> int:
    """Count at the full width, so that what is said does not depend on the size of the window."""
    options = console.options.update_width(_SCREEN_WIDTH)
    return sum(len(console.render_lines(line, options)) for line in lines)


def _text(text: str, style: str = "") -> Text:
    """As `Text`, a user's name is never read as markup."""
    return Text(printable(text), style=style)
