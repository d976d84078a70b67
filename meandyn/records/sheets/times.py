"""A random time that takes several columns: the corners of a triangle, and the ends of a range."""

from typing import Any

from meandyn.errors import InputError
from meandyn.records.sheets.doubts import NONE, ask_about
from meandyn.records.sheets.fields import Field, Match

CORNERS = {"min": "minimum", "mode": "mode/likely/typical", "max": "maximum"}
ENDS = {"low": "low/lower/lcl", "high": "high/upper/ucl"}
MEAN = "time mean average avg duration to part unit per-unit per-part время"
"""Words that may stand beside the name of a time."""
BOUND = "bound limit end range confidence ci 95 %"
"""And beside that of an end."""


def with_words(names: str, words: str) -> str:
    return ", ".join(f"{name} {words}" for name in names.split(","))


def corner_fields(key: str, names: str) -> list[Field]:
    """Three columns, such as "repair min", give a triangle."""
    return [
        Field(f"{key}.{corner}", with_words(names, words), f"{MEAN} most", "time") for corner, words in CORNERS.items()
    ]


def end_fields(key: str, names: str, extras: str = "") -> list[Field]:
    """Two columns, such as "MTBF low", give the range of the mean."""
    return [
        Field(f"{key}.{end}", with_words(names, words), f"{MEAN} {BOUND} {extras}", "time", 1, hints=end, rare=True)
        for end, words in ENDS.items()
    ]


def time_of(key: str) -> str:
    """The key of the time that a corner or an end belongs to. Any other key is its own."""
    time, _, last = key.rpartition(".")
    return time if last in CORNERS or last in ENDS else key


def fold_corners(matches: dict[str, Match], values: dict[str, Any], key: str) -> None:
    corners = {corner: values.pop(f"{key}.{corner}") for corner in CORNERS if f"{key}.{corner}" in values}
    if not corners:
        return
    what, column = key.removesuffix(".time"), matches[f"{key}.{next(iter(corners))}"].column
    if key in values:
        raise InputError(f"{what} has both a mean time and min, mode or max; keep one or the other")
    if missing := [corner for corner in CORNERS if corner not in corners]:
        problem = f"{what} needs min, mode and max, but has no {' and '.join(missing)}. If {column} is a mean"
        raise ask_about(column, problem, f"{key} (h)", f"{key} (min)", NONE)
    values[key] = {"dist": "triangular", **corners}


def fold_range(matches: dict[str, Match], values: dict[str, Any], key: str, earlier: Any) -> None:
    """`earlier` is the time as earlier sheets give it. The scenario checks that the ends hold the mean."""
    ends = {end: values.pop(f"{key}.{end}") for end in ENDS if f"{key}.{end}" in values}
    if not ends:
        return
    column, time = matches[f"{key}.{next(iter(ends))}"].column, values.get(key, earlier)
    if missing := [end for end in ENDS if end not in ends]:
        problem = f"{column} gives one end of the range of {key}, but there is no {missing[0]} end; give both"
        raise ask_about(column, f"{problem}. Or, to do without the range", NONE)
    if time is None:
        raise InputError(
            f"{key} has a low and a high end but no time; give it in this row or an earlier sheet, "
            "or else put the range beside the time in the scenario"
        )
    if isinstance(values.get(key), dict) and "range" in time:
        raise InputError(f"{key} has a range in its own cell, and another in {column}; keep one")
    values[key] = with_range(time, list(ends.values()))


def with_range(time: Any, ends: Any) -> dict[str, Any]:
    table = time if isinstance(time, dict) else {"dist": "exponential", "mean": time}
    return table | {"range": ends}
