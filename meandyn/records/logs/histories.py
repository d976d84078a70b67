"""Logs with one row for each failure of an asset, where the lives are the gaps between them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import gammaln

from meandyn.errors import InputError
from meandyn.records.logs import wording
from meandyn.records.logs.layout import Layout
from meandyn.records.logs.options import ask_role, option
from meandyn.records.logs.outcomes import Outcome
from meandyn.records.logs.rows import Mask, Places, Rows
from meandyn.records.logs.scales import SECONDS_PER_HOUR, Moments, Units
from meandyn.records.logs.spells import Spells
from meandyn.records.tables.columns import Column
from meandyn.records.tables.table import name_rows
from meandyn.values.distributions import Floats

# The chance that separate lives would fall into such an order: enough to ask, and enough to warn.
_HARDLY_CHANCE, _UNLIKELY = 0.01, 0.2
_SUSPICIOUSLY_LONG = 3


def gaps(layout: Layout, rows: Rows, units: Units, outcomes: Floats, groups: Places) -> Spells:
    """With groups, each has a history of its own on each asset."""
    if extra := [role for role in ("count", "entry", "last_good", "first_bad") if role in layout]:
        raise InputError(f"--asset cannot go with {option(extra[0])}")
    outages = "time" not in layout
    moments = Moments(layout, rows, units, required={"start"} if outages else set())
    assets, names = rows.names(layout.roles["asset"])
    rows.refuse(np.array([cell == "" for cell in layout.roles["asset"].cells]), "the asset is missing")
    unknown = np.full(len(assets), np.nan)
    stops = moments.seconds["start" if outages else "time"]
    resumes = moments.seconds["end"] if outages else stops
    origins = unknown if outages else moments.seconds.get("start", unknown if layout.on_calendar else 0 * assets)
    untils = unknown if outages else moments.seconds.get("end", unknown)
    untils = np.where(np.isnan(untils), np.nan if moments.now is None else moments.now, untils)
    if layout.options.skip_first_life:
        origins = unknown

    # A row with no failure in it stands for an asset that has had none.
    idle = np.isnan(stops)
    rows.refuse(idle & np.isnan(untils + origins) & rows.usable, "the time of the failure is missing")
    stops, failed = np.where(idle, untils, stops), (outcomes != Outcome.RUNNING) & ~idle
    histories = groups * len(names) + assets
    order = np.lexsort((~failed, stops, histories))
    order = order[rows.usable[order]]
    order, resumes = _outages(layout, rows, order, histories, stops, resumes, failed)
    first, last = _edges(histories[order])
    begins = np.where(first, origins[order], np.roll(resumes[order], 1))
    lives = Spells.plain((stops[order] - begins) / SECONDS_PER_HOUR, failed[order], order)
    latest = order[last & failed[order]]
    tails = Spells.plain((untils - resumes)[latest] / SECONDS_PER_HOUR, np.zeros(len(latest), dtype=bool), latest)
    _explain(layout, lives, first, last, tails)
    spells = (lives + tails).in_groups(groups)
    watched = pd.DataFrame({"asset": assets, "group": groups, "from": origins, "until": np.fmax(untils, stops)})
    spells += _never_failed(layout, watched[rows.usable])
    return spells[~np.isnan(spells.hours)]


def _outages(
    layout: Layout, rows: Rows, order: Places, histories: Places, stops: Floats, resumes: Floats, failed: Mask
) -> tuple[Places, Floats]:
    """Join the failures of one asset that come at one time, or overlap. The outage ends with the last of them."""
    # An outage with no end covers only those that start with it, as it may just have been left unclosed.
    ends = pd.Series(np.fmax(resumes, stops)[order]).groupby(histories[order]).cummax().to_numpy()
    first, _ = _edges(histories[order])
    joined = ~first & failed[order] & (stops[order] <= np.roll(ends, 1))
    if not joined.any():
        return order, resumes
    layout.notes.append(
        f"Orders on one asset at the same time, or that overlap, are one outage: "
        f"{name_rows(sorted(rows.numbers[order[joined]].tolist()))} joined the one before."
    )
    lasts = np.append(np.flatnonzero(~joined)[1:], len(order)) - 1
    resumes = resumes.copy()
    resumes[order[~joined]] = np.where(np.isnan(resumes[order[lasts]]), np.nan, ends[lasts])
    return order[~joined], resumes


def _never_failed(layout: Layout, watched: pd.DataFrame) -> Spells:
    """Give each part a life that still runs on every asset that has rows for other parts only.

    Where no asset is in two groups, the groups are kinds of asset and not parts.
    """
    pairs = watched[["asset", "group"]].drop_duplicates()
    assets = watched.reset_index().groupby("asset").agg({"index": "first", "from": "min", "until": "max"}).dropna()
    if not pairs["asset"].duplicated().any():
        assets = assets.iloc[:0]
    every = pd.MultiIndex.from_product([assets.index, pairs["group"].unique()], names=["asset", "group"])
    missing = every.difference(pd.MultiIndex.from_frame(pairs)).to_frame(index=False).join(assets, on="asset")
    if len(missing):
        layout.notes.append(
            f"Every asset is taken to have each {layout.roles['by']}. Where it has no row for one, that has not failed."
        )
    hours = (missing["until"] - missing["from"]).to_numpy(dtype=float) / SECONDS_PER_HOUR
    places = missing["index"].to_numpy(dtype=np.intp)
    running = Spells.plain(hours, np.zeros(len(hours), dtype=bool), places)
    return replace(running, groups=missing["group"].to_numpy(dtype=np.intp))


def _edges(keys: Places) -> tuple[Mask, Mask]:
    """Where each run of equal keys begins, and where it ends."""
    return np.diff(keys, prepend=-1) != 0, np.diff(keys, append=-1) != 0


def _explain(layout: Layout, lives: Spells, first: Mask, last: Mask, tails: Spells) -> None:
    notes = layout.notes
    notes.append("Each failure is taken to leave the asset as good as new. Assets with no row are not counted.")
    notes.append(
        "These are the times between an asset's failures. "
        "If it has several of the part, each lasts that many times as long."
    )
    if np.isnan(lives.hours[first]).all():
        notes.append("The time before each asset's first row is left out; with --time, --start says when it was new.")
    elif "start" not in layout:
        later = lives.hours[~first]
        long = later.size > 0 and lives.hours[first].mean() > _SUSPICIOUSLY_LONG * later.mean()
        doubt = ", which makes it far longer than the others" if long else ""
        notes.append(
            f"Each asset's first life runs from a reading of 0{doubt}. If the log began later, give --skip-first-life."
        )
    if not layout.on_calendar and np.isnan(tails.hours).any():
        notes.append(
            "It is not known how long some assets have run since their last failure, so the mean may be too short. "
            "Add a row for each that is marked as running, or give the present readings with --end or --as-of."
        )
    elif layout.on_calendar and tails.hours.size and "end" not in layout and not layout.options.as_of:
        notes.append("Each asset's last life is still running at the last time in the log; --as-of changes that.")
    if (~lives.failed & ~last & (lives.hours > 0)).any():
        notes.append(
            "A row that is no failure, with others after it, is taken as a planned replacement. "
            "If it is only a reading, leave it out with --where."
        )


def doubt_readings(layout: Layout, rows: Rows, spells: Spells) -> None:
    """Durations that only ever grow, asset by asset, are more likely the readings of its meter."""
    if "time" not in layout or not layout.is_open("asset") or "count" in layout or "entry" in layout:
        return
    time = layout.roles["time"]
    if layout.words("time") & (wording.OF_JOBS | wording.OF_GAPS) or len(spells.hours) < 3:
        return
    by = [layout.roles["by"]] if "by" in layout else []
    for column in [*by, *layout.free("text", "number")]:
        if len(column.distinct) == len(column.cells):
            continue
        keys = _keys(column)[spells.places]
        chance = _chance_of_order(keys, spells)
        if chance >= _UNLIKELY:
            continue
        question = (
            f"{time} only grows within each {column}, as a meter does. If the lives are the gaps between its "
            f"readings, give --asset {column}; if each row is a life of its own, say --asset none"
        )
        is_asset, rare = bool(column.header.words & wording.ASSETS), chance < _HARDLY_CHANCE
        # A table may simply be sorted, as a whole or within the groups that are being fitted.
        unexplained = rare and column not in by and not _is_sorted(spells.hours)
        if _ends_with_its_only_survivor(keys, spells):
            plain = is_asset or rare
        else:
            plain = is_asset and (unexplained or bool(layout.words("time") & wording.OF_READINGS))
        if plain:
            raise ask_role(question, "asset", column)
        if is_asset or unexplained:
            layout.notes.append(f"{question}.")


def _keys(column: Column) -> Places:
    numbers = {cell: number for number, cell in enumerate(column.distinct)}
    return np.array([numbers[cell] for cell in column.cells], dtype=np.intp)


def _is_sorted(hours: Floats) -> bool:
    steps = np.diff(hours)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _chance_of_order(keys: Places, spells: Spells) -> float:
    """That lives in no order would all rise within each key, or all fall; 1 if these do not."""
    order = np.argsort(keys, kind="stable")
    steps = np.diff(spells.hours[order])[np.diff(keys[order]) == 0]
    sizes = np.bincount(keys)
    if (steps > 0).all() or (steps < 0).all():
        return float(np.exp(-gammaln(sizes + 1).sum()))
    if _ends_with_its_only_survivor(keys, spells):
        # In whatever order the rows are, each key's survivor has outlasted all its failures.
        return float(np.exp(-np.log(sizes[sizes > 0]).sum() / 2))
    return 1.0


def _ends_with_its_only_survivor(keys: Places, spells: Spells) -> bool:
    order = np.lexsort((~spells.failed, spells.hours, keys))
    return bool((_edges(keys[order])[1] == ~spells.failed[order]).all())
