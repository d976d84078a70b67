"""Relative changes, such as `*=0.8` and `+=2 h`. The new value is written in the unit of the old one."""

import math
import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from meandyn import limits
from meandyn.errors import InputError, brief
from meandyn.scenario.shapes import Parser, Shape
from meandyn.values.distributions import SIZES, as_distribution
from meandyn.values.quantities import parse_count, parse_duration, parse_number, parse_share, tidy
from meandyn.values.section import explain

OPERATORS = ("+", "-", "*", "/")
_UNIT = re.compile(r"[\d.,'’_ ]*[\d.](?:[eE][+-]?\d+)?(\s*(?:[^\W\d_]|[%/]).*)")
# So many digits hide the rounding in 0.8 x 3, and change no result.
_DIGITS = 12


def calculated(written: Any, shape: Shape, operator: str, operand: Any) -> Any:
    """Give the new value of a number or a random time."""
    if shape.kind == "time":
        return _new_time(written, operator, operand)
    if shape.kind != "number":
        raise InputError(f"{operator}= needs a number or a time, and this is {brief(written)}")
    old = shape.parse(written)
    new = _result(old, operator, operand, shape.parse)
    if shape.parse is parse_count:
        new = math.floor(new + 0.5)
    return written if new == old else _in_the_unit_of(written, new, shape.parse)


def _result(old: float, operator: str, operand: Any, parse: Parser) -> float:
    if operator == "+":
        new = old + _amount(operand, parse)
    elif operator == "-":
        new = old - _amount(operand, parse)
    elif operator == "*":
        new = old * _factor(operand)
    elif divisor := _factor(operand):
        new = old / divisor
    else:
        raise InputError("cannot be divided by zero")
    if not math.isfinite(new):
        raise InputError("would become too large")
    if math.isclose(new, 0, abs_tol=abs(old) * 10**-_DIGITS):
        return 0.0
    # Only a plain number, such as a priority, may be negative.
    if new < 0 and parse is not parse_number:
        raise InputError(f"would go from {old:g} to {new:g}, which is below zero")
    return float(f"{new:.{_DIGITS}g}")


def _amount(operand: Any, parse: Parser) -> float:
    """Read what is added in the units of the key. It may have a sign, so that a sweep can go both ways."""
    text = tidy(str(operand))
    if text.endswith("%") and parse is not parse_share:
        raise InputError("a percentage can be added only to a share; to scale this, write a factor, as in *=1.1")
    if text.startswith("-"):
        return -parse(text[1:])
    return parse(operand)


def _factor(operand: Any) -> float:
    text = tidy(str(operand))
    try:
        factor = parse_number(text[:-1]) / 100 if text.endswith("%") else parse_number(operand)
    except InputError as error:
        raise InputError(f"{error}; a factor has no unit, as in *=0.8") from None
    if factor < 0:
        raise InputError(f"the factor {brief(operand)} is negative")
    return factor


def _new_time(written: Any, operator: str, operand: Any) -> Any:
    """Stretch the whole distribution, and its range, to the new mean."""
    try:
        old = as_distribution(written).average
    except ValidationError as error:
        raise explain(error, written) from None
    new = _result(old, operator, operand, parse_duration)
    # A parts sheet gives the longest time that there is to a part that never fails.
    if math.isclose(new, old, rel_tol=10 ** (1 - _DIGITS)) or old >= limits.LONGEST_HOURS:
        return written
    if not old or not new:
        return {"dist": "fixed", "value": new}
    if not isinstance(written, Mapping):
        return _in_the_unit_of(written, new, parse_duration)
    hours = {key: value for key, value in written.items() if key in (*SIZES, "values", "range") and value is not None}
    return {**written, **{key: _stretched(value, new / old) for key, value in hours.items()}}


def _stretched(written: Any, factor: float) -> Any:
    if isinstance(written, list | tuple):
        return [_stretched(each, factor) for each in written]
    return _in_the_unit_of(written, factor * parse_duration(written), parse_duration)


def _in_the_unit_of(written: Any, value: float, parse: Parser) -> Any:
    if isinstance(written, str) and parse is not parse_count and (unit := _UNIT.fullmatch(tidy(written))):
        return f"{value / parse(f'1{unit[1]}'):.{_DIGITS}g}{unit[1]}"
    rounded = float(f"{value:.{_DIGITS}g}")
    return int(rounded) if rounded.is_integer() and not isinstance(written, float) else rounded
