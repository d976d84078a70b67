"""Parts sheets, joined by name, as the tables of a scenario."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, warn
from meandyn.records.sheets.catalogue import Catalogue, some
from meandyn.records.sheets.matching import how_to_say
from meandyn.records.sheets.part_fields import PART_FIELDS, TIMES
from meandyn.records.sheets.purchases import settle_purchase
from meandyn.records.sheets.reading import Sheet, SheetFile, read_sheet
from meandyn.records.tables.table import Texts
from meandyn.sources import ColumnUse, Reading
from meandyn.values.quantities import WEEK, parse_unit

_LEAD_TIME = "scrap.lead_time"


class PartsFile(SheetFile):
    essential: Texts = ()
    """The criticality classes whose failure stops the unit, such as ["A", "B"]."""


class Parts(Catalogue):
    noun = "part"
    times = (*TIMES, _LEAD_TIME)
    noted = ("count", "price")

    def __init__(self) -> None:
        super().__init__()
        self._with_lead_times: dict[int, Sheet] = {}
        """Under their places among the readings."""

    def add(self, path: Path, source: PartsFile) -> None:
        sheet = read_sheet(
            path, source, PART_FIELDS, (limits.PART_TYPES, "part types"), yes={"essential": source.essential}
        )
        if source.essential and "essential" not in sheet.matches:
            raise InputError(
                'has no column of classes for `essential`; name it, like columns = { Class = "essential" }'
            )
        _doubt_the_replacement(sheet, source)
        if _LEAD_TIME in sheet.matches:
            self._with_lead_times[len(self.readings)] = sheet
        self.join(sheet)

    def settle(self, tables: Any) -> None:
        self._settle_purchases(tables)
        super().settle(tables)

    def _keys(self, values: dict[str, Any]) -> dict[str, Any]:
        left_out = {"repairable"}
        if values.get("essential") is False and values.get("needed") in (0, values.get("count", 1)):
            left_out.add("needed")
        return {key: value for key, value in values.items() if key not in left_out}

    def _beneath(self, base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in base.items() if key != "repair" or "routes" not in own}

    def _settle_purchases(self, parts: Any) -> None:
        """On the finished parts, since the scenario may supply a repair, or a scrap rate, that the sheet lacks."""
        outcomes, bought = defaultdict[str | None, list[str]](list), False
        for name, values in self.entries.items():
            part = parts.get(name) if isinstance(parts, dict) else None
            if isinstance(part, dict) and values.keys() & {"repairable", "scrap.share", _LEAD_TIME}:
                with about(f"parts.{name} ({self.origins[name]})"):
                    outcomes[settle_purchase(part, values.get("repairable"))].append(name)
                bought = bought or ("scrap" in part and _LEAD_TIME in values)
        for place, sheet in self._with_lead_times.items():
            reading, column = sheet.reading, sheet.matches[_LEAD_TIME].column
            if bought and _LEAD_TIME in sheet.unitless:
                how = how_to_say(column, "lead time (days)", "lead time (h)")
                raise InputError(f"parts_file {reading.file}: the column {column} has no unit; {how}")
            if not bought:
                self.readings[place] = _without_lead_time(reading)
            if unused := outcomes.pop("unused", None):
                reason = 'nothing says that any is scrapped, as a column "scrap rate" or "repairable" would'
                warn(reading.file, f"The lead time is not used for {some(unused)}: {reason}.")
            if consumed := outcomes.pop("consumable", None):
                warn(reading.file, f"With a lead time and no repair time, {some(consumed)} counts as a consumable.")


def _without_lead_time(reading: Reading) -> Reading:
    uses = (ColumnUse(use.column) if use.role.startswith(_LEAD_TIME) else use for use in reading.columns)
    rows = ({key: cell for key, cell in row.items() if not key.startswith(_LEAD_TIME)} for row in reading.first_rows)
    return replace(reading, columns=tuple(uses), first_rows=tuple(rows))


def _doubt_the_replacement(sheet: Sheet, source: PartsFile) -> None:
    """No swap takes years, so "Replacement (years)" is how often."""
    match = sheet.matches.get("replace.time")
    said = any(meaning.startswith("replace") for meaning in source.columns.values())
    if match and not said and parse_unit(match.header.unit or "h") > WEEK:
        how = how_to_say(match.column, "none", "replace.time")
        raise InputError(
            f"the column {match.column} may say how often a part is replaced, not how long it takes; {how}"
        )
