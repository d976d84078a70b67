"""The base of every table in a scenario, and the wording of what is wrong with one."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from meandyn.errors import InputError, brief, suggest

_MOST_PROBLEMS = 8
_EXPECTED = {"dict_type": "a table", "model_type": "a table", "tuple_type": "a list", "string_type": "text"}


class Section(BaseModel):
    """A section is one table of a scenario. It cannot be changed, and it refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key {brief(key)}; {suggest(str(key), cls.model_fields)}")
        return table


_Kind = TypeVar("_Kind", bound=Section)


def parsed(kind: type[_Kind], table: Mapping[str, Any]) -> _Kind:
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        raise explain(error, table) from None


def explain(error: ValidationError, document: Mapping[str, Any]) -> InputError:
    """One line for each problem, under the key as the user wrote it."""
    problems = error.errors()
    lines = [_line(problem, document) for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"and {len(problems) - _MOST_PROBLEMS} more")
    return InputError("\n".join(dict.fromkeys(lines)))


def _line(problem: ErrorDetails, document: Mapping[str, Any]) -> str:
    if problem["type"] == "value_error":
        text = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        text = "is required; add it"
    elif problem["type"] in _EXPECTED:
        text = f"must be {_EXPECTED[problem['type']]}, not {brief(problem['input'])}"
    else:
        text = f"{problem['msg'].replace('Input should', 'must')}, not {brief(problem['input'])}"
    key = _written_key(problem, document)
    return f"{key}: {text}" if key else text


def _written_key(problem: ErrorDetails, node: Any) -> str:
    """Drop the levels that validation adds: a lone step's index and a distribution's tag."""
    path = []
    for depth, name in enumerate(problem["loc"], start=1):
        if _holds(node, name):
            node = node[name]
        elif problem["type"] != "missing" or depth < len(problem["loc"]):
            continue
        path.append(str(name))
    return ".".join(path)


def _holds(node: object, name: int | str) -> bool:
    return isinstance(name, int) if isinstance(node, list | tuple) else isinstance(node, Mapping) and name in node
