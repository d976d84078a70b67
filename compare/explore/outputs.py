"""A result as the page shows it, and its files to download. The words and the plots are those of the report."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Lock

import compare
from compare.report.pages import page_of
from compare.report.pages.page import Page
from compare.report.plots.gallery import Picture, gallery_of
from meandyn.results.result import Result

PLOTS = {
    "timeline": "The mean dynamics beside the simulation",
    "completion_time": "When the upgrade is done",
    "frontier": "What each plan costs and delivers",
    "differences": "Each option's difference from today's",
    "history_bands": "The history against the model",
}
"""The plots that are shown, where the result has them, with words for a screen reader. The report has the others."""
# matplotlib keeps its style in one place for all threads.
_DRAWING = Lock()


@dataclass(frozen=True)
class Shown:
    """A result with its words and plots, which take too long to make while the page is drawn."""

    result: Result
    page: Page
    pictures: list[Picture]
    plot_notes: list[str]


def shown(result: Result, cautions: Iterable[str] = ()) -> Shown:
    """The cautions are those of the scenario's draft, which hold for every result that rests on it."""
    if added := [caution for caution in cautions if caution not in result.cautions]:
        result = replace(result, cautions=[*result.cautions, *added])
    with _DRAWING:
        gallery = gallery_of(result, only=PLOTS)
    return Shown(result, page_of(result), gallery.pictures, gallery.notes + gallery.failures)


def saved_file(result: Result, name: str) -> bytes:
    """Give one of the files that `--out` writes."""
    with _DRAWING, tempfile.TemporaryDirectory() as folder:
        compare.save(result, folder)
        return Path(folder, name).read_bytes()
