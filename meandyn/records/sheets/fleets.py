"""Sheets with one row for each fleet."""

import re
from pathlib import Path
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, brief, warn
from meandyn.records.sheets.catalogue import Catalogue
from meandyn.records.sheets.doubts import Doubt, ask_about
from meandyn.records.sheets.fields import Field
from meandyn.records.sheets.names import SITE_WORDS, Places, Spellings
from meandyn.records.sheets.reading import Sheet, SheetFile, read_inline_table, read_sheet
from meandyn.records.tables.cells import is_blank
from meandyn.records.tables.table import name_rows
from meandyn.scenario.sections import Bounds

# A greater usage is more likely a percentage, or hours in a day.
_HIGH_USAGE = 5
_ONE_PERCENT = 0.01
_PERCENT = "% percent pct"
_UNITS = "units/vehicles/buses/trucks/aircraft/trains/machines/systems/assets"
_COUNTED = (
    re.compile(r"(?P<name>.+?)(?: ?[=:×*] ?| x ?)(?P<count>\d{1,9})", re.IGNORECASE),
    re.compile(r"(?P<count>\d{1,9}) ?(?:x |[×*] ?)(?P<name>.+)", re.IGNORECASE),
)


def _target_field(metric: str) -> Field:
    words, hints = metric.replace("_", " "), ""
    if metric == "operable":
        words, hints = "operable/availability", "target operable availability"
    return Field(f"target.{metric}", f"target/required/goal {words}", f"{_PERCENT} minimum", cells="share", hints=hints)


FLEET_FIELDS = (
    Field("name", "name/fleet/flotte", "fleet", cells="name", commented=True),
    Field("name", "fleet id/code, type/model", "fleet unit vehicle", rank=1, cells="name"),
    Field("units", "units/count/quantity/qty, fleet size", "number no fleet", commented=True),
    Field("units", f"{_UNITS}/size/population/anzahl", "number no count quantity qty total fleet in", rank=1),
    Field("site", "site", "name id code home", cells="name", commented=True),
    Field("site", SITE_WORDS, "name id code home", rank=1, cells="name"),
    Field("usage", "usage/utilisation/utilization, duty cycle", f"{_PERCENT} factor share", cells="share"),
    Field("travel", "travel", "time duration", "time"),
    Field("parts", "parts/components, part list", "list fitted installed", cells="list", commented=True),
    Field("service.units", f"service/needed/required/minimum {_UNITS}", "service needed required operable number no"),
    Field("service.within", "within", "service restore restored time", "time"),
    *map(_target_field, Bounds.model_fields),
)


class Fleets(Catalogue):
    noun = "fleet"
    noted = ("site", "usage", "parts")

    def add(self, path: Path, source: SheetFile, parts: Spellings, places: Places) -> None:
        """Names that the scenario lacks stay as they are, for its own checks to refuse."""
        sheet = read_sheet(path, source, FLEET_FIELDS, (limits.FLEETS, "fleets"), _review)
        _note_high_usage(sheet)
        for row, values in sheet.rows.items():
            if "site" in values:
                _settle_site(values, places, source.path)
            if "parts" in values:
                with about(f"row {row}: column {sheet.matches['parts'].column}"):
                    values["parts"] = _fittings(values["parts"], parts)
        self.join(sheet)

    def _keys(self, values: dict[str, Any]) -> dict[str, Any]:
        """None stands for the centre, or for all parts, over whatever an earlier sheet says."""
        return {key: value for key, value in values.items() if value is not None}

    def _beneath(self, base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in base.items() if key != "parts" or key not in own}


def _review(sheet: Sheet, _: SheetFile) -> list[Doubt]:
    for key, match in sheet.matches.items():
        shares = [values[key] for values in sheet.rows.values() if key in values]
        bare = not any(str(cell).endswith("%") for cell in match.column.sample)
        # A workbook holds a cell that shows 98% as 0.98.
        if match.header.in_percent and bare and shares and 0 < max(shares) <= _ONE_PERCENT:
            problem = f"the column {match.column} is in percent, but holds nothing above 1. If 1 means 100%"
            raise ask_about(match.column, problem, key)
    return []


def _note_high_usage(sheet: Sheet) -> None:
    if high := [row for row, values in sheet.rows.items() if values.get("usage", 1) > _HIGH_USAGE]:
        warn(
            sheet.reading.file,
            f"The usage in {name_rows(high)} makes parts age over {_HIGH_USAGE} times as fast. "
            "For units that run half the time, write 0.5 or 50%.",
        )


def _settle_site(values: dict[str, Any], places: Places, path: str) -> None:
    name = values["site"]
    if places.is_centre(name):
        places.note_centre(path, name)
        values["site"] = None
    elif is_blank(name) and not places.find(name):
        del values["site"]
    else:
        values["site"] = places.find(name) or name


def _fittings(cell: str, parts: Spellings) -> dict[str, Any] | None:
    """From "engine, door x3", or from a table as a scenario writes it. None is all the parts."""
    if cell.casefold() == "all" and not parts.find(cell):
        return None
    if cell.startswith("{"):
        listed = list(read_inline_table(cell, "a table like { pump = { count = 3, needed = 2 } }").items())
    else:
        listed = [item for text in cell.split(";") for item in _items(text.strip(), parts)]
    fittings: dict[str, Any] = {}
    for written, keys in listed:
        name = parts.find(written) or written
        if name in fittings:
            raise InputError(f"names {brief(name)} twice; for two in a unit, write {brief(f'{name} x2')}")
        fittings[name] = keys
    return fittings


def _items(text: str, parts: Spellings) -> list[tuple[str, dict[str, int]]]:
    """Commas part the names, unless the whole is the name of a part."""
    whole = _counted(text, parts)
    if parts.find(whole[0]):
        return [whole]
    return [_counted(item.strip(), parts) for item in text.split(",") if item.strip()]


def _counted(item: str, parts: Spellings) -> tuple[str, dict[str, int]]:
    for pattern in _COUNTED:
        if not parts.find(item) and (found := pattern.fullmatch(item)):
            return found["name"], {"count": int(found["count"])}
    return item, {}
