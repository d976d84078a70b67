"""The line that `fit` offers keeps the log's own mean and spread."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import meandyn
from meandyn.records.estimation.quantiles import equally_likely
from meandyn.records.estimation.sample import Weighted
from meandyn.records.loading import parse_value
from meandyn.values.distributions import as_distribution
from tests.meandyn.records.files import INPUTS
from tests.meandyn.records.fits import named
from tests.meandyn.records.range_coverage import TRUTHS, average_ranges, holding


@pytest.fixture
def fit(tmp_path):
    def run(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
        return meandyn.fit(tmp_path / "log.csv", **options)

    return run


def pasted(line):
    return as_distribution(parse_value(line))


def long_tail():
    log = pd.read_csv(INPUTS / "mean-long-tail.csv")
    return np.repeat(log["Repair time (h)"], log["Count"]).to_numpy()


@pytest.mark.parametrize(
    ("name", "mean", "deviation"),
    [
        ("mean-long-tail.csv", 4910 / 579, 39.8),
        ("mean-triangular.csv", 34_770 / 930, 24.1),
        ("range-ties.csv", 6.25, 2.1),
    ],
)
def test_every_place_gives_the_average(cli, name, mean, deviation):
    document = cli("fit", INPUTS / name, "--json")
    (offered,), first = document["offered"], document["fits"][0]
    time = pasted(offered["line"])
    means = [time.average, as_distribution(offered["distribution"]).average, offered["mean"], first["mean"]]
    assert means == pytest.approx([mean] * 4, rel=1e-5)
    assert as_distribution(first["distribution"]).average == pytest.approx(mean, rel=0.01)
    assert time.deviation == pytest.approx(deviation, rel=0.1)
    assert first["line"] == offered["line"]
    assert f"a mean of {mean:.4g} h" in document["summary"]
    assert "So the line to paste has" in " ".join(document["notes"])


def test_the_terminal_and_the_report_have_the_offered_line(cli, tmp_path):
    printed = cli("fit", INPUTS / "mean-long-tail.csv", "--out", "out")
    line = printed.split("To paste: ")[1].splitlines()[0]
    assert pasted(line).average == pytest.approx(long_tail().mean(), rel=1e-5)
    assert line.split("[")[1].split("]")[0] in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_ties_do_not_narrow_the_range():
    low, high = meandyn.fit(INPUTS / "range-ties.csv").best()["range"]
    # Student's interval.
    assert low <= 4.84 < 7.66 <= high < low + 1.2 * (7.66 - 4.84)


def test_the_fits_by_likelihood_stay():
    logs = np.log(long_tail())
    law = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    result = meandyn.fit(INPUTS / "mean-long-tail.csv")
    found = named(result, "lognormal")
    assert (found.mean, found.distribution["cv"]) == pytest.approx((law.mean(), law.std() / law.mean()), rel=1e-5)
    assert found.log_likelihood == pytest.approx(law.logpdf(long_tail()).sum())
    assert result.fits["aic"][1:].is_monotonic_increasing


def test_a_family_that_keeps_both_is_offered_with_the_average(fit):
    hours = 800 * np.random.default_rng(0).weibull(2.5, 400)
    result = fit({"hours": hours})
    shape, _, scale = stats.weibull_min.fit(hours, floc=0)
    assert result.best()["dist"] == "weibull"
    assert as_distribution(result.best()).average == pytest.approx(hours.mean(), rel=1e-12)
    likeliest = result.candidates[0].distribution
    assert (likeliest["shape"], likeliest["scale"]) == pytest.approx((shape, scale), rel=1e-5)
    assert not any("line to paste" in note for note in result.notes)


@pytest.mark.parametrize("name", ["rounded up", "1 in 10 is 10 times as long", "pareto, index 1.5"])
def test_a_log_that_no_family_fits_keeps_its_mean_and_spread_in_a_parts_sheet(fit, with_parts, name):
    hours = TRUTHS[name](np.random.default_rng(0), 1000)
    sheet = fit({"part": "p", "life (h)": hours}, by="part").tables()["parts"]
    life = with_parts(sheet.to_csv(index=False), "parts.p.repair.time = 1").parts["p"].life
    assert life.average == pytest.approx(hours.mean(), rel=1e-5)
    assert life.deviation == pytest.approx(hours.std(), rel=0.1)
    assert life.range[0] < life.average < life.range[1]


@pytest.mark.parametrize("name", ["exponential", "lognormal, cv 4", "1 in 100 is 100 times as long"])
def test_a_long_log_is_condensed(name):
    hours = TRUTHS[name](np.random.default_rng(0), 100_000)
    values = equally_likely(Weighted.of(hours), len(hours))
    assert len(values) <= 300
    assert values.mean() == pytest.approx(hours.mean(), rel=1e-10)
    assert values.std() == pytest.approx(hours.std(), rel=0.05)
    assert np.median(values) == pytest.approx(np.median(hours), rel=0.1)


def test_a_short_log_is_offered_as_it_is(fit):
    hours = [1, 1, 1, 1.5, 2, 2, 2, 2, 3, 90]
    result = fit({"hours": hours})
    assert result.best()["values"] == hours
    assert any("long tail, and 10 are too few" in note for note in result.notes)


def test_a_spread_that_no_line_can_hold_is_said(fit):
    result = fit({"hours": [1, 2, 1e6], "count": [50_000, 50_000, 1]})
    assert pasted(result.candidates[0].line).average == pytest.approx(1_150_000 / 100_001, rel=1e-5)
    assert any("too rare for a line" in note for note in result.notes)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("exponential", 5),
        ("lognormal", 5),
        ("lognormal", 13),
        ("rounded up", 30),
        ("lognormal, cv 2", 30),
        ("1 in 5 is 10 times as long", 30),
        ("1 in 20 is 10 times as long", 100),
        ("lognormal, cv 4", 300),
        ("1 in 100 is 100 times as long", 300),
    ],
)
def test_the_range_of_an_average_holds_the_true_mean_nine_times_in_ten(name, rows):
    held = holding(average_ranges(name, rows, 1000))
    assert stats.binom.ppf(0.005, len(held), 0.9) <= held.sum() < 0.99 * len(held)


@pytest.mark.parametrize("age", [0.1, 3, 100, 500])
def test_one_open_job_does_not_lose_the_long_tail(fit, age):
    hours = np.append(long_tail(), age)
    ended = np.arange(len(hours)) < len(hours) - 1
    # The open job will take as long as the finished ones that got so far, or else at least as long as it has.
    longer = hours[hours > age]
    expected = (hours[ended].sum() + (longer.mean() if longer.size else age)) / len(hours)
    result = fit({"hours": hours, "failed": ended})
    assert as_distribution(result.best()).average == pytest.approx(expected, rel=0.05 if age == 500 else 1e-9)
    assert any("Kaplan-Meier curve has" in note for note in result.notes)


def observed(form, lives, rng):
    """A log of these lives, which have a mean near 1."""
    if form == "censored":
        watched = rng.uniform(0, 25, len(lives))
        return pd.DataFrame({"hours": np.minimum(lives, watched), "failed": lives <= watched})
    if form == "late entry":
        entries = rng.uniform(-1, 1, len(lives)).clip(0)
        return pd.DataFrame({"age": lives, "entry age": entries})[lives > entries]
    return pd.DataFrame({"last good": np.floor(8 * lives) / 8, "first bad": np.floor(8 * lives + 1) / 8})


@pytest.mark.parametrize("form", ["censored", "late entry", "inspected"])
def test_the_curve_overrules_a_family_that_it_contradicts(fit, form):
    rng = np.random.default_rng(0)
    lives = TRUTHS["1 in 20 is 10 times as long"](rng, 4000)
    result = fit(observed(form, lives, rng))
    time = pasted(result.candidates[0].line)
    assert time.dist == "empirical"
    assert time.average == pytest.approx(lives.mean(), rel=0.03)
    assert time.range[0] < 1 < time.range[1]


@pytest.mark.parametrize("form", ["censored", "late entry", "inspected"])
def test_a_family_that_agrees_with_the_curve_is_offered_as_fitted(fit, form):
    rng = np.random.default_rng(0)
    result = fit(observed(form, TRUTHS["weibull"](rng, 1000), rng))
    assert result.best() == named(result, "weibull").distribution


def test_a_curve_that_ends_before_most_units_enter_overrules_nothing(fit):
    lives = np.append(1.0, 100 + np.random.default_rng(0).exponential(500, 200))
    result = fit({"age": lives, "entry age": np.append(0, np.full(200, 100))})
    assert not result.candidates[0].is_empirical
    assert result.candidates[0].mean == pytest.approx(lives[1:].mean() - 100, rel=0.2)
