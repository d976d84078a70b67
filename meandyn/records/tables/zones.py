"""Time zones as logs and people write them. "UTC+2" is two hours ahead, though POSIX reads it as behind."""

import datetime as dt
import re

from dateutil import tz

from meandyn.errors import InputError, brief

_NAMES_BY_OFFSET = {
    -8: "PST",
    -7: "PDT MST",
    -6: "MDT CST",
    -5: "CDT EST",
    -4: "EDT",
    0: "Z UTC GMT WET",
    1: "BST WEST CET MEZ",
    2: "CEST MESZ EET",
    3: "EEST MSK",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_OFFSETS = {name: hours for hours, names in _NAMES_BY_OFFSET.items() for name in names.split()}
ZONE = r"(?P<zone>Z|UTC|ME?S?Z|MSK|[A-Z]{1,4}T)?\s*(?:(?P<sign>[+-])\s*(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"


def zone_named(name: str) -> dt.tzinfo:
    written = re.fullmatch(ZONE, name.strip(), re.IGNORECASE)
    if written and written["sign"]:
        if int(written["hours"]) < 23 and (zone := zone_in(written)):
            return zone
    elif re.fullmatch(r"[A-Za-z][\w/+-]*", name) and (zone := tz.gettz(name) or (written and zone_in(written))):
        return zone
    raise InputError(f"timezone: {brief(name)} is unknown; use one like UTC, +02:00 or Europe/Berlin")


def zone_in(match: re.Match[str]) -> dt.tzinfo | None:
    """From a match of ZONE. An offset goes before a name, as in "CET+01:00"."""
    if match["sign"]:
        offset = dt.timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        return dt.timezone(-offset if match["sign"] == "-" else offset)
    hours = _OFFSETS.get((match["zone"] or "").upper())
    return None if hours is None else dt.timezone(dt.timedelta(hours=hours))
