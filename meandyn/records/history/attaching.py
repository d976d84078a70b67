"""Giving a scenario the history that its `history_file` holds."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from meandyn.errors import InputError, about
from meandyn.records.history.export import Export, read_export
from meandyn.records.history.options import HistoryFile
from meandyn.records.history.summary import Summary
from meandyn.records.questions import Unanswered, with_answers
from meandyn.records.tables.text import beside
from meandyn.scenario.history import History
from meandyn.scenario.schema import Scenario, with_sources
from meandyn.sources import sources_of
from meandyn.values.section import parsed
from meandyn.writing import toml_value

HISTORY_FILE = "history_file"
_BESIDE_AN_EXPORT = {"fitted", "held_out"}


def read_history_file(folder: Path, written: Any) -> Export:
    spec = written if isinstance(written, dict) else {"path": written}
    with about(HISTORY_FILE):
        source = parsed(HistoryFile, spec)
    try:
        with about(f"{HISTORY_FILE} {source.path}"):
            return read_export(beside(folder, source.path), source)
    except Unanswered as error:
        line = f"{HISTORY_FILE} = {toml_value(with_answers(spec, error.questions))}"
        error.offer(source.path, f"Put this line in place of the scenario's {HISTORY_FILE}, above any [table]", line)
        raise


def with_history(scenario: Scenario, export: Export, typed: Mapping[str, Any]) -> Scenario:
    """Measure the export under the scenario's names. `typed` has the keys that the scenario gives under `history`."""
    if both := sorted(typed.keys() - _BESIDE_AN_EXPORT):
        raise InputError(f"history.{both[0]}: {HISTORY_FILE} gives the figures and the period; keep one or the other")
    summary = Summary(export, scenario)
    with about(f"{HISTORY_FILE} {export.reading.file}"):
        figures = summary.history()
    with about("history"):
        history = parsed(History, figures | dict(typed))
    sources = sources_of(scenario)
    sources = replace(sources, files=(*sources.files, summary.reading()))
    return with_sources(scenario.model_copy(update={"history": history}), sources)
