"""Reading a log without fitting it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from meandyn.records.logs.options import LogOptions
from meandyn.records.logs.reading import read_log

INPUTS = Path(__file__).parent / "inputs"


@dataclass
class Durations:
    hours: list
    failed: list
    groups: dict
    notes: list
    short: str
    """Such as "3x100 200+ 10>50 0..80": three at 100, one still running, one watched from 10, one in a window."""


def durations_in(path, **options):
    log = read_log(path, LogOptions(**options))
    every = list(log.groups.values())
    return Durations(
        np.concatenate([spells.hours for spells in every]).tolist(),
        np.concatenate([spells.failed for spells in every]).tolist(),
        {group: spells.hours.tolist() for group, spells in log.groups.items()},
        log.notes,
        " ".join(in_short(spells[index]) for spells in every for index in range(len(spells.hours))),
    )


def in_short(spell):
    count = f"{spell.counts:g}x" if spell.counts != 1 else ""
    entry = f"{spell.entry:g}>" if spell.entry else ""
    window = "" if np.isnan(spell.last_good) else f"{spell.last_good:g}.."
    return f"{count}{entry}{window}{spell.hours:g}{'' if spell.failed else '+'}"
