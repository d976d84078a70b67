"""What every command does around its function: load, show progress, print, save and exit."""

import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from compare.cli.options import Effort, Output, Source
from compare.interruption import Interrupted
from compare.report.folder import require_usable
from meandyn.errors import InputError, MethodUnavailable, UpgradeStalls
from meandyn.writing import printable

if TYPE_CHECKING:
    from meandyn.results.result import Result

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130
_PIPE_WIDTH = 120


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def tell(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        tell(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def run(
    function: Callable[..., "Result"],
    output: Output,
    source: Source | None = None,
    effort: Effort | None = None,
    **arguments: Any,
) -> None:
    """Call a public function: with the scenario if there is a source, and the options if there is an effort."""
    for name in ("meandyn", "sim"):
        logging.getLogger(name).handlers = [_ToStandardError()]
    status = 0
    with plain_errors():
        if output.out:
            require_usable(output.out)
        try:
            with _progress() as progress:
                if effort:
                    arguments |= _options(function, source, effort) | {"progress": progress}
                result = _call(function, source, arguments)
        except Interrupted as interruption:
            result, status = interruption.partial, INTERRUPTED
        _deliver(result, output)
    if status or getattr(result, "status", "confirmed") != "confirmed":
        raise typer.Exit(status or NO_PLAN)


def _call(function: Callable[..., "Result"], source: Source | None, arguments: dict[str, Any]) -> "Result":
    from compare.cli.arguments import parse_changes
    from meandyn.records.loading import load_scenario

    if source is None:
        return function(**arguments)
    scenario = load_scenario(source.file, parse_changes(source.changes or []))
    try:
        return function(scenario, **arguments)
    except (MethodUnavailable, UpgradeStalls) as error:
        raise InputError(f"{source.file}: {error}") from None


def _options(function: Callable[..., "Result"], source: Source | None, effort: Effort) -> dict[str, Any]:
    """A saved result of the same command is run again as it was, but for the options given now."""
    from meandyn.records.loading import saved_options

    given = {name: value for name, value in vars(effort).items() if value is not None}
    return (saved_options(source.file, function.__name__) if source else {}) | given


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int], None]]:
    console = Console(stderr=True)
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        current = bar.add_task("Working", total=None)

        def update(task: str, done: int, total: int) -> None:
            nonlocal current
            if task != bar.tasks[0].description:
                bar.remove_task(current)
                current = bar.add_task(task, total=total or None)
            bar.update(current, completed=done, total=total or None)

        yield update


def _deliver(result: "Result", output: Output) -> None:
    # Saved first, so that the finding is the last thing on the screen; printed even if saving fails.
    try:
        if output.out:
            _save(result, output.out)
    finally:
        if output.as_json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        else:
            from compare.report.terminal import print_result

            print_result(result, Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False))


def _save(result: "Result", folder: Path) -> None:
    from compare.report.saving import save

    paths = save(result, folder)
    tell(f"Wrote {paths[0]} and {len(paths) - 1} files beside it.")
    for path in paths:
        if "-" in path.stem:
            tell(
                f"Wrote {path.name}, because its usual name is taken by a file "
                "that meandyn did not write, or that was edited."
            )
