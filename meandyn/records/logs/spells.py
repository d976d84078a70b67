"""The durations in a log's rows, for each form that a log can take."""

from dataclasses import dataclass, fields, replace

import numpy as np

from meandyn.errors import InputError
from meandyn.records.logs.layout import Layout
from meandyn.records.logs.outcomes import Outcome
from meandyn.records.logs.rows import Mask, Places, Rows
from meandyn.records.logs.scales import SECONDS_PER_HOUR, Moments, Units
from meandyn.values.distributions import Floats
from meandyn.values.quantities import parse_count


@dataclass(frozen=True)
class Spells:
    """Each is a life or a job, or several that are alike."""

    places: Places
    """Of its row in the table."""
    hours: Floats
    failed: Mask
    """False where the part was still running, or the job still open."""
    last_good: Floats
    """If it ended at some time between this age and `hours`; else NaN."""
    entry: Floats
    counts: Floats
    starts: Floats
    """In hours on the log's own scale, if it has starts; else NaN."""
    groups: Places

    @classmethod
    def plain(cls, hours: Floats, failed: Mask, places: Places | None = None) -> "Spells":
        size = len(hours)
        places = np.arange(size) if places is None else places
        unknown = np.full(size, np.nan)
        return cls(places, hours, failed, unknown, np.zeros(size), np.ones(size), unknown, np.zeros(size, np.intp))

    def in_groups(self, of_rows: Places) -> "Spells":
        """Put each into the group of its row."""
        return replace(self, groups=of_rows[self.places])

    def __getitem__(self, chosen: Mask | Places) -> "Spells":
        return Spells(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Spells") -> "Spells":
        both = Spells(*(np.append(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)))
        return both[np.argsort(both.places, kind="stable")]


def one_for_each_row(layout: Layout, rows: Rows, units: Units, outcomes: Floats) -> Spells:
    moments = Moments(layout, rows, units, required={"start"}) if "start" in layout else None

    def ages(role: str, what: str, blank: float | None) -> Floats:
        if moments and role in moments.seconds:
            return (moments.seconds[role] - moments.seconds["start"]) / SECONDS_PER_HOUR
        return units.hours(role, what, blank)

    failed = outcomes != Outcome.RUNNING
    if "first_bad" in layout:
        bad = ages("first_bad", "first time seen failed", np.nan)
        good = ages("last_good", "last time seen working", np.nan) if "last_good" in layout else np.nan * bad
        spells = _inspected(layout, rows, good, bad, failed)
    elif moments:
        spells = _from_start_to_end(layout, rows, moments, failed)
    else:
        spells = Spells.plain(units.hours("time", "duration"), failed)
    found = (outcomes == Outcome.FOUND) & np.isnan(spells.last_good)
    spells = replace(spells, last_good=np.where(found, 0.0, spells.last_good))
    if "entry" in layout:
        spells = _entering(spells, rows, ages("entry", "entry", 0.0), dated=layout.roles["entry"].kind == "date")
    return _counted(layout, rows, spells)


def from_exposure(layout: Layout, rows: Rows, units: Units) -> Spells:
    """Share each row's total time equally among its failures. That keeps all that a constant failure rate rests on."""
    total = units.hours("exposure", "total time")
    failures = _counted(layout, rows, Spells.plain(total, total > 0)).counts
    layout.notes.append("Totals of time and failures say nothing of shape, so the failure rate is taken as constant.")
    shares = np.maximum(failures, 1)
    return replace(Spells.plain(total / shares, failures > 0), counts=shares)


def _from_start_to_end(layout: Layout, rows: Rows, moments: Moments, failed: Mask) -> Spells:
    starts, ends = moments.seconds["start"], moments.seconds["end"]
    still_open = np.isnan(ends) & rows.usable
    if still_open.any():
        if moments.now is None:
            raise InputError(
                f"{rows.named(still_open)}: {layout.roles['end']} is empty, so it is not known how long it has run. "
                "Write in the present reading and mark the row as running, or give one reading for all with --as-of. "
                "If the columns are ages at inspections, name them with --last-good and --first-bad"
            )
        layout.notes.append(f"No end in {rows.named(still_open)}: taken as still open at {moments.now_in_words}.")
        ends = np.where(still_open, moments.now, ends)
    hours = (ends - starts) / SECONDS_PER_HOUR
    rows.refuse((hours < 0) & ~still_open, "it ends before it starts")
    rows.refuse((hours < 0) & still_open, "it starts after --as-of")
    return replace(Spells.plain(hours, failed & ~still_open), starts=starts / SECONDS_PER_HOUR)


def _inspected(layout: Layout, rows: Rows, good: Floats, bad: Floats, failed: Mask) -> Spells:
    """Never seen working, it failed before `bad`. Never seen failed, it still ran at `good`."""
    bad = np.where((bad == 0) & (good > 0) & ~failed, np.nan, bad)
    rows.refuse(np.isnan(good) & np.isnan(bad) & rows.usable, "it was seen neither working nor failed")
    rows.refuse(good < 0, "the duration is negative")
    rows.refuse(bad < good, "it is seen failed before it is last seen working")
    if "last_good" not in layout:
        layout.notes.append(
            f"Each failure is taken to have happened at some time between new and {layout.roles['first_bad']}. "
            "If the unit had passed an earlier inspection, give that as --last-good."
        )
    failed = failed & ~np.isnan(bad)
    last_good = np.where(failed & (good != bad), np.nan_to_num(good), np.nan)
    return replace(Spells.plain(np.where(np.isnan(bad), good, bad), failed), last_good=last_good)


def _entering(spells: Spells, rows: Rows, entry: Floats, dated: bool) -> Spells:
    if dated:
        # Installed after observation began, it is watched from new.
        entry = np.maximum(np.nan_to_num(entry), 0.0)
    rows.refuse(entry < 0, "the entry age is negative")
    too_late = (entry > spells.hours) | ((entry == spells.hours) & ~np.isnan(spells.last_good))
    rows.refuse(too_late, "it enters after it ends, but both must be ages from new (or say --entry none)")
    return replace(spells, entry=entry, last_good=np.maximum(spells.last_good, entry))


def _counted(layout: Layout, rows: Rows, spells: Spells) -> Spells:
    def counts(role: str, blank: float | None) -> Floats:
        numbers = layout.table.numbers(layout.roles[role])
        return rows.read(layout.roles[role], lambda cell: parse_count(numbers.number(cell)), "count", blank)

    if "censored_count" in layout:
        running = replace(Spells.plain(spells.hours, np.zeros_like(spells.failed)), entry=spells.entry)
        return replace(spells, counts=counts("count", 0.0)) + replace(running, counts=counts("censored_count", 0.0))
    return replace(spells, counts=counts("count", None)) if "count" in layout else spells
