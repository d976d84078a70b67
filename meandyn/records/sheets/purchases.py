"""What a sheet's lead times mean. Most lists have one for every part, whether or not any is ever bought."""

from typing import Any

from meandyn.errors import InputError


def settle_purchase(part: dict[str, Any], repairable: bool | None) -> str | None:
    """Make the part's `scrap` whole, or take it away. Returns "unused" or "consumable" where that needs a note."""
    scrap = part.pop("scrap", {})
    if not isinstance(scrap, dict):
        part["scrap"] = scrap
        return None
    share, outcome = scrap.get("share"), None
    if repairable is False:
        if share not in (None, 1):
            raise InputError(f"is not repairable, but has a scrap rate of {share}; make them agree")
        share = 1
    elif share is None and "lead_time" in scrap:
        share, outcome = (0, "unused") if repairable or _is_repaired(part) else (1, "consumable")
    if share:
        part["scrap"] = scrap | {"share": share}
    if share == 1 and not _is_repaired(part):
        # A crew or a cost of repair, filled in down the whole column.
        part.pop("repair", None)
    return outcome


def _is_repaired(part: dict[str, Any]) -> bool:
    repair = part.get("repair")
    return "routes" in part or bool("time" in repair if isinstance(repair, dict) else repair)
