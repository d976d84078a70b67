"""The fields in which a planner changes the scenario."""

from collections.abc import Callable

from nicegui import events, ui

from compare.explore.inputs import SPREADS, VALUE, CountInput, Group, Input, TimeInput
from compare.explore.session import Session
from compare.explore.views.common import FIELD, SECONDS_BETWEEN_LOOKS, error, following, heading, remember

_LABELS = {"days": "Days", "hours": "Hours", "cv": "Spread (cv)", "shape": "Shape"}
# Of more crews or parts than this, one is picked from a list.
_MOST_AT_ONCE = 3
# A slider reaches twice the number, and so many more.
_HEADROOM = 5

Refresh = Callable[[], None]


def fields(session: Session) -> None:
    for group in session.groups:
        heading(group.title)
        if len(group.members) > _MOST_AT_ONCE:
            _picked_member(session, group)
            continue
        for name, inputs in group.members.items():
            if name:
                heading(name, 3)
            _inputs(session, inputs)


def _picked_member(session: Session, group: Group) -> None:
    names = list(group.members)
    picker = ui.select(names, label=f"Choose one of {len(names):,}", with_input=True).props(FIELD).classes("w-full")
    remember(picker, session.view, group.title, names[0])
    following(lambda: picker.value, lambda: _inputs(session, group.members.get(picker.value, [])))


def _inputs(session: Session, inputs: list[Input]) -> None:
    """The fields follow the session, which a search's plan, a kept option or another window may change."""
    refreshes = [refresh for each in inputs for refresh in _input(session, each)]

    def look() -> None:
        for refresh in refreshes:
            refresh()

    look()
    ui.timer(SECONDS_BETWEEN_LOOKS, look)


def _input(session: Session, each: Input) -> list[Refresh]:
    with ui.column().classes("w-full gap-1") as place:
        place.props["data-key"] = each.key
        with ui.row().classes("w-full items-center no-wrap gap-2"):
            if isinstance(each, TimeInput):
                refreshes = _time(session, each)
            elif isinstance(each, CountInput):
                refreshes = [_text(session, each, VALUE, each.label), _slider(session, each)]
            else:
                refreshes = [_text(session, each, name, _LABELS.get(name, each.label)) for name in each.initial]
        message = error()

    def show_error() -> None:
        message.text = session.trial.errors.get(each.key, "")

    return [*refreshes, show_error]


def _text(
    session: Session, each: Input, name: str, label: str, is_wanted: Callable[[], bool] = lambda: True
) -> Refresh:
    def enter(event: events.ValueChangeEventArguments[str]) -> None:
        session.enter(each.key, name, event.value or "")

    box = ui.input(label, value=session.texts(each.key)[name], on_change=enter)
    box.props(f"{FIELD} stack-label").classes("flex-1 min-w-0")
    if isinstance(each, CountInput) and not each.initial[VALUE]:
        box.props["placeholder"] = "as the formulas say"

    def refresh() -> None:
        box.value = session.texts(each.key)[name]
        box.visible = is_wanted()

    return refresh


def _slider(session: Session, each: Input) -> Refresh:
    def number() -> int:
        text = session.texts(each.key)[VALUE].strip()
        return int(text) if text.isdecimal() and len(text) < 10 else 0

    def move() -> None:
        if slider.value != number():
            session.enter(each.key, VALUE, str(slider.value))

    slider = ui.slider(min=0, max=2 * number() + _HEADROOM, value=number(), on_change=move).classes("flex-1 px-2")
    slider.props["aria-label"] = f"{each.label}, slider"

    def refresh() -> None:
        if number() > slider.props["max"]:
            slider.props["max"] = number() + _HEADROOM
        slider.value = number()
        slider.visible = bool(session.texts(each.key)[VALUE].strip())

    return refresh


def _time(session: Session, each: TimeInput) -> list[Refresh]:
    def dist() -> str:
        return session.texts(each.key)["dist"]

    def spread(name: str) -> Refresh:
        return _text(session, each, name, _LABELS[name], lambda: SPREADS.get(dist()) == name)

    mean = _text(session, each, "mean", each.label)
    select = ui.select(list(dict.fromkeys([each.initial["dist"], *SPREADS])), label="Distribution", value=dist())
    select.on_value_change(lambda event: session.enter(each.key, "dist", event.value))
    select.props(FIELD).classes("w-32")

    def refresh() -> None:
        select.value = dist()

    return [mean, refresh, spread("cv"), spread("shape")]
