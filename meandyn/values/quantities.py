"""Numbers, durations, shares and money rates as people type them. Every time becomes hours."""

import math
import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from meandyn import limits
from meandyn.errors import InputError, brief

WEEK = 168.0
YEAR = 8760.0

_SPELLINGS = {
    1 / 3600: "s sec secs second seconds с сек",
    1 / 60: "min mins minute minutes minuten мин минут минуты",
    1.0: "h hr hrs hour hours std stunde stunden heure heures horas ч час часа часов часы",
    24.0: "d day days tage jours días д дн день дня дней дни сут сутки суток",
    WEEK: "w wk wks week weeks wochen нед",
    730.0: "mo mos mon month months monate mois мес",
    YEAR: "y yr yrs year years jahr jahre ans años г год года лет",
}
HOURS_PER_UNIT = {word: hours for hours, words in _SPELLINGS.items() for word in words.split()}

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}(?P<gap>[ ,.'’_])\d{3}(?:(?P=gap)\d{3})*)(?:(?!(?P=gap))[.,](\d+))?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_AMOUNT_AND_UNIT = re.compile(r"(.*?[\d.])\s*([^\W\d_]+\.?)?")
_LONGEST_TEXT = 100


def tidy(text: str) -> str:
    """Text without the no-break spaces, wide digits and typographic minus that editors put in."""
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()


def parse_number(value: object) -> float:
    if isinstance(value, str) and len(value) <= _LONGEST_TEXT:
        value = _number_in(tidy(value))
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"{brief(value)} is not a number")
    try:
        number = float(value)
    except (OverflowError, TypeError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{brief(value)} is not a finite number")
    return number


def _number_in(text: str) -> float:
    if _AMBIGUOUS.fullmatch(text):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"{text!r} can mean {whole} or {fraction}; write the one that you mean")
    if _PLAIN.fullmatch(pointed := text.replace(",", ".")):
        return float(pointed)
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped['gap'], '')}.{grouped[3] or 0}")
    raise InputError(f"{brief(text)} is not a number")


def hours_per(unit: str) -> float:
    hours = HOURS_PER_UNIT.get(tidy(unit).casefold().rstrip("."))
    if hours is None:
        raise InputError(f"{brief(unit)} is not a unit of time; use s, min, h, d, w, months or y")
    return hours


def parse_duration(value: object) -> float:
    """Hours, from a number of hours or from text such as "1,5 h" or "3 Days"."""
    if isinstance(value, str):
        match = _AMOUNT_AND_UNIT.fullmatch(tidy(value)) if len(value) <= _LONGEST_TEXT else None
        if not match:
            raise InputError(f'{brief(value)} is not a duration; write it like "12 h" or "3 d"')
        hours = parse_number(match[1]) * hours_per(match[2] or "h")
    else:
        hours = parse_number(value)
    if hours < 0:
        raise InputError(f"{brief(value)} is negative; a time must be zero or more")
    if hours and not limits.SHORTEST_HOURS <= hours <= limits.LONGEST_HOURS:
        span = f"{limits.SHORTEST_HOURS:g} h to {limits.LONGEST_HOURS:g} h"
        raise InputError(f"{brief(value)} is outside the limits on a time, {span}")
    return hours


def parse_unit(unit: str) -> float:
    """The hours in a unit, which may be a multiple such as "1000 h"."""
    return _above_zero(parse_duration(unit)) if unit[:1].isdigit() else hours_per(unit)


def parse_share(value: object) -> float:
    if isinstance(value, str) and tidy(value).endswith("%"):
        # Rounded so that "99.9%" is the very number 0.999.
        share = round(parse_number(tidy(value)[:-1]) / 100, 15)
    else:
        share = parse_number(value)
    if not 0 <= share <= 1:
        raise InputError(f'{brief(value)} is not between 0 and 1; write a share like 0.95 or "95%"')
    return share


def parse_money(value: object) -> float:
    amount = parse_number(value)
    if not 0 <= amount <= limits.MONEY:
        raise InputError(f"{brief(value)} is not an amount of money from 0 to {limits.MONEY:g}")
    return amount


def parse_rate(value: object) -> float:
    """Money per hour, from a number or from text such as "40 / h" or "320 per 8 h"."""
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        return parse_money(value)
    amount, *per = re.split(r"/|\bper\b", tidy(value), maxsplit=1, flags=re.IGNORECASE)
    hours = parse_unit(per[0].strip() if per else "h")
    return parse_money(parse_money(amount) / hours)


def parse_count(value: object) -> int:
    number = parse_number(value)
    if number < 0 or not number.is_integer():
        raise InputError(f"{brief(value)} is not a whole number of zero or more")
    if number > limits.RESOURCE_SIZE:
        raise InputError(f"{brief(value)} is past the limit of {limits.RESOURCE_SIZE:,}")
    return int(number)


def _above_zero(number: float) -> float:
    if number <= 0:
        raise InputError(f"must be above zero, not {number:g}")
    return number


Number = Annotated[float, BeforeValidator(parse_number, json_schema_input_type=float | str)]
Duration = Annotated[float, BeforeValidator(parse_duration, json_schema_input_type=float | str)]
Share = Annotated[float, BeforeValidator(parse_share, json_schema_input_type=float | str)]
Money = Annotated[float, BeforeValidator(parse_money, json_schema_input_type=float | str)]
Rate = Annotated[float, BeforeValidator(parse_rate, json_schema_input_type=float | str)]
Count = Annotated[int, BeforeValidator(parse_count, json_schema_input_type=int | str)]
PositiveDuration = Annotated[Duration, AfterValidator(_above_zero)]
PositiveCount = Annotated[Count, AfterValidator(_above_zero)]
