"""The terminal's first screen: the answer comes first, and nothing that must be seen is cut."""

import io
import re
from dataclasses import replace

import pytest
from rich.console import Console

import compare
import meandyn
from compare.report.writers.terminal import print_result
from meandyn.examples import example_files
from meandyn.results.metrics import show, show_share
from meandyn.results.result import size_in_words
from tests.fleets import shop

ROUGH = {"engine": "fast", "jobs": 1, "precision": 0.25}
JARGON = re.compile(r"refined|Kolmogorov|fresh seeds|of what is simulated|\b0 (?:people|spares)|\bnan\b")
EXAMPLES = [
    name if name == "small-depot" else pytest.param(name, marks=pytest.mark.slow) for name in meandyn.example_names()
]
COMMANDS = {
    "solve": (meandyn.solve, "The mean dynamics give"),
    "simulate": (lambda scenario: compare.simulate(scenario, **ROUGH), "The simulation gives"),
    "validate": (lambda scenario: compare.validate(scenario, **ROUGH), "This plan m|It is undecided whether"),
    "staff": (lambda scenario: compare.staff(scenario, **ROUGH), "Recommended: |Do not sign|No plan can"),
    "compare": (
        lambda scenario: compare.alternatives(scenario, {"Longer lives": {"parts.*.life*=": 1.2}}, **ROUGH),
        '.*"Longer lives"',
    ),
}


def printed(result, details=False, width=160):
    console = Console(width=width, file=io.StringIO())
    print_result(result, console, details)
    return console.file.getvalue()


def words(text):
    return " ".join(text.split())


def one_screen(result):
    """Return the words of the default output, once it is known to fit."""
    text = printed(result)
    lines = text.splitlines()
    assert len(lines) <= 30 and max(map(len, lines)) <= 100, text
    assert not JARGON.search(words(text)), text
    return words(text)


@pytest.fixture(scope="module")
def validation():
    return compare.validate(meandyn.example("small-depot"), **ROUGH)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_opens_with_the_answer_on_one_screen(name, command):
    run, opening = COMMANDS[command]
    result = run(meandyn.example(name))
    screen, everything = one_screen(result), words(printed(result, details=True))
    assert re.match(opening, screen) and "In a year, " in screen
    assert "What the model implies in a year" in everything and "refined" not in everything
    assert all(words(note) in everything for note in result.all_notes)


def test_a_check_and_its_line_in_other_commands():
    vans = meandyn.example("vans")
    agrees = "The model agrees with the history in all 12 figures."
    assert one_screen(compare.check(vans, jobs=1)).startswith(agrees)
    screen = one_screen(compare.validate(vans.with_changes({"crews.garage.size": 3}), **ROUGH))
    assert f"History: {agrees}" in screen and "crews.garage.size = 3 (was 2)" in screen


@pytest.mark.parametrize("by", [None, "Part", "Van"])
def test_a_fit_opens_with_the_answer_on_one_screen(by):
    result = meandyn.fit(example_files("vans")[1], time="Labour (h)", where="Status=Closed", by=by, skip_bad_rows=True)
    text = printed(result)
    # A line to paste is never broken, so it takes as many lines as the terminal folds it into.
    assert sum(-(-len(line) // 100) or 1 for line in text.splitlines()) <= 30, text
    assert words(text).startswith(result.summary)
    assert result.candidates[0].line in printed(result, details=True, width=60)


def test_the_table_of_a_validation_says_nothing_twice(validation):
    def table(result):
        return [re.split(r"\s{2,}", line) for line in printed(result).split("\n\n")[1].splitlines()]

    header, *rows = table(validation)
    assert header == ["Method", "Units fully working"]
    # A unit works for 500 h, and its swap takes 12 h.
    assert rows[:2] == [["Formulas", f"{500 / 512:.1%}"], ["Mean dynamics", f"{500 / 512:.1%}"]]
    assert [row[0] for row in rows[2:]] == ["Corrected method", "Simulation, exponential times", "Simulation"]
    assert "Kolmogorov equations" in printed(validation, details=True)
    exponential = compare.validate(shop(10, 90, 10, 2), **ROUGH)
    assert [row[0] for row in table(exponential)[-2:]] == ["Corrected method", "Simulation"]


def test_notes_that_do_not_fit_are_counted_and_cautions_are_never_cut(validation):
    notes = tuple(f"This is note {number}." for number in range(40))
    noted = replace(validation, simulation=replace(validation.simulation, notes=notes))
    screen = one_screen(noted)
    assert notes[0] in screen and screen.endswith(f"with {40 - screen.count('Note: ')} more notes.")
    screen = words(printed(replace(noted, cautions=[f"Settle point {number}." for number in range(40)])))
    assert screen.startswith("Settle the cautions below") and screen.count("Caution: ") == 40 and notes[0] in screen


def test_a_close_call_is_on_the_first_screen(plan):
    cheaper = plan.refined.metrics.copy()
    cheaper.loc["cost"] -= 8760
    result = replace(plan, too_near=(replace(plan.refined, metrics=cheaper),))
    assert re.search(r"Close call: A plan with .* would cost 8,760 less", one_screen(result))


def test_a_long_plan_is_summed_up_to_fit():
    part = {"life": 900, "spares": 2, "price": 10, "repair": {"time": 10}}
    scenario = meandyn.Scenario(units=5, parts={f"part {number}": part for number in range(40)})
    assert "31 other parts 62 620" in one_screen(meandyn.solve(scenario))


def test_times_are_in_the_unit_that_the_user_wrote(tmp_path):
    (tmp_path / "log.csv").write_text("Life (days)\n" + "".join(f"{n}\n" for n in range(1, 40)), encoding="utf-8")
    assert re.search(r"\w 20 d(ays)? \d", words(printed(meandyn.fit(tmp_path / "log.csv"))))
    upgrade = compare.validate(meandyn.example("upgrade"), **ROUGH)
    assert f" {upgrade.ladder['ode']['upgrade_time'] / 24:.2f} d " in one_screen(upgrade)
    life = {"dist": "exponential", "mean": "3 weeks", "range": ["2 weeks", "4 weeks"]}
    depot = meandyn.load_scenario(example_files("small-depot")[0], {"parts.controller.life": life})
    ranged = compare.validate(depot, **ROUGH)
    assert one_screen(ranged).startswith("The chance that this plan meets its target of 96%")
    assert "controller: life 2 weeks 3 weeks 4 weeks" in words(printed(ranged, details=True))


@pytest.mark.parametrize("shortfall", [4e-3, 4e-4, 4e-6, 4e-8, 4e-10])
def test_a_share_short_of_all_is_never_shown_as_all(shortfall):
    for text in (show("operable", 1 - shortfall), show_share(1 - shortfall), show_share(1 - shortfall, 1)):
        assert float(text.removeprefix("over ").removesuffix("%")) < 100
    assert (show("operable", 1.0), show_share(1.003), show_share(0.456)) == ("100.0%", "100.3%", "46%")


def test_a_plan_without_people_does_not_count_them():
    assert size_in_words({"parts.p.spares": 2}) == "2 spares"
    assert size_in_words({"crews.shop.size": 1, "parts.p.spares": 0}) == "1 person"
