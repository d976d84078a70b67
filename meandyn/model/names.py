"""Every public name that is built from a user's own: staffing keys, states, metrics and random streams.

Programs read these names, and a stream's name decides its numbers, so none may change.
"""

from typing import Literal

Table = Literal["crews", "parts", "pools"]
StateKind = Literal[
    "operable", "fully_working", "working", "undetected", "failed", "empty",
    "stock", "at_sites", "return", "away", "busy"
]  # fmt: skip
Measure = Literal["utilisation", "wait", "removal_rate", "fill_rate", "failures", "outage", "labour"]
Purpose = Literal[
    "life", "first_life", "first_delay", "detect", "miss", "alarm", "route", "overhaul",
    "replace", "upgrade", "turnaround", "shipping", "return", "other_work", "other_work.arrival",
    "emergency", "emergency.replace"
]  # fmt: skip

UNITS = "units"
# In a history, in place of the name of a part or a crew: all of them together.
ALL = "*"
# With only fleets' targets, the leading metric: by how much the fleet that is worst off clears its bound.
LEAST_MARGIN = "least_margin"


def owner(table: Table, name: str) -> str:
    """The stem of the names that belong to one crew, part or pool."""
    return f"{table}.{name}"


def of_fleet(fleet: str | None, name: str) -> str:
    """The name of a metric, state or stream for one fleet alone."""
    return name if fleet is None else f"fleets.{fleet}.{name}"


def split_metric(metric: str) -> tuple[str | None, str]:
    """The fleet that it is about, if one, and the name that it has for all units."""
    if not metric.startswith("fleets."):
        return None, metric
    fleet, _, name = metric.removeprefix("fleets.").rpartition(".")
    return fleet, name


def bare(metric: str) -> str:
    return split_metric(metric)[1]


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


def staffing_key(table: Table, name: str, site: str | None = None) -> str:
    if site is not None:
        return f"sites.{site}.spares.{name}"
    return f"{table}.{name}.{'size' if table == 'crews' else 'spares'}"


def split_staffing_key(key: str) -> tuple[str, str, str | None]:
    """The table, the name and the site. Names may themselves hold dots."""
    table, rest = key.split(".", 1)
    if table == "sites":
        site, part = rest.split(".spares.", 1)
        return "parts", part, site
    return table, rest.rsplit(".", 1)[0], None


def figure(table: Table, name: str, measure: Measure) -> str:
    """Name a figure of a history, such as "parts.pump.failures", or "failures" for all parts together."""
    return measure if name == ALL else metric(owner(table, name), measure)
