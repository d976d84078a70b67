"""What the user can say about a work-order export."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from meandyn.records.tables.table import TableOptions, Texts

ROLES = {
    "order": "order number",
    "asset": "asset",
    "part": "part",
    "type": "type of order",
    "status": "status",
    "opened": "when it was opened",
    "started": "when work started",
    "closed": "when it was closed",
    "opened time": "time of day of the opening",
    "started time": "time of day of the start",
    "closed time": "time of day of the closing",
    "outage": "length of the outage",
    "labour": "labour, in person-hours",
    "crew": "crew",
    "fleet": "fleet",
}
"""What a column can be. The words are what a result shows."""

# TOML reads a date without quotation marks as a date.
_Date = Annotated[str, BeforeValidator(str)]
# Python cannot spell a field named `from`.
_FROM: dict[str, Any] = {"from": (_Date | None, Field(None, description="The start of the period."))}
_From: Any = create_model("From", __base__=TableOptions, **_FROM)


class HistoryFile(_From):  # type: ignore[misc]
    """A table with a row for each work order."""

    path: str
    columns: dict[str, str] = Field(default_factory=dict)
    """What a column means, by its header: a role such as "opened", or "none"."""
    to: _Date | None = None
    """The end of the period. A date without a time includes that day."""
    failures: Texts = ()
    """The values of the type or status column that mean a failure."""
    ignore: Texts = ()
    """Those of orders to leave out."""
    dates: str | None = None
    timezone: str | None = None
