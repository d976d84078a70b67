"""Comparisons, against exact differences and chances."""

import json
import re

import numpy as np
import openpyxl
import pytest
from scipy.stats import norm

import compare
import meandyn
from compare import plots
from compare.cli.arguments import parse_options
from meandyn import InputError
from meandyn.errors import UpgradeStalls
from meandyn.examples import example_files
from meandyn.results.metrics import show_range
from tests import truths
from tests.fleets import any_everyday_scenario, seeds, shop

QUICK = {"jobs": 1, "precision": 0.2}
DEPOT = example_files("small-depot")[0]
YEAR = 8760


def assert_near(change, truth):
    """Within about four standard errors."""
    assert abs(change.mean - truth) <= 2 * change.half_width + 1e-9 * abs(truth), (change, truth)


def paid(**top):
    return shop(20, 500, 40, 2, spares=2, part={"price": 1000}, crew={"wage": 10}, **top)


def test_differences_agree_with_the_exact_queue():
    changes = {"person": {"crews.shop.size+=": 1}, "spares": {"parts.*.spares*=": 3}}
    _, person, spares = compare.alternatives(paid(), changes, **QUICK).alternatives
    for option, numbers, cost in ((person, (3, 2), 10 * YEAR), (spares, (2, 6), 4000)):
        for metric, exact in (("operable", truths.availability), ("fill_rate", truths.fill_rate)):
            assert_near(option.change_in(metric), exact(20, 500, 40, *numbers) - exact(20, 500, 40, 2, 2))
        assert option.change_in("cost") == pytest.approx((cost, cost, cost))


def test_common_random_numbers_narrow_the_interval():
    baseline, option = compare.alternatives(paid(), {"a": {"parts.p.spares": 3}}, **QUICK).alternatives
    assert option.change_in("operable").half_width < np.ptp(baseline.metrics.loc["operable"]) / 2 / 3


@pytest.mark.parametrize("name", ["small-depot", "upgrade", "shifts"])
def test_a_scenario_differs_from_itself_by_exactly_nothing(name):
    result = compare.alternatives([meandyn.example(name)] * 2, jobs=1, replications=4)
    assert all((each.difference == 0).all(axis=None) and not each.changes for each in result.alternatives)
    assert result.best is None and "shows no difference" in result.summary


def test_a_difference_within_the_noise_names_no_winner():
    # With a repairer for each unit only the mean repair time matters, so the true difference is zero.
    other_shape = {"parts.p.repair.time": {"dist": "gamma", "mean": 10, "cv": 0.5}}
    result = compare.alternatives(shop(3, 100, 10, 3), {"a": other_shape}, **QUICK)
    change = result.alternatives[1].change_in("fully_working")
    assert change.low < 0 < change.high
    assert result.best is None and result.summary.startswith("No option is clearly the best")
    assert "no clear difference" in result.summary


def test_one_replication_names_no_winner():
    result = compare.alternatives(paid(), {"a": {"crews.shop.size": 5}}, jobs=1, replications=1)
    assert result.best is None and "in one run" in result.summary


def test_the_cheapest_that_meets_the_target_is_chosen_within_the_budget():
    # The exact shares are 93.6% as it is, 99.3% with a third person and 4 spares, and 99.96% with four and 6.
    changes = {
        "much": {"crews.shop.size": 4, "parts.p.spares": 6},
        "enough": {"crews.shop.size": 3, "parts.p.spares": 4},
    }
    result = compare.alternatives(paid(target={"operable": 0.98}), changes, **QUICK)
    assert [each.verdict for each in result.alternatives] == ["misses", "meets", "meets"]
    assert result.best == "enough" and result.summary.startswith('"enough" is the cheapest option that meets')
    assert "costs 89,600 more over one year" in result.summary
    tight = compare.alternatives(paid(target={"operable": 0.98}, costs={"budget": 200_000}), changes, **QUICK)
    assert tight.best is None and tight.summary.startswith("Within the budget, no option meets")


def test_with_a_price_on_downtime_and_no_target_the_total_cost_decides():
    changes = {"spares": {"parts.p.spares": 6}, "people": {"crews.shop.size": 8}}
    result = compare.alternatives(paid(costs={"downtime": 5}), changes, **QUICK)
    saved = 5 * 20 * YEAR * (truths.availability(20, 500, 40, 2, 6) - truths.availability(20, 500, 40, 2, 2))
    assert (result.criterion, result.best) == ("cost", "spares")
    assert_near(result.alternatives[1].change_in("cost"), 4000 - saved)


def test_an_option_with_a_calendar_is_measured_over_whole_weeks():
    shift = {"crews.shop.shift": {"days": "Mon-Fri", "hours": "08:00-16:00"}}
    # The baseline has the longer warm-up, and no calendar.
    result = compare.alternatives(shop(20, 1000, 45, 1, spares=5), {"a": shift | {"parts.p.repair.time": 1}}, **QUICK)
    baseline, option = (each.simulation for each in result.alternatives)
    assert option.length % 168 == 0 and (baseline.warmup, baseline.length) == (option.warmup, option.length)


def test_scenarios_with_different_horizons_keep_their_own_and_are_not_ranked():
    result = compare.alternatives(
        shop(5, 100, 30, 1, crew={"wage": 1}), {"week": {"horizon": 50}}, jobs=1, precision=0.05
    )
    week = result.alternatives[1]
    truth = truths.availability_until(50, 5, 100, 30, 1, 0) - truths.availability(5, 100, 30, 1)
    assert_near(week.change_in("operable"), truth)
    assert week.simulation.length == 50 and "cost" not in week.difference.index and result.best is None
    assert any("over the first 50 h, and the baseline over the long run" in caution for caution in result.cautions)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"costs.currency": "USD"}, "it is in USD"),
        ({"costs.currency": None}, "it is in no stated currency"),
        ({"costs.years": 5}, "it is over 5 years"),
        ({"crews.shop.wage": None, "parts.p.price": None}, "it has no prices"),
    ],
)
def test_costs_that_mean_different_things_are_not_compared(changes, reason):
    baseline = paid(costs={"currency": "EUR"}, target={"operable": 0.5})
    result = compare.alternatives(baseline, {"a": changes}, **QUICK)
    assert not result.alternatives[1].difference.index.str.startswith("cost").any()
    assert reason in result.cautions[0] and result.best is None and "cheapest" not in result.summary


def test_a_cost_that_only_one_option_has_is_zero_in_the_other():
    option = compare.alternatives(paid(), {"a": {"costs.equipment": 700}}, **QUICK).alternatives[1]
    assert option.change_in("cost.equipment") == (700, 700, 700)


def test_an_open_number_that_follows_a_change_is_a_caution():
    result = compare.alternatives(shop(20, 500, 40, None), {"fast": {"parts.p.repair.time/": 4}}, **QUICK)
    assert [each.staffing["crews.shop.size"] for each in result.alternatives] == [2, 1]
    assert "left open" in result.cautions[0] and "shop (people)" in result.cautions[0]


def test_the_chance_of_being_better_is_that_of_the_longer_life():
    def unit(life):
        return shop(10, {"dist": "exponential", "mean": life[1], "range": life[::2]}, 10, 10)

    # Two lognormal means, known independently. The stretched life errs with the baseline's, so it always wins.
    baseline, rival = unit([100, 200, 400]), unit([160, 240, 360])
    truth = norm.cdf(np.log(240 / 200) / (np.hypot(np.log(2), np.log(1.5)) / norm.ppf(0.975)))
    result = compare.alternatives({"a": baseline, "b": rival}, {"longer": {"parts.p.life*": 1.2}}, **QUICK)
    chance, stretched = (each.chance_better for each in result.alternatives[1:])
    assert chance.low <= truth <= chance.high and chance.mean == pytest.approx(truth, abs=0.07)
    assert stretched.mean == 1 and all(each.assurance for each in result.alternatives)
    assert result.summary.startswith("At the best guess") and "chance that it is the better one" in result.summary


def test_an_upgrade_that_never_ends_is_named():
    starved = {"crews.team.size": 1, "parts.radio.life": 5}
    with pytest.raises(UpgradeStalls, match=r"^Alone: "):
        compare.alternatives(meandyn.example("upgrade"), {"Alone": starved}, **QUICK)


@pytest.mark.parametrize(
    ("scenarios", "changes", "words"),
    [
        (paid(), None, "nothing to compare"),
        ([], None, "give a Scenario"),
        ("depot.toml", None, "give a Scenario"),
        (paid(), {"crews.shop.size": 3}, "give its changes as a dict"),
        (paid(), {"Baseline": {}}, "two alternatives are named"),
        (paid(), {"a": {"crews.shp.size": 3}}, "^a: cannot set"),
        (paid(), {str(number): {} for number in range(30)}, "past the limit"),
    ],
)
def test_bad_input_is_refused(scenarios, changes, words):
    with pytest.raises(InputError, match=words):
        compare.alternatives(scenarios, changes)


@pytest.mark.parametrize(
    ("text", "name", "changes"),
    [
        ("Two: a=1; b *= 2;", "Two", [("a", 1), ("b *", 2)]),
        ("Two:a=1", "Two", [("a", 1)]),
        ("n=3: a=3", "n=3", [("a", 3)]),
        ("hours=06:00-22:00", "hours=06:00-22:00", [("hours", "06:00-22:00")]),
        ('Late: hours=06:00-22:00; name="a; b: c"', "Late", [("hours", "06:00-22:00"), ("name", "a; b: c")]),
    ],
)
def test_an_option_is_a_name_and_changes(text, name, changes):
    assert parse_options([text]) == {name: changes}


@pytest.mark.parametrize("options", [["Nothing:"], [": a=1"], ["Just words"], ["A: units=3", "A: units=4"]])
def test_a_malformed_option_is_refused(cli, options):
    words = [word for option in options for word in ("--option", option)]
    assert "--option" in cli("compare", DEPOT, *words, status=2)


def test_files_are_set_apart_by_their_keys_as_written(cli, tmp_path):
    text = DEPOT.read_text(encoding="utf-8")
    (tmp_path / "now.toml").write_text(text, encoding="utf-8")
    # The trip is the same in another unit, and so is no change.
    edited = text.replace('"500 h"', '"30 d"').replace('max = "24 h"', 'max = "1 d"')
    (tmp_path / "new.toml").write_text(f'{edited}\n[parts.fan]\nlife = "2 y"\nrepair.time = 1\n', encoding="utf-8")
    document = cli("compare", "now.toml", "new.toml", "--set", "units+=1", "--replications", 4, "--json")
    now, new = document["alternatives"]
    assert (now["name"], now["changes"], new["name"]) == ("now", [], "new")
    assert new["changes"] == [
        {"key": "parts.controller.life", "value": "30 d", "was": "500 h"},
        {"key": "parts.fan", "value": {"life": "2 y", "repair": {"time": 1}}, "was": None},
    ]
    assert new["scenario"]["units"] == 21 and set(new["difference"]) == set(now["metrics"]) < set(new["metrics"])
    assert all(set(row) == {"mean", "low", "high"} for row in new["difference"].values())


def test_the_answer_comes_first_on_one_screen_and_is_saved(cli, tmp_path):
    options = ["--option", "Courier: crews.couriers.size+=1", "--option", "=Spares: parts.*.spares=30"]
    arguments = ["compare", DEPOT, *options, "--set", "units=19", "--seed", 5, "--replications", 6, "--jobs", 1]
    screen, everything = cli(*arguments, "--out", "out").splitlines(), cli(*arguments, "--details")
    assert screen[0].startswith('Only "=Spares" meets the target of 96% of units fully working.')
    assert len(screen) <= 30 < len(everything.splitlines()) and max(map(len, screen)) <= 100
    assert "Courier: crews.couriers.size = 2 (was 1)." in screen and "What the model implies in a year" in everything

    saved = json.loads((tmp_path / "out/result.json").read_text(encoding="utf-8"))
    assert cli("compare", "out/result.json", "--json") == saved
    assert meandyn.load_scenario(tmp_path / "out/result.json").units == 19
    changed = cli("compare", "out/result.json", "--set", "parts.controller.spares=30", "--json")["alternatives"]
    assert [len(each["changes"]) for each in changed] == [0, 1, 0]

    assert (tmp_path / "out/report.html").read_text(encoding="utf-8").count("<img") == 2
    header, *rows = openpyxl.load_workbook(tmp_path / "out/report.xlsx")["Options"].values
    assert dict(zip(header, rows[2], strict=True))["Extra cost"] == pytest.approx(26 * 20_000)

    (tmp_path / "bad.json").write_text(json.dumps(saved | {"alternatives": [3]}), encoding="utf-8")
    assert "damaged" in cli("compare", "bad.json", status=2)


def test_the_plot_draws_each_interval():
    result = compare.alternatives(paid(), {"a": {"parts.p.spares": 0}}, **QUICK)
    ax, change = plots.differences(result), result.alternatives[1].change_in("fully_working")
    assert ax.collections[0].get_segments()[0][:, 0] == pytest.approx([100 * change.low, 100 * change.high])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["worse"]


def test_a_share_short_of_all_never_reads_as_all():
    assert show_range("operable", 0.9996, 0.99, 1.0) == ("99.96%", "99.00", "100.00")


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_any_comparison_says_only_what_its_numbers_show(seed, cli, tmp_path):
    for name, number in (("a", seed), ("b", seed + seed % 2)):
        (tmp_path / f"{name}.toml").write_text(any_everyday_scenario(number).to_toml(), encoding="utf-8")
    arguments = ["compare", "a.toml", "b.toml", "--option", "c: parts.*.life*=1.5", "--jobs", 1, "--replications", 6]
    document = cli(*arguments, "--json")
    screen = cli(*arguments)
    assert " ".join(screen.split()).startswith(document["summary"]) and max(map(len, screen.splitlines())) <= 100
    assert not re.search(r"\b(nan|inf)\b", screen)
    baseline, *others = document["alternatives"]
    for option in others:
        for metric, change in option["difference"].items():
            own, other = (each["metrics"].get(metric, {"mean": 0})["mean"] for each in (option, baseline))
            assert change["mean"] == pytest.approx(own - other, abs=1e-9 * max(abs(own), abs(other), 1))
        if document["best"] == option["name"] and option["verdict"] == baseline["verdict"]:
            deciders = [option["difference"].get(name) for name in (document["metric"], "cost")]
            assert baseline["over_budget"] or any(each and each["low"] * each["high"] > 0 for each in deciders)


def _in_the_long_run(queue, other):
    truth = truths.availability(*other) - truths.availability(*queue)
    return shop(*queue[:4], queue[4] or None), shop(*other[:4], other[4] or None), truth


def _until(horizon, queue, other):
    truth = truths.availability_until(horizon, *other, 0) - truths.availability_until(horizon, *queue, 0)
    return shop(*queue, horizon=horizon), shop(*other, horizon=horizon), truth


COVERAGE = {
    "a third repairer": _in_the_long_run((20, 500, 40, 2, 0), (20, 500, 40, 3, 0)),
    "one more spare": _in_the_long_run((20, 500, 40, 2, 2), (20, 500, 40, 2, 3)),
    "faster repairs": _in_the_long_run((20, 500, 40, 2, 2), (20, 500, 32, 2, 2)),
    "a seldom needed repairer": _in_the_long_run((20, 1000, 10, 2, 0), (20, 1000, 10, 3, 0)),
    "a horizon": _until(500, (10, 200, 20, 1), (10, 200, 20, 2)),
}


@pytest.mark.long
@pytest.mark.parametrize("case", COVERAGE)
def test_the_interval_covers_the_exact_difference(case):
    *scenarios, truth = COVERAGE[case]
    options = (compare.alternatives(scenarios, seed=seed, jobs=1).alternatives[1] for seed in range(200))
    covered = sum(low <= truth <= high for _, low, high in (each.change_in("operable") for each in options))
    print(f"{case}: {covered} of 200")
    # A true 95% falls short of this once in a thousand times.
    assert covered >= 180
