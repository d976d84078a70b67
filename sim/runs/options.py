"""How a simulation is to be run."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, get_args

from meandyn import limits
from meandyn.errors import InputError, about, brief, suggest
from meandyn.values.quantities import parse_duration, parse_share

Engine = Literal["simpy", "fast"]
Progress = Callable[[str, int, int], None]
DEFAULT_SEED, DEFAULT_PRECISION = 1, 0.05
# About five seconds of SimPy. It is a count and not a time, so that the engine is the same on every machine.
QUICK_ON_SIMPY = 50_000


class Options(TypedDict, total=False):
    """These are the keyword arguments of every function that simulates. None means the default."""

    engine: Engine | None
    seed: int | None
    jobs: int | None
    """Local workers; all cores by default."""
    scheduler: Any
    """The address of a Dask scheduler, or a `distributed.Client`."""
    precision: float | str | None
    """The 95% half-width to reach, as a share of the shortfall or of the upgrade time."""
    replications: int | None
    length: float | str | None
    """The measured time of each long-run replication."""
    warmup: float | str | None
    """The time before it; found by pilot runs by default."""
    progress: Progress | None
    """Called with what is being done, how much of it is done, and how much there is."""


class TooLongForSimPy(Exception):
    """The work would take SimPy more than a few seconds, so the caller should start again on the fast engine."""


class WorkersLost(InputError):
    """The processes or the cluster that ran the replications are gone."""


@dataclass(frozen=True)
class Settings:
    """The settings are the options, checked and with their defaults filled in."""

    engine: Engine
    seed: int = DEFAULT_SEED
    jobs: int | None = None
    scheduler: Any = None
    precision: float = DEFAULT_PRECISION
    replications: int | None = None
    length: float | None = None
    warmup: float | None = None
    progress: Progress | None = None
    work_share: float = 1.0
    """Less than 1 where a command runs many simulations or searches."""
    may_switch: bool = False
    """SimPy is only the default here, and gives way to the fast engine for all but a short job."""

    def switch_if_long(self, events: float) -> None:
        if self.may_switch and events > QUICK_ON_SIMPY:
            raise TooLongForSimPy

    @property
    def work_cap(self) -> float:
        """The events after which a run to a precision gives up: a minute or two of work."""
        return self.work_share * (4e6 if self.engine == "simpy" else 3e8)

    def report(self, task: str, done: int = 0, total: int = 0) -> None:
        if self.progress:
            self.progress(task, done, total)

    def to_dict(self) -> dict[str, Any]:
        """The options that decide the numbers."""
        return {
            name: getattr(self, name) for name in ("engine", "seed", "precision", "replications", "length", "warmup")
        }


def settings_from(options: Options, default_engine: Engine) -> Settings:
    known = list(Options.__annotations__)
    values: dict[str, Any] = {"engine": default_engine}
    for name, value in options.items():
        if name not in known:
            raise InputError(f"unknown option {name!r}; {suggest(name, known)}")
        if value is not None:
            with about(name):
                values[name] = _checked(name, value)
    return Settings(**values)


def _checked(name: str, value: Any) -> Any:
    if name == "engine" and value not in get_args(Engine):
        raise InputError(f"{brief(value)} is unknown; {suggest(str(value), get_args(Engine))}")
    if name in ("seed", "jobs", "replications"):
        least, most = {"seed": (0, 2**63), "jobs": (1, 1024), "replications": (1, limits.REPLICATIONS)}[name]
        if not hasattr(value, "__index__") or not least <= value <= most:
            raise InputError(f"{brief(value)} is outside the limits: a whole number from {least} to {most:,}")
        return operator.index(value)
    if name in ("precision", "length"):
        amount = parse_share(value) if name == "precision" else parse_duration(value)
        if not amount:
            raise InputError("must be above zero")
        return amount
    return parse_duration(value) if name == "warmup" else value
