"""Plots keep names apart, and say what they leave out."""

import io
import warnings

import pandas as pd
import pytest
from matplotlib.layout_engine import ConstrainedLayoutEngine

import compare
import meandyn
from compare import plots
from compare.report.plots.gallery import gallery_of
from tests.compare.report.helpers import drawn

# Unicode gives these no letter, so no font has them.
UNKNOWN = ["\u0378\u0379", "\u0379\u0378"]


def fitted(groups, folder):
    rows = [{"part": group, "hours": hours} for group in groups for hours in (3, 9, 20)]
    pd.DataFrame(rows).to_csv(folder / "log.csv", index=False)
    return meandyn.fit(folder / "log.csv", by="part")


def rendered(ax):
    """The pixels. A letter that matplotlib draws as a box is an error."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph .* missing")
        ax.figure.savefig(buffer, format="raw")
    return buffer.getvalue()


@pytest.mark.filterwarnings("ignore:no installed font")
@pytest.mark.parametrize("names", [["水泵", "电机"], ["ポンプ", "モータ"], ["펌프", "모터"], ["ปม", "มอ"], UNKNOWN])
@pytest.mark.slow
def test_names_in_any_script_can_be_told_apart(names, tmp_path):
    """Whichever fonts this machine has."""
    fit = fitted(names, tmp_path)
    first, second = (rendered(drawn(plots.survival, fit, name)) for name in names)
    assert first != second


@pytest.mark.filterwarnings("ignore:no installed font")
@pytest.mark.parametrize("stem", ["Main circuit standby motor controller ", "高压液压系统主回路备用电动机控制器"])
def test_long_names_that_differ_at_the_end_can_be_told_apart(stem):
    parts = {f"{stem}{mark} (left)": {"life": 100, "spares": 1, "repair": {"time": 5}} for mark in "AB"}
    checked = compare.validate(meandyn.Scenario(units=3, parts=parts), engine="fast", replications=2)
    first, second = drawn(plots.loads, checked).get_yticklabels()
    assert first.get_text() != second.get_text()


def test_a_letter_that_some_font_has_is_drawn_as_itself(tmp_path):
    # The main font lacks it, but the STIX fonts that come with matplotlib have it.
    ax = drawn(plots.survival, fitted(["の"], tmp_path), "の")
    assert ax.get_title() == "の"
    assert rendered(ax)


def test_without_a_font_a_note_gives_the_key(tmp_path):
    fit = fitted(UNKNOWN, tmp_path)
    with pytest.warns(UserWarning, match="no installed font"):
        tags = [drawn(plots.survival, fit, name).get_title() for name in UNKNOWN]
    report = compare.save(fit, tmp_path / "out")[0].read_text(encoding="utf-8")
    for tag, name in zip(tags, UNKNOWN, strict=True):
        assert f"{tag} is {name}" in report


def test_groups_without_a_plot_are_mentioned(tmp_path, monkeypatch):
    monkeypatch.setattr("compare.report.plots.gallery._MOST_PANELS", 2)
    report, *others = compare.save(fitted(["a", "b", "c"], tmp_path), tmp_path / "out")
    assert [path.name for path in others if path.suffix == ".png"] == ["survival_1.png", "survival_2.png"]
    assert "Of the 3 groups fitted, the 2 with" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "remark"), [(10, ""), (11, "\nShowing 10 of 11 settings; the tables have them all")]
)
def test_a_sweep_says_when_it_leaves_out_curves(settings, remark):
    vary = {"crews.shop.size": [3, 4], "parts.controller.spares": range(4, 4 + settings)}
    ax = drawn(plots.sweep_curve, compare.sweep(meandyn.example("small-depot"), vary, method="ode"))
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert (len(ax.lines), len(names), names[0], names[-1]) == (10, 10, "4", str(3 + settings))
    assert ax.get_title() == f"Dashed: mean dynamics{remark}"


def test_the_pareto_plot_shows_each_simulated_points_interval():
    swept = compare.sweep(meandyn.example("small-depot"), {"units": [20, 25]}, method="simulation", replications=5)
    (bars,) = [each for each in drawn(plots.pareto, swept).collections if each.get_label() == "95% intervals"]
    ends = [point.metrics["simulation"].loc[swept.metric, ["low", "high"]].tolist() for point in swept.points]
    assert [bar[:, 1].tolist() for bar in bars.get_segments()] == ends


def test_a_sweep_says_when_points_have_no_value():
    part = {"life": 100, "repair": {"crew": "team", "time": 20}, "upgrade": {"crew": "team", "time": 5}}
    scenario = meandyn.Scenario(units=30, crews={"team": {"size": 1, "wage": 1}}, parts={"radio": part})
    swept = compare.sweep(scenario, {"crews.team.size": [1, 10, 12]}, method="ode")
    assert len(swept.outcomes) == 2
    for plot in (plots.sweep_curve, plots.pareto):
        assert "at 1 of 3 points" in drawn(plot, swept).get_title()


def test_a_plot_is_laid_out_once_for_both_of_its_files(monkeypatch):
    laid_out, execute = [], ConstrainedLayoutEngine.execute
    monkeypatch.setattr(
        ConstrainedLayoutEngine, "execute", lambda engine, figure: laid_out.append(figure) or execute(engine, figure)
    )
    gallery = gallery_of(meandyn.solve(meandyn.example("upgrade"), method="ode"))
    assert (len(laid_out), gallery.failures) == (len(gallery.pictures), [])
    assert gallery.pictures
