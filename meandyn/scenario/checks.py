"""The checks that span a scenario's tables."""

from collections.abc import Collection

from meandyn import limits
from meandyn.errors import InputError, brief, suggest
from meandyn.model.model import Group, Model
from meandyn.model.names import ALL
from meandyn.model.resources import Shelf
from meandyn.scenario.resolving import resolve
from meandyn.scenario.sections import Description, Fleet
from meandyn.scenario.walking import sections


def check(scenario: Description) -> None:
    _check_sizes(scenario)
    _check_references(scenario)
    for name, fleet in scenario.fleets.items():
        _check_fleet(scenario, f"fleets.{name}", fleet)
    _check_slots(scenario)
    _check_standby(scenario)
    _check_emergencies(scenario)
    _check_history(scenario)
    _check_purchases(scenario)
    model = resolve(scenario)
    _check_model(model)
    for group in model.groups:
        _check_target(model, group)


def _check_sizes(scenario: Description) -> None:
    if scenario.units and scenario.fleets:
        raise InputError("has both units and fleets; keep one, as each fleet has units of its own")
    if not scenario.units and not scenario.fleets:
        raise InputError("units: is required; add it, or [fleets]")
    if scenario.sites and not scenario.fleets:
        raise InputError('sites: need [fleets] in place of units, such as north = { units = 12, site = "north" }')
    if not scenario.parts:
        raise InputError("parts: is empty; add at least one part")
    limits.require_within(len(scenario.crews) + len(scenario.pools), limits.STEPS, "crews and pools")
    positions = sum(len(fleet.parts or scenario.parts) for fleet in scenario.fleets.values())
    limits.require_within(positions, limits.POSITIONS, "part types, summed over the fleets")


def _check_purchases(scenario: Description) -> None:
    if scenario.costs.purchases is not None and scenario.costs.budget is not None:
        raise InputError(
            "costs: has both budget and purchases; keep budget to choose all people and spares afresh, "
            "or purchases to buy spares on top of today's stock"
        )


def _require_known(key: str, kind: str, name: str | None, known: Collection[str]) -> None:
    if name is not None and name not in known:
        raise InputError(f"{key}: unknown {kind} {brief(name)}, which is not under [{kind}s]; {suggest(name, known)}")


def _check_references(scenario: Description) -> None:
    """Whether a route is used or not."""
    for key, section in (*sections("parts", scenario.parts), *sections("sites", scenario.sites)):
        _require_known(f"{key}.crew", "crew", vars(section).get("crew"), scenario.crews)
        _require_known(f"{key}.pool", "pool", vars(section).get("pool"), scenario.pools)
    for name, site in scenario.sites.items():
        if ".spares." in f".{name}.":
            raise InputError(f"sites: the name {brief(name)} would make its keys ambiguous; choose another")
        for crew, stand_in in site.crews.items():
            _require_known(f"sites.{name}.crews", "crew", crew, scenario.crews)
            _require_known(f"sites.{name}.crews.{crew}", "crew", stand_in, scenario.crews)
        for part in site.spares:
            _require_known(f"sites.{name}.spares", "part", part, scenario.parts)
            if scenario.parts[part].upgrade:
                raise InputError(f"sites.{name}.spares.{part}: an upgrade needs a part repaired in place; remove it")


def _check_history(scenario: Description) -> None:
    if history := scenario.history:
        for part in history.failures.keys() - {ALL}:
            _require_known("history.failures", "part", part, scenario.parts)
        for crew in history.labour.keys() - {ALL}:
            _require_known("history.labour", "crew", crew, scenario.crews)


def _check_fleet(scenario: Description, key: str, fleet: Fleet) -> None:
    _require_known(f"{key}.site", "site", fleet.site, scenario.sites)
    for part, own in (fleet.parts or {}).items():
        _require_known(f"{key}.parts", "part", part, scenario.parts)
        if own.needed and not scenario.parts[part].essential:
            raise InputError(f"{key}.parts.{part}.needed: is for essential parts; remove it")
    for part, (count, needed) in scenario.fittings(fleet).items():
        if needed > count:
            raise InputError(
                f"{key}.parts.{part}: {needed} are needed, more than the count of {count}; "
                f"give both, like {{ count = {count}, needed = {count} }}"
            )


def _check_slots(scenario: Description) -> None:
    slots, steps = dict.fromkeys(scenario.parts, 0), 0
    lengths = {name: sum(len(r.steps) for r in part.all_routes.values()) for name, part in scenario.parts.items()}
    for fleet in scenario.all_fleets.values():
        for name, (count, _) in scenario.fittings(fleet).items():
            slots[name] += fleet.units * count
            steps += lengths[name]
    limits.require_within(sum(slots.values()), limits.SLOTS, "slots (units times parts per unit)")
    limits.require_within(sum(lengths.values()), limits.STEPS, "repair steps")
    limits.require_within(steps, limits.STEPS_IN_ALL, "repair steps, summed over the fleets")
    for name, part in scenario.parts.items():
        if part.failed_at_start > slots[name]:
            raise InputError(
                f"parts.{name}.failed_at_start: {part.failed_at_start} is more than the {slots[name]} slots"
            )


def _check_standby(scenario: Description) -> None:
    fittings = [scenario.fittings(fleet) for fleet in scenario.all_fleets.values()]
    for name, part in scenario.parts.items():
        reserves = [fitted[name][0] - fitted[name][1] for fitted in fittings if name in fitted]
        if part.standby != 1 and reserves and not any(reserves):
            raise InputError(
                f"parts.{name}.standby: no slot is in reserve; remove it, or give an essential part fewer needed "
                "than its count, like count = 2 and needed = 1"
            )


def _check_emergencies(scenario: Description) -> None:
    for name, part in scenario.parts.items():
        if part.emergency and not scenario.is_exchanged(name):
            raise InputError(
                f"parts.{name}.emergency: is for exchanged parts, and this one is repaired in place; "
                "remove it, or give spares, which may be 0"
            )


def _check_model(model: Model) -> None:
    jobs = sum(crew.other_work.most_jobs for crew in model.crews if crew.other_work)
    mend = "give other_work fewer hours_a_week or a longer time"
    limits.require_within(jobs, limits.OTHER_JOBS, "jobs of other work that may wait at once", mend)
    for resource, task in model.dependencies():
        if resource.stated != 0:
            continue
        if not isinstance(resource, Shelf) or resource.table != "parts":
            raise InputError(f"{resource.key}: is 0, so {task.name} would wait for ever; make it at least 1")
        if resource.site is None:
            raise _waits_for_ever(resource, "no part is removed until a spare has come")
        raise _waits_for_ever(resource, "the site orders no spare for a part that it repairs itself")
    for centre, shelves in model.waiting_on.items():
        if all(shelf.stated == 0 for shelf in (centre, *shelves)):
            raise _waits_for_ever(centre, "no site has a spare either")


def _waits_for_ever(shelf: Shelf, reason: str) -> InputError:
    return InputError(
        f'{shelf.key}: with spares = 0, when_out_of_stock = "wait" waits for ever, as {reason}; '
        'add a spare or use "collect"'
    )


def _check_target(model: Model, group: Group) -> None:
    service, key = group.service, group.metric
    if (service.units or 0) > group.units:
        raise InputError(f"{key('service.units')}: {service.units} is more than the {group.units} units that there are")
    sees_a_burst = model.load and not (model.horizon and model.horizon < model.load.every)
    for_bursts = "the horizon ends before the first burst does; lengthen it" if model.load else "needs a [load] table"
    conditions = (
        ("on_time", group.deadlines, "needs an upgrade with a deadline"),
        ("enough_units", service.units, f"needs {key('service.units')}, the number of operable units that is enough"),
        ("restored_in_time", service.within, f"needs {key('service.within')}, the time that an outage may last"),
        ("fill_rate", group.exchanges, "needs a part with spares or replace"),
        ("mission_success", sees_a_burst, for_bursts),
        ("readiness", sees_a_burst, for_bursts),
    )
    for metric, holds, problem in conditions:
        if key(metric) in model.target and not holds:
            raise InputError(f"{key('target')}.{metric}: {problem}")
