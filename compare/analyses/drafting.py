"""`draft`: a first scenario from a work-order export, and its check."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Unpack

from compare.analyses.checking import Check, check
from compare.history.calibration import Estimates, calibrated
from compare.history.draft_files import PARTS_FILE, SCENARIO_FILE, DraftFiles
from compare.history.estimates import Job, PartEstimate, Time, estimate_other_work, estimate_parts, parts_by_fleet
from compare.history.facts import missing_facts, part_names
from meandyn.errors import InputError, about, first_few, gathering_remarks
from meandyn.model import names
from meandyn.records.history.attaching import HISTORY_FILE, with_history
from meandyn.records.history.columns import role_in
from meandyn.records.history.export import Export, in_words, read_export
from meandyn.records.history.options import ROLES, HistoryFile
from meandyn.records.history.summary import OTHER, Summary
from meandyn.records.loading import load_scenario
from meandyn.records.logs.options import in_command, quoted
from meandyn.records.questions import Unanswered, merged, with_answers, without_gaps
from meandyn.records.sheets.catalogue import value_at
from meandyn.records.sheets.merging import Sheets
from meandyn.records.sheets.part_fields import PART_FIELDS
from meandyn.records.sheets.parts import replaces
from meandyn.records.sheets.reading import SheetFile, vocabulary_of
from meandyn.records.tables.table import read_table
from meandyn.results.metrics import counted
from meandyn.results.outages import LONG_OUTAGE
from meandyn.scenario.keys import nested
from meandyn.scenario.schema import Scenario, with_sources
from meandyn.sources import sources_of
from meandyn.values.section import parsed
from meandyn.writing import toml_value
from sim.runs.options import Options, Settings, settings_from

_ANY_TIME = Time("exponential", 1.0, 1.0, 1.0, 1.0)
_NEARLY_ALL = 0.8


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Draft(Check):
    """A drafted `scenario` with its check. Saving it writes the scenario's files too."""

    command = "draft"
    files: DraftFiles

    @property
    def summary(self) -> str:
        failures = sum(part.failures for part in self.files.parts.values())
        drafted = f"Drafted {counted(len(self.files.parts), 'part')} from {counted(failures, 'failure')}"
        tested = ", and checked against the orders after those" if self.files.history.get("held_out") else ""
        advice = " To test it, hold the later orders back with --until DATE." if self.figures["fitted"].all() else ""
        return f"{drafted}{tested}. {self.finding}{advice}"


def draft(
    export: str | Path,
    changes: Mapping[str, Any] | None = None,
    *,
    parts: str | Path | None = None,
    failures: str | Sequence[str] = (),
    ignore: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    until: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    dates: str | None = None,
    timezone: str | None = None,
    **options: Unpack[Options],
) -> Draft:
    """Estimate a scenario from an export, and check it. `changes` gives what no export holds, by dotted keys."""
    settings = settings_from(options, "fast")
    reading = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "dates": dates, "timezone": timezone}
    said = {"failures": failures, "ignore": ignore, "columns": dict(columns or {}), **reading}
    request = _Request(Path(export), Path(parts) if parts else None, until, without_gaps(dict(changes or {})), said)
    try:
        files, scenario = _Drafter(request, settings).run()
    except Unanswered as error:
        error.offer(error.file or request.export.name, "Then run this", request.command(error))
        raise
    checked = check(scenario, **options)
    result = Draft(files=files, **{field.name: getattr(checked, field.name) for field in fields(checked)})
    return replace(result, notes=(*_notes(files), *result.notes), cautions=[*result.cautions, *_cautions(files)])


def _notes(files: DraftFiles) -> list[str]:
    notes = []
    if files.pooled:
        notes.append(f'The part "{OTHER}" pools those with few failures or no name: {first_few(files.pooled, 12)}.')
    if waiting := [name for name, part in files.parts.items() if part.waits]:
        reason = "Outages are longer than queues and shifts explain"
        notes.append(f"{reason}, so a wait for parts is added to: {first_few(waiting, 12)}.")
    if unfailed := [name for name, part in files.parts.items() if not part.failures and name not in files.given_lives]:
        notes.append(f"With no failure logged, the life is a guess with a wide range: {first_few(unfailed, 12)}.")
    if files.target:
        notes.append("The target is the logged share operable, which today's plan may miss by chance. Set your own.")
    return notes


def _cautions(files: DraftFiles) -> list[str]:
    cautions = [
        f"crews.{crew}.shift was not given, so the crew is on duty around the clock. If it is not, draft again with "
        "its shift, or its nights will pass for a wait for parts. If it is, give {} as its shift."
        for crew in files.crews_without_shifts
    ]
    if not cautions and _nearly_all_wait(files.parts):
        cautions.append(
            "Nearly every failure needs an added wait to match its logged outage. If parts are not that slow to come, "
            "then a crew's size or shift is not the real one, or orders are closed long after the repair. "
            "The scenario would then understate what more people or longer hours gain."
        )
    if files.operable is None:
        cautions.append(
            "The export does not tell how long an outage lasted. So the scenario lacks any wait for parts, and its "
            "share of units operable is untested and probably too high."
        )
    return cautions


def _nearly_all_wait(parts: Estimates) -> bool:
    """A fitted wait takes up any error in the stated crews, and that kind of error shows in all parts alike."""
    waiting = sum(part.failures for part in parts.values() if part.waits)
    return waiting > _NEARLY_ALL * sum(part.failures for part in parts.values())


@dataclass(frozen=True)
class _Request:
    """The arguments of a draft."""

    export: Path
    parts: Path | None
    until: str | None
    changes: dict[str, Any]
    said: dict[str, Any]
    """The options of `history_file`."""

    def command(self, error: Unanswered) -> str:
        """Write the whole command, with an answer or a gap for each question."""
        answers = with_answers({}, error.questions)
        if self.parts and error.file == str(self.parts):
            # But for the columns, the command's own options are those of the export.
            of_sheet = {f"parts_file.{name}": answers.pop(name) for name in list(answers) if name != "columns"}
            answers["set"] = of_sheet
        said = {name: value for name, value in self.said.items() if value}
        options = merged(said | {"set": self.changes}, answers)
        changes = options.pop("set")
        pairs = {
            "column": [f"{header}={role}" for header, role in options.pop("columns", {}).items()],
            "set": [
                f"{key}={value if isinstance(value, str) else toml_value(value)}" for key, value in changes.items()
            ],
        }
        others = {name: str(value) for name, value in (("parts", self.parts), ("until", self.until)) if value}
        return f"meandyn draft {quoted(str(self.export))} {in_command(others | options | pairs)}"


class _Drafter:
    """Reads the export and the parts sheet, estimates each input, and loads the scenario from the drafted files."""

    def __init__(self, request: _Request, settings: Settings) -> None:
        self._request, self._settings = request, settings
        self._given = nested(request.changes)
        columns = dict(request.said["columns"])
        self._sheet = self._parts_file(columns)
        said = {name: value for name, value in request.said.items() if value}
        with about(HISTORY_FILE):
            source = said | {"columns": columns} | self._options_of(HISTORY_FILE) | {"path": str(request.export)}
            self._source = parsed(HistoryFile, source)

    def run(self) -> tuple[DraftFiles, Scenario]:
        self._settings.report("Reading the export")
        known = self._with_the_sheet()
        with about(self._request.export):
            whole = read_export(self._request.export, self._source, lambda export: missing_facts(export, known))
            if missing := missing_facts(whole, known):
                raise Unanswered(*missing)
            early, late = self._split(whole)
            part_list, pooled = part_names(early, list(known.get("parts", {})))
        files = self._outline(early, late, part_list, pooled, known)
        summary = Summary(early, self._load(files))
        if "fleets" in self._given:
            files = replace(files, parts_by_fleet=parts_by_fleet(summary))
            summary = Summary(early, self._load(files))
        files = replace(files, other_work=estimate_other_work(summary), operable=_operable(summary))
        first = estimate_parts(summary)
        files = replace(files, given_lives=self._given_lives(first, known))
        parts = calibrated(first, summary, lambda parts: self._load(replace(files, parts=parts)), self._settings)
        fitted = _fitted(summary, parts, files.given_lives)
        files = replace(files, parts=parts, history=files.history or {"fitted": fitted})
        with gathering_remarks() as remarks:
            reading = replace(late.reading, file=self._request.export.name)
            scenario = with_history(self._load(files), replace(late, reading=reading), files.history)
        sources = sources_of(scenario)
        return files, with_sources(scenario, replace(sources, remarks=(*sources.remarks, *remarks)))

    def _given_lives(self, parts: Estimates, known: dict[str, Any]) -> frozenset[str]:
        """A life that was set always stands. The sheet's stands only where the export has no failure to go by."""
        sources = {name: self._given if part.failures else known for name, part in parts.items()}
        return frozenset(name for name in parts if replaces(value_at(sources[name].get("parts"), name, "life")))

    def _options_of(self, file: str) -> dict[str, Any]:
        """Take out of the given keys those that say how a file is read, such as `history_file.from`."""
        options = self._given.pop(file, {})
        if not isinstance(options, dict):
            raise InputError(f"a draft names its own {file}; set only its keys, such as {file}.sheet")
        return options

    def _parts_file(self, columns: dict[str, str]) -> dict[str, Any] | None:
        """Name the parts sheet, and move to it those of the `columns` that it has."""
        options, path = self._options_of("parts_file"), self._request.parts
        if path is None:
            return None
        own = {}
        with about(path):
            reading = {key: options[key] for key in options.keys() & SheetFile.model_fields}
            table = read_table(path, parsed(SheetFile, reading | {"path": str(path)}), vocabulary_of(PART_FIELDS))
        for header, meaning in list(columns.items()):
            with suppress(InputError):
                table.column(header)
                if role_in(meaning) not in ROLES:
                    own[header] = columns.pop(header)
        return {"path": str(path), **options} | ({"columns": own} if own else {})

    def _with_the_sheet(self) -> dict[str, Any]:
        if self._sheet is None:
            return self._given
        # Its remarks come again when the whole draft is loaded.
        with gathering_remarks():
            return Sheets(Path(), self._given | {"parts_file": self._sheet}).merged()

    def _split(self, export: Export) -> tuple[Export, Export]:
        """Give the orders to estimate from, and those to check against."""
        if self._request.until is None:
            return export, export
        with about("--until"):
            until = export.hours_at(str(self._request.until))
            if not export.start < until < export.end:
                raise InputError(f"give a date between {in_words(export.start)} and {in_words(export.end)}")
            return export.between(export.start, until), export.between(until, export.end)

    def _outline(
        self, early: Export, late: Export, parts: list[str], pooled: list[str], known: dict[str, Any]
    ) -> DraftFiles:
        """Make the files with any times in them, so that the scenario resolves the counts, fleets and crews."""
        outline: Estimates = {}
        for name in parts:
            is_exchanged = bool(known.get("parts", {}).get(name, {}).keys() & {"spares", "replace"})
            outline[name] = PartEstimate(0, _ANY_TIME, (Job(None, 1.0, _ANY_TIME),), is_exchanged)
        history_file = self._source.model_dump(mode="json", exclude_defaults=True)
        history: dict[str, Any] = {}
        if late is not early:
            history_file["from"], history["held_out"] = str(self._request.until), True
        period = f"{in_words(early.start)} to {in_words(early.end)}"
        return DraftFiles(self._given, outline, {}, pooled, self._sheet, history_file, history, period, None)

    def _load(self, files: DraftFiles) -> Scenario:
        """Read the scenario from its files, less the export, so that what is checked is what is written."""
        with tempfile.TemporaryDirectory() as name:
            folder, sheets = Path(name), list[Any]([PARTS_FILE])
            if self._sheet:
                copy = shutil.copyfile(
                    self._sheet["path"], folder / Path(self._sheet["path"]).name.replace(PARTS_FILE, "parts.csv")
                )
                sheets.insert(0, self._sheet | {"path": copy.name})
            (folder / PARTS_FILE).write_text(files.sheet_text(), encoding="utf-8")
            (folder / SCENARIO_FILE).write_text(files.scenario_text(sheets, None), encoding="utf-8")
            try:
                return load_scenario(folder / SCENARIO_FILE)
            except InputError as error:
                error.args = (error.args[0].removeprefix(f"{folder / SCENARIO_FILE}: "),)
                raise


def _operable(summary: Summary) -> float | None:
    if "closed" not in summary.export.orders:
        return None
    began, ended = summary.failures.outages
    units_down, units = float((ended - began).sum() / summary.export.period), summary.scenario.total_units
    if units_down >= units:
        raise InputError(
            f"units: the export has {units_down:.3g} down on average, so the fleet has more than {units:,}"
        )
    return 1 - units_down / units


def _fitted(summary: Summary, parts: Estimates, given_lives: frozenset[str]) -> list[str]:
    """Name the figures from which inputs were taken, and those that follow from them alone."""
    fitted = [names.figure("parts", name, "failures") for name in parts if name not in given_lives]
    fitted += [names.figure("crews", crew, "labour") for crew in summary.labour["crew"].dropna().unique()]
    delays = [name for name, part in parts.items() if part.jobs and part.jobs[0].crew is None]
    outages = [*delays, *(name for name, part in parts.items() if part.waits)]
    fitted += [names.figure("parts", name, "outage") for name in outages]
    if any(part.wait_before for part in parts.values()):
        fitted.append("wait")
    if len(outages) == len(parts):
        fitted.append("operable")
    if len(delays) == len(parts):
        fitted.append(LONG_OUTAGE)
    return fitted
