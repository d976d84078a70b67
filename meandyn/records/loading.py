"""From a scenario file, with the tables that it points to, to a scenario."""

import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from meandyn import limits
from meandyn.errors import InputError, about, gathering_remarks, warn
from meandyn.records.history.attaching import HISTORY_FILE, read_history_file, with_history
from meandyn.records.history.options import HistoryFile
from meandyn.records.resampling import EmpiricalFile, read_durations
from meandyn.records.sheets.merging import SHEET_KEYS, Sheets
from meandyn.records.tables.text import beside, decode, read_bytes
from meandyn.scenario.keys import Changes, as_pairs, changed, holds
from meandyn.scenario.schema import Scenario, with_sources
from meandyn.sources import Reading, Sources, sources_of
from meandyn.values.section import parsed

_FILE_KEYS = (*SHEET_KEYS, HISTORY_FILE)
_STRINGS_AND_COMMENTS = re.compile(r"\"(?:[^\"\\\n]|\\.)*+\"?|'[^'\n]*+'?|#.*")
_LONG_KEY = re.compile(rf"(?:\.[\w\- \t]*+){{{limits.NESTING}}}")


def load_scenario(path: str | Path, changes: Changes | None = None) -> Scenario:
    """Read a scenario file, or the scenario in a saved result. `changes` sets dotted keys, as `--set` does."""
    path, pairs = Path(path), as_pairs(changes or {})
    with about(path), gathering_remarks() as remarks:
        document, earlier = _read(path)
        remarks.extend(earlier.remarks)
        # Changes to which files are read, and how, must come before the reading.
        of_files = {key: value for key, value in pairs if re.split(r"[.\[]", key)[0] in _FILE_KEYS}
        others = [(key, value) for key, value in pairs if key not in of_files]
        document, listed = changed(_with_tables_for_paths(document, of_files), of_files)
        history_file = document.get(HISTORY_FILE)
        scenario = _with_changes(_Files(path.parent, document), others, history_file)
        own = sources_of(scenario)
    sources = Sources(
        files=(*earlier.files, *own.files),
        remarks=tuple(dict.fromkeys(remarks)),
        changes=(*earlier.changes, *listed, *own.changes),
        unchanged=earlier.unchanged or own.unchanged,
        written=own.written,
    )
    return with_sources(scenario, sources)


class _Files:
    """A scenario's keys together with those of its sheets, from which scenarios are built with and without changes."""

    def __init__(self, folder: Path, document: dict[str, Any]) -> None:
        self.folder, self._sheets = folder, Sheets(folder, document)
        self.document = self._sheets.merged()
        self._scaled: list[Reading] = []

    def read_time(self, time: Any, key: str) -> Any:
        """Read the values of an empirical time now, as a relative change needs them."""
        return _with_empirical_values(time, self.folder, key, self._scaled)

    def scenario(self, document: dict[str, Any]) -> Scenario:
        readings = [*self._sheets.settle(document, self.document), *self._scaled]
        document = _with_empirical_values(document, self.folder, "", readings)
        try:
            scenario = Scenario(**document)
        except InputError as error:
            raise InputError("\n".join(map(self._sheets.with_origin, str(error).split("\n")))) from None
        self._sheets.stock.note_gaps(scenario)
        return with_sources(scenario, Sources(tuple(readings)))


def _with_changes(files: _Files, changes: Changes, history_file: Any) -> Scenario:
    document, listed = changed(files.document, changes, files.read_time)
    typed = document.pop("history", {}) if history_file else {}
    present = [change for change in listed if change.by and holds(document, change.key)]
    scenario = files.scenario(document)
    # A sheet may have a value for every part, such as a lead time, that is then used for only some.
    unused = {change.key for change in present if not holds(document, change.key)}
    listed = tuple(change for change in listed if change.key not in unused)
    if history_file:
        scenario = with_history(scenario, read_history_file(files.folder, history_file), typed)
    unchanged = None
    if scenario.history and changes:
        # A file that is whole only with its changes, as one without `units`, is checked with them.
        with suppress(InputError):
            unchanged = files.scenario(changed(files.document, {"history": None})[0]).to_dict()
    sources = replace(sources_of(scenario), changes=listed, unchanged=unchanged, written=document)
    return with_sources(scenario, sources)


def _read(path: Path) -> tuple[dict[str, Any], Sources]:
    text, code_page = decode(read_bytes(path, limits.SCENARIO_BYTES))
    if code_page:
        warn(path.name, f"Read as {code_page}; if names look wrong, save it as UTF-8.")
    document, earlier = _parse(text)
    return {"name": path.stem, **document}, earlier


def _with_tables_for_paths(document: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A lone path is short for a table, so an option such as `parts_file.crew` can be set beside it."""
    with_options = {key.partition(".")[0] for key in changes if "." in key}
    return document | {key: {"path": document[key]} for key in with_options if isinstance(document.get(key), str)}


def saved_options(path: Path, command: str) -> dict[str, Any]:
    """The simulation options in a saved result of this command. Any other file has none."""
    options = saved_result(path, command).get("options")
    return dict(options) if isinstance(options, dict) else {}


def saved_result(path: Path, command: str) -> dict[str, Any]:
    """Read a saved result of this command. Any other file gives an empty one."""
    with suppress(InputError, ValueError, RecursionError):
        if path.suffix.casefold() == ".json" and path.is_file():
            text, _ = decode(read_bytes(path, limits.SCENARIO_BYTES))
            _require_shallow(text)
            document = json.loads(text)
            if isinstance(document, dict) and document.get("command") == command:
                return document
    return {}


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return parse_toml(f"value = {text}")["value"]
    except InputError:
        return text.strip()


def parse_toml(text: str) -> dict[str, Any]:
    _require_shallow(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        shown = text.split("\n")[int(line[1]) - 1].strip()[:200] if line else ""
        raise InputError(f"is not valid TOML: {error}" + (f", in: {shown}{_hint(shown)}" if shown else "")) from None


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, for editors."""
    schema = Scenario.model_json_schema()
    definitions = schema["$defs"]
    definitions["Empirical"] = {"anyOf": [definitions["Empirical"], EmpiricalFile.model_json_schema()]}
    for key, (options, contents) in SHEET_KEYS.items():
        sheet = [{"type": "string"}, options.model_json_schema()]
        schema["properties"][key] = {
            "description": f"A CSV, TSV or xlsx table with {contents}, or several, joined by name.",
            "anyOf": [*sheet, {"type": "array", "items": {"anyOf": sheet}}],
        }
    schema["properties"][HISTORY_FILE] = {
        "description": "A work-order export: a CSV, TSV or xlsx table with one row for each order.",
        "anyOf": [{"type": "string"}, HistoryFile.model_json_schema()],
    }
    # With sheets, the scenario may hold no parts, or only some keys of a part, a fleet or a site.
    del schema["required"]
    schema["oneOf"] = [{"required": ["units"]}, {"anyOf": [{"required": ["fleets"]}, {"required": ["fleets_file"]}]}]
    for table in ("Part", "Fleet", "Site", "Shipping", "History"):
        del definitions[table]["required"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _hint(line: str) -> str:
    if re.search("[“”„‘’«»]", line):
        return '; use straight quotation marks, "like these"'
    if re.search(r"=\s*\d[\d.,]*\s*[^\W\d]|=\s*\d[\d.]*\s*[%/]|=\s*\d+,\d", line):
        return '; put a value with a unit or a comma in quotation marks, like "12 h"'
    return ""


def _require_shallow(text: str) -> None:
    bare, depth = _STRINGS_AND_COMMENTS.sub("", text), 0
    for bracket in re.finditer(r"[\[{\]}]", bare):
        depth = max(depth + (1 if bracket[0] in "[{" else -1), 0)
        limits.require_within(depth, limits.NESTING, "nesting of brackets")
    if _LONG_KEY.search(bare):
        raise InputError(f"nesting of a dotted key is past the limit of {limits.NESTING}")


def _parse(text: str) -> tuple[dict[str, Any], Sources]:
    """The scenario's keys and, if it is from a saved result, how its files were read then."""
    if not text.lstrip().startswith("{"):
        return parse_toml(_with_quoted_names(text)), Sources()
    _require_shallow(text)
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"is not valid JSON: {error}") from None
    scenario = document.get("scenario") if "command" in document else document
    if not isinstance(scenario, dict):
        raise InputError("is a saved result that holds no scenario")
    try:
        return scenario, TypeAdapter(Sources).validate_python(document)
    except ValidationError:
        return scenario, Sources()


def _with_quoted_names(text: str) -> str:
    """TOML wants [parts."насос"]; people write [parts.насос]. No-break spaces become plain ones."""

    def mend(token: re.Match[str]) -> str:
        word = token["word"]
        return " " if token["space"] else f'"{word}"' if word and not word.isascii() else token[0]

    long_strings = r"(?s:\"\"\".*?(?:\"\"\"|\Z)|'''.*?(?:'''|\Z))"
    tokens = rf"{long_strings}|{_STRINGS_AND_COMMENTS.pattern}|(?P<word>[\w-]+)|(?P<space>\xa0)"
    return text if text.isascii() else re.sub(tokens, mend, text)


def _with_empirical_values(node: Any, folder: Path, key: str, readings: list[Reading]) -> Any:
    """How each file was read is added to `readings`."""
    if isinstance(node, dict) and "file" in node and str(node.get("dist")).strip().casefold() == "empirical":
        with about(key.lstrip(".")):
            source = parsed(EmpiricalFile, node | {"dist": "empirical"})
            with about(source.file):
                path = beside(folder, source.file)
            values, reading = read_durations(path, source)
        if reading not in readings:
            readings.append(reading)
        return {"dist": "empirical", "values": values, "range": source.range}
    if isinstance(node, dict):
        return {name: _with_empirical_values(child, folder, f"{key}.{name}", readings) for name, child in node.items()}
    if isinstance(node, list) and node and isinstance(node[0], dict):
        return [_with_empirical_values(child, folder, f"{key}.{index}", readings) for index, child in enumerate(node)]
    return node
