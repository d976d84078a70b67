"""The main screen: the fields on the left, and on the right the result, the options, the search and the history."""

from nicegui import ui

from compare.analyses.recommendation import Recommendation
from compare.analyses.validation import Validation
from compare.explore.session import Search, Session
from compare.explore.views import common
from compare.explore.views.common import (
    FIELD,
    button,
    error,
    following,
    heading,
    outcome,
    refusing,
    remark,
    remember,
    state_of,
)
from compare.explore.views.fields import fields
from compare.explore.workspace import Workspace
from meandyn.sources import changes_in_brief

_RESULT, _OPTIONS, _PLAN, _HISTORY = "Result", "Options", "Cheapest plan", "Check against the history"
_PANE = "h-[calc(100vh-6rem)] overflow-y-auto no-wrap"


def session_screen(workspace: Workspace, session: Session) -> None:
    _header(workspace, session)
    with ui.row().classes("w-full no-wrap gap-6"):
        with ui.column().classes(f"w-[27rem] shrink-0 gap-2 pr-3 {_PANE}"):
            fields(session)
        with ui.column().classes(f"grow min-w-0 gap-0 {_PANE}"):
            _tabs(session)


def _header(workspace: Workspace, session: Session) -> None:
    def download() -> None:
        ui.download.content(session.scenario_file().encode(errors="replace"), "scenario.toml")

    with ui.row().classes("w-full items-center no-wrap"):
        heading(session.today.name, 1)
        message = error().classes("line-clamp-2")
        ui.space()
        with ui.row().classes("shrink-0"):
            button("Undo all changes", lambda: session.try_out({}))
            button("Download the scenario", refusing(download, message))
            button("Open another", lambda: workspace.go_to("start"))
    following(lambda: session.trial, lambda: _clear(message))


def _clear(message: ui.label) -> None:
    message.text = ""


def _tabs(session: Session) -> None:
    panels = {_RESULT: _result, _OPTIONS: _options, _PLAN: _plan}
    if session.draft:
        panels[_HISTORY] = _history
    with ui.tabs().props("no-caps dense align=left") as tabs:
        for name in panels:
            ui.tab(name)
    remember(tabs, session.view, "tab", _HISTORY if session.draft else _RESULT)
    with ui.tab_panels(tabs, value=tabs.value, animated=False).classes("w-full shrink-0"):
        for name, draw in panels.items():
            with ui.tab_panel(name).classes("px-0"):
                draw(session)


def _result(session: Session) -> None:
    def draw() -> None:
        trial = session.trial
        for message in trial.errors.values():
            error(message)
        found = None if trial.job.is_running or not trial.job.result else trial.job.result.result
        if isinstance(found, Validation) and found.verdict == "undecided" and not trial.precision:
            button("Simulate for longer", session.simulate_for_longer)
        outcome(trial.job, can_stop=False)
        if trial.figures and (trial.job.is_running or trial.job.error):
            common.table(trial.figures)

    following(lambda: (session.trial.figures, state_of(session.trial.job)), draw)


def _history(session: Session) -> None:
    assert session.draft is not None
    remark("This checks the scenario as it was drafted, whatever you have changed on the left.")
    remark(
        "If a number or shift that you gave was wrong, draft again: choose Open another, and go back to the questions."
    )
    common.result(session.draft)


def _options(session: Session) -> None:
    def keep() -> None:
        session.keep(name.value or "")
        name.value = ""

    def has_other_entries() -> bool:
        known = [{}, *(trial.entries for trial in session.kept.values())]
        return bool(session.kept) and session.trial.entries not in known

    def draw() -> None:
        for kept in session.kept:
            _kept_option(session, kept)
        if session.kept:
            button("Compare with today's", session.compare_options, is_main=True)
        if has_other_entries():
            remark("The changes on the left are not among these options. Keep them to have them compared.")
        if session.comparison:
            outcome(session.comparison)

    remark("Change the inputs, and keep them under a name. The fields then go back to today's, for the next option.")
    with ui.row().classes("items-center"):
        name = ui.input("Name of the option").props(FIELD)
        remember(name, session.view, "name", "")
        control = ui.button("Keep").props("no-caps outline")
    action = refusing(keep, error())
    control.on_click(action)
    name.on("keydown.enter", action)
    following(lambda: (list(session.kept), has_other_entries(), state_of(session.comparison)), draw)


def _kept_option(session: Session, name: str) -> None:
    trial = session.kept[name]
    with ui.row().classes("w-full items-center no-wrap"):
        with ui.column().classes("grow gap-0 min-w-0"):
            heading(name, 3)
            remark(changes_in_brief(session.changes_of(trial)))
        button("Enter again", lambda: session.try_out(trial.entries)).classes("shrink-0")
        button("Remove", lambda: session.remove(name))


def _plan(session: Session) -> None:
    def draw() -> None:
        if session.search:
            _search(session, session.search)

    def state() -> object:
        search = session.search
        return search and (state_of(search.job), search.entries == session.entries_to_search_with)

    remark("The search starts from today's people and spares, and takes the other inputs as they stand on the left.")
    control = ui.button("Find the cheapest plan").props("no-caps unelevated")
    control.on_click(refusing(session.find_plan, error()))
    following(state, draw)


def _search(session: Session, search: Search) -> None:
    if search.entries != session.entries_to_search_with:
        remark("The last search was for other inputs.")
        button("Go back to those inputs", lambda: session.try_out(search.entries))
        if search.job.is_running:
            common.progress(search.job)
        return
    found = search.job.result.result if search.job.result and not search.job.is_running else None
    if isinstance(found, Recommendation) and (plan := found.refined):
        button("Enter this plan", lambda: session.adopt(plan.staffing))
    outcome(search.job)
