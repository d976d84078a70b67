"""`check`, against closed forms and against exports that the other engine wrote."""

import json
import shutil

import numpy as np
import pytest
from scipy.stats import poisson

import compare
import meandyn
from compare.history.bands import band_of
from compare.report.pages import page_of
from meandyn.examples import example_files
from tests.compare.history.rates import findings
from tests.fleets import seeds, shop

FEW = {"jobs": 1, "replications": 200}


def typed(**history):
    """Fifty units that each work for 995 h and are repaired for 5, with no queue: 438 failures and 2,190 h a year."""
    return shop(50, 995, 5, 10, history={"period": "1 y", **history})


def test_the_band_is_that_of_one_record():
    result = compare.check(typed(failures={"p": 450}, labour={"shop": "2300 h"}, operable="99.45%"), jobs=1)
    figures = result.figures.set_index("name")
    assert list(figures.index) == ["parts.p.failures", "crews.shop.labour", "operable"]
    assert list(figures["mean"]) == pytest.approx([438, 2190, 0.995], rel=0.01)
    assert list(figures.loc["parts.p.failures", ["low", "high"]]) == pytest.approx(
        poisson.interval(0.95, 438), rel=0.02
    )
    # A compound Poisson sum of exponential times.
    width = figures["high"]["crews.shop.labour"] - figures["low"]["crews.shop.labour"]
    assert width == pytest.approx(2 * 1.96 * 5 * np.sqrt(2 * 438), rel=0.1)
    assert figures["low"]["operable"] < 0.995 < figures["high"]["operable"]
    assert (result.verdict, result.causes, result.cautions) == ("agrees", (), [])


@pytest.mark.parametrize(
    ("history", "key"),
    [
        ({"failures": {"p": 876}, "labour": 4380, "operable": 0.99}, "parts.p.life"),
        ({"failures": 438, "labour": {"shop": 4380}}, "parts.p.repair.time"),
        ({"failures": 438, "labour": 2190, "operable": 0.98}, "crews.shop.shift"),
    ],
)
def test_only_the_first_cause_in_the_chain_is_named(history, key):
    result = compare.check(typed(**history), **FEW)
    (cause,) = result.causes
    assert result.verdict == "differs" and key in cause.keys and key in result.summary


@pytest.mark.parametrize("labour", [8000, 4000])
def test_a_model_that_is_overloaded_is_not_blamed_on_its_lives(labour):
    """Its units stand in the queue, so it has fewer failures than the fleet, and at most 8,760 h of labour."""
    scenario = typed(failures=438, labour=labour, operable=0.9)
    result = compare.check(scenario.with_changes({"crews.shop.size": 1, "parts.p.repair.time": 40}), **FEW)
    assert [cause.keys[0] for cause in result.causes] == ["parts.p.repair.time"]


def test_a_small_difference_does_not_differ_however_long_the_record():
    result = compare.check(typed(period="30 y", failures=round(1.1 * 30 * 438)), jobs=1, replications=30)
    assert result.figures["observed"].item() > result.figures["high"].item() and result.verdict == "agrees"


@pytest.mark.parametrize(
    "history", [{"period": "2 d", "failures": 3}, {"failures": {"p": 438}, "fitted": ["parts.p.failures"]}]
)
def test_a_short_or_fitted_record_decides_nothing(history):
    assert compare.check(typed(**history), **FEW).verdict == "undecided"


def test_ranges_widen_the_band_only_for_a_record_that_was_held_out():
    unsure = typed(failures=700).with_changes({"parts.p.life.range": [500, 2000]})
    verdicts = [compare.check(unsure.with_changes({"history.held_out": held}), **FEW).verdict for held in (False, True)]
    assert verdicts[0] == "differs" != verdicts[1]


def test_the_mean_of_a_few_outages_gets_the_band_of_a_few():
    """One exponential outage with a mean of 5 h lies between 0.13 and 18.4 h, however many the model expects."""
    scenario = typed(failures={"p": 1}, log={"figures": {"parts.p.outage": 12}})
    figures = compare.check(scenario, jobs=1).figures.set_index("name")
    assert figures["agrees"].to_dict() == {"parts.p.failures": False, "parts.p.outage": True}
    assert figures["high"]["parts.p.outage"] == pytest.approx(-5 * np.log(0.025), rel=0.15)


def test_the_wider_band_reaches_beyond_the_records():
    rng = np.random.default_rng(1)
    bands = [band_of(rng.gamma(5, size=100), figures=10) for _ in range(200)]
    later = rng.gamma(5, size=20_000)
    assert 0.002 < np.mean([np.mean((later < band.least) | (later > band.most)) for band in bands]) < 0.01


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"history": None}, "no history"),
        ({"history.failures": None}, "no figure"),
        ({"history.failures": {"q": 1}}, "history.failures: unknown part 'q'"),
        ({"history.period": None}, "history.period: is required"),
    ],
)
def test_what_is_missing_is_named(changes, words):
    with pytest.raises(meandyn.InputError, match=words):
        compare.check(typed(failures=4).with_changes(changes))


def test_the_example_agrees_and_its_result_opens_without_the_export(cli, tmp_path):
    for file in example_files("vans"):
        shutil.copy(file, tmp_path)
    first = cli("check", "vans.toml", "--replications", 100, "--out", "o", "--json")
    assert (first["verdict"], first["cautions"]) == ("agrees", [])
    assert 'class="verdict good"' in (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert (tmp_path / "o/history_bands.png").exists() and (tmp_path / "o/history_timeline.png").exists()
    (tmp_path / "vans-orders.csv").unlink()
    assert cli("check", "o/result.json", "--json")["figures"] == first["figures"]


@pytest.mark.parametrize("command", ["validate", "staff"])
def test_other_commands_check_the_unchanged_file(cli, tmp_path, command):
    scenario = typed(failures=438).with_changes({"target.operable": 0.9, "crews.shop.wage": 1})
    (tmp_path / "s.toml").write_text(scenario.to_toml(), encoding="utf-8")
    arguments = ("--set", "units=150", "--engine", "fast", "--precision", 0.5, "--jobs", 1, "--json")
    document = cli(command, "s.toml", *arguments)
    assert (document["check"]["verdict"], document["cautions"]) == ("agrees", [])
    (tmp_path / "result.json").write_text(json.dumps(document), encoding="utf-8")
    assert cli(command, "result.json", "--json")["check"] == document["check"]
    assert cli("check", "s.toml", *arguments)["verdict"] == "differs"


def test_a_difference_is_a_caution_on_the_first_page(tmp_path):
    scenario = typed(failures=900).with_changes({"target.operable": 0.9, "crews.shop.wage": 1})
    result = compare.staff(scenario, precision=0.5, jobs=1)
    decision = page_of(result).decision
    assert (result.status, result.cautions, decision.tone) == ("confirmed", [result.check.summary], "unsure")
    assert "differs" in decision.answers["History"]
    compare.save(result, tmp_path)
    assert meandyn.load_scenario(tmp_path / "refined.toml").history is None


@pytest.mark.parametrize("seed", seeds(0, 1))
def test_a_depots_own_record_agrees_and_each_fault_is_found(seed, tmp_path):
    assert findings(seed, tmp_path) == [False, True, True, True]


@pytest.mark.long
def test_the_rates_over_many_depots(tmp_path):
    false_alarms, *found = np.mean([findings(seed, tmp_path) for seed in range(20)], axis=0)
    assert false_alarms <= 0.1 and min(found) >= 0.9
