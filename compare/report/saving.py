"""`--out`: a result as a report, plots, CSV tables and JSON."""

import json
from base64 import b64encode
from pathlib import Path

import jinja2
import pandas as pd

from compare.analyses.recommendation import Recommendation
from compare.report.figures import Picture, pictures
from compare.report.folder import OutputFolder
from compare.report.pages import page_of
from meandyn.results.result import Result
from meandyn.version import __version__
from meandyn.writing import as_text

_LONGEST_SCENARIO = 8_000


def save(result: Result, folder: str | Path) -> list[Path]:
    """Write report.html, result.json, the tables and the plots, and return their paths, the report first."""
    out = OutputFolder(Path(folder), result.command)
    # The numbers go first, so that nothing that goes wrong in drawing can lose them.
    files = {"result.json": json.dumps(result.to_dict(), indent=1, allow_nan=False).encode()}
    files |= {f"{name}.csv": _csv(table) for name, table in result.tables().items()}
    if isinstance(result, Recommendation) and result.refined:
        warning = (
            "" if result.confirmed else "# UNCONFIRMED: fresh seeds have not shown that this plan meets its target.\n"
        )
        files["refined.toml"] = (warning + result.refined.scenario.to_toml()).encode(errors="replace")
    paths = [out.write(name, content) for name, content in files.items()]
    drawn = pictures(result)
    paths += [
        out.write(f"{p.name}.{kind}", content) for p in drawn for kind, content in (("png", p.png), ("svg", p.svg))
    ]
    paths.insert(0, out.write("report.html", _html(result, drawn).encode(errors="replace")))
    out.remove_leftovers()
    return paths


def _csv(table: pd.DataFrame) -> bytes:
    flat = table.reset_index(drop=table.index.name is None)
    words = [name for name in flat.columns if not pd.api.types.is_numeric_dtype(flat[name])]
    flat[words] = flat[words].map(as_text)
    text = flat.to_csv(index=False, header=[str(as_text(name)) for name in flat.columns], lineterminator="\n")
    # Excel needs the byte-order mark to read anything beyond ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _html(result: Result, drawn: list[Picture]) -> str:
    template = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True).get_template(
        "report.html.j2"
    )
    scenario = result.scenario.to_toml() if hasattr(result, "scenario") else ""
    return template.render(
        result=result,
        page=page_of(result),
        images=[(picture.name, b64encode(picture.svg).decode()) for picture in drawn],
        scenario=scenario if len(scenario) <= _LONGEST_SCENARIO else "Too long to print; result.json holds it.",
        version=__version__,
    )
