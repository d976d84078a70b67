"""Every public name that is built from a user's own: staffing keys, states, metrics and random streams.

Programs read these names, and a stream's name decides its numbers, so none may change.
"""

from typing import Literal

Table = Literal["crews", "parts", "pools"]
StateKind = Literal["operable", "fully_working", "working", "undetected", "failed", "empty", "stock", "away", "busy"]
Measure = Literal["utilisation", "wait", "removal_rate", "fill_rate"]
Purpose = Literal[
    "life", "first_life", "first_delay", "detect", "miss", "alarm", "route", "overhaul",
    "replace", "upgrade", "turnaround"
]  # fmt: skip

UNITS = "units"


def owner(table: Table, name: str) -> str:
    """The stem of the names that belong to one crew, part or pool."""
    return f"{table}.{name}"


def upgraded(stem: str) -> str:
    return f"{stem}.upgraded"


def step(stem: str, route: str, place: int, steps: int) -> str:
    """Both the state of the parts at a repair step, and the stream of its times."""
    name = f"{stem}.repair" if route == "repair" else f"{stem}.routes.{route}"
    return f"{name}.{place}" if steps > 1 else name


def state(stem: str, kind: StateKind) -> str:
    return f"{stem}.{kind}"


def stream(stem: str, purpose: Purpose) -> str:
    return f"{stem}.{purpose}"


def metric(stem: str, measure: Measure) -> str:
    return f"{stem}.{measure}"


def cost_metric(component: str) -> str:
    return f"cost.{component}"


def staffing_key(table: Table, name: str) -> str:
    return f"{table}.{name}.{'size' if table == 'crews' else 'spares'}"


def split_staffing_key(key: str) -> tuple[str, str, str]:
    """The table, the name and the field. The name may itself hold dots."""
    table, rest = key.split(".", 1)
    name, field = rest.rsplit(".", 1)
    return table, name, field
