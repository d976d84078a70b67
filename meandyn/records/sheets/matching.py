"""Which column of a sheet gives which scenario key. It knows no keys itself: each kind of sheet lists its fields."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from meandyn.errors import InputError, about, brief, suggest
from meandyn.records.sheets.doubts import NONE, Doubt, ask_about, doubt_about, doubt_parents, unused
from meandyn.records.sheets.fields import Field, Match, is_price_unit
from meandyn.records.tables.columns import Column
from meandyn.records.tables.headers import NO_TIME_UNIT, Header, parse_header, split_unit, word_set
from meandyn.records.tables.table import Table
from meandyn.values.quantities import HOURS_PER_UNIT

_SCALE = re.compile(r"000|thous|mill|mln|mio|tsd|тыс|млн|cents?\b|^[kmt] ?(?:[$€£]|eur|usd|$)|[$€£] ?[km]\b")
# In brackets, these are more than a comment.
_NO_COMMENT = word_set(
    "minimum maximum total extended fleet all pack box set lot value order ordered reorder required recommended target "
    "safety reserved used not non % labour labor freight holding currency usd eur gbp"
)
_UNIT_WORDS = word_set("unit units uom einheit")
# What happened "last year" is a count over the whole fleet.
_PAST = re.compile(r"(?:in |over )?(?:the )?(?:last|past|previous)[ _](?=(?:\d+[ _])?(?:year|month))", re.IGNORECASE)
# A quantity "per" anything but a package, a place or a time is the number fitted in a unit, whatever a unit is called.
_NO_HOST = (
    "box|pack|package|carton|case|pallet|bag|reel|roll|kit|set|lot|batch|order|delivery|job|repair|service|overhaul|"
    f"site|base|depot|store|bin|location|plant|fleet|annum|quarter|shift|{'|'.join(HOURS_PER_UNIT)}"
)
_PER_HOST = re.compile(rf"^(?:qty\.?|quantity|count|number|no\.?)(?: per | ?/ ?)(?!(?:{_NO_HOST})$)[a-z]+$", re.I)


def match_columns(
    table: Table, fields: Sequence[Field], said: Mapping[str, str]
) -> tuple[dict[str, Match], list[Doubt]]:
    """Find the column for each key, and the doubts on the columns that are left."""
    headers = _headers(table)
    matches, settled = _as_said(table, fields, said, headers)
    found: dict[str, list[Match]] = {}
    doubts: list[Doubt | None] = []
    of_units = []
    for column in table.columns:
        if column in settled:
            continue
        field = _field_of(column, headers[column], fields)
        if _holds_units(column, field):
            of_units.append(column)
        elif field:
            found.setdefault(field.role, []).append(Match(column, field, headers[column]))
        elif column.kind != "empty":
            doubts.append(doubt_about(column, headers[column], fields))
    for key, rivals in found.items():
        best = matches[key] = matches.get(key) or _best(rivals)
        doubts += _outranked([rival for rival in rivals if rival is not best], best, matches)
    doubts += [_attach_units(column, matches) for column in of_units]
    if "name" in matches:
        used = {match.column for match in matches.values()} | {*settled}
        asked = {doubt.question.column for doubt in doubts if doubt and doubt.is_caution}
        others = [column for column in table.columns if column not in used and column.name not in asked]
        doubts += [doubt_parents(column, matches["name"].column) for column in others if column.kind == "text"]
    return matches, list(filter(None, doubts))


def _headers(table: Table) -> dict[Column, Header]:
    """Here "min" is the least of three times. In brackets it is minutes, unless "max" stands in brackets too."""
    bracketed_corners = any(split_unit(column.title)[1] in ("max", "maximum") for column in table.columns)
    return {column: _parsed(column.title, bracketed_corners) for column in table.columns}


def _parsed(title: str, bracketed_corners: bool = False) -> Header:
    title = _PER_HOST.sub("quantity per unit", _PAST.sub("fleet per ", title))
    stem, remark = split_unit(title)
    cut = len(title) if remark is None or (bracketed_corners and remark == "min") else len(stem)
    corners = re.sub(r"(?<![^\W_])(?<!per )(?<!/)min(?![^\W_])", "minimum", title[:cut], flags=re.IGNORECASE)
    return parse_header(re.sub(r"(?<![^\W_])max(?![^\W_])", "maximum", corners + title[cut:], flags=re.IGNORECASE))


def _as_said(
    table: Table, fields: Sequence[Field], said: Mapping[str, str], headers: Mapping[Column, Header]
) -> tuple[dict[str, Match], list[Column]]:
    matches, settled = dict[str, Match](), []
    for name, meaning in said.items():
        with about("columns"):
            column = table.column(name)
            settled.append(column)
            if meaning.strip().casefold() == NONE:
                continue
            match = _said_match(column, headers[column], meaning, fields)
            if (first := matches.setdefault(match.field.role, match)) is not match:
                raise InputError(f"{first.column} and {column} both give {match.field.role}; keep one")
    return matches, settled


def _said_match(column: Column, own: Header, meaning: str, fields: Sequence[Field]) -> Match:
    """The user's meaning is a key, or any header that would be understood."""
    stem, remark = split_unit(meaning)
    multiple = remark is not None and re.fullmatch(r"\d[\d.e ]*[a-z]+", remark)
    header = replace(_parsed(stem), unit=remark) if multiple else _parsed(meaning)
    words = frozenset(word for word in header.words if not re.fullmatch(r"per-\d+", word))
    by_key = [field for field in fields if field.role == meaning.strip().casefold()]
    by_wording = [field for field in fields if field.accounts_for(header, words if field.role == "price" else None)]
    if not by_key and not by_wording:
        keys = [*dict.fromkeys(field.role for field in fields), NONE]
        raise InputError(f"{brief(meaning)} is no meaning for {column}; {suggest(meaning, keys)}")
    field = (by_key or by_wording)[0]
    if words == header.words:
        _require_unscaled(column, field)
    if field.measure == "time" and not header.unit:
        if own.period or own.words & NO_TIME_UNIT or (own.remark and not own.unit):
            raise InputError(f'{column} has no unit of time; give one, like "{meaning} (h)" or "{meaning} (1000 h)"')
        header = replace(header, unit=own.unit)
    if field.measure == "rate":
        unstated = not header.period and "fit" not in header.words
        inherited = own.words & ({"%", "percent", "fit"} if unstated else {"%", "percent"})
        header = replace(header, period=own.period if unstated else header.period, remark=header.remark | inherited)
    if field.cells == "share" and own.in_percent and max(column.numbers, default=0) > 1:
        header = replace(header, remark=header.remark | {"%"})
    return Match(column, field, header, is_said=True)


def _require_unscaled(column: Column, field: Field) -> None:
    is_scaled = _SCALE.search(split_unit(column.title)[1] or "")
    if field.role.endswith(("price", "cost")):
        is_scaled = is_scaled or _SCALE.search(column.label) or re.search("100", column.label)
    if field.cells == "number" and not field.measure and is_scaled:
        problem = f"the column {column} is scaled, so write its numbers in full. Or, to do without {field.role}"
        raise ask_about(column, problem, NONE)


def _field_of(column: Column, header: Header, fields: Sequence[Field]) -> Field | None:
    if is_price_unit(column):
        return next((field for field in fields if field.role == "price.per"), None)
    telling = _NO_COMMENT.union(*(field.vocabulary for field in fields if not field.rank))
    for field in fields:
        remark = header.remark - word_set(field.extras) - field.vocabulary
        changes = remark & telling or any(word.startswith("per-") for word in remark)
        comment = field.commented and not changes and field.accounts_for(header, header.stem)
        # The usual names stand even over odd cells, which are then errors in their rows.
        if (comment or field.accounts_for(header)) and (field.fits(column) or not field.rank) and not field.said_only:
            _require_unscaled(column, field)
            return field
    return None


def _best(rivals: list[Match]) -> Match:
    def merit(match: Match) -> tuple[bool, int]:
        return match.column.kind == "empty", match.field.rank

    best, *others = sorted(rivals, key=merit)
    if others and merit(others[0]) == merit(best):
        other, role = others[0].column, best.field.role
        problem = f"the columns {best.column} and {other} both give {role}. Say what {other} is"
        raise ask_about(other, problem, role, NONE)
    return best


def _outranked(others: list[Match], best: Match, matches: dict[str, Match]) -> Iterator[Doubt | None]:
    """A part number beside a name is kept as a label. A second column of numbers for one key is asked about."""
    for other in others:
        role = other.field.otherwise
        if role and other.column.kind != "empty":
            matches.setdefault(role, replace(other, field=replace(other.field, role=role, cells="text")))
        elif other.field.cells != "name":
            yield unused(other.column, reason=f"is not used, as {best.column} gives {best.field.role}")


def _holds_units(column: Column, field: Field | None) -> bool:
    named = bool(column.header.words & _UNIT_WORDS)
    if field:
        # "MTBF unit" has the words of a life.
        return field.measure == "time" and named and column.kind == "text" and not field.fits(column)
    return column.holds_units and (named or max(map(len, column.words)) > 1)


def _attach_units(column: Column, matches: dict[str, Match]) -> Doubt | None:
    """A column of units belongs to the time that its header names, or else to the time on its left."""
    bare = {key: m for key, m in matches.items() if m.field.measure == "time" and not m.header.unit and not m.units}
    if not bare:
        return unused(column, reason="is not used, as every time has a unit of its own")
    subject = column.header.words - _UNIT_WORDS - {"time"}
    named = [key for key, match in bare.items() if subject and subject == match.column.header.words - {"time"}]
    left = [key for key, match in bare.items() if match.column.index == column.index - 1]
    if not named and not left:
        problem = f"the column {column} holds units of time, so move it to the right of the time that it belongs to"
        raise ask_about(column, f"{problem}. Or, if every plain time is in hours", NONE)
    key = (named or left)[0]
    matches[key] = replace(matches[key], units=column)
    return None
