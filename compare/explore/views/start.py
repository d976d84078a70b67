"""The first screen: an example, a scenario file, or a work-order export."""

from nicegui import events, ui

import meandyn
from compare.explore.views.common import FIELD, button, error, following, heading, progress, remark, state_of
from compare.explore.workspace import Kind, Workspace
from meandyn import limits
from meandyn.errors import InputError

_FIRST_EXAMPLE = "small-depot"


def start_screen(workspace: Workspace) -> None:
    heading("How many people and spares does your fleet need?", 1)
    remark("Your files stay on this computer, and are never changed.")
    with ui.grid(columns=3).classes("w-full items-start"):
        with ui.card().props("flat bordered"):
            heading("From your work orders")
            _upload(workspace, "export", "Work-order export")
            _upload(workspace, "parts", "Parts sheet, if you have one")
            button("Read the export", workspace.read_export, is_main=True)
        with ui.card().props("flat bordered"):
            heading("From a scenario")
            _upload(workspace, "scenario", "Scenario, and the files that it names")
            button("Open the scenario", workspace.open_scenario, is_main=True)
        with ui.card().props("flat bordered"):
            heading("From an example")
            titles = {name: f"{name}: {meandyn.example(name).name}" for name in meandyn.example_names()}
            example = ui.select(titles, label="Example", value=_FIRST_EXAMPLE).props(FIELD).classes("w-full")
            button("Open the example", lambda: workspace.open_example(example.value), is_main=True)
    reading(workspace)
    if workspace.session:
        button(f"Back to {workspace.session.today.name}", lambda: workspace.go_to("session"))
        remark("Opening another scenario drops that one's changes and options.")
    if workspace.interview:
        button(f"Back to the questions on {workspace.interview.export.name}", lambda: workspace.go_to("questions"))


def reading(workspace: Workspace) -> None:
    """Show how the reading of the files is getting on, or why it has failed."""

    def draw() -> None:
        if workspace.job and workspace.job.is_running:
            progress(workspace.job)
        elif workspace.job:
            error(workspace.without_folders(workspace.job.error))

    following(lambda: state_of(workspace.job), draw)


def _upload(workspace: Workspace, kind: Kind, label: str) -> None:
    async def store(event: events.UploadEventArguments) -> None:
        message.text = ""
        try:
            workspace.store(kind, event.file.name, await event.file.read())
        except InputError as refusal:
            message.text = str(refusal)

    def refuse() -> None:
        message.text = f"A file may have up to {limits.TABLE_BYTES:,} bytes."

    def list_files() -> None:
        for path in workspace.uploads[kind]:
            ui.label(path.name).classes("break-all")
        if workspace.uploads[kind]:
            button("Remove", lambda: workspace.forget(kind)).props("size=sm")

    chooser = ui.upload(multiple=kind == "scenario", auto_upload=True, max_file_size=limits.TABLE_BYTES)
    chooser.on_upload(store).on_rejected(refuse).classes(f"hidden upload-{kind}")
    chooser.on("finish", chooser.reset, args=[])
    # The uploader's own button cannot be reached by keyboard, and a browser opens its dialog only within a click.
    picking = f"() => getElement({chooser.id}).$refs.qRef.pickFiles()"
    ui.button(label, icon="upload_file").props("no-caps outline").on("click", js_handler=picking)
    following(lambda: workspace.uploads[kind], list_files)
    message = error()
