"""The files of a draft: a scenario that says in comments where each number came from, and its parts sheet."""

import csv
import io
import math
import os
import textwrap
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from compare.history.estimates import Job, OtherWork, PartEstimate
from meandyn.errors import first_few
from meandyn.records.history.summary import OTHER
from meandyn.results.metrics import counted, significant
from meandyn.writing import as_text, printable, toml_key, toml_value

SCENARIO_FILE, PARTS_FILE = "scenario.toml", "drafted-parts.csv"

_NAMED_TABLES = ("fleets", "sites", "crews", "parts", "pools")
_WIDTH, _MOST_POOLED = 118, 30
_LIFE_COLUMNS = ["life (h)", "life low (h)", "life high (h)"]
_COLUMNS = ["name", *_LIFE_COLUMNS, "repair time", "repair crew", "replace time", "replace crew", "notes"]
_OPENING = """A first scenario, drafted from {file}: {period}. Read it, and mend what you know better. Times are in
hours. Each range is a 95% interval for the true mean. Numbers without a comment are those that you gave."""
_SHEET = """In {sheet}, a life is the part's slot-hours at work over its failures. A repair time is the labour for each
failure, with its own spread; without labour, it is the logged outage. A replace time is the labour for one trip, as a
failure that finds no spare takes two."""
_TARGET = """The logged share of units operable. After a lucky period today's plan misses it, and `staff` then pays to
close the gap. So put in the share that you need."""
_WAIT = """The logged outages are longer than queues and shifts explain, so the rest is a step with no crew: most
likely a wait for parts. If you keep this part in stock, give its spares and its turnaround in place of that."""


@dataclass(frozen=True)
class DraftFiles:
    """All that goes into the two files. Paths are written relative to the folder that they are saved in."""

    given: dict[str, Any]
    """The keys that the user gave."""
    parts: dict[str, PartEstimate]
    other_work: dict[str, OtherWork]
    pooled: list[str]
    own_sheet: dict[str, Any] | None
    """The user's parts sheet, as `parts_file` names it."""
    history_file: dict[str, Any]
    history: dict[str, Any]
    period: str
    operable: float | None
    """The logged share, if the export tells how long each outage lasted."""
    parts_by_fleet: dict[str, list[str]] = field(default_factory=dict)
    given_lives: frozenset[str] = frozenset()
    """The parts that keep the life that the user gave."""

    @property
    def crews_without_shifts(self) -> list[str]:
        return [name for name, crew in self.given.get("crews", {}).items() if "shift" not in crew]

    @property
    def target(self) -> float | None:
        """The share operable that stands in for a target, if the user gave none."""
        if self.operable is None or "target" in self.given:
            return None
        return _rounded_down(self.operable)

    def in_folder(self, folder: Path, sheet_name: str = PARTS_FILE) -> dict[str, bytes]:
        sheets = [_relative(self.own_sheet, folder)] if self.own_sheet else []
        text = self.scenario_text([*sheets, sheet_name], _relative(self.history_file, folder))
        return {SCENARIO_FILE: text.encode(), PARTS_FILE: self.sheet_text().encode("utf-8-sig")}

    def scenario_text(self, sheets: list[Any], history_file: dict[str, Any] | None) -> str:
        document, comments = self._document()
        document["parts_file"] = sheets if len(sheets) > 1 else sheets[0]
        comments["parts_file",] = _SHEET.format(sheet=sheets[-1])
        if history_file:
            document |= {"history_file": history_file, "history": self.history}
        opening = _OPENING.format(file=Path(self.history_file["path"]).name, period=self.period)
        return "\n".join([*_comment(opening), *_lines(document, comments), ""])

    def sheet_text(self) -> str:
        rows = [self._row(name, part) for name, part in self.parts.items()]
        buffer = io.StringIO()
        columns = [column for column in _COLUMNS if any(row.get(column) for row in rows)]
        writer = csv.DictWriter(buffer, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return buffer.getvalue()

    def _row(self, name: str, part: PartEstimate) -> dict[str, Any]:
        row = {"name": as_text(name), "notes": f"From {counted(part.failures, 'failure')}."}
        if name not in self.given_lives:
            life = part.life.table()
            row |= dict(zip(_LIFE_COLUMNS, map(_plain, (life["mean"], *life["range"])), strict=True))
        if len(part.jobs) == 1 and not _needs_steps(part):
            job, kind = part.jobs[0], "replace" if part.is_exchanged else "repair"
            row |= {f"{kind} time": toml_value(job.time.table()), f"{kind} crew": as_text(job.crew)}
        return row

    def _document(self) -> tuple[dict[str, Any], dict[tuple[str, ...], str]]:
        document = {"format": 1, "name": Path(self.history_file["path"]).stem, **deepcopy(self.given)}
        comments: dict[tuple[str, ...], str] = {}
        for crew, work in self.other_work.items():
            table = {"hours_a_week": significant(work.hours_a_week, 4), "time": work.time.table()}
            if document["crews"][crew].setdefault("other_work", table) is table:
                comments["crews", crew, "other_work"] = (
                    f"The labour of {counted(work.orders, 'order')} that are no failures."
                )
        for crew in self.crews_without_shifts:
            comments["crews", crew] = "No shift was given, so it is always on duty. If it is not, draft again with one."
        for fleet, parts in self.parts_by_fleet.items():
            document["fleets"][fleet]["parts"] = parts
            comments["fleets", fleet, "parts"] = "The other parts failed often elsewhere, and never in this fleet."
        for name, part in self.parts.items():
            own = document.get("parts", {}).get(name, {})
            if _needs_steps(part) and not own.keys() & {"repair", "routes"}:
                document.setdefault("parts", {})[name] = own | _repair(part)
                comments["parts", name] = _WAIT if part.waits else "Several crews repair it."
        if self.pooled:
            comments["format",] = (
                f'The part "{OTHER}" pools those with few failures or no name: {first_few(self.pooled, _MOST_POOLED)}.'
            )
        if self.target:
            document["target"] = {"operable": self.target}
            comments["target", "operable"] = _TARGET
        comments["history", "fitted"] = "Inputs were taken from these figures, so they are no evidence for the model."
        comments["history", "held_out"] = "The inputs come from the orders before this history, so it tests them."
        return document, comments


def _needs_steps(part: PartEstimate) -> bool:
    return bool(part.waits) or len(part.jobs) > 1


def _repair(part: PartEstimate) -> dict[str, Any]:
    def steps(job: Job) -> list[dict[str, Any]]:
        before, after = ([{"time": wait.table()}] if wait else [] for wait in (part.wait_before, part.wait_after))
        return [*before, {"crew": job.crew, "time": job.time.table()}, *after]

    main, *others = part.jobs
    if not others:
        return {"repair": steps(main)}
    routes = {job.crew: {"share": significant(job.share, 3), "steps": steps(job)} for job in others}
    return {"routes": {main.crew: {"steps": steps(main)}, **routes}}


def _plain(hours: float) -> str:
    """Avoid three decimals, since a sheet's 1.234 could be read in two ways."""
    return f"{hours:.0f}" if hours >= 1000 else f"{hours:.2f}" if hours >= 10 else f"{hours:.5f}"


def _rounded_down(share: float) -> float:
    """Keep three digits of the shortfall."""
    decimals = 2 - math.floor(math.log10(max(1 - share, 1e-6)))
    return math.floor(min(share, 1 - 1e-6) * 10.0**decimals) / 10.0**decimals


def _relative(spec: dict[str, Any], folder: Path) -> dict[str, Any]:
    try:
        path = Path(os.path.relpath(Path(spec["path"]).resolve(), folder.resolve()))
    except ValueError:
        # On Windows, no relative path leads to another drive.
        path = Path(spec["path"]).resolve()
    if Path(spec["path"]).is_absolute() and path.parts.count("..") > 1:
        # A file that far away will not move along with the folder.
        path = Path(spec["path"])
    return spec | {"path": path.as_posix()}


def _lines(document: dict[str, Any], comments: dict[tuple[str, ...], str]) -> Iterator[str]:
    """Write TOML with a section for each crew, part and other table, and each comment above its key."""
    sections: dict[tuple[str, ...], dict[str, Any]] = {(): {}}
    for key, value in document.items():
        if key in _NAMED_TABLES and isinstance(value, dict) and all(isinstance(each, dict) for each in value.values()):
            sections |= {(key, name): table for name, table in value.items()}
        elif isinstance(value, dict) and not key.endswith("_file"):
            sections[key,] = value
        else:
            sections[()][key] = value
    for path, table in sections.items():
        if path:
            yield from ("", *_comment(comments.get(path, "")), f"[{'.'.join(map(toml_key, path))}]")
        for key, value in table.items():
            yield from _comment(comments.get((*path, key), ""))
            yield from _assignment(key, value)


def _assignment(key: str, value: Any) -> Iterator[str]:
    line = f"{toml_key(key)} = {toml_value(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        yield line
    else:
        yield from (f"{toml_key(key)} = [", *(f"  {toml_value(item)}," for item in value), "]")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(text), _WIDTH)]
