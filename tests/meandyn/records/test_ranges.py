"""The range of a mean: from `fit`, from a sheet's columns, and under changes."""

import numpy as np
import pytest
from scipy import optimize, stats

import meandyn
from meandyn import InputError
from meandyn.records.estimation.likelihood import allowed_drop, intervals, maximise
from meandyn.records.estimation.means import mean_limits
from meandyn.records.estimation.sample import Sample, Weighted
from meandyn.records.loading import parse_value
from meandyn.sources import sources_of
from tests.fleets import shop
from tests.meandyn.records.range_coverage import CASES, censored_ranges, holding

LIVES = np.array([35, 63, 40, 44, 47, 120, 57, 10, 32, 25, 52, 113, 69.0])
RUNNING, ENTRIES = np.array([90.0, 30.0]), np.array([5.0, 20.0, 20.0])
LAWS = {
    "weibull": lambda mean, shape: stats.weibull_min(shape, scale=mean / stats.weibull_min(shape).mean()),
    "lognormal": lambda mean, sigma: stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2)),
    "gamma": lambda mean, shape: stats.gamma(shape, scale=mean / shape),
}


def factors(name, sample, drop=None):
    best = maximise(name, sample)
    return best, np.array(mean_limits(name, sample, best, drop or allowed_drop(name, sample)))


@pytest.mark.parametrize("rows", [3, 13])
def test_the_exponential_is_close_to_the_exact_interval(rows):
    """Twice the total over the true mean is chi-squared, so each end has a known tail."""
    best, ends = factors("exponential", Sample(Weighted.of(LIVES[:rows]), Weighted()))
    below = stats.chi2(2 * rows).cdf(2 * LIVES[:rows].sum() / (best[0] * ends))
    assert below[0] - below[1] == pytest.approx(0.95, abs=0.002)


def test_a_nearly_normal_sample_gets_the_interval_of_student():
    hours = 10_000 + LIVES[:5]
    best, ends = factors("gamma", Sample(Weighted.of(hours), Weighted()))
    exact = np.array(stats.ttest_1samp(hours, 0).confidence_interval())
    assert best[0] * ends - hours.mean() == pytest.approx(exact - hours.mean(), rel=0.02)


@pytest.mark.parametrize("name", LAWS)
def test_the_profile_is_that_of_scipy_with_censoring_and_late_entry(name):
    def depth(logs):
        law = LAWS[name](*np.exp(logs))
        return law.logsf(ENTRIES).sum() - law.logpdf(LIVES).sum() - law.logsf(RUNNING).sum()

    top = optimize.minimize(depth, [4, 0])
    sample = Sample(Weighted.of(LIVES), Weighted.of(RUNNING), entered=Weighted.of(ENTRIES))
    for end in top.x[0] + np.log(factors(name, sample, drop=2)[1]):
        found = optimize.minimize_scalar(lambda shape, end=end: depth([end, shape]), bounds=(-2, 3))
        assert found.fun - top.fun == pytest.approx(2, abs=0.02)


def test_the_profile_of_a_triangle_is_that_of_a_grid():
    low, high, place = np.meshgrid(np.linspace(0, 9.9, 12), np.linspace(121, 260, 140), np.linspace(0, 1, 101))
    heights = sum(stats.triang.logpdf(hours, place, low, high - low) for hours in LIVES)
    means = (2 * low + place * (high - low) + high)[heights > heights.max() - 2] / 3
    best, ends = factors("triangular", Sample(Weighted.of(LIVES), Weighted()), drop=2)
    assert best.mean() * ends == pytest.approx([means.min(), means.max()], rel=0.01)


def test_the_intervals_of_a_triangles_ends_are_those_of_a_grid():
    sample = Sample(Weighted.of(LIVES), Weighted())
    low, high, place = np.meshgrid(np.linspace(0, 10, 41), np.linspace(120.5, 260, 280), np.linspace(0, 0.6, 61))
    heights = sum(stats.triang.logpdf(hours, place, low, high - low) for hours in LIVES)
    inside = heights > heights.max() - allowed_drop("triangular", sample)
    found = intervals("triangular", sample, maximise("triangular", sample))
    assert found["min"] == pytest.approx((low[inside].min(), low[inside].max()), abs=0.25)
    assert found["max"] == pytest.approx((high[inside].min(), high[inside].max()), abs=0.5)


def test_the_interval_of_a_very_sharp_weibull_shape_is_the_exact_profiles():
    """For a given shape, the best scale of a complete sample has a closed form."""
    hours = 1000 + LIVES / 10
    sample = Sample(Weighted.of(hours), Weighted())

    def profile(shape):
        scale = 1000 * np.mean((hours / 1000) ** shape) ** (1 / shape)
        return stats.weibull_min.logpdf(hours, shape, scale=scale).sum()

    best = maximise("weibull", sample)
    falls = [profile(best[0]) - profile(end) for end in intervals("weibull", sample, best)["shape"]]
    assert falls == pytest.approx([allowed_drop("weibull", sample)] * 2, abs=0.01)


@pytest.mark.long
def test_the_range_of_a_censored_log_covers_the_truth():
    held = holding(np.concatenate([censored_ranges(name, rows, 15) for name, rows in CASES]))
    assert held.sum() >= stats.binom.ppf(0.005, len(held), 0.95)


def test_the_line_the_tables_and_the_sheet_have_one_range(tmp_path, with_parts):
    (tmp_path / "log.csv").write_text("part,life (h)\n" + "".join(f"p,{hours}\n" for hours in LIVES), encoding="utf-8")
    result = meandyn.fit(tmp_path / "log.csv", by="part")
    for candidate, row in zip(result.candidates, result.fits.itertuples(), strict=True):
        ends = (row.low, row.high)
        assert shop(1, candidate.distribution, 1, 1).parts["p"].life.range == ends
        assert shop(1, parse_value(row.line), 1, 1).parts["p"].life.range == pytest.approx(ends, rel=1e-3)
        assert tuple(candidate.intervals.get("mean", {"low": row.low, "high": row.high}).values()) == ends
    scenario = with_parts(result.tables()["parts"].to_csv(index=False), "parts.p.repair.time = 1")
    assert scenario.parts["p"].life.range == pytest.approx(result.best("p")["range"], rel=1e-3)


def test_an_open_end_is_cut_off_and_says_so(tmp_path):
    (tmp_path / "log.csv").write_text("hours,failed\n3,1\n40,1\n90,0\n90,0\n", encoding="utf-8")
    result = meandyn.fit(tmp_path / "log.csv")
    assert result.best()["range"][1] == pytest.approx(100 * result.candidates[0].mean)
    assert any("cut off" in note for note in result.notes)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("MTBF (d);MTBF low (d);MTBF high (h)", "10;5;480"),
        ("MTBF (days);MTBF (low);MTBF (high)", "10;5;20"),
        ("Life;Life lower bound;Life upper bound;Unit", "10;5;20;days"),
        ("Life;Unit;Life 95% low;Life 95% high", "10;days;5;20"),
        ("Life;life.low;life.high", "10 d;5 d;20 d"),
        ("Life min (d);Life mode (d);Life max (d);Life low;Life high", "2;8;20;5;20"),
        ("Failures per day;Failures per day low;Failures per day high", "0,1;0,05;0,2"),
    ],
)
def test_low_and_high_columns_give_a_range(with_parts, headers, cells):
    life = with_parts(f"Name;{headers};Repair (h)\np;{cells};1\n").parts["p"].life
    assert (life.average, *life.range) == pytest.approx((240, 120, 480))


def test_every_time_of_a_parts_sheet_takes_a_range(with_parts):
    times = ["MTTR", "Replace time", "Detection time", "Lead time"]
    header = ";".join(f"{time} (h);{time} low;{time} high" for time in times)
    parts = with_parts(f"Name;Life;Scrap rate;{header}\np;9;0,1;2;1;3;5;4;6;8;7;9;11;10;12\nq;9;;2\n").parts
    p = parts["p"]
    found = [time.range for time in (p.repair[0].time, p.replace.time, p.detect, p.scrap.lead_time)]
    assert found == [(1, 3), (4, 6), (7, 9), (10, 12)]
    assert parts["q"].repair[0].time.range is None


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("10;5;", "row 2: 'Life low' gives one end of the range of life, but there is no high end"),
        ("10;;20", "there is no low end"),
        ("10;15;20", r"must hold the mean, which is 10 h \(sheets/parts.csv, row 2\)"),
        ("10;20;5", "swap them"),
        (";5;20", "a low and a high end but no time"),
        ("{ dist = 'fixed', value = 9, range = [8, 10] };5;20", "keep one"),
    ],
)
def test_ends_that_cannot_be_meant_are_named(with_parts, cells, message):
    with pytest.raises(InputError, match=message):
        with_parts(f"Name;Repair;Life;Life low;Life high\np;1;{cells}\n")


@pytest.mark.parametrize("header", ["Low", "MTBF low (90%)"])
def test_an_end_that_is_not_understood_draws_a_caution(with_parts, header):
    scenario = with_parts(f"Name;Repair;MTBF;{header}\np;1;10;5\n")
    assert scenario.parts["p"].life.range is None
    assert header in sources_of(scenario).cautions[0]


def test_a_range_may_come_from_a_later_sheet_or_the_scenario_and_goes_with_its_time(tmp_path):
    (tmp_path / "a.csv").write_text("name,life,repair\np,10,1\nq,10,1\nr,10,1\n", encoding="utf-8")
    (tmp_path / "b.csv").write_text("name,life low,life high\np,5,20\nq,5,20\n", encoding="utf-8")
    (tmp_path / "c.csv").write_text("name,life\nq,12\n", encoding="utf-8")
    (tmp_path / "s.toml").write_text(
        'units = 1\nparts_file = ["a.csv", "b.csv", "c.csv"]\nparts.r.life.range = [9, 11]', encoding="utf-8"
    )
    parts = meandyn.load_scenario(tmp_path / "s.toml").parts
    assert [part.life.range for part in parts.values()] == [(5, 20), None, (9, 11)]


def test_times_resampled_from_a_file_take_a_range(with_parts, tmp_path):
    (tmp_path / "jobs.csv").write_text("Hours\n2\n5\n", encoding="utf-8")
    more = 'parts.p.repair.time = { dist = "empirical", file = "jobs.csv", range = [1, "1 d"] }'
    assert with_parts("name,life\np,9\n", more).parts["p"].repair[0].time.range == (1, 24)


def ranged(**more):
    time = {"dist": "gamma", "mean": 70, "cv": 0.5, "range": ["2 d", 140]}
    return meandyn.Scenario(units=3, parts={"p": {"life": 900, "repair": {"time": time}}}, **more)


@pytest.mark.parametrize(
    ("changes", "kept", "warning"),
    [
        ({"time.mean": 140}, (48, 140), None),
        ({"time.cv": 2}, (48, 140), None),
        ({"time.mean": "1 w"}, None, "outside the range"),
        ({"0.time.mean": 47}, None, "outside the range"),
        ({"time.mean": 200, "time.range": [150, 250]}, (150, 250), None),
        ({"time.range": None}, None, None),
        ({"time": 80}, None, "has no range"),
        ({"time": {"dist": "fixed", "value": 9, "range": [8, 10]}}, (8, 10), None),
    ],
)
def test_a_change_drops_a_range_that_no_longer_fits(caplog, changes, kept, warning):
    changed = ranged().with_changes({f"parts.p.repair.{key}": value for key, value in changes.items()})
    assert changed.parts["p"].repair[0].time.range == kept
    assert [warning in said and said.startswith("parts.p.repair.time: ") for said in caplog.messages] == (
        [True] if warning else []
    )


def test_a_range_that_is_set_wrong_is_still_an_error():
    with pytest.raises(InputError, match="must hold the mean"):
        ranged().with_changes({"parts.p.repair.time.range": [1, 2]})


def test_a_scenario_that_asks_for_assurance_may_lose_its_last_range():
    scenario = ranged(target={"operable": 0.9, "assurance": 0.9})
    assert scenario.with_changes({"parts.p.repair.time.mean": 1}).parts["p"].repair[0].time.range is None
