"""The options that several commands share, each declared once."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_PANEL = "Simulation"


@dataclass(frozen=True)
class Source:
    file: Annotated[Path, Argument(metavar="FILE", help="A scenario file, or a saved result.json.", show_default=False)]
    changes: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a scenario key. Repeatable.")
    ] = None


@dataclass(frozen=True)
class Output:
    as_json: Annotated[bool, Option("--json", help="Print one JSON document in place of the tables.")] = False
    details: Annotated[bool, Option("--details", help="Print every table and note, not only the first screen.")] = False
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write a report, plots, CSV tables and result.json here.")
    ] = None


@dataclass(frozen=True)
class Effort:
    engine: Annotated[
        str | None,
        Option(metavar="simpy|fast", help="fast, but simpy for a short validate or simulate.", rich_help_panel=_PANEL),
    ] = None
    seed: Annotated[int | None, Option(help="1 by default.", rich_help_panel=_PANEL)] = None
    jobs: Annotated[int | None, Option(help="Local workers; all cores by default.", rich_help_panel=_PANEL)] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.", rich_help_panel=_PANEL)
    ] = None
    precision: Annotated[
        str | None,
        Option(
            metavar="SHARE",
            help="95% half-width, as a share of the shortfall; 0.05 by default.",
            rich_help_panel=_PANEL,
        ),
    ] = None
    replications: Annotated[
        int | None, Option(help="Run exactly so many, whatever the precision.", rich_help_panel=_PANEL)
    ] = None
    length: Annotated[
        str | None, Option(metavar="DURATION", help="Measured time of each long run.", rich_help_panel=_PANEL)
    ] = None
    warmup: Annotated[
        str | None,
        Option(metavar="DURATION", help="Time before it; found by pilot runs by default.", rich_help_panel=_PANEL),
    ] = None


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each Source, Output or Effort parameter, and gather them again on the way in."""
    own = inspect.signature(command).parameters
    groups = {name: p.annotation for name, p in own.items() if p.annotation in (Source, Output, Effort)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        p.replace(kind=p.KEYWORD_ONLY)
        for name in own
        for p in (fields[name].values() if name in groups else [own[name]])
    ]

    @wraps(command)
    def gathering(**values: Any) -> None:
        gathered = {
            name: group(**{field: values.pop(field) for field in fields[name]}) for name, group in groups.items()
        }
        command(**gathered, **values)

    gathering.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gathering
