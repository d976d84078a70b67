"""The `fit` command, with an option for each thing that a log can leave open."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import meandyn
from compare.cli.options import Output
from compare.cli.running import run


def fit(
    log: Annotated[Path, Argument(metavar="LOG", help="A CSV, TSV or xlsx table.", show_default=False)],
    output: Output,
    time: Annotated[str | None, Option(metavar="COLUMN", help="The durations.")] = None,
    failed: Annotated[
        str | None, Option(metavar="COLUMN", help="Yes or 1 if it ended; no or 0 if still running.")
    ] = None,
    start: Annotated[str | None, Option(metavar="COLUMN", help="When each began.")] = None,
    end: Annotated[str | None, Option(metavar="COLUMN", help="When each ended; empty if still open.")] = None,
    by: Annotated[str | None, Option(metavar="COLUMN", help="Fit each group by itself.")] = None,
    unit: Annotated[str | None, Option(help="Of plain durations; that of the header, or else hours.")] = None,
    dates: Annotated[str | None, Option(metavar="dmy|mdy", help="Day first or month first.")] = None,
    timezone: Annotated[str | None, Option(help="Of times with no offset, such as Europe/Berlin.")] = None,
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="When the log was taken; its last time by default.")
    ] = None,
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="Such as windows-1251.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook; the first by default.")] = None,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="List and leave out rows that cannot be used.")
    ] = False,
) -> None:
    """Distributions from a maintenance log."""
    run(meandyn.fit, **locals())
