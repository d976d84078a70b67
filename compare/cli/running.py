"""What every command does around its function: load, show progress, print, save and exit."""

import json
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console

from compare.cli.options import Effort, Output, Source
from compare.cli.progress import end_progress, show_progress
from compare.cli.streams import OutputFailed, tell
from compare.interruption import Interrupted, Unfinished
from compare.report.writers.folder import require_usable
from compare.report.writers.rescue import rescue
from meandyn.errors import InputError, MethodUnavailable, UpgradeStalls

if TYPE_CHECKING:
    from meandyn.results.result import Result
    from meandyn.scenario.schema import Scenario

# Puts questions to the user and adds the answers to the arguments, or says that it cannot.
Answerer = Callable[[Any, dict[str, Any]], bool]

BAD_INPUT, NO_PLAN, INTERRUPTED = 2, 3, 130
_PIPE_WIDTH = 120


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not getattr(record, "in_result", False):
            tell(record.getMessage())


@contextmanager
def plain_errors(as_json: bool = False) -> Iterator[None]:
    """Remarks and errors go to standard error, as plain lines. With `as_json`, questions are printed as data too."""
    for name in ("meandyn", "sim"):
        logging.getLogger(name).handlers = [_ToStandardError()]
    # It logs a traceback for each fault of a cluster that the runner then puts into words.
    logging.getLogger("distributed.client").disabled = True
    try:
        yield
    except InputError as error:
        tell(f"Error: {error}")
        if as_json and hasattr(error, "to_dict"):
            print(json.dumps({"format": 1, **error.to_dict()}))
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None


def run(
    function: Callable[..., "Result"],
    output: Output,
    source: Source | None = None,
    effort: Effort | None = None,
    answer: Answerer | None = None,
    inputs: Sequence[Path] = (),
    **arguments: Any,
) -> None:
    """Call a public function: with the scenario if there is a source, and the options if there is an effort."""
    status = 0
    with plain_errors(output.as_json):
        if output.out:
            require_usable(output.out)
        try:
            result = _until_answered(function, source, effort, answer, arguments)
        except Interrupted as interruption:
            result, status = interruption.partial, INTERRUPTED
        except Unfinished as error:
            tell(f"Error: {error}")
            result, status = error.partial, BAD_INPUT
        kept = [*inputs, *(value for value in arguments.values() if isinstance(value, Path))]
        if source:
            kept += files_behind(getattr(result, "scenario", None), source.file)
        _deliver(result, output, kept)
    if status or getattr(result, "status", "confirmed") != "confirmed":
        raise typer.Exit(status or NO_PLAN)


def _until_answered(
    function: Callable[..., "Result"],
    source: Source | None,
    effort: Effort | None,
    answer: Answerer | None,
    arguments: dict[str, Any],
) -> "Result":
    from meandyn.records.questions import Unanswered

    while True:
        try:
            options = _options(function, source, effort) | {"progress": show_progress} if effort else {}
            return _call(function, source, arguments | options)
        except Unanswered as error:
            if answer is None or not answer(error.questions, arguments):
                raise


def files_behind(scenario: "Scenario | None", file: Path) -> list[Path]:
    """List a scenario's file and its sheets, such as the fits that an earlier command wrote into the same folder."""
    from meandyn.records.tables.text import beside
    from meandyn.sources import sources_of

    readings = sources_of(scenario).files if scenario else ()
    return [file, *(beside(file.parent, reading.file) for reading in readings)]


def _call(function: Callable[..., "Result"], source: Source | None, arguments: dict[str, Any]) -> "Result":
    from compare.cli.arguments import parse_changes_in_order
    from meandyn.records.loading import load_scenario

    if source is None:
        show_progress("Working")
        return function(**arguments)
    show_progress("Reading the scenario")
    scenario = load_scenario(source.file, parse_changes_in_order(source.changes or []))
    show_progress("Working")
    try:
        return function(scenario, **arguments)
    except (MethodUnavailable, UpgradeStalls) as error:
        raise InputError(f"{source.file}: {error}") from None


def _options(function: Callable[..., "Result"], source: Source | None, effort: Effort) -> dict[str, Any]:
    """A saved result of the same command is run again as it was, but for the options given now."""
    from meandyn.records.loading import saved_options

    given = {name: value for name, value in vars(effort).items() if value is not None}
    return (saved_options(source.file, function.__name__) if source else {}) | given


def _deliver(result: "Result", output: Output, inputs: list[Path]) -> None:
    """Saved first, so that the finding is the last thing on the screen; printed even if saving fails."""
    errors = []
    try:
        if output.out:
            show_progress("Writing the report")
            _save(result, output.out, inputs)
    except InputError as error:
        errors.append(str(error))
    finally:
        end_progress()
        try:
            _print(result, output.as_json, output.details)
        except OutputFailed as error:
            errors.append(str(error))
            if not output.out and not error.reader_left:
                errors.append(rescue({"result.json": _json(result).encode()}))
    if errors:
        raise InputError("\n".join(errors))


def _save(result: "Result", folder: Path, inputs: list[Path]) -> None:
    from compare.report.writers.saving import save_beside_inputs

    paths = save_beside_inputs(result, folder, inputs)
    tell(f"Wrote {paths[0]} and {len(paths) - 1} files beside it.")


def _print(result: "Result", as_json: bool, details: bool) -> None:
    if as_json:
        print(_json(result))
    else:
        from compare.report.writers.terminal import print_result

        print_result(result, Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False), details)


def _json(result: "Result") -> str:
    return json.dumps(result.to_dict(), allow_nan=False)
