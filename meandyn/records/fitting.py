"""`fit`: distributions for the durations in a maintenance log."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from meandyn.errors import InputError, about
from meandyn.records.estimation.candidate import Candidate
from meandyn.records.estimation.ranking import constant_rate, rank
from meandyn.records.estimation.sample import Sample, Weighted, Windows
from meandyn.records.logs.options import LogOptions, in_command, quoted
from meandyn.records.logs.reading import Log, read_log
from meandyn.records.logs.rows import BLANK
from meandyn.records.logs.spells import Spells
from meandyn.records.questions import Unanswered, with_answers
from meandyn.results.metrics import counted, figure
from meandyn.results.result import Result
from meandyn.sources import Reading, Sources
from meandyn.values.section import parsed

_MOST_NOTES_IN_AN_ERROR = 10


class FitOptions(TypedDict, total=False):
    """As the options of `meandyn fit`."""

    time: str | None
    failed: str | None
    start: str | None
    end: str | None
    start_clock: str | None
    end_clock: str | None
    last_good: str | None
    first_bad: str | None
    count: str | None
    censored_count: str | None
    entry: str | None
    exposure: str | None
    asset: str | None
    order: str | None
    unit_column: str | None
    by: str | None
    ended: str | Sequence[str] | None
    running: str | Sequence[str] | None
    where: str | Sequence[str] | None
    unit: str | None
    dates: str | None
    timezone: str | None
    as_of: str | None
    skip_first_life: bool
    skip_bad_rows: bool
    sheet: str | None
    decimal: str | None
    encoding: str | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    command = "fit"
    log: str
    candidates: tuple[Candidate, ...]
    """Group by group: the one that is offered, and then the other families by AIC."""
    samples: dict[str | None, Sample]
    options: dict[str, Any]
    readings: tuple[Reading, ...] = ()
    measures: str | None = None
    """"life" or "repair time", if the log makes that plain."""
    _life_basis: str | None = None

    @property
    def sources(self) -> Sources:
        return Sources(self.readings)

    def best(self, group: str | None = None) -> dict[str, Any]:
        """The offered distribution, with the range of its mean, as a table to put into a scenario."""
        for candidate in self.candidates:
            if candidate.group == group:
                return candidate.table
        raise InputError(f"no fit for the group {group!r}; the groups are {list(self.samples)}")

    @property
    def fits(self) -> pd.DataFrame:
        rows = [
            {
                "group": c.group,
                "dist": c.name,
                "mean": c.mean,
                "log_likelihood": c.log_likelihood,
                "aic": c.aic,
                "line": c.line,
                "low": c.distribution["range"][0],
                "high": c.distribution["range"][1],
            }
            for c in self.candidates
        ]
        return self._without_lone_group(pd.DataFrame(rows))

    @property
    def parameters(self) -> pd.DataFrame:
        rows = [
            {
                "group": c.group,
                "dist": c.name,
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
                "ended": int(sample.failures.counts.sum()),
                "censored": int(sample.running.counts.sum()),
                "mean_of_ended": _mean(sample.failures),
            }
            for group, sample in self.samples.items()
        ]
        return self._without_lone_group(pd.DataFrame(rows))

    def _without_lone_group(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns="group") if None in self.samples else table

    @property
    def summary(self) -> str:
        if None not in self.samples:
            return f"Fitted {len({c.group for c in self.candidates})} of {counted(len(self.samples), 'group')}."
        best, sample = self.candidates[0], self.samples[None]
        ended, running = sample.failures.counts.sum(), sample.running.counts.sum()
        counts = f"{ended:,.0f} ended and {running:,.0f} censored durations" if running else f"{ended:,.0f} durations"
        low, high = map(figure, best.distribution["range"])
        mean = f"{figure(best.mean)} h (95% range: {low} to {high} h)"
        return f"The best fit to {counts} is {best.name}, with a mean of {mean}."

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"fits": self.fits, "parameters": self.parameters, "groups": self.groups}
        if None not in self.samples:
            tables["parts"] = self._parts_sheet()
        return tables

    def _parts_sheet(self) -> pd.DataFrame:
        """Each group's best fit, as `parts_file` reads it. Of a "duration", it will ask what that is."""
        best = self.fits.drop_duplicates("group")
        best = best[best["group"] != BLANK]
        sheet = pd.DataFrame({"name": best["group"], self.measures or "duration": best["line"]})
        if self._life_basis:
            sheet["life basis"] = self._life_basis
        return sheet

    def _content(self) -> dict[str, Any]:
        fits = [asdict(candidate) | {"line": candidate.line} for candidate in self.candidates]
        firsts = {c.group: c for c in reversed(self.candidates)}
        offered = [
            {"group": c.group, "distribution": c.table, "mean": c.mean, "line": c.line}
            for c in reversed(firsts.values())
        ]
        return {"log": self.log, "offered": offered, "fits": fits, "groups": self.groups, "options": self.options}


def fit(log: str | Path, **options: Unpack[FitOptions]) -> Fit:
    """Fit five families by maximum likelihood, and offer a distribution that keeps the log's own mean."""
    settings = parsed(LogOptions, options)
    with about(log):
        read = _read_or_ask(Path(log), settings)
        samples = {group: _sample(spells) for group, spells in read.groups.items()}
        candidates, notes = list[Candidate](), list[str]()
        estimate = constant_rate if read.is_summary else rank
        for group, sample in samples.items():
            try:
                ranked, remarks = estimate(group, sample)
            except InputError as error:
                ranked, remarks = [], [str(error)]
            candidates += ranked
            notes += [remark if group is None else f"{group}: {remark}" for remark in remarks]
        if not candidates:
            raise InputError("\n".join([*notes[:_MOST_NOTES_IN_AN_ERROR], *Sources((read.reading,)).outline()]))
    return Fit(
        log=Path(log).name,
        candidates=tuple(candidates),
        samples=samples,
        options=settings.model_dump(exclude_defaults=True),
        readings=(read.reading,),
        measures=read.measures,
        _life_basis=read.life_basis,
        notes=(*notes, *read.notes),
        cautions=Sources((read.reading,)).cautions,
    )


def _read_or_ask(log: Path, settings: LogOptions) -> Log:
    try:
        return read_log(log, settings)
    except Unanswered as error:
        answered = with_answers(settings.model_dump(exclude_defaults=True), error.questions)
        error.offer(log.name, "Then run this", f"meandyn fit {quoted(str(log))} {in_command(answered)}".strip())
        raise


def _sample(spells: Spells) -> Sample:
    exact = np.isnan(spells.last_good)
    ended, running, found = spells[spells.failed & exact], spells[~spells.failed], spells[spells.failed & ~exact]
    late = spells[spells.entry > 0]
    return Sample(
        Weighted.of(ended.hours, ended.counts),
        Weighted.of(running.hours, running.counts),
        Windows.of(found.last_good, found.hours, found.counts),
        Weighted.of(late.entry, late.counts),
    )


def _mean(durations: Weighted) -> float:
    return durations.mean if durations.hours.size else np.nan
