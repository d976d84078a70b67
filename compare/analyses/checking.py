"""`check`: does the scenario reproduce what happened to the real fleet?"""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from compare.history.bands import Band, band_of
from compare.history.causes import Cause, Diagnosis
from compare.history.figures import observed_figures, public_name
from compare.history.records import Recorder
from meandyn.errors import InputError, first_few
from meandyn.model.model import Model
from meandyn.results.metrics import counted
from meandyn.results.outages import units_down_over_time
from meandyn.results.result import Result
from meandyn.results.timeline import TIMELINE_BINS
from meandyn.results.yearly import yearly_figures
from meandyn.scenario.cautions import cautions_of
from meandyn.scenario.history import History
from meandyn.scenario.notes import remarks
from meandyn.scenario.schema import Scenario, as_stated
from meandyn.values.distributions import Floats
from sim.runs.options import Options, Settings, settings_from

Agreement = Literal["agrees", "differs", "undecided"]
CAUSES_TOLD = 2
"""So many causes are in the summary."""

_COLUMNS = ["name", "observed", "mean", "low", "high", "agrees", "fitted"]
_RECORDS_SHOWN, _FEWEST_RECORDS = 3, 10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Check(Result):
    """A scenario held against its history, figure by figure."""

    command = "check"
    scenario: Scenario
    verdict: Agreement
    figures: pd.DataFrame
    """A row for each figure: what was `observed`, the model's `mean`, and the 95% band for one such record."""
    causes: tuple[Cause, ...]
    """The likely causes of what differs, each with the keys to look at."""
    timeline: pd.DataFrame | None
    """The units down over the period: as logged, and in a few simulated records."""
    replications: int
    options: dict[str, Any]

    @property
    def summary(self) -> str:
        return self.finding

    @property
    def finding(self) -> str:
        """The verdict and its reason, in a few sentences."""
        total, fitted = len(self.figures), int(self.figures["fitted"].sum())
        if self.verdict == "differs":
            differing = total - self.figures["agrees"].sum()
            opening = f"The model differs from the history in {differing} of {counted(total, 'figure')}."
            return " ".join([opening, *(cause.text for cause in self.causes[:CAUSES_TOLD])])
        if self.verdict == "agrees":
            return _agreement(total, fitted)
        if fitted == total:
            return "The history cannot test the model: an input was taken from every one of its figures."
        return "No figure differs, but the history is too short to test the model: it would not show a factor of two."

    def tables(self) -> dict[str, pd.DataFrame]:
        over_time = {} if self.timeline is None else {"units_down_over_time": self.timeline}
        return {"figures": self.figures, **over_time}

    def findings(self) -> dict[str, Any]:
        """Give what `validate` and `staff` hold of their check."""
        causes = [asdict(cause) for cause in self.causes]
        return {"verdict": self.verdict, "summary": self.finding, "figures": self.figures, "causes": causes}

    def _content(self) -> dict[str, Any]:
        return self.findings() | {
            "summary": self.summary,
            "timeline": None if self.timeline is None else self.timeline.reset_index().to_dict("list"),
            "replications": self.replications,
            "seed": self.options["seed"],
            "options": self.options,
            "scenario": self.scenario.to_dict(),
        }


def _agreement(total: int, fitted: int) -> str:
    if total == 1:
        return "The model agrees with the history in its one figure."
    sentence = f"The model agrees with the history in all {total} figures."
    if fitted:
        sentence += f" Inputs were taken from {fitted} of them, which leaves {total - fitted} as evidence."
    return sentence


def check(scenario: Scenario, **options: Unpack[Options]) -> Check:
    """Hold the scenario, with any changes, against its history. `replications` is the number of simulated records."""
    if scenario.history is None:
        raise InputError(
            "there is no history to check against. Name a work-order export as history_file, or type a few figures, "
            'such as history = { period = "1 y", operable = "93%" }'
        )
    return _check(scenario, scenario.history, settings_from(options, "fast"))


def check_as_stated(scenario: Scenario, settings: Settings) -> Check | None:
    """Check the scenario as its file states it, for a command whose own effort is for another question."""
    if scenario.history is None:
        return None
    own = replace(settings, engine="fast", replications=None, length=None, warmup=None, may_switch=False)
    return _check(as_stated(scenario), scenario.history, own)


def history_cautions(checked: Check | None) -> list[str]:
    return [checked.finding] if checked and checked.verdict == "differs" else []


def _check(scenario: Scenario, history: History, settings: Settings) -> Check:
    if (settings.replications or _FEWEST_RECORDS) < _FEWEST_RECORDS:
        raise InputError(f"replications: a band needs at least {_FEWEST_RECORDS} simulated records")
    recorder, observed = Recorder(scenario, history, settings), observed_figures(scenario, history)
    if not observed:
        raise InputError("history: has no figure to check; add operable, failures or labour")
    simulated, totals, timelines = [], np.zeros(recorder.model.accounts), list[Floats]()
    for record in recorder.records():
        simulated.append(recorder.figures(record))
        totals += record.totals
        if len(timelines) < _RECORDS_SHOWN:
            timelines.append(units_down_over_time(record.failures, history.period))
    bands = _bands(pd.DataFrame(simulated).reindex(columns=list(observed)))
    figures = _table(recorder.model, history, observed, bands)
    return Check(
        scenario=scenario,
        verdict=_verdict(figures, bands),
        figures=figures,
        causes=tuple(Diagnosis(recorder.model, recorder.plan, history, figures.set_index("name")).causes()),
        timeline=_timeline(history, timelines),
        replications=recorder.count,
        options=replace(settings, engine="fast").to_dict(),
        notes=(*_notes(recorder), *remarks(scenario)),
        cautions=cautions_of(scenario, recorder.model),
        yearly=yearly_figures(recorder.model, recorder.plan, totals, "as simulated"),
    )


def _bands(simulated: pd.DataFrame) -> dict[str, Band]:
    """A figure that most records lack, such as the outage of a part that hardly ever fails, is left out."""
    usable = simulated.loc[:, 2 * simulated.count() > len(simulated)].clip(lower=0)
    return {str(name): band_of(values.dropna().to_numpy(float), len(usable.columns)) for name, values in usable.items()}


def _table(model: Model, history: History, observed: dict[str, float], bands: dict[str, Band]) -> pd.DataFrame:
    rows = []
    for measured, band in bands.items():
        name, values = public_name(measured), [observed[measured], band.mean, band.low, band.high]
        if name != measured:
            seen, mean, most, least = (1 - down / model.group_of(name).units for down in values)
            values = [seen, mean, least, most]
        rows.append((name, *values, band.admits(observed[measured]), name in history.fitted))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"observed": float, "agrees": bool, "fitted": bool})


def _verdict(figures: pd.DataFrame, bands: dict[str, Band]) -> Agreement:
    if not figures["agrees"].all():
        return "differs"
    is_evidence = (
        band.is_telling and not fitted for band, fitted in zip(bands.values(), figures["fitted"], strict=True)
    )
    return "agrees" if any(is_evidence) else "undecided"


def _timeline(history: History, simulated: list[Floats]) -> pd.DataFrame | None:
    if history.log is None or len(history.log.units_down) != TIMELINE_BINS:
        return None
    middles = pd.Index((np.arange(TIMELINE_BINS) + 0.5) * history.period / TIMELINE_BINS, name="hours")
    records = {f"simulated_{number}": counts for number, counts in enumerate(simulated, start=1)}
    return pd.DataFrame({"logged": history.log.units_down, **records}, index=middles)


def _notes(recorder: Recorder) -> list[str]:
    notes = []
    if open_numbers := [resource.key for resource in recorder.model.resources if resource.stated is None]:
        notes.append(
            f"The scenario leaves {first_few(open_numbers, 5)} open, so the check takes the analytic numbers. "
            "State those that the fleet really had."
        )
    if not recorder.window.settled:
        notes.append(
            "The simulated fleet had not settled, so its outages may be longer still than the model's figures."
        )
    return notes
