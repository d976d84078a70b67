"""`--out`: a result as a report, a workbook, plots, CSV tables and JSON."""

import json
import os
import re
import sys
from base64 import b64encode
from collections.abc import Collection
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import pandas as pd

from compare.analyses.drafting import Draft
from compare.analyses.recommendation import Recommendation
from compare.history.draft_files import PARTS_FILE
from compare.report.pages import page_of
from compare.report.pages.page import Page
from compare.report.writers.folder import name_in, write_run
from compare.report.writers.rescue import rescue
from compare.report.writers.sheets import sheets_of
from compare.report.writers.workbook import workbook
from meandyn.errors import InputError, warn
from meandyn.results.result import Result
from meandyn.version import __version__
from meandyn.writing import as_text

if TYPE_CHECKING:
    from compare.report.plots.gallery import Gallery

_LONGEST_SCENARIO = 8_000
# These plots follow the tables. The others speak to a manager, and go before them.
_TECHNICAL = ("timeline", "error_split", "loads", "states")
_UNCONFIRMED = "# UNCONFIRMED: no simulation has shown that this plan meets its target.\n"


def save(result: Result, folder: str | Path) -> list[Path]:
    """Write report.html, result.json, the tables, the plots and report.xlsx, and return their paths, the report first.

    They replace the folder's earlier run as a whole. If they cannot, the error says where they were put instead.
    """
    return save_beside_inputs(result, Path(folder), ())


def save_beside_inputs(result: Result, folder: Path, inputs: Collection[Path]) -> list[Path]:
    files = {"result.json": json.dumps(result.to_dict(), indent=1, allow_nan=False).encode()}
    try:
        files |= _tables(result)
        if isinstance(result, Draft):
            files |= result.files.in_folder(folder, name_in(folder, PARTS_FILE))
        gallery = _draw(result)
        for picture in gallery.pictures:
            files |= {f"{picture.name}.png": picture.png, f"{picture.name}.svg": picture.svg}
        page = page_of(result)
        files = {"report.html": _html(result, page, gallery).encode(errors="replace"), **files}
        files["report.xlsx"] = workbook(sheets_of(result, page))
    except KeyboardInterrupt:
        warn(folder, "saving the numbers without the report")
        raise
    finally:
        # Whatever stops the drawing, the numbers are kept.
        paths = _write(folder, result.command, files, inputs)
    for note in gallery.notes:
        warn(folder, note)
    if gallery.failures:
        raise InputError(f"{folder}: the result is saved, but not every plot. {' '.join(gallery.failures)}")
    return paths


def _write(folder: Path, command: str, files: dict[str, bytes], inputs: Collection[Path]) -> list[Path]:
    try:
        return write_run(folder, command, files, inputs)
    except InputError as error:
        raise InputError(f"{error}. This run is not saved there. {rescue(files)}") from None
    except KeyboardInterrupt:
        warn(folder, f"saving was interrupted. {rescue(files)}")
        raise


def _tables(result: Result) -> dict[str, bytes]:
    files = {f"{name}.csv": _csv(table) for name, table in result.tables().items()}
    if isinstance(result, Recommendation) and result.refined:
        heading = "" if result.confirmed else _UNCONFIRMED
        files["refined.toml"] = (heading + result.refined.scenario.to_toml()).encode(errors="replace")
    return files


def _csv(table: pd.DataFrame) -> bytes:
    flat = table.reset_index(drop=table.index.name is None)
    words = [name for name in flat.columns if not pd.api.types.is_numeric_dtype(flat[name])]
    flat[words] = flat[words].map(as_text)
    text = flat.to_csv(index=False, header=[str(as_text(name)) for name in flat.columns], lineterminator="\n")
    # Excel needs the byte-order mark to read anything beyond ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _draw(result: Result) -> "Gallery":
    _import_matplotlib()
    from compare.report.plots.gallery import gallery_of

    return gallery_of(result)


def _import_matplotlib() -> None:
    """Its import fails on an MPLBACKEND that it does not know, as one inherited from Jupyter. Files need no backend."""
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


def _html(result: Result, page: Page, gallery: "Gallery") -> str:
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    templates.filters["with_commands"] = _with_commands
    scenario = result.scenario.to_toml() if hasattr(result, "scenario") else ""
    images = [(picture.name, b64encode(picture.svg).decode()) for picture in gallery.pictures]
    return templates.get_template("report.html.j2").render(
        result=result,
        page=page,
        images=[image for image in images if image[0] not in _TECHNICAL],
        technical_images=[image for image in images if image[0] in _TECHNICAL],
        plot_notes=gallery.notes + gallery.failures,
        scenario=scenario if len(scenario) <= _LONGEST_SCENARIO else "Too long to print; result.json holds it.",
        version=__version__,
    )


def _with_commands(text: str) -> str:
    """As HTML, with the commands that it names set as code."""
    return re.sub(r"`(meandyn \w+)`", r"<code>\1</code>", escape(text))
