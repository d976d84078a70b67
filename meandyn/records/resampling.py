"""Empirical distributions whose values are in a file."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from meandyn import limits
from meandyn.errors import InputError, about, brief, suggest, warn
from meandyn.records.logs.options import NONE, ROLES, LogOptions
from meandyn.records.logs.reading import read_log
from meandyn.records.tables.table import TableOptions
from meandyn.sources import Reading
from meandyn.values.section import parsed


class EmpiricalFile(TableOptions):
    """Durations to resample, from a column of a table."""

    dist: Literal["empirical"]
    file: str
    column: str | None = None
    unit: str | None = None
    range: tuple[float | str, ...] | None = None
    """A 95% interval for the true mean."""
    columns: dict[str, str] = Field(default_factory=dict)
    """What other columns mean, by their headers: an option of `fit` such as "count", or "none"."""


def read_durations(path: Path, source: EmpiricalFile) -> tuple[list[float], Reading]:
    with about(source.file):
        unused = [name for name, role in source.columns.items() if role == NONE]
        options = _options(source)
        try:
            log = read_log(path, options, resampled=True, unused=unused)
        except InputError as error:
            if "--" not in str(error):
                raise
            how = 'In a scenario, --time is `column`, and other columns go like columns = { Qty = "count" } or "none"'
            raise InputError(f"{error}\n{how}") from None
        spells = log.groups[None]
        if log.is_summary or not spells.failed.all() or spells.entry.any() or not np.isnan(spells.last_good).all():
            raise InputError("has censored rows, which resampling would take for complete; use `meandyn fit` on it")
        limits.require_within(
            spells.counts.sum(), limits.EMPIRICAL_VALUES, "empirical values", "use `meandyn fit` on it"
        )
    for note in log.notes:
        warn(source.file, note)
    return np.repeat(spells.hours, spells.counts.astype(int)).tolist(), log.reading


def _options(source: EmpiricalFile) -> LogOptions:
    known = [*(role for role in ROLES if role != "by"), NONE]
    roles = {role.replace("-", "_"): name for name, role in source.columns.items()}
    if unknown := [role for role in roles if role not in known]:
        raise InputError(f"columns: {brief(unknown[0])} is unknown; {suggest(unknown[0], known)}")
    roles.pop(NONE, None)
    settings = source.model_dump(exclude={"dist", "file", "column", "columns", "range"})
    return parsed(LogOptions, {"time": source.column, **roles, **settings})
