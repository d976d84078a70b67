"""Sheets with one row for each site."""

import unicodedata
from pathlib import Path

from meandyn import limits
from meandyn.records.sheets.catalogue import Catalogue
from meandyn.records.sheets.doubts import Doubt, ask_about
from meandyn.records.sheets.fields import Field
from meandyn.records.sheets.names import SITE_WORDS
from meandyn.records.sheets.reading import Sheet, SheetFile, read_sheet
from meandyn.records.sheets.times import MEAN, corner_fields, end_fields

_STEPS = {"shipping": "shipping/shipment/ship/delivery/transit/resupply/per-shipment", "return": "return/per-return"}
_MONEY = "per-part per-item per-unit average avg mean in currency usd eur gbp"


def _step_fields(step: str, names: str) -> list[Field]:
    return [
        Field(f"{step}.time", names, MEAN, "time", hints=step),
        Field(f"{step}.crew", f"{names} crew/team", cells="text", commented=True),
        Field(f"{step}.cost", f"{names} cost", _MONEY, commented=True),
        *corner_fields(f"{step}.time", names),
        *end_fields(f"{step}.time", names),
    ]


SITE_FIELDS = (
    Field("name", "name/site", "site", cells="name", commented=True),
    Field("name", SITE_WORDS, "name id code", rank=1, cells="name"),
    *(field for step, names in _STEPS.items() for field in _step_fields(step, names)),
)


class Sites(Catalogue):
    noun = "site"
    times = ("shipping.time", "return.time")

    def add(self, path: Path, source: SheetFile) -> None:
        sheet = read_sheet(path, source, SITE_FIELDS, (limits.SITES, "sites"), _review)
        for values in sheet.rows.values():
            if "name" in values:
                # Some systems save "ö" as two characters, which a site typed in the scenario would not match.
                values["name"] = unicodedata.normalize("NFC", values["name"])
        self.join(sheet)


def _review(sheet: Sheet, _: SheetFile) -> list[Doubt]:
    # Shipping is more often counted in days than in hours.
    for key in sheet.unitless:
        column = sheet.matches[key].column
        raise ask_about(column, f"the column {column} has no unit", f"{key} (days)", f"{key} (h)")
    return []
