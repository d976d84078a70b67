"""The text of `--set`, `--option`, `--vary` and `--sizes`, as values."""

import re
from decimal import Decimal
from typing import Any

from meandyn import limits
from meandyn.errors import InputError, about, brief
from meandyn.records.loading import parse_value
from meandyn.scenario.arithmetic import OPERATORS

_RANGE_END = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*([^\W\d]*|%)\s*")
# A value may hold a colon, as a shift's hours do. So a name with an equals sign needs a space after its colon.
_NAMED_OPTION = re.compile(r"(?P<name>[^:=]*|[^:\"]*(?=:\s)):(?P<changes>.*)", re.DOTALL)
# A semicolon within quotation marks belongs to the value.
_CHANGE = re.compile(r'(?:"[^"]*"|[^;])+')


def parse_changes(settings: list[str]) -> dict[str, Any]:
    """Read changes for a command that takes each key once."""
    changes = {}
    for key, value in parse_changes_in_order(settings):
        if key in changes:
            raise InputError(f"--set {key}=: is given twice; give the whole change once")
        changes[key] = value
    return changes


def parse_changes_in_order(settings: list[str], option: str = "--set") -> list[tuple[str, Any]]:
    """Keep every relative change, also one that is given twice. Of a plain key's values, the last stands."""
    pairs = [(key, parse_value(text)) for key, text in _pairs(option, settings)]
    last = {key: place for place, (key, _) in enumerate(pairs)}
    return [(key, value) for place, (key, value) in enumerate(pairs) if key.endswith(OPERATORS) or place == last[key]]


def parse_options(texts: list[str]) -> dict[str, list[tuple[str, Any]]]:
    """Read each `Name: change; change`. Without a name, the changes are the name."""
    options = {}
    for text in texts:
        named = _NAMED_OPTION.fullmatch(text)
        name, changes = (named["name"], named["changes"]) if named else (text, text)
        name, settings = " ".join(name.split()), [each for each in _CHANGE.findall(changes) if each.strip()]
        if not name or not settings:
            raise InputError(f'--option {brief(text)}: write it as "Third mechanic: crews.mechanics.size=3"')
        if name in options:
            raise InputError(f"--option {brief(name)}: is given twice; join its changes with semicolons")
        options[name] = parse_changes_in_order(settings, "--option")
    return options


def parse_columns(settings: list[str]) -> dict[str, str]:
    """A header may itself hold an equals sign, so the role is what follows the last one."""
    pairs = [setting.rpartition("=") for setting in settings]
    for header, sign, role in pairs:
        if not (header.strip() and role.strip()):
            raise InputError(
                f"--column {brief(header + sign + role)}: write it as HEADER=ROLE, such as Reported=opened"
            )
    return {header.strip(): role.strip() for header, _, role in pairs}


def parse_vary(settings: list[str]) -> dict[str, list[Any]]:
    vary = {}
    for key, text in _pairs("--vary", settings):
        with about(f"--vary {key}"):
            if key in vary:
                raise InputError("is given twice; list all its values once")
            vary[key] = parse_values(text)
    return vary


def parse_values(text: str) -> list[Any]:
    """A list such as `1,2,5` or `12 h,2 d`, or a range such as `0:1:0.1` that includes its end."""
    ends = [_RANGE_END.fullmatch(end) for end in text.split(":")]
    if len(ends) in (2, 3) and all(ends):
        return _range([(Decimal(end[1]), end[2]) for end in ends if end])
    listed = parse_value(f"[{text}]")
    return listed if isinstance(listed, list) else [parse_value(item) for item in text.split(",")]


def _range(ends: list[tuple[Decimal, str]]) -> list[Any]:
    (first, _), (last, unit), (step, _) = [*ends, (Decimal(1), "")][:3]
    if len({unit for _, unit in ends if unit}) > 1 or (not unit and any(unit for _, unit in ends)):
        raise InputError("give the start, end and step of a range in one unit, as in 12h:48h:6h")
    if not step or (last - first) / step < 0:
        raise InputError(f"a step of {step} never leads from {first} to {last}; write START:END:STEP")
    count = int((last - first) / step) + 1
    limits.require_within(count, limits.SWEEP_POINTS, "sweep points")
    numbers = [first + index * step for index in range(count)]
    whole = all(number == number.to_integral_value() for number in numbers)
    return [f"{number:f} {unit}" if unit else int(number) if whole else float(number) for number in numbers]


def _pairs(option: str, settings: list[str]) -> list[tuple[str, str]]:
    pairs = [setting.partition("=") for setting in settings]
    for key, sign, text in pairs:
        if not (key.strip() and text.strip()):
            raise InputError(f"{option} {brief(key + sign + text)}: write it as KEY=VALUE, such as crews.shop.size=3")
    return [(key.strip(), text) for key, _, text in pairs]
