"""Parts sheets, joined by name, as the tables of a scenario."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, brief, first_few, warn
from meandyn.records.sheets.matching import Doubt, Match, how_to_say
from meandyn.records.sheets.part_fields import CORNERS, PART_FIELDS, TIMES
from meandyn.records.sheets.purchases import settle_purchase
from meandyn.records.sheets.reading import Sheet, SheetFile, read_sheet
from meandyn.records.tables.table import Texts, name_rows
from meandyn.sources import ColumnUse, Reading
from meandyn.values.quantities import WEEK, parse_unit

_MOST_NAMED = 5


class PartsFile(SheetFile):
    essential: Texts = ()
    """The criticality classes whose failure stops the unit, such as ["A", "B"]."""


@dataclass
class Catalogue:
    """The parts of the sheets read so far. Where two give the same key of a part, the later one goes first."""

    parts: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Each part's values by dotted key."""
    origins: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)
    _doubts: list[tuple[str, Doubt]] = field(default_factory=list)
    _lead_times: list[tuple[int, Match]] = field(default_factory=list)
    """Each such column, under the place of its sheet among the readings."""

    def add(self, path: Path, source: PartsFile) -> None:
        sheet = read_sheet(
            path, source, PART_FIELDS, (limits.PART_TYPES, "part types"), yes={"essential": source.essential}
        )
        if source.essential and "essential" not in sheet.matches:
            raise InputError(
                'has no column of classes for `essential`; name it, like columns = { Class = "essential" }'
            )
        _doubt_the_replacement(sheet, source)
        if lead := sheet.matches.get("scrap.lead_time"):
            self._lead_times.append((len(self.readings), lead))
        spellings = {name.casefold(): name for name in self.parts}
        replaced, new = dict[str, None](), []
        for row, name, values in _parts(sheet):
            if name.casefold() not in spellings:
                new.append(name)
            name = spellings.get(name.casefold(), name)
            part = self.parts.setdefault(name, {})
            replaced |= dict.fromkeys(key for key, value in values.items() if part.get(key, value) != value)
            part.update(values)
            self.origins[name] = "; ".join(filter(None, [self.origins.get(name), f"{source.path}, row {row}"]))
        for note in sheet.notes:
            warn(source.path, note)
        if replaced:
            warn(source.path, f"Its {', '.join(replaced)} goes before that of an earlier sheet.")
        if new and spellings:
            warn(source.path, f"It adds parts that no earlier sheet has: {_some(new)}.")
        for key in ("count", "price"):
            if key in sheet.matches and (empty := [row for row, values in sheet.rows.items() if key not in values]):
                warn(source.path, f"There is no {key} in {name_rows(empty)}.")
        self.readings.append(sheet.reading)
        self._doubts += [(source.path, doubt) for doubt in sheet.doubts]

    def tables(self, crews: Sequence[str]) -> dict[str, dict[str, Any]]:
        """Crews are spelt as the scenario spells them."""
        spellings = {crew.casefold(): crew for crew in reversed(crews)}
        tables: dict[str, dict[str, Any]] = {name: {} for name in self.parts}
        for name, values in self.parts.items():
            for key, value in values.items():
                if key.endswith(".crew") and value not in crews:
                    value = spellings.get(value.casefold(), value)
                if key == "repairable" or (
                    key == "needed" and values.get("essential") is False and value in (0, values.get("count", 1))
                ):
                    continue
                table, _, last = key.rpartition(".")
                (tables[name].setdefault(table, {}) if table else tables[name])[last] = value
        return tables

    def settle_purchases(self, parts: Any) -> None:
        """On the finished parts, since the scenario may supply a repair, or a scrap rate, that the sheet lacks."""
        outcomes, bought = defaultdict[str | None, list[str]](list), False
        for name, values in self.parts.items():
            part = parts.get(name) if isinstance(parts, dict) else None
            if isinstance(part, dict) and values.keys() & {"repairable", "scrap.share", "scrap.lead_time"}:
                with about(f"parts.{name} ({self.origins[name]})"):
                    outcomes[settle_purchase(part, values.get("repairable"))].append(name)
                bought = bought or ("scrap" in part and "scrap.lead_time" in values)
        for place, lead in self._lead_times:
            reading = self.readings[place]
            if (
                bought
                and not lead.header.unit
                and not any(str(cell)[-1:].isalpha() or str(cell)[:1] == "{" for cell in lead.column.sample)
            ):
                how = how_to_say(lead.column, "lead time (days)", "lead time (h)")
                raise InputError(f"parts_file {reading.file}: the column {lead.column} has no unit; {how}")
            if not bought:
                uses = (ColumnUse(use.column) if use.column == lead.column.name else use for use in reading.columns)
                rows = (
                    {key: cell for key, cell in row.items() if "lead_time" not in key} for row in reading.first_rows
                )
                self.readings[place] = replace(reading, columns=tuple(uses), first_rows=tuple(rows))
            if unused := outcomes.pop("unused", None):
                reason = 'nothing says that any is scrapped, as a column "scrap rate" or "repairable" would'
                warn(reading.file, f"The lead time is not used for {_some(unused)}: {reason}.")
            if consumed := outcomes.pop("consumable", None):
                warn(reading.file, f"With a lead time and no repair time, {_some(consumed)} counts as a consumable.")

    def settle_doubts(self, parts: Any) -> None:
        """A column that is not understood may be passed over if the finished parts have its key from elsewhere."""
        for path, doubt in self._doubts:
            given = isinstance(parts, dict) and any(_has(parts.get(name), doubt.key) for name in self.parts)
            if doubt.plain and not given:
                raise InputError(f"parts_file {path}: {doubt.question}")
            warn(path, f"Not used: {doubt.question}.")


def _doubt_the_replacement(sheet: Sheet, source: PartsFile) -> None:
    """No swap takes years, so "Replacement (years)" is how often."""
    match = sheet.matches.get("replace.time")
    said = any(meaning.startswith("replace") for meaning in source.columns.values())
    if match and not said and parse_unit(match.header.unit or "h") > WEEK:
        how = how_to_say(match.column, "none", "replace.time")
        raise InputError(
            f"the column {match.column} may say how often a part is replaced, not how long it takes; {how}"
        )


def _has(node: Any, key: str) -> bool:
    first, _, rest = key.partition(".")
    if isinstance(node, list):
        return any(_has(step, key) for step in node)
    if not isinstance(node, dict):
        return False
    if first == "repair" and "routes" in node:
        return True
    return first in node and (not rest or rest in CORNERS or _has(node[first], rest))


def _parts(sheet: Sheet) -> Iterator[tuple[int, str, dict[str, Any]]]:
    seen: dict[str, int] = {}
    for row, cells in sheet.rows.items():
        values = dict(cells)
        with about(f"row {row}"):
            name = values.pop("name", None)
            if name is None:
                raise InputError(f"the name is missing in column {sheet.matches['name'].column}")
            if (first := seen.setdefault(name.casefold(), row)) != row:
                raise InputError(f"{brief(name)} is also in row {first}; give each part a name of its own")
            for key in TIMES:
                _fold_corners(sheet, values, key)
        yield row, name, values


def _fold_corners(sheet: Sheet, values: dict[str, Any], key: str) -> None:
    corners = {corner: values.pop(f"{key}.{corner}") for corner in CORNERS if f"{key}.{corner}" in values}
    if not corners:
        return
    what, column = key.removesuffix(".time"), sheet.matches[f"{key}.{next(iter(corners))}"].column
    if key in values:
        raise InputError(f"{what} has both a mean time and min, mode or max; {how_to_say(column, 'none')}")
    if missing := [corner for corner in CORNERS if corner not in corners]:
        raise InputError(
            f"{what} needs min, mode and max, but has no {' and '.join(missing)}; "
            f"if {column} is a mean, {how_to_say(column, f'{key} (h)', f'{key} (min)')}"
        )
    values[key] = {"dist": "triangular", **corners}


def _some(names: list[str]) -> str:
    return first_few([brief(name) for name in names], _MOST_NAMED)
