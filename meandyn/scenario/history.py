"""What happened to the real fleet: a few typed figures, or those that were measured in a work-order export."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from meandyn.model.names import ALL
from meandyn.values.quantities import Count, Duration, Number, PositiveDuration, Share
from meandyn.values.section import Section


def _by_name(figures: Any) -> Any:
    """A lone figure is that of all parts, or of all crews, together."""
    return figures if isinstance(figures, Mapping) else {ALL: figures}


_ByName = BeforeValidator(_by_name, json_schema_input_type=dict[str, float | str] | float | str)


class Log(Section):
    """What only an export shows. meandyn fills it in, so that a saved result opens without the export."""

    figures: dict[str, Number] = Field(default_factory=dict)
    """The outages and waits, under their names in a check."""
    other_labour: dict[str, Duration] = Field(default_factory=dict)
    """The part of each crew's labour that was on orders other than failures."""
    units_down: tuple[Number, ...] = ()
    """The mean number of units down in each of equal stretches of the period."""
    begins: Number = 0
    """The hour of the week, from Monday 00:00, at which the period begins."""
    whole_days: bool = False
    """Whether the export has dates without times of day."""
    by_asset: bool = True
    """Whether it names the assets, so that orders which overlap on one are a single outage."""


class History(Section):
    """Each figure is optional but the period."""

    period: PositiveDuration
    operable: Share | None = None
    failures: Annotated[dict[str, Count], _ByName] = Field(default_factory=dict)
    """In the whole fleet, by part."""
    labour: Annotated[dict[str, Duration], _ByName] = Field(default_factory=dict)
    """Person-hours, by crew."""
    fitted: tuple[str, ...] = ()
    """The figures from which inputs were taken. They are shown, and are no evidence for the model."""
    held_out: bool = False
    """Whether the inputs were estimated from an earlier period, so that their ranges widen the bands."""
    log: Log | None = None
