"""The screens of questions on an uploaded export: how its columns are read, and the facts that it lacks."""

from nicegui import events, ui

from compare.explore.interview import Choice, Fact, Interview
from compare.explore.views.common import FIELD, button, error, following, heading, remark, state_of
from compare.explore.views.start import reading
from compare.explore.workspace import Workspace
from meandyn.records.questions import Answer
from meandyn.results.words import capital, key_name

_HINTS = {"days": "such as Mon-Fri, or Mon-Sun", "hours": "such as 07:00-15:30, or 00:00-24:00"}


def questions_screen(workspace: Workspace, interview: Interview) -> None:
    def draw() -> None:
        if interview.is_at_the_facts:
            heading("What the export cannot tell", 1)
            for fact in interview.facts.values():
                _fact(fact)
        else:
            heading("How are your files to be read?", 1)
            remark("Choose each answer from its list. The page then sets the options that the question names.")
            for choice in interview.choices:
                file = interview.parts if interview.parts and choice.is_of_the_sheet else interview.export
                _choice(choice, f"{file.name}: {workspace.without_folders(choice.question.text)}")

    def go_back() -> None:
        if interview.is_at_the_facts and interview.choices:
            interview.is_at_the_facts = False
            workspace.go_to("questions")
        else:
            workspace.go_to("start")

    with ui.column().classes("w-full max-w-3xl"):
        following(lambda: (interview.is_at_the_facts, state_of(workspace.job)), draw)
        with ui.row():
            button("Go on", workspace.submit_answers, is_main=True)
            button("Back", go_back)
        reading(workspace)


def _choice(choice: Choice, text: str) -> None:
    def pick(event: events.ValueChangeEventArguments[int | list[int]]) -> None:
        choice.picked = event.value if isinstance(event.value, list) else [event.value]

    question = choice.question
    ui.label(text).classes("mt-2")
    if question.choices:
        options = {place: _in_words(answer, question.column) for place, answer in enumerate(question.choices)}
        value = choice.picked if choice.takes_several else next(iter(choice.picked), None)
        label = question.column or capital(next(iter(question.choices[0])))
        select = ui.select(options, label=label, value=value, multiple=choice.takes_several, on_change=pick)
        select.props(FIELD).classes("w-96")


def _in_words(answer: Answer, column: str | None) -> str:
    """Word a choice as the question does: by its values alone, and by the column too if that is another one."""
    words = []
    for value in answer.values():
        if isinstance(value, dict):
            words += [role if [name] == [*value] == [column] else f"{name}: {role}" for name, role in value.items()]
        else:
            words += value if isinstance(value, list) else [value]
    return ", ".join(map(str, words))


def _fact(fact: Fact) -> None:
    owner = fact.input.key.partition(".")[2].removesuffix(".time").rpartition(".")[0]
    subject = key_name(fact.input.key, [owner])

    def field(name: str) -> None:
        def enter(event: events.ValueChangeEventArguments[str]) -> None:
            fact.texts = {**fact.texts, name: event.value or ""}

        label = f"{subject}, {name}" if name in _HINTS else subject
        box = ui.input(label, value=fact.texts[name], placeholder=_HINTS.get(name), on_change=enter)
        box.props(f"{FIELD} stack-label").classes("w-72")

    with ui.column().classes("gap-1"):
        remark(f"{capital(fact.input.label)}:")
        with ui.row():
            for name in fact.texts:
                field(name)
        error(fact.error)
