import re
import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import compare
import meandyn
from compare import plots
from meandyn.writing import replacing
from tests.fleets import shop

HOSTILE = '=<script>alert("x")</script> $\\frac{$ [/bold] ../\x1b[2J'


@pytest.fixture(scope="module")
def validation():
    part = {"life": 100, "spares": 1, "repair": {"crew": HOSTILE, "time": 5}}
    return compare.validate(
        meandyn.Scenario(name=HOSTILE, units=5, crews={HOSTILE: {}}, parts={HOSTILE: part}), engine="fast"
    )


@pytest.fixture(scope="module")
def report(validation, tmp_path_factory):
    return compare.save(validation, tmp_path_factory.mktemp("report"))[0]


def test_the_report_stands_alone_and_keeps_names_as_text(report, validation):
    html = report.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "&lt;script&gt;" in html
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', html))
    assert all(fact in html for fact in ("seed 1", meandyn.__version__, "95%"))
    assert "<script" not in validation._repr_html_()
    assert "<table" in validation._repr_html_()
    assert {"timeline.png", "timeline.svg", "ladder.csv", "result.json"} <= {
        path.name for path in report.parent.iterdir()
    }


def test_the_report_opens_in_a_browser(report, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    probe = (
        "<script>onload = () => document.title = 'drawn ' + [...document.images].filter(i => i.naturalWidth).length"
        " + ' overflow ' + (document.documentElement.scrollWidth > innerWidth)</script>"
    )
    page = tmp_path / "page.html"
    page.write_text(re.sub("<meta http-equiv[^>]*>", probe, report.read_text(encoding="utf-8")), encoding="utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    assert b"<title>drawn 5 overflow false" in subprocess.run(command, capture_output=True, timeout=120).stdout


def test_the_workbook_keeps_a_hostile_name_as_text(report):
    crew = openpyxl.load_workbook(report.with_suffix(".xlsx"))["Plan"]["A2"]
    assert (crew.value, crew.data_type) == (HOSTILE.replace("\x1b", " "), "s")


def test_a_log_with_hostile_groups(cli, tmp_path):
    pd.DataFrame({"part": HOSTILE, "hours": [3, 9, 20]}).to_csv("log.csv", index=False)
    printed = cli("fit", "log.csv", "--by", "part", "--out", "out")
    assert "[/bold]" in printed
    assert "\x1b[2J" not in printed
    assert pd.read_csv("out/fits.csv")["group"].str.startswith("'=").all()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "out"]


def test_out_replaces_only_its_own_unchanged_files(solution, tmp_path):
    (tmp_path / "report.html").write_text("mine", encoding="utf-8")
    assert compare.save(solution, tmp_path)[0].name == "report-2.html"
    (tmp_path / "metrics.csv").write_text("edited", encoding="utf-8")
    names = [path.name for path in compare.save(solution, tmp_path)]
    assert names[:3] == ["report-2.html", "result.json", "metrics-2.csv"]
    assert [(tmp_path / name).read_text(encoding="utf-8") for name in ("report.html", "metrics.csv")] == [
        "mine",
        "edited",
    ]


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    (tmp_path / "file").write_text("old", encoding="utf-8")
    with pytest.raises(meandyn.InputError, match="cannot be written"), replacing(tmp_path / "file") as scratch:
        scratch.write_text("half", encoding="utf-8")
        raise OSError(28, "No space left on device")
    assert [(path.name, path.read_text(encoding="utf-8")) for path in tmp_path.iterdir()] == [("file", "old")]


def test_the_refined_scenario_is_saved_and_not_left_over(plan, tmp_path):
    compare.save(plan, tmp_path)
    assert meandyn.load_scenario(tmp_path / "refined.toml") == plan.refined.scenario
    compare.save(compare.staff(shop(10, 90, 10, None, target={"operable": 0.99})), tmp_path)
    assert not (tmp_path / "refined.toml").exists()


def test_every_plot_draws_on_the_axes_it_is_given(validation, sited, hedged, tmp_path):
    upgrade, quick = meandyn.example("upgrade"), {"engine": "fast", "replications": 30}
    (tmp_path / "log.csv").write_text("hours\n3\n9\n20\n", encoding="utf-8")
    swept, studied = (
        compare.sweep(upgrade, {"crews.team.size": [5, 7]}, **quick),
        compare.study(upgrade, sizes=[6, 12], staffing=False, **quick),
    )
    results = dict.fromkeys(["timeline", "error_split", "loads", "units_down"], validation)
    results |= {
        "completion_time": compare.simulate(upgrade, **quick),
        "frontier": compare.staff(upgrade),
        "survival": meandyn.fit(tmp_path / "log.csv"),
    }
    results |= {"sweep_curve": swept, "pareto": swept, "shapes": studied, "fleet_size": studied}
    results |= {"fleets": sited, "tornado": hedged}
    results["differences"] = compare.alternatives(upgrade, {"Larger": {"crews.team.size": 8}}, **quick)
    results |= dict.fromkeys(["history_bands", "history_timeline"], compare.check(meandyn.example("vans"), **quick))
    assert sorted(results) == plots.__all__
    for name, result in results.items():
        ax = Figure().subplots()
        assert getattr(plots, name)(result, ax=ax) is ax
        assert ax.has_data()
        assert "(" in ax.get_xlabel() + ax.get_ylabel(), name
