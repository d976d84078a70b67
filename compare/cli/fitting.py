"""The `fit` command, with an option for each thing that a log can leave open."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import meandyn
from compare.cli.options import Output
from compare.cli.running import run

_COLUMNS = "Columns: a header, or none"
_VALUES = "What the cells mean"


def _column(meaning: str) -> Any:
    return Option(metavar="COLUMN", help=meaning, rich_help_panel=_COLUMNS)


def _value(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning, rich_help_panel=_VALUES)


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="A CSV, TSV or xlsx table.", show_default=False)],
    output: Output,
    time: Annotated[str | None, _column("The durations; with --asset, each failure's date or reading.")] = None,
    start: Annotated[str | None, _column("When each began: a date or a reading.")] = None,
    end: Annotated[str | None, _column("When each ended; empty if still open.")] = None,
    start_clock: Annotated[str | None, _column("The time of day on the start's date.")] = None,
    end_clock: Annotated[str | None, _column("The time of day on the end's date.")] = None,
    last_good: Annotated[str | None, _column("The last inspection that it passed.")] = None,
    first_bad: Annotated[str | None, _column("The inspection that found it failed.")] = None,
    failed: Annotated[str | None, _column("Whether it ended: a flag, a status or a cause.")] = None,
    count: Annotated[str | None, _column("How many units the row stands for.")] = None,
    censored_count: Annotated[str | None, _column("How many more were last seen working then.")] = None,
    entry: Annotated[str | None, _column("The age, or date, at which observation began.")] = None,
    exposure: Annotated[str | None, _column("The total time of the row's units; --count is their failures.")] = None,
    order: Annotated[str | None, _column("Rows with the same order number are one job.")] = None,
    asset: Annotated[str | None, _column("Rows are failures of these; lives are the gaps.")] = None,
    unit_column: Annotated[str | None, _column("Each row's unit of time.")] = None,
    by: Annotated[str | None, _column("Fit each group by itself.")] = None,
    ended: Annotated[list[str] | None, _value("VALUES", "Those of --failed that mean ended.")] = None,
    running: Annotated[list[str] | None, _value("VALUES", "Those of --failed that mean still running.")] = None,
    unit: Annotated[str | None, _value("UNIT", "Of plain numbers; that of the header, or else hours.")] = None,
    dates: Annotated[str | None, _value("dmy|mdy|ymd", "Day, month or year first.")] = None,
    timezone: Annotated[str | None, _value("ZONE", "Of times with no offset, such as Europe/Berlin.")] = None,
    as_of: Annotated[str | None, _value("TIME", "When the log was taken; its last time by default.")] = None,
    decimal: Annotated[str | None, _value("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="Such as windows-1251.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook; the first by default.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUES", help="Only these rows, or with != all others. Repeatable.")
    ] = None,
    skip_first_life: Annotated[
        bool, Option("--skip-first-life", help="With --asset: the log does not go back to a reading of 0.")
    ] = False,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="List and leave out rows that cannot be used.")
    ] = False,
) -> None:
    """Distributions from a maintenance log."""
    run(meandyn.fit, **locals())
