"""Parts sheets, joined by name, as the tables of a scenario."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, warn
from meandyn.records.questions import Question, Unanswered
from meandyn.records.sheets.catalogue import Catalogue, some, value_at
from meandyn.records.sheets.doubts import COUNTED_TWICE, NONE, OF_USE, Doubt, ask_about, column_question, rate_meanings
from meandyn.records.sheets.lives import OF_A_PART, OF_A_UNIT, fleets_with, own_life, slot_life, slots_at_work
from meandyn.records.sheets.names import Spellings
from meandyn.records.sheets.part_fields import PART_FIELDS, TIMES
from meandyn.records.sheets.purchases import settle_purchase
from meandyn.records.sheets.reading import NEVER, Sheet, SheetFile, open_questions, read_sheet
from meandyn.records.tables.cells import as_name
from meandyn.records.tables.headers import scale_of, word_set
from meandyn.records.tables.table import Texts
from meandyn.sources import ColumnUse
from meandyn.values.quantities import WEEK, YEAR, parse_duration

_LEAD_TIME = "scrap.lead_time"
_NONE_SCRAPPED = 'nothing says that any is scrapped, as a column "scrap rate" or "repairable" would'
# These say how to read other columns, and are no keys of a scenario.
_NO_KEYS = word_set("repairable crew duty failures failures.period unit_life life_of life.shape life.scale price.per")
_OF_A_STORE = word_set("reorder rop replenishment safety bin shelf rack lagerplatz meldebestand mindestbestand")
# One part seldom fails so often in a year, and always by whole numbers; or so often, by any numbers.
_MANY_FAILURES, _VERY_MANY_FAILURES = 5, 20
# A unit seldom has so many of most of its parts.
_MANY_SLOTS = 10


class PartsFile(SheetFile):
    essential: Texts = ()
    """The criticality classes whose failure stops the unit, such as ["A", "B"]."""
    crew: str | None = None
    """The crew for all its parts. It does a part's swap if that has a time, and else its repair."""


class Parts(Catalogue):
    noun = "part"
    times = (*TIMES, _LEAD_TIME, "emergency.time")
    noted = ("count", "price")

    def __init__(self) -> None:
        super().__init__()
        self._with_slot_lives: set[str] = set()

    def add(self, path: Path, source: PartsFile) -> None:
        sheet = read_sheet(path, source, PART_FIELDS, (limits.PART_TYPES, "part types"), _review)
        for values in sheet.rows.values():
            if "unit_life" in values and "life" not in values:
                values |= {"life": values["unit_life"], "life_of": OF_A_UNIT}
            if "life" in values:
                values.setdefault("life_of", OF_A_PART)
            if "failures" in values:
                values["failures.period"] = sheet.matches["failures"].header.period
            if source.crew:
                values.setdefault("crew", source.crew)
        _note_lives(sheet)
        self.join(sheet)

    def give_slot_lives(self, document: dict[str, Any], written: dict[str, Any]) -> None:
        """Share the failures of a whole unit or fleet among its slots, for each part whose fleets are known by now."""
        for name, values in self.entries.items():
            is_shared = values.get("life_of", OF_A_PART) != OF_A_PART or ("failures" in values and "life" not in values)
            if not is_shared or name in self._with_slot_lives or replaces(value_at(written.get("parts"), name, "life")):
                continue
            if not (fleets := fleets_with(document, name)):
                continue
            self._with_slot_lives.add(name)
            part = document["parts"][name]
            with about(f"parts.{name} ({self.origins[name]})"):
                if "life" in values and "life" in part:
                    part["life"] = slot_life(part["life"], values["life_of"], fleets)
                elif "life" not in part:
                    slot_hours = slots_at_work(fleets) * (values["failures.period"] or _period(document))
                    part["life"] = slot_hours / values["failures"] if values["failures"] else NEVER

    def give_history(self, document: dict[str, Any], written: dict[str, Any]) -> None:
        """Make a history of the failures that the sheets count for parts which have a life of their own."""
        counted = {
            name: values
            for name, values in self.entries.items()
            if "failures" in values and ("life" in values or replaces(value_at(written.get("parts"), name, "life")))
        }
        if not counted or "history_file" in written or not isinstance(document.setdefault("history", {}), dict):
            return
        history = document["history"]
        period = history.setdefault("period", next(iter(counted.values()))["failures.period"] or YEAR)
        if any(values["failures.period"] not in (None, parse_duration(period)) for values in counted.values()):
            raise InputError("history.period: the parts sheet counts its failures over another period; make them agree")
        if isinstance(typed := history.get("failures", {}), dict):
            history["failures"] = {name: values["failures"] for name, values in counted.items()} | typed

    def assign_crews(self, document: dict[str, Any]) -> None:
        """Give a part's crew the work at the unit. Beside a swap, a repair is most often a supplier's turnaround."""
        crews, parts = Spellings.of(document, "crews"), document.get("parts")
        for name, values in self.entries.items():
            jobs = (value_at(parts, name, key) for key in ("replace", "repair"))
            job = next((job for job in jobs if isinstance(job, dict) and "time" in job), None)
            if job and "crew" in values:
                job.setdefault("crew", crews.find(values["crew"]) or values["crew"])

    def settle_purchases(self, parts: Any) -> None:
        """Work on the finished parts, since the scenario may supply a repair, or a scrap rate, that the sheet lacks."""
        outcomes, bought = defaultdict[str | None, list[str]](list), False
        for name, values in self.entries.items():
            part = parts.get(name) if isinstance(parts, dict) else None
            if isinstance(part, dict) and values.keys() & {"repairable", "scrap.share", _LEAD_TIME}:
                with about(f"parts.{name} ({self.origins[name]})"):
                    outcomes[settle_purchase(part, values.get("repairable"))].append(name)
                bought = bought or ("scrap" in part and _LEAD_TIME in values)
        for place, sheet in enumerate(self.sheets):
            if _LEAD_TIME not in sheet.matches:
                continue
            if not bought:
                self.sheets[place] = _without_lead_time(sheet)
            elif unused := outcomes.pop("unused", None):
                warn(sheet.reading.file, f"The lead time is not used for {some(unused)}: {_NONE_SCRAPPED}.")
            if consumed := outcomes.pop("consumable", None):
                warn(
                    sheet.reading.file, f"With a lead time and no repair time, {some(consumed)} counts as a consumable."
                )

    def require_answers(self, sheet: Sheet, tables: Any) -> None:
        """If no part has a life, it most likely stands in a column that is not understood."""
        super().require_answers(sheet, tables)
        if open_questions(sheet) and all(value_at(tables, name, "life") is None for name in self.entries):
            lack = "no column gives a life, as an MTBF, a failure rate or the fleet's failures would"
            raise Unanswered(Question(lack, ()), *open_questions(sheet))

    def _keys(self, values: dict[str, Any]) -> dict[str, Any]:
        keys = {key: value for key, value in values.items() if key not in _NO_KEYS} | own_life(values)
        if keys.get("essential") is False and keys.get("needed") in (0, keys.get("count", 1)):
            del keys["needed"]
        if "price" in keys and values.get("price.per"):
            keys["price"] /= values["price.per"]
        return keys

    def _beneath(self, base: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in base.items() if key != "repair" or "routes" not in own}


def _period(document: dict[str, Any]) -> float:
    return parse_duration(value_at(document, "history", "period") or YEAR)


def replaces(own: Any) -> bool:
    """Tell whether a scenario's own value takes the place of a sheet's. A range alone is only added to it."""
    return own is not None and not (isinstance(own, dict) and own.keys() == {"range"})


def _without_lead_time(sheet: Sheet) -> Sheet:
    reading, column = sheet.reading, sheet.matches[_LEAD_TIME].column
    uses = (ColumnUse(use.column) if use.role.startswith(_LEAD_TIME) else use for use in reading.columns)
    rows = ({key: cell for key, cell in row.items() if not key.startswith(_LEAD_TIME)} for row in reading.first_rows)
    doubts = [doubt for doubt in sheet.doubts if doubt.question.column != column.name]
    if column.kind != "empty" and not sheet.matches.keys() & {"repairable", "scrap.share"}:
        problem = f"the lead time in {column} is not used: {_NONE_SCRAPPED}. If no part is"
        doubts.append(Doubt(column_question(column, problem, NONE)))
    return replace(sheet, doubts=doubts, reading=replace(reading, columns=tuple(uses), first_rows=tuple(rows)))


def _note_lives(sheet: Sheet) -> None:
    file, rows = sheet.reading.file, [values for values in sheet.rows.values() if "name" in values]
    if never := [values["name"] for values in rows if values.get("life", values.get("failures")) in (NEVER, 0)]:
        warn(file, f"With no failures, {some(never)} is taken never to fail. A short record does not show that.")
    life = sheet.matches.get("life")
    if life and life.column.header.words & OF_USE and "duty" not in sheet.matches:
        warn(file, f"{life.column} counts time in use. Units run all the time, unless their fleet has a `usage`.")


def _review(sheet: Sheet, source: PartsFile) -> list[Doubt]:
    if source.essential and "essential" not in sheet.matches:
        raise InputError('has no column of classes for `essential`; name it, like columns = { Class = "essential" }')
    _require_a_swap(sheet)
    checks = (
        _doubt_the_lead_time,
        _doubt_the_count,
        _doubt_the_rate,
        _doubt_the_outline,
        _doubt_the_currency,
        _doubt_the_standby,
    )
    return [doubt for check in checks for doubt in check(sheet)]


def _require_a_swap(sheet: Sheet) -> None:
    """No swap takes years, so "Replacement (years)" is how often."""
    match = sheet.matches.get("replace.time")
    if match and not match.is_said and (scale_of(match.header.unit or "h") or 1) > WEEK:
        problem = f"the column {match.column} may say how often a part is replaced, not how long it takes"
        raise ask_about(match.column, problem, "planned.age", "life", "replace.time", NONE)


def _doubt_the_lead_time(sheet: Sheet) -> Iterator[Doubt]:
    if _LEAD_TIME in sheet.unitless:
        column = sheet.matches[_LEAD_TIME].column
        question = column_question(
            column, f"the column {column} has no unit", "lead time (days)", "lead time (h)", NONE
        )
        yield Doubt(question, stops=True)


def _doubt_the_count(sheet: Sheet) -> Iterator[Doubt]:
    """In a store's list, a bare quantity is the stock. In a register of assets, it is the whole fleet's."""
    count = sheet.matches.get("count")
    if not count or count.is_said or any("-" in word for word in count.header.words):
        return
    problem = f"the column {count.column} is read as the number fitted in each unit"
    of_a_store = [use.column for use in sheet.reading.columns if _is_of_a_store(use.column)]
    counts = [values.get("count", 1) for values in sheet.rows.values()]
    if of_a_store and "spares" not in sheet.matches:
        problem += f", but beside {of_a_store[0]!r} it may be the stock"
    elif len(counts) > 1 and median(counts) >= _MANY_SLOTS and not count.header.words & {"qpa", "qpu", "slots"}:
        problem += ", but is large enough to be the stock, or the number in the whole fleet"
    else:
        return
    yield Doubt(column_question(count.column, problem, "spares", "count"))


def _is_of_a_store(title: str) -> bool:
    words = word_set(title.casefold().replace("-", "").replace("_", " "))
    return words in ({"min"}, {"max"}) or bool(words & _OF_A_STORE and "life" not in words)


def _doubt_the_outline(sheet: Sheet) -> Iterator[Doubt]:
    """Numbers such as 1, 1.1 and 1.2 are those of an assembly and its parts."""
    match = sheet.matches.get("number")
    if match and not match.is_said:
        numbers = set(map(as_name, match.column.cells)) - {""}
        if any(number.rpartition(".")[0] in numbers for number in numbers):
            problem = f"the column {match.column} numbers rows below others. {COUNTED_TWICE}. If there is no assembly"
            yield Doubt(column_question(match.column, problem, "number"))


def _doubt_the_currency(sheet: Sheet) -> Iterator[Doubt]:
    match = sheet.matches.get("price")
    if match and not match.is_said and len(set(re.findall("[$€£¥₽₹]", str(match.column.sample)))) > 1:
        problem = f"the column {match.column} has several currencies, which are not converted. If they count alike"
        yield Doubt(column_question(match.column, problem, "price"))


def _doubt_the_standby(sheet: Sheet) -> Iterator[Doubt]:
    """In a list of duty and standby equipment, "Standby" counts the reserves."""
    match = sheet.matches.get("standby")
    if not match or match.is_said or match.header.words != {"standby"} or "needed" in sheet.matches:
        return
    if any(values.get("standby", 0) >= 1 for values in sheet.rows.values()):
        problem = (
            f"the column {match.column} is read as the speed at which a reserve ages, but may be the number of "
            "reserves, which is the count less a column Needed"
        )
        yield Doubt(column_question(match.column, problem, NONE, "standby"), stops=True)


def _doubt_the_rate(sheet: Sheet) -> Iterator[Doubt]:
    """Many failures in whole numbers were more likely counted in the fleet than estimated for one part."""
    life = sheet.matches.get("life")
    if not life or life.is_said or life.header.in_percent or not 0 < (life.header.period or 0) <= YEAR:
        return
    numbers = life.column.numbers
    too_many = _MANY_FAILURES if all(number.is_integer() for number in numbers) else _VERY_MANY_FAILURES
    if max(numbers, default=0) >= too_many:
        problem = f"the column {life.column} is read as the failure rate of one part, but looks like a count"
        yield Doubt(column_question(life.column, problem, *rate_meanings(life.header)))
