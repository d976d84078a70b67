"""`fit`: distributions for the durations in a maintenance log."""

import math
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from pydantic import TypeAdapter, ValidationError

from meandyn.errors import InputError, about
from meandyn.records.estimation.families import FAMILIES, Sample, Weighted
from meandyn.records.estimation.likelihood import intervals, maximise
from meandyn.records.logs.reading import LogOptions, read_log
from meandyn.results.metrics import figure
from meandyn.results.result import Result
from meandyn.values.distributions import Distribution, Floats, RandomTime
from meandyn.values.section import parsed

_ENOUGH_TO_CHOOSE = 30
_CLEAR_LEAD = 2.0
_AS_DISTRIBUTION: TypeAdapter[Distribution] = TypeAdapter(RandomTime)


class FitOptions(TypedDict, total=False):
    """As the options of `meandyn fit`."""

    time: str | None
    failed: str | None
    start: str | None
    end: str | None
    by: str | None
    unit: str | None
    dates: str | None
    timezone: str | None
    as_of: str | None
    skip_bad_rows: bool
    sheet: str | None
    decimal: str | None
    encoding: str | None


@dataclass(frozen=True)
class Candidate:
    group: str | None
    distribution: dict[str, Any]
    """A scenario table, in hours."""
    mean: float
    log_likelihood: float
    aic: float
    intervals: dict[str, dict[str, float]]

    @property
    def line(self) -> str:
        """Ready to paste into a scenario."""
        cells = [f'dist = "{self.distribution["dist"]}"']
        for name in self.intervals:
            number = f"{self.distribution[name]:.6g}"
            cells.append(f"{name} = {number}" if name in ("shape", "cv") else f'{name} = "{number} h"')
        return f"{{ {', '.join(cells)} }}"

    def survival(self, hours: Floats) -> Floats:
        values = np.array([self.distribution[name] for name in self.intervals])
        with np.errstate(all="ignore"):
            return np.exp(FAMILIES[self.distribution["dist"]].log_survival(hours, *values))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    command = "fit"
    log: str
    candidates: tuple[Candidate, ...]
    """Group by group, the best first."""
    samples: dict[str | None, Sample]
    options: dict[str, Any]

    def best(self, group: str | None = None) -> dict[str, Any]:
        """The best distribution, as a table to put into a scenario."""
        for candidate in self.candidates:
            if candidate.group == group:
                return dict(candidate.distribution)
        raise InputError(f"no fit for the group {group!r}; the groups are {list(self.samples)}")

    @property
    def fits(self) -> pd.DataFrame:
        rows = [
            {
                "group": c.group,
                "dist": c.distribution["dist"],
                "mean": c.mean,
                "log_likelihood": c.log_likelihood,
                "aic": c.aic,
                "line": c.line,
            }
            for c in self.candidates
        ]
        return self._without_lone_group(pd.DataFrame(rows))

    @property
    def parameters(self) -> pd.DataFrame:
        rows = [
            {
                "group": c.group,
                "dist": c.distribution["dist"],
                "parameter": name,
                "value": c.distribution[name],
                **ends,
            }
            for c in self.candidates
            for name, ends in c.intervals.items()
        ]
        return self._without_lone_group(pd.DataFrame(rows))

    @property
    def groups(self) -> pd.DataFrame:
        rows = [
            {
                "group": group,
                "ended": int(sample.ended.counts.sum()),
                "censored": int(sample.running.counts.sum()),
                "mean_of_ended": np.average(sample.ended.hours, weights=sample.ended.counts)
                if sample.ended.hours.size
                else np.nan,
            }
            for group, sample in self.samples.items()
        ]
        return self._without_lone_group(pd.DataFrame(rows))

    def _without_lone_group(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="group") if None in self.samples else table

    @property
    def summary(self) -> str:
        if None not in self.samples:
            return (
                f"Fitted {len({c.group for c in self.candidates})} of {len(self.samples)} groups; "
                "each one's best fit comes first."
            )
        best, sample = self.candidates[0], self.samples[None]
        counts = f"{sample.ended.counts.sum():,.0f} ended and {sample.running.counts.sum():,.0f} censored durations"
        return f"The best fit to {counts} is {best.distribution['dist']}, with a mean of {figure(best.mean)} h."

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"fits": self.fits, "parameters": self.parameters, "groups": self.groups}

    def _content(self) -> dict[str, Any]:
        fits = [asdict(candidate) | {"line": candidate.line} for candidate in self.candidates]
        return {"log": self.log, "fits": fits, "groups": self.groups, "options": self.options}


def fit(log: str | Path, **options: Unpack[FitOptions]) -> Fit:
    """Fit five families by maximum likelihood, with right-censoring, and rank them by AIC."""
    settings = parsed(LogOptions, options)
    with about(log):
        read = read_log(Path(log), settings)
        grouped: dict[str | None, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
        for hours, failed, group in zip(read.hours, read.failed, read.groups, strict=True):
            grouped[group][not failed].append(hours)
        samples = {group: Sample(*(Weighted.of(np.array(hours)) for hours in both)) for group, both in grouped.items()}
        candidates, notes = list[Candidate](), list[str]()
        for group, sample in samples.items():
            ranked, remarks = _fit_group(group, sample)
            candidates += ranked
            notes += [remark if group is None else f"{group}: {remark}" for remark in remarks]
        if not candidates:
            raise InputError("\n".join(notes[:10]))
    return Fit(
        log=Path(log).name,
        candidates=tuple(candidates),
        samples=samples,
        options=settings.model_dump(exclude_defaults=True),
        notes=(*notes, *read.notes),
    )


def _fit_group(group: str | None, sample: Sample) -> tuple[list[Candidate], list[str]]:
    ended, notes = sample.ended.hours, []
    if not ended.size:
        return [], ["All rows are censored. With nothing failed or finished, no distribution can be fitted."]
    names = list(FAMILIES)
    if ended[-1] - ended[0] <= 1e-9 * ended[-1]:
        single = f"There is only a single distinct duration, {ended[0]:g} h"
        if not sample.running.hours.any():
            return [], [
                (
                    f"{single}, so there is no spread to fit. If it never varies, "
                    f'use {{ dist = "fixed", value = {ended[0]:g} }}.'
                )
            ]
        names, notes = (
            ["exponential"],
            [f"{single}, among those that ended, so only the exponential is fitted."],
        )
    found = {name: _candidate(group, name, sample) for name in names}
    notes += [
        f"The {name} is left out: its best fit is outside what a scenario allows." for name in names if not found[name]
    ]
    ranked = sorted(filter(None, found.values()), key=lambda candidate: candidate.aic)
    return ranked, notes + (_cautions(ranked, sample) if ranked else [])


def _candidate(group: str | None, name: str, sample: Sample) -> Candidate | None:
    family, values = FAMILIES[name], maximise(name, sample)
    table = {"dist": name, **dict(zip(family.parameters, values.tolist(), strict=True))}
    if name == "triangular":
        table |= {corner: 0.0 for corner in ("min", "mode") if float(table[corner]) < 1e-6}
    height = family.log_likelihood(values, sample)
    try:
        mean = _AS_DISTRIBUTION.validate_python(table).average
    except ValidationError:
        return None
    if not math.isfinite(height):
        return None
    ends = zip(family.parameters, intervals(name, sample, values), strict=True)
    ranges = {parameter: {"low": low, "high": high} for parameter, (low, high) in ends}
    return Candidate(group, table, mean, height, 2 * len(values) - 2 * height, ranges)


def _cautions(ranked: list[Candidate], sample: Sample) -> list[str]:
    best, count, observed = ranked[0], sample.ended.counts.sum(), sample.kaplan_meier()
    rivals = [c.distribution["dist"] for c in ranked[1:] if c.aic < best.aic + _CLEAR_LEAD]
    means = [c.mean for c in ranked if c.aic < best.aic + 2 * _CLEAR_LEAD]
    gap = np.abs(best.survival(sample.ended.hours) - (observed + np.append(1.0, observed[:-1])) / 2).max()
    cautions = {
        (
            f"With {count:.0f} ended durations the sample is too small to "
            "choose a shape; try several with `meandyn study`."
        ): (count < _ENOUGH_TO_CHOOSE),
        f"By AIC, the {best.distribution['dist']} has no clear lead over: {', '.join(rivals)}.": rivals,
        f"Only {1 - observed[-1]:.0%} of the distribution has been seen, so the mean rests on the assumed shape: "
        f"the plausible fits put it from {figure(min(means))} to {figure(max(means))} h.": observed[-1] > 0.3
        and max(means) > 1.1 * min(means),
        f"Even the best fit is up to {gap:.0%} away from the Kaplan-Meier curve; consider an empirical distribution.": (
            gap > max(0.05, 1.36 / math.sqrt(count))
        ),
    }
    return [caution for caution, holds in cautions.items() if holds]
