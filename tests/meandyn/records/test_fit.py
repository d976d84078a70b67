from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import meandyn
from meandyn.records.loading import parse_value
from tests.fleets import shop
from tests.meandyn.records.fits import TRUTHS, named


def censored_log(path, truth, rows, seed=0):
    """Watched for so short a time that about three in four are still running."""
    rng = np.random.default_rng(seed)
    lives, watched = truth.rvs(rows, random_state=rng), truth.ppf(rng.beta(1, 3, rows))
    log = pd.DataFrame({"hours": np.minimum(lives, watched), "failed": (lives <= watched).astype(int)})
    log.to_csv(path, index=False)
    return log


@pytest.mark.parametrize("name", TRUTHS)
def test_known_parameters_come_back_under_heavy_censoring(tmp_path, name):
    truth, parameters = TRUTHS[name]
    assert censored_log(tmp_path / "log.csv", truth, 8000)["failed"].mean() < 0.3
    result = meandyn.fit(tmp_path / "log.csv")
    found = named(result, name)
    assert found.aic < result.candidates[0].aic + 4
    for parameter, value in parameters.items():
        width = found.intervals[parameter]["high"] - found.intervals[parameter]["low"]
        assert abs(found.distribution[parameter] - value) < width < 0.25 * value
    assert shop(1, parse_value(found.line), 1, 1).parts["p"].life.average == pytest.approx(found.mean, rel=1e-4)


def test_the_fit_and_the_kaplan_meier_curve_are_those_of_scipy(tmp_path):
    log = censored_log(tmp_path / "log.csv", TRUTHS["weibull"][0], 100)
    data = stats.CensoredData.right_censored(log["hours"], log["failed"] == 0)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    result = meandyn.fit(tmp_path / "log.csv")
    ours = named(result, "weibull")
    assert (ours.distribution["shape"], ours.distribution["scale"]) == pytest.approx((shape, scale), rel=1e-4)
    ended, law = log["failed"] == 1, stats.weibull_min(shape, scale=scale)
    height = law.logpdf(log["hours"][ended]).sum() + law.logsf(log["hours"][~ended]).sum()
    assert (ours.log_likelihood, ours.aic) == pytest.approx((height, 4 - 2 * height))
    sample = result.samples[None]
    np.testing.assert_allclose(sample.kaplan_meier(sample.ended), stats.ecdf(data).sf.evaluate(sample.ended.hours))
    assert "too small to choose" in result.notes[0]


@pytest.mark.long
def test_the_intervals_cover_the_truth(tmp_path):
    covered = np.zeros(2)
    for seed in range(100):
        censored_log(tmp_path / "log.csv", TRUTHS["weibull"][0], 80, seed)
        rows = meandyn.fit(tmp_path / "log.csv").parameters.query("dist == 'weibull'")
        covered += (rows["low"].le([2.5, 800]) & rows["high"].ge([2.5, 800])).to_numpy()
    assert covered.min() >= 88


@pytest.mark.parametrize(
    ("content", "words"),
    [("hours,failed\n5,0\n7,0\n", "All rows are censored"), ("hours\n5\n5\n5\n", "single distinct.*fixed")],
)
def test_samples_that_cannot_be_fitted(tmp_path, content, words):
    (tmp_path / "log.csv").write_text(content, encoding="utf-8")
    with pytest.raises(meandyn.InputError, match=f"log.csv: .*{words}"):
        meandyn.fit(tmp_path / "log.csv")


def test_a_group_that_cannot_be_fitted_does_not_stop_the_others(tmp_path):
    (tmp_path / "log.csv").write_text("part,hours\nfan,2\nfan,30\nfan,10\npump,4\n", encoding="utf-8")
    result = meandyn.fit(tmp_path / "log.csv", by="part")
    assert result.best("fan") == {"dist": "exponential", "mean": 14, "range": ANY}
    assert any(note.startswith("pump: There is only a single") for note in result.notes)
