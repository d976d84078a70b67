"""The names of the states that every method counts, and of the totals that it gathers."""

from dataclasses import dataclass

from meandyn.scenario.schema import Scenario, versions


@dataclass(frozen=True)
class State:
    name: str
    owner: str
    """Such as "units", "parts.main" or "crews.shop"."""
    kind: str
    """Such as "working", "in repair" or "busy"."""


def states(scenario: Scenario) -> list[State]:
    """A stock counts a spare until it is fitted, and a pool counts an item until its step ends."""
    found = [
        State("units.operable", "units", "operable"),
        State("units.fully_working", "units", "fully working"),
    ]
    for version in versions(scenario):
        owner, prefix = f"parts.{version.name}", "upgraded, " if version.upgraded else ""
        kinds = ["working"]
        kinds += ["undetected"] if version.part.fails_unnoticed else []
        kinds += ["failed", "empty", "stock"] if version.part.exchanged else []
        found += [State(f"{version.key}.{kind}", owner, prefix + kind) for kind in kinds]
        found += [State(name, owner, prefix + "in repair") for way in version.ways for name in way.states]
    for name in scenario.pools:
        found += [State(f"pools.{name}.{kind}", f"pools.{name}", kind) for kind in ("stock", "away")]
    return found + [State(f"crews.{name}.busy", f"crews.{name}", "busy") for name in scenario.crews]


def total_names(scenario: Scenario) -> list[str]:
    """What a method sums over a run: each state's count times hours, and counts of events."""
    names = [state.name for state in states(scenario)]
    names += ["hours", "spent.repairs", "spent.trips", "bursts.seen", "bursts.ready", "bursts.survived"]
    names += [f"crews.{name}.{what}" for name in scenario.crews for what in ("staffed", "started", "waited")]
    # Only a simulation counts these: jobs waiting while the shelf that they need is empty.
    names += [f"{state.owner}.short" for state in states(scenario) if state.kind == "stock"]
    return names + [f"parts.{name}.{what}" for name in scenario.parts for what in ("removals", "asked", "filled")]
