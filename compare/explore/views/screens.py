"""The page as a whole: it shows whichever screen the workspace is at."""

from nicegui import ui

from compare.explore.views.common import following
from compare.explore.views.questions import questions_screen
from compare.explore.views.results import session_screen
from compare.explore.views.start import start_screen
from compare.explore.workspace import Workspace


def screens(workspace: Workspace) -> None:
    ui.colors(primary="#0a5a8c")

    def draw() -> None:
        if workspace.screen == "session" and workspace.session:
            session_screen(workspace, workspace.session)
        elif workspace.screen == "questions" and workspace.interview:
            questions_screen(workspace, workspace.interview)
        else:
            start_screen(workspace)

    following(lambda: (workspace.screen, workspace.session, workspace.interview), draw)
