"""The manual's commands and code, and the notebooks, run as written.

On a page, a block with `title="NAME"` is saved as that file, `sh` and `python` blocks are run, and a
`text` block must appear in the output of the block before it. `shell` blocks install or serve, and are not run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from typer.main import get_command

import compare
import meandyn
from compare.cli.commands import app
from meandyn.records.loading import json_schema
from tests.platforms import posix_only

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def squeezed(text):
    return " ".join(text.split())


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if re.search(r"```(sh|python)\n", p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_a_page_runs_as_written(page, tmp_path):
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "agg",
        "PYTHONIOENCODING": "utf-8",
    }
    output = ""
    for kind, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif kind in ("sh", "python"):
            command = ["bash", "-eo", "pipefail", "-c", body] if kind == "sh" else [sys.executable, "-c", body]
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8")
            assert done.returncode == 0, body + done.stderr
            output = squeezed(done.stdout)
        elif kind == "text":
            assert [shown for shown in map(squeezed, body.split("...\n")) if shown not in output] == []


@pytest.mark.parametrize("page", ["your-files.md", "parts-sheets.md", "planned.md", "assurance.md"])
def test_the_manuals_scenarios_raise_no_caution(page, tmp_path):
    for _, title, body in BLOCK.findall((ROOT / "docs" / page).read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).write_text(body, encoding="utf-8")
    cautions = [meandyn.solve(meandyn.load_scenario(path)).cautions for path in tmp_path.glob("*.toml")]
    assert cautions and not any(cautions)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=1200)
    drawing = [cell for cell in notebook.cells if cell.cell_type == "code" and "plots." in cell.source]
    assert drawing
    assert all(any("image/png" in output.get("data", {}) for output in cell.outputs) for cell in drawing)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_uses_only_the_public_api(path):
    code = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code")
    assert set(re.findall(r"(?:from|import) ((?:meandyn|compare|sim)\b[\w.]*)", code)) <= {
        "meandyn",
        "compare",
        "meandyn.published",
    }
    for package in (meandyn, compare):
        assert set(re.findall(rf"\b{package.__name__}\.(\w+)", code)) <= {*package.__all__, "published"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[^):]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_references_name_every_option_key_and_public_name():
    commands, scenario = (
        (ROOT / "docs/commands.md").read_text(encoding="utf-8"),
        (ROOT / "docs/scenario.md").read_text(encoding="utf-8"),
    )
    options = {
        name
        for command in get_command(app).commands.values()
        for p in command.params
        for name in p.opts
        if name[0] == "-"
    }
    assert [name for name in options if name not in commands] == []
    keys = {key for table in [json_schema(), *json_schema()["$defs"].values()] for key in table.get("properties", {})}
    assert [key for key in keys if not re.search(rf"`[^`\n]*\b{key}\b", scenario)] == []
    python = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [
        name
        for package in (meandyn, compare)
        for name in package.__all__
        if name not in python or not getattr(package, name)
    ] == []


def test_the_glossary_names_real_files_and_every_work_that_the_source_cites():
    glossary = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    assert [path for path in re.findall(r"`([\w/]+\.py)`", glossary) if not (ROOT / path).exists()] == []
    references = [squeezed(entry) for entry in glossary.split("## References")[1].split("\n- ")]
    sources = [
        path for package in ("meandyn/corrected", "meandyn/dynamics", "sim") for path in ROOT.glob(f"{package}/**/*.py")
    ]
    text = squeezed(" ".join(path.read_text(encoding="utf-8") for path in sources))
    cited = set(re.findall(r"([A-Z][a-z]+)(?:'s)? \(?((?:19|20)\d\d)\)", text))
    assert ("Buzen", "1973") in cited
    assert [work for work in cited if not any(all(word in entry for word in work) for entry in references)] == []
