"""The pieces that several screens use: parts that follow the state, progress, errors, tables and results."""

from base64 import b64encode
from collections.abc import Callable
from typing import Any

from nicegui import run, ui
from nicegui.elements.mixins.value_element import ValueElement

from compare.explore.jobs import Job
from compare.explore.outputs import PLOTS, Shown, saved_file
from compare.report.tables.table import Table
from meandyn.errors import InputError
from meandyn.results.result import Result

SECONDS_BETWEEN_LOOKS = 0.05
FIELD = "dense outlined hide-bottom-space"
_ROWS_ON_A_PAGE = 20
_BANNERS = {
    "good": "border-emerald-600 bg-emerald-50",
    "unsure": "border-amber-600 bg-amber-50",
    "bad": "border-red-700 bg-red-50",
    None: "border-gray-400 bg-gray-100",
}
_FILES = {"Report": "report.html", "Workbook": "report.xlsx"}


def following(state: Callable[[], object], draw: Callable[[], None]) -> None:
    """Draw something now, and again whenever the state that it shows is another."""
    seen = state()
    with ui.column().classes("w-full gap-3") as place:
        draw()

    def look() -> None:
        nonlocal seen
        if (now := state()) != seen:
            seen = now
            with place.clear():
                draw()

    ui.timer(SECONDS_BETWEEN_LOOKS, look)


def remember(element: ValueElement[Any], memory: dict[str, Any], name: str, default: str) -> None:
    """Let an element keep its value when the page is reloaded."""
    element.value = memory.get(name) or default
    element.on_value_change(lambda event: memory.update({name: event.value}))


def state_of(job: Job[Any] | None) -> object:
    return job, job and job.is_running


def heading(text: str, level: int = 2) -> None:
    ui.label(text).props(f"role=heading aria-level={level}").classes("font-semibold " + "text-lg" * (level < 3))


def remark(text: str) -> None:
    ui.label(text).classes("text-sm text-gray-600")


def error(text: str = "") -> ui.label:
    return ui.label(text).props("role=alert").classes("text-red-800 whitespace-pre-wrap empty:hidden")


def button(text: str, action: Callable[[], Any], is_main: bool = False) -> ui.button:
    return ui.button(text, on_click=action).props("no-caps " + ("unelevated" if is_main else "outline"))


def refusing(action: Callable[[], None], message: ui.label) -> Callable[[], None]:
    """Wrap an action, so that bad input puts its error into the message."""

    def act() -> None:
        message.text = ""
        try:
            action()
        except InputError as refusal:
            message.text = str(refusal)

    return act


def progress(job: Job[Any], can_stop: bool = True) -> None:
    with ui.row().classes("w-full items-center no-wrap"):
        ui.spinner()
        label = ui.label().props("role=status").classes("grow")
        if can_stop:
            button("Stop", job.stop)

    def look() -> None:
        count = f": {job.done:,} of {job.total:,}" if job.total else f": {job.done:,} so far" if job.done else ""
        label.text = "Stopping" if job.is_stopped else f"{job.task}{count}"

    ui.timer(5 * SECONDS_BETWEEN_LOOKS, look)


def outcome(job: Job[Any], can_stop: bool = True) -> None:
    """Show a job's progress, and then its error or its result."""
    if job.is_running:
        progress(job, can_stop)
    elif job.error:
        error(job.error)
    elif job.result:
        result(job.result)


def table(content: Table) -> None:
    if not content.rows:
        return
    rows = [*content.rows, *([content.total] if content.total else ())]
    columns = [
        {"name": f"c{place}", "field": f"c{place}", "label": name, "align": "right" if place else "left"}
        for place, name in enumerate(content.header)
    ]
    cells = [{"id": number} | {f"c{place}": cell for place, cell in enumerate(row)} for number, row in enumerate(rows)]
    pages = _ROWS_ON_A_PAGE if len(rows) > _ROWS_ON_A_PAGE else None
    if content.title:
        heading(content.title, 3)
    ui.table(columns=columns, rows=cells, pagination=pages).props("dense flat bordered wrap-cells").classes("w-full")
    if content.caption:
        remark(content.caption)


def result(shown: Shown) -> None:
    """Lay a result out as the terminal does, with the plots after its first screen and the rest folded away."""
    page, found = shown.page, shown.result
    ui.label(page.headline).classes(f"verdict w-full p-3 border-l-4 font-semibold {_BANNERS[page.tone]}")
    for caution in found.cautions:
        error(f"Caution: {caution}")
    for sentence in found.sources.changes_in_words:
        remark(sentence)
    for content in page.brief.tables:
        table(content)
    _answers(page.decision.answers if page.decision else page.brief.answers)
    for reason in page.brief.reasons:
        ui.label(reason)
    for picture in shown.pictures:
        image = ui.element("img").classes("w-full max-w-3xl")
        image.props["src"] = f"data:image/svg+xml;base64,{b64encode(picture.svg).decode()}"
        image.props["alt"] = PLOTS[picture.name]
    for note in [*page.unsaid(page.brief.notes), *shown.plot_notes, *page.brief.footnotes]:
        remark(note)
    _downloads(found)
    with ui.expansion("All tables").classes("w-full"):
        for content in [*page.plan, *page.evidence, *page.files]:
            table(content)


def _answers(answers: dict[str, str]) -> None:
    with ui.grid(columns="max-content 1fr").classes("gap-x-4 gap-y-1"):
        for subject, answer in answers.items():
            ui.label(subject).classes("font-semibold")
            ui.label(answer)


def _downloads(found: Result) -> None:
    with ui.row():
        for label, name in _FILES.items():
            _download(found, f"Download the {label.lower()}", name)


def _download(found: Result, label: str, name: str) -> None:
    async def fetch() -> None:
        client = ui.context.client
        control.props("loading")
        try:
            content = await run.io_bound(saved_file, found, name)
        except InputError as refusal:
            message.text = str(refusal)
        else:
            client.download(content or b"", f"{found.command}-{name}")
        control.props(remove="loading")

    control, message = button(label, fetch), error()
