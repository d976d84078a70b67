"""What the user can say about a log."""

from meandyn.records.tables.table import TableOptions, Texts

NONE = "none"
ROLES = {
    "time": "duration",
    "start": "start",
    "end": "end",
    "start_clock": "time of day of the start",
    "end_clock": "time of day of the end",
    "last_good": "last seen working",
    "first_bad": "first seen failed",
    "failed": "ended or still running",
    "count": "number of units",
    "censored_count": "number of units still running",
    "entry": "entry into observation",
    "asset": "asset",
    "unit_column": "unit of time",
    "by": "group",
}
"""Each is an option that names a column, or else `none`. The words are what a result shows."""


class LogOptions(TableOptions):
    time: str | None = None
    start: str | None = None
    end: str | None = None
    start_clock: str | None = None
    end_clock: str | None = None
    last_good: str | None = None
    first_bad: str | None = None
    failed: str | None = None
    count: str | None = None
    censored_count: str | None = None
    entry: str | None = None
    asset: str | None = None
    unit_column: str | None = None
    by: str | None = None
    ended: Texts = ()
    running: Texts = ()
    where: Texts = ()
    unit: str | None = None
    dates: str | None = None
    timezone: str | None = None
    as_of: str | None = None
    skip_first_life: bool = False
    skip_bad_rows: bool = False


def option(role: str) -> str:
    return f"--{role.replace('_', '-')}"
