"""Reading a stock sheet: the long form has a row for each part at each site, the wide form a column for each site."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from meandyn import limits
from meandyn.errors import InputError, about, brief, suggest
from meandyn.records.questions import asking_all
from meandyn.records.sheets.doubts import NONE, ask_about
from meandyn.records.sheets.fields import Field, Match
from meandyn.records.sheets.matching import match_columns
from meandyn.records.sheets.names import SITE_WORDS, Places, folded
from meandyn.records.sheets.part_fields import PART_FIELDS
from meandyn.records.sheets.reading import Sheet, SheetFile, open_questions, read_rows, vocabulary_of
from meandyn.records.tables.columns import Column
from meandyn.records.tables.table import Table, read_table
from meandyn.records.tables.totals import is_total_label
from meandyn.results.stock import CENTRE

_MOST_SHELVES = limits.PART_TYPES * (limits.SITES + 1)
_STOCK_WORDS = r"(?:stock|spares|qty|quantity|on hand|pcs)"
_AROUND_A_SITE = re.compile(rf"^{_STOCK_WORDS}(?: at| in)?\b|\b{_STOCK_WORDS}\W*$")
_NAME_FIELDS = tuple(replace(field, otherwise="") for field in PART_FIELDS if field.role == "name")
_LONG_FIELDS = (
    *_NAME_FIELDS,
    Field("site", "site", "name id code", cells="name", commented=True),
    Field("site", SITE_WORDS, "name id code stock storage", rank=1, cells="name"),
    *(replace(field, role="stock") for field in PART_FIELDS if field.role == "spares"),
    Field("stock", "quantity/qty/count/menge/anzahl", "pcs", rank=2),
    Field(
        "bin", "bin/shelf/rack/slot/lagerplatz/batch/lot", "storage location number no id code", rank=1, cells="text"
    ),
)


@dataclass(frozen=True)
class Holding:
    """What one cell says of one shelf, in the sheet's own words."""

    row: int
    part: str | None
    place: str | None
    stock: float | None
    column: Column
    bin: str | None = None


def read_stock(path: Path, source: SheetFile, places: Places) -> tuple[Sheet, list[Holding]]:
    vocabulary = vocabulary_of(_LONG_FIELDS) | {name.casefold() for name in places.names}
    table = read_table(path, source, vocabulary)
    limits.require_within(len(table.row_numbers), _MOST_SHELVES, "rows of stock")
    return asking_all(lambda options: _read(table, options, places), source, lambda read: open_questions(read[0]))


def _read(table: Table, source: SheetFile, places: Places) -> tuple[Sheet, list[Holding]]:
    with about("columns"):
        said = {table.column(name): meaning for name, meaning in source.columns.items()}
    shelves = {column: place for column in table.columns if (place := _place_of(column, said.get(column), places))}
    if shelves and not any(_lists_sites(column, said.get(column), places) for column in table.columns):
        return _read_wide(table, source, shelves, said, places)
    return _read_long(table, source, places)


def _place_of(column: Column, said: str | None, places: Places) -> str | None:
    """The site, or the word for the centre, whose stock the column holds."""
    if said is not None:
        return said if said != "none" and (places.find(said) or places.is_centre(said)) else None
    bare = _AROUND_A_SITE.sub("", folded(column.title)).strip(" ()[]:,-")
    return next((name for name in (column.title, bare) if places.find(name) or places.is_centre(name)), None)


def _lists_sites(column: Column, said: str | None, places: Places) -> bool:
    """Over the names of sites, "Depot" is the long form's column, and not the stock of one place."""
    if said is not None:
        return said == "site"
    named = any(field.role == "site" and field.accounts_for(column.header) for field in _LONG_FIELDS)
    cells = map(str, column.sample)
    return named and column.kind == "text" and any(places.find(cell) or places.is_centre(cell) for cell in cells)


def _read_long(table: Table, source: SheetFile, places: Places) -> tuple[Sheet, list[Holding]]:
    # The stock.csv of a result also says what each shelf delivered.
    own = {column.name: NONE for column in table.columns if column.title in ("fill_rate", "backorders")}
    matches, doubts = match_columns(table, _LONG_FIELDS, own | source.columns)
    needed = ("site", "stock") if places.names else ("stock",)
    if missing := [key for key in needed if key not in matches]:
        headers, sites = brief([column.title for column in table.columns]), brief([*places.names, "centre"])
        raise InputError(
            f"has no column for the {missing[0]} in {headers}; give the columns part, site and stock, or else a column "
            f'for each of {sites}. Beside the path, columns = {{ Header = "{missing[0]}" }} says what one means'
        )
    sheet = read_rows(table, source, matches, doubts)
    column, only_store = matches["stock"].column, None if "site" in matches else CENTRE
    return sheet, [
        Holding(row, values.get("name"), values.get("site", only_store), values.get("stock"), column, values.get("bin"))
        for row, values in sheet.rows.items()
    ]


def _read_wide(
    table: Table, source: SheetFile, shelves: dict[Column, str], said: dict[Column, str], places: Places
) -> tuple[Sheet, list[Holding]]:
    others = replace(table, columns=[column for column in table.columns if column not in shelves])
    meanings = {name: meaning for name, meaning in source.columns.items() if table.column(name) not in shelves}
    for meaning in meanings.values():
        if meaning.strip().casefold() not in vocabulary_of(_NAME_FIELDS) | {"none"}:
            choices = [*places.names, "centre", "part", "none"]
            raise InputError(f"columns: {brief(meaning)} is no site; {suggest(meaning, choices)}")
    totals = {column.name: NONE for column in others.columns if _is_total(column)}
    matches, doubts = match_columns(others, _NAME_FIELDS, totals | meanings)
    for column in others.columns:
        if column not in said:
            _require_no_site(column, places)
    keys = {column: f"stock at {places.find(place) or CENTRE}" for column, place in shelves.items()}
    for column, key in keys.items():
        first = matches.setdefault(key, Match(column, Field(key, ""), column.header)).column
        if first is not column:
            raise InputError(f"the columns {first} and {column} both give the {key}; keep one")
    sheet = read_rows(table, source, matches, doubts)
    return sheet, [
        Holding(row, values.get("name"), shelves[column], values.get(key), column)
        for row, values in sheet.rows.items()
        for column, key in keys.items()
    ]


def _require_no_site(column: Column, places: Places) -> None:
    """Numbers under an unknown header may be the stock of a site that is misspelt, or that the scenario lacks."""
    about_parts = any(field.accounts_for(column.header) for field in PART_FIELDS if field.role != "spares")
    if column.kind == "number" and not about_parts and not _is_total(column):
        problem = f"the column {column} is no site ({suggest(column.title, [*places.names, 'centre'])})"
        raise ask_about(column, problem, *places.names, "centre", NONE)


def _is_total(column: Column) -> bool:
    return is_total_label(_AROUND_A_SITE.sub("", folded(column.title)).strip())
