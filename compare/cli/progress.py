"""The one progress bar of a command. It starts before the libraries load, and ends as the result is printed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

# A process has one terminal, and so one bar.
_BAR = Progress(
    SpinnerColumn(),
    TimeElapsedColumn(),
    BarColumn(),
    TextColumn("{task.description}", markup=False),
    TaskProgressColumn(),
    console=Console(stderr=True),
    transient=True,
    redirect_stdout=False,
)
_TASK = _BAR.add_task("", total=None)


def with_progress_bar(command: Callable[..., None]) -> Callable[..., None]:
    """Show the bar while the command runs, if standard error is a terminal."""

    @wraps(command)
    def showing(**arguments: Any) -> None:
        _BAR.disable = not _BAR.console.is_terminal
        _BAR.reset(_TASK)
        show_progress("Starting")
        _BAR.start()
        try:
            command(**arguments)
        finally:
            end_progress()

    return showing


def show_progress(task: str, done: int = 0, total: int = 0) -> None:
    """Name the stage, and show how far it has come if its total is known."""
    # `Progress.update` would stop the clock at the end of the first stage.
    (shown,) = _BAR.tasks
    shown.description, shown.completed, shown.total = task, done, total or None


def end_progress() -> None:
    """Take the bar off the screen, to make way for the result."""
    if _BAR.live.is_started:
        _BAR.stop()


@contextmanager
def progress_paused() -> Iterator[None]:
    """Make way for questions to the user."""
    was_shown = _BAR.live.is_started
    end_progress()
    yield
    if was_shown:
        _BAR.start()
