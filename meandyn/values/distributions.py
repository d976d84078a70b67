"""Random times. Each is drawn by inversion: one uniform number through its quantile function.

That keeps two runs in step when only the shape of a distribution differs between them.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from meandyn.errors import InputError, brief, suggest
from meandyn.values.quantities import Duration, Number, PositiveDuration, parse_duration
from meandyn.values.section import Section

Floats = NDArray[np.float64]
Variation = Annotated[Number, Field(ge=0.001, le=100)]


SIZES = ("mean", "scale", "value", "min", "mode", "max")
# A mean that is worked out from other parameters may round past the end of its range.
_ROUNDING = 1 + 1e-9


def _two_ends(ends: Any) -> Any:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f'must be a low and a high mean, like ["47 h", "136 h"], not {brief(ends)}')
    return ends


class Distribution(Section):
    """A distribution describes a random time, in hours."""

    range: Annotated[tuple[PositiveDuration, PositiveDuration], BeforeValidator(_two_ends)] | None = None
    """A 95% interval for the true mean."""

    def scaled(self, factor: float) -> Self:
        """Return a copy with every time multiplied by the factor, and taken as exact."""
        sizes = {name: factor * hours for name, hours in self if name in SIZES and hours is not None}
        return self.model_copy(update=sizes | {"range": None})

    @property
    def average(self) -> float:
        """The mean, in hours."""
        raise NotImplementedError

    @property
    def deviation(self) -> float:
        """The standard deviation, in hours."""
        raise NotImplementedError

    @property
    def variation(self) -> float:
        """The coefficient of variation."""
        return self.deviation / self.average if self.average else 0.0

    def quantile(self, u: Floats) -> Floats:
        raise NotImplementedError


class Exponential(Distribution):
    """An exponential time ends at a constant rate, however long it has lasted."""

    dist: Literal["exponential"]
    mean: PositiveDuration

    @property
    def average(self) -> float:
        return self.mean

    @property
    def deviation(self) -> float:
        return self.mean

    def quantile(self, u: Floats) -> Floats:
        return -self.mean * np.log(1.0 - u)


class Fixed(Distribution):
    """A fixed time is always the same."""

    dist: Literal["fixed"]
    value: Duration

    @property
    def average(self) -> float:
        return self.value

    @property
    def deviation(self) -> float:
        return 0.0

    def quantile(self, u: Floats) -> Floats:
        return np.full_like(u, self.value)


class _Bounded(Distribution):
    """A bounded time lies between a least and a greatest value."""

    min: Duration
    max: Duration

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min > self.max:
            raise InputError(f"min ({self.min:g} h) is above max ({self.max:g} h); swap them")
        return self


class Uniform(_Bounded):
    """A uniform time is as likely to lie anywhere from `min` to `max`."""

    dist: Literal["uniform"]

    @property
    def average(self) -> float:
        return (self.min + self.max) / 2

    @property
    def deviation(self) -> float:
        return (self.max - self.min) / math.sqrt(12)

    def quantile(self, u: Floats) -> Floats:
        return self.min + (self.max - self.min) * u


class Triangular(_Bounded):
    """A triangular time lies from `min` to `max`, and is most likely near `mode`."""

    dist: Literal["triangular"]
    mode: Duration

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        if not self.min <= self.mode <= self.max:
            raise InputError(f"mode ({self.mode:g} h) must lie from min ({self.min:g} h) to max ({self.max:g} h)")
        return self

    @property
    def average(self) -> float:
        return (self.min + self.mode + self.max) / 3

    @property
    def deviation(self) -> float:
        rise, fall = self.mode - self.min, self.max - self.mode
        return math.sqrt((rise * rise + rise * fall + fall * fall) / 18)

    def quantile(self, u: Floats) -> Floats:
        width, rise, fall = self.max - self.min, self.mode - self.min, self.max - self.mode
        rising = self.min + np.sqrt(u * width * rise)
        return np.where(u * width < rise, rising, self.max - np.sqrt((1.0 - u) * width * fall))


class _ByMoments(Distribution):
    """This time is given by its mean and its coefficient of variation."""

    mean: PositiveDuration
    cv: Variation

    @property
    def average(self) -> float:
        return self.mean

    @property
    def deviation(self) -> float:
        return self.mean * self.cv


class Lognormal(_ByMoments):
    """A lognormal time has a normal logarithm, and so a long upper tail."""

    dist: Literal["lognormal"]

    @property
    def sigma(self) -> float:
        return math.sqrt(math.log1p(self.cv**2))

    @property
    def median(self) -> float:
        return self.mean / math.sqrt(1 + self.cv**2)

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import ndtri

        return self.median * np.exp(self.sigma * ndtri(u))


class Gamma(_ByMoments):
    """A gamma time is more regular than an exponential one if `cv` is below 1, and less so above."""

    dist: Literal["gamma"]

    @property
    def shape(self) -> float:
        return self.cv**-2

    def quantile(self, u: Floats) -> Floats:
        from scipy.special import gammaincinv

        return self.mean / self.shape * np.asarray(gammaincinv(self.shape, u), dtype=np.float64)


class Weibull(Distribution):
    """A Weibull life wears out if `shape` is above 1, and fails early if it is below."""

    dist: Literal["weibull"]
    shape: Annotated[Number, Field(ge=0.1, le=1000)]
    mean: PositiveDuration | None = None
    scale: PositiveDuration | None = None

    @model_validator(mode="after")
    def _check_one_size(self) -> Self:
        if (self.mean is None) == (self.scale is None):
            raise InputError("give a weibull either mean or scale")
        return self

    @property
    def average(self) -> float:
        return self.mean or (self.scale or 0.0) * math.gamma(1 + 1 / self.shape)

    @property
    def characteristic_life(self) -> float:
        return self.scale or self.average / math.gamma(1 + 1 / self.shape)

    @property
    def deviation(self) -> float:
        return math.sqrt(self.characteristic_life**2 * math.gamma(1 + 2 / self.shape) - self.average**2)

    def quantile(self, u: Floats) -> Floats:
        times: Floats = self.characteristic_life * np.power(-np.log(1.0 - u), 1 / self.shape)
        return times


class Empirical(Distribution):
    """An empirical time is one of the given values, each as likely as any other."""

    dist: Literal["empirical"]
    values: Annotated[tuple[Duration, ...], Field(min_length=1)]

    @property
    def average(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @property
    def deviation(self) -> float:
        return float(np.std(self.values))

    def quantile(self, u: Floats) -> Floats:
        return np.sort(self.values)[(u * len(self.values)).astype(np.int64)]

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"values": tuple(factor * hours for hours in self.values), "range": None})


class Delayed(Distribution):
    """This is a random time plus a fixed one, such as a job and the way to it. No scenario states one."""

    time: Distribution
    delay: float

    @property
    def average(self) -> float:
        return self.time.average + self.delay

    @property
    def deviation(self) -> float:
        return self.time.deviation

    def quantile(self, u: Floats) -> Floats:
        return self.time.quantile(u) + self.delay


_Any = Exponential | Triangular | Uniform | Fixed | Lognormal | Gamma | Weibull | Empirical
NAMES = tuple(kind.__name__.lower() for kind in get_args(_Any))


def _as_table(written: Any) -> Any:
    if isinstance(written, Distribution):
        return written
    if not isinstance(written, Mapping):
        hours = parse_duration(written)
        return {"dist": "exponential", "mean": hours} if hours else {"dist": "fixed", "value": 0}
    if "dist" not in written:
        raise InputError(f"needs the key dist: {', '.join(NAMES)}")
    name = str(written["dist"]).strip().casefold()
    if name not in NAMES:
        raise InputError(f"unknown dist {brief(written['dist'])}; {suggest(name, NAMES)}")
    return {**written, "dist": name}


def _takes_time(time: Distribution) -> Distribution:
    if time.average <= 0:
        raise InputError("its mean must be above zero")
    return time


def _within_range(time: Distribution) -> Distribution:
    if time.range:
        low, high = time.range
        if low > high:
            raise InputError(f"range: its low end ({low:g} h) is above its high end ({high:g} h); swap them")
        if not low / _ROUNDING <= time.average <= high * _ROUNDING:
            raise InputError(f"range: {low:g} h to {high:g} h must hold the mean, which is {time.average:g} h")
    return time


RandomTime = Annotated[
    _Any,
    Field(discriminator="dist"),
    BeforeValidator(_as_table, json_schema_input_type=_Any | float | str),
    AfterValidator(_within_range),
]
PositiveTime = Annotated[RandomTime, AfterValidator(_takes_time)]
NO_TIME = Fixed(dist="fixed", value=0)


_RANDOM_TIME: TypeAdapter[Distribution] = TypeAdapter(RandomTime)


def as_distribution(written: Any) -> Distribution:
    """Read a random time as a scenario writes it, or raise pydantic's `ValidationError`."""
    return _RANDOM_TIME.validate_python(written)
