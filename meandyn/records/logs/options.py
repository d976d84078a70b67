"""What the user can say about a log."""

import re
import shlex

from meandyn.records.questions import Answer, Unanswered, ask
from meandyn.records.tables.columns import Column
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
    "exposure": "total time of all the row's units",
    "asset": "asset",
    "order": "order number",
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
    exposure: str | None = None
    asset: str | None = None
    order: str | None = None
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


def ask_role(text: str, role: str, *columns: Column) -> Unanswered:
    """Ask which of these columns has the role, if any has."""
    choices = [{role: column.name} for column in columns]
    return ask(text, *choices, {role: NONE}, column=columns[0].name)


def in_command(options: Answer) -> str:
    """Write options as they are typed after a command."""
    words = []
    for name, value in options.items():
        if value is True:
            words.append(option(name))
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            words += [option(name), quoted(each)]
    return " ".join(words)


def quoted(text: str) -> str:
    """Prefer double quotation marks, which Windows understands too."""
    if re.fullmatch(r"[\w./=+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!]|\\$', text) else f'"{text}"'
