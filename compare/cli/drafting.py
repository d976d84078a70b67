"""The `draft` command. In a terminal it asks for the facts that no export holds."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import compare
from compare.cli.options import Effort, Output
from compare.cli.progress import progress_paused
from compare.cli.running import plain_errors, run
from compare.cli.streams import tell
from meandyn.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from meandyn.records.questions import Question

_FILE = "How the export is read"


def _reading(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning, rich_help_panel=_FILE)


def draft(
    export: Annotated[
        Path, Argument(metavar="EXPORT", help="A table with a row for each work order.", show_default=False)
    ],
    output: Output,
    effort: Effort,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="units, and each crew's size, shift and wage. Repeatable."),
    ] = None,
    parts: Annotated[Path | None, Option(metavar="SHEET", help="Counts, stock, prices and turnarounds.")] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="Draft from before it, and check against after.")] = None,
    failures: Annotated[list[str] | None, _reading("VALUES", "The types or statuses that mean a failure.")] = None,
    ignore: Annotated[list[str] | None, _reading("VALUES", "The types or statuses to leave out.")] = None,
    column: Annotated[list[str] | None, _reading("HEADER=ROLE", "What a column is. Repeatable.")] = None,
    dates: Annotated[str | None, _reading("dmy|mdy|ymd", "Day, month or year first.")] = None,
    timezone: Annotated[str | None, _reading("ZONE", "Of times with no offset, such as Europe/Berlin.")] = None,
    decimal: Annotated[str | None, _reading("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _reading("NAME", "Such as windows-1251.")] = None,
    sheet: Annotated[str | None, _reading("NAME", "Of a workbook; the first by default.")] = None,
) -> None:
    """A first scenario from a work-order export, checked against it."""
    from compare.cli.arguments import parse_changes, parse_columns
    from compare.history.facts import lesser_facts
    from meandyn.records.sheets.names import Spellings
    from meandyn.scenario.keys import nested

    with plain_errors():
        facts, columns = parse_changes(changes or []), parse_columns(column or [])
    reading: dict[str, Any] = {
        "dates": dates,
        "timezone": timezone,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    kinds: dict[str, Any] = {"failures": failures or (), "ignore": ignore or ()}
    in_a_terminal = sys.stdin is not None and sys.stdin.isatty() and not output.as_json
    answer = _ask_for_facts if in_a_terminal else None
    if in_a_terminal:
        with plain_errors():
            given = nested(facts)
            _ask_for_facts(lesser_facts(Spellings.of(given, "crews").names, given), {"changes": facts})
    run(
        compare.draft,
        output,
        None,
        effort,
        answer,
        export=export,
        changes=facts,
        parts=parts,
        until=until,
        columns=columns,
        **kinds,
        **reading,
    )
    if not output.out and not output.as_json:
        tell("Nothing was written. Give --out DIR to get the scenario and its parts sheet.")


def _ask_for_facts(questions: "Sequence[Question]", arguments: dict[str, Any]) -> bool:
    """Add the user's answers to the changes. Questions on how to read a file are left to the line to paste."""
    if not all(question.missing_key for question in questions):
        return False
    texts = {key: question.text for question in questions if (key := question.missing_key)}
    with progress_paused():
        for key, text in texts.items():
            arguments["changes"][key] = _sound_answer(key, text.replace(" is missing:", ","))
    return True


def _sound_answer(key: str, text: str) -> Any:
    """Ask until the answer can be read, so that one slip does not lose the answers before it."""
    from compare.history.facts import require_sound
    from meandyn.records.loading import parse_value

    while True:
        if key.endswith(".shift"):
            days = typer.prompt(f"{key}, its days on duty, such as Mon-Fri or Mon-Sun", err=True)
            hours = typer.prompt(f"{key}, its hours on duty, such as 07:00-15:30 or 00:00-24:00", err=True)
            answer = {"days": days, "hours": hours}
        else:
            answer = parse_value(typer.prompt(text, err=True))
        try:
            require_sound(key, answer)
        except InputError as error:
            tell(f"Error: {error}")
        else:
            return answer
