"""A part as original and as upgraded, with its defaults filled in and its states named.

This is structure only. The solvers and the engines each work out their own rates from it.
"""

from dataclasses import dataclass

from meandyn.scenario.parts import Part, Step, route_shares
from meandyn.values.distributions import Distribution

# Behind every priority that a scenario within the limit on part types can have.
UPGRADE_RANK = 10_000


@dataclass(frozen=True)
class Way:
    """A route that parts really take, with the name of the state at each step."""

    name: str
    share: float
    steps: tuple[Step, ...]
    states: tuple[str, ...]


@dataclass(frozen=True)
class Version:
    name: str
    """The part type's name."""
    part: Part
    upgraded: bool
    key: str
    """The stem of its states' and random streams' names."""
    life: Distribution
    rank: int
    """Lower goes first."""
    ways: tuple[Way, ...]
    alarm_way: int | None
    overhaul_way: int | None


def versions_of(name: str, part: Part, priority_place: int) -> list[Version]:
    upgrades = (False, True) if part.upgrade else (False,)
    return [_version(name, part, 2 * priority_place + (not upgraded), upgraded) for upgraded in upgrades]


def _version(name: str, part: Part, rank: int, upgraded: bool) -> Version:
    upgrade = part.upgrade if upgraded else None
    key = f"parts.{name}.upgraded" if upgraded else f"parts.{name}"
    source = upgrade if upgrade and upgrade.all_routes else part
    shares = route_shares(source.all_routes)
    alarm = part.check.false_alarm_route if part.check and part.check.false_alarm else None
    overhaul = part.overhaul.route if part.overhaul and part.overhaul.share else None
    ways = []
    # A cause may name a route that the upgrade does not redefine; then the original's stands.
    for route_name, route in {**part.all_routes, **source.all_routes}.items():
        if shares.get(route_name) or route_name in (alarm, overhaul):
            stem = f"{key}.repair" if route_name == "repair" else f"{key}.routes.{route_name}"
            count = len(route.steps)
            states = tuple(f"{stem}.{index}" if count > 1 else stem for index in range(count))
            ways.append(Way(route_name, shares.get(route_name, 0.0), route.steps, states))
    index_of: dict[str | None, int] = {way.name: index for index, way in enumerate(ways)}
    life = upgrade.life if upgrade and upgrade.life else part.life
    return Version(name, part, upgraded, key, life, rank, tuple(ways), index_of.get(alarm), index_of.get(overhaul))
