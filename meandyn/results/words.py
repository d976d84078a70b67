"""Words for the names that programs read: metrics, states, staffing keys and methods. And money.

Each is as it stands inside a sentence. `capital` makes a label of one that begins with our words, not a user's.
"""

import re
from collections.abc import Collection, Sequence

from meandyn.errors import first_few
from meandyn.model import names
from meandyn.model.positions import Position
from meandyn.results.metrics import figure

METHOD_NAMES = {
    "formula": "formulas",
    "ode": "mean dynamics",
    "corrected": "corrected method",
    "kolmogorov": "Kolmogorov equations",
    "exponential": "simulation, exponential times",
    "simulation": "simulation",
}
CAUSE_NAMES = {
    "capacity": "limited capacity",
    "quasi_regularity": "chance queues",
    "distribution": "shape of the times",
}
_METRICS = {
    "operable": "units operable",
    "fully_working": "units fully working",
    "on_time": "chance of meeting the deadline",
    "enough_units": "time with enough units",
    "restored_in_time": "outages ended in time",
    "backorders": "slots waiting for a spare",
    "cost": "total cost",
    "cost.spares": "cost of spares",
    "cost.equipment": "cost of equipment",
    "cost.wages": "wages",
    "cost.repairs": "cost of repairs",
    "cost.trips": "cost of trips and shipping",
    "cost.downtime": "loss from units down",
    "cost.degraded": "loss from degraded units",
    names.LEAST_MARGIN: "weakest fleet's margin over its target",
}
_MEASURES = {
    "utilisation": "time busy for {}",
    "wait": "mean wait for {} or a spare, nights included",
    "removal_rate": "removals of {}",
    "fill_rate": "fill rate of {}",
}
_STATES = {
    "undetected": "failed, not yet noticed",
    "failed": "failed, still fitted",
    "empty": "slots left empty",
    "stock": "in stock",
    "at_sites": "in stock at the sites",
    "return": "on the way to the centre",
    "away": "away from the pool",
    "busy": "people busy",
    "repair": "in repair",
    "routes.scrap": "on order after scrap",
}
_KINDS = {"crews": "the crew", "parts": "the stock of", "pools": "the pool"}
_COUNTED = {"crews": "people", "parts": "spares", "pools": "pool"}


def capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def listed(things: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(things[:-1]), *things[-1:]]))


def metric_name(metric: str) -> str:
    fleet, name = names.split_metric(metric)
    if name.startswith(("crews.", "parts.")):
        owner, _, measure = name.partition(".")[2].rpartition(".")
        return _MEASURES[measure].format(owner)
    words = _METRICS.get(name, name.replace("_", " "))
    return words if fleet is None else f"{words} in {fleet}"


def state_name(state: str, owners: Collection[str]) -> str:
    """`owners` are the names of the parts, crews and pools, which may themselves hold dots."""
    if state.startswith((f"{names.UNITS}.", "fleets.")):
        return capital(metric_name(state.removeprefix(f"{names.UNITS}.")))
    owner, kind = _split(state, owners)
    if kind.startswith("upgraded."):
        owner, kind = f"{owner}, upgraded", kind.removeprefix("upgraded.")
    step = ""
    if numbered := re.fullmatch(r"(repair|routes\..+)\.(\d+)", kind):
        kind, step = numbered[1], f", step {int(numbered[2]) + 1}"
    return f"{owner}: {_STATES.get(kind, kind.replace('routes.', 'on the route ', 1))}{step}"


def key_name(key: str, owners: Collection[str]) -> str:
    """Any dotted key of a scenario. `owners` are the names of its parts, crews, pools, fleets and sites."""
    owner, rest = _split(key, owners)
    if rest.startswith("spares."):
        return f"{owner}: spares of {rest.removeprefix('spares.')}"
    words = "people on duty" if rest == "size" else re.sub("[._]", " ", rest.replace("routes.", "route ", 1))
    return f"{owner}: {words}" if owner else capital(words)


def _split(identifier: str, owners: Collection[str]) -> tuple[str, str]:
    """Whose it is, if anyone's, and the rest."""
    table, _, rest = identifier.partition(".")
    fitting = [owner for owner in owners if rest.startswith(f"{owner}.")]
    if table not in (*_KINDS, "fleets", "sites") or not fitting:
        return "", identifier
    owner = max(fitting, key=len)
    return owner, rest[len(owner) + 1 :]


def resource_words(key: str) -> str:
    """Such as "pump at north"."""
    _, name, site = names.split_staffing_key(key)
    return name if site is None else f"{name} at {site}"


def resource_name(key: str) -> str:
    """Such as "the stock of pump at north"."""
    return f"{_KINDS[names.split_staffing_key(key)[0]]} {resource_words(key)}"


def resource_label(key: str) -> str:
    """Such as "pump at north (spares)"."""
    return f"{resource_words(key)} ({_COUNTED[names.split_staffing_key(key)[0]]})"


def money(amount: float, currency: str) -> str:
    """A sign such as $ goes before the figure, and a code such as EUR after it."""
    if currency[-1:].isalpha():
        return f"{figure(amount)} {currency}"
    return f"{'-' if amount < 0 else ''}{currency}{figure(abs(amount))}"


def why_upgrade_stalls(positions: Sequence[Position]) -> str:
    """Say what to enlarge. An upgrade waits for its own crew, and also for the end of any repair of its part."""
    teams = dict.fromkeys(p.upgrade.task.crew for p in positions if p.upgrade and p.upgrade.task.crew)
    crews = " and ".join(sorted(crew.name for crew in teams)) or "it"
    reason = f"repairs leave {crews} no time for it; enlarge that crew"
    needed = [resource for p in positions for step in p.original.steps for resource in (step.crew, step.pool)]
    others = dict.fromkeys(resource.key for resource in needed if resource and resource not in teams)
    if not others:
        return reason
    return f"{reason}. If it has time, parts are stuck in repair; raise one of {first_few(list(others), 5)}"
