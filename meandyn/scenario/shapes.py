"""What the schema expects under each key, for code that works on a document before it is a scenario."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic_core import to_jsonable_python

from meandyn.values.distributions import Distribution
from meandyn.values.quantities import parse_count, parse_duration, parse_money, parse_number, parse_rate, parse_share
from meandyn.values.section import Section

Parser = Callable[[Any], float]
_PARSERS = (parse_count, parse_duration, parse_money, parse_number, parse_rate, parse_share)


@dataclass(frozen=True)
class Shape:
    """A shape says what kind of value stands under a key."""

    kind: Literal["number", "time", "section", "names", "list", "other"]
    parse: Parser = parse_number
    """Reads a number in its own units."""
    sections: tuple[type[Section], ...] = ()
    """The class of a section, or those that a random time may have."""
    item: "Shape | None" = None
    """What a table of names, or a list, holds."""

    @property
    def keys(self) -> dict[str, tuple["Shape", Any]]:
        """The shape and the default of each key of a section or a random time. None is no default."""
        return _keys(self.sections)


def shape_of(annotation: Any) -> Shape:
    """Read a field's type, which may be optional and may have validators."""
    found = list(_unwrapped(annotation))
    if parsers := [each.func for each in found if getattr(each, "func", None) in _PARSERS]:
        return Shape("number", parsers[0])
    if sections := tuple(each for each in found if isinstance(each, type) and issubclass(each, Section)):
        return Shape("time" if issubclass(sections[0], Distribution) else "section", sections=sections)
    if get_origin(found[0]) is dict:
        return Shape("names", item=shape_of(get_args(found[0])[1]))
    if get_origin(found[0]) is tuple:
        return Shape("list", item=shape_of(get_args(found[0])[0]))
    return Shape("other")


def _unwrapped(annotation: Any) -> Iterator[Any]:
    """Yield the types that it allows, each before its validators."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        for argument in get_args(annotation):
            yield from _unwrapped(argument)
    elif annotation is not NoneType:
        yield annotation


@cache
def _keys(sections: tuple[type[Section], ...]) -> dict[str, tuple[Shape, Any]]:
    keys = {}
    for section in sections:
        for name, field in section.model_fields.items():
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            keys[name] = shape_of(field.rebuild_annotation()), to_jsonable_python(default, exclude_none=True)
    return keys
