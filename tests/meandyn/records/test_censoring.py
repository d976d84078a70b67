"""Known parameters come back from each form of log, and the fits and curves are those of scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import meandyn
from meandyn.records.estimation.curve import empirical_curve
from tests.meandyn.records.fits import TRUTHS, named

ROWS = 1500


def late_entry(truth, rng, rows=ROWS):
    """Those that failed before their entry never reach the log."""
    lives, entries = truth.rvs(2 * rows, random_state=rng), truth.ppf(rng.uniform(0, 0.8, 2 * rows))
    watched = entries + truth.mean() * rng.uniform(0.2, 1, 2 * rows)
    log = pd.DataFrame({"age": np.minimum(lives, watched), "failed": lives <= watched, "entry age": entries})
    return log[lives > entries]


def inspected(truth, rng, rows=ROWS, entries=0.0):
    """Each unit is looked at four times, on a round of its own."""
    lives = truth.rvs(rows, random_state=rng)
    looks = entries + np.cumsum(truth.mean() * rng.uniform(0.1, 0.7, (4, rows)), axis=0)
    passed = (looks < lives).sum(axis=0)
    padded = np.vstack([np.full(rows, np.nan), looks, np.full(rows, np.nan)])
    columns = np.arange(rows)
    log = pd.DataFrame({"last good": padded[passed, columns], "first bad": padded[passed + 1, columns]})
    return log.assign(entry=entries)[lives > entries]


def inspected_after_late_entry(truth, rng, rows=ROWS):
    return inspected(truth, rng, rows, truth.ppf(rng.uniform(0, 0.6, rows)))


def inspected_once(truth, rng, rows=ROWS):
    lives, looks = truth.rvs(rows, random_state=rng), truth.ppf(rng.uniform(0.02, 0.98, rows))
    return pd.DataFrame({"hours": looks, "censoring": np.where(lives < looks, "left", "right")})


def histories(truth, rng, rows=ROWS):
    log = []
    for truck in range(rows // 4):
        readings, now = np.cumsum(truth.rvs(40, random_state=rng)), truth.mean() * rng.uniform(1, 6)
        log += [*((truck, reading, "yes") for reading in readings[readings < now]), (truck, now, "no")]
    return pd.DataFrame(log, columns=["truck", "meter", "failed"]).sample(frac=1, random_state=rng)


def fit_of(log, tmp_path, **options):
    log.to_csv(tmp_path / "log.csv", index=False)
    return meandyn.fit(tmp_path / "log.csv", **options)


FORMS = [late_entry, inspected, inspected_after_late_entry, inspected_once, histories]


def cases():
    """Every family with every form on a large log, and each of both once on a small one."""
    for row, form in enumerate(FORMS):
        for column, name in enumerate(TRUTHS):
            if row == column:
                yield form, name, ROWS
            yield form, name, 20 * ROWS


@pytest.mark.parametrize(("form", "name", "rows"), list(cases()))
@pytest.mark.long
def test_known_parameters_come_back(tmp_path, form, name, rows):
    truth, parameters = TRUTHS[name]
    options = {"asset": "truck"} if form is histories else {}
    result = fit_of(form(truth, np.random.default_rng(0), rows), tmp_path, **options)
    found = named(result, name)
    for parameter, value in parameters.items():
        # The width of a 95% interval is about four standard errors.
        width = found.intervals[parameter]["high"] - found.intervals[parameter]["low"]
        assert abs(found.distribution[parameter] - value) < width < value
    assert found.mean == pytest.approx(truth.mean(), rel=0.1)
    sample = result.samples[None]
    curve = empirical_curve(sample)
    assert curve.misfit(truth.sf(curve.hours) / truth.sf(sample.first_seen)) == 0
    assert curve.misfit(truth.sf(curve.hours / 2) / truth.sf(sample.first_seen / 2)) > 0
    assert not any("away from" in note for note in result.notes)


@pytest.mark.long
@pytest.mark.parametrize("form", [late_entry, inspected_after_late_entry])
def test_the_intervals_cover_the_truth(tmp_path, form):
    covered = np.zeros(2)
    for seed in range(40):
        found = named(fit_of(form(TRUTHS["weibull"][0], np.random.default_rng(seed), 60), tmp_path), "weibull")
        covered += [
            ends["low"] <= true <= ends["high"] for ends, true in zip(found.intervals.values(), (2.5, 800), strict=True)
        ]
    assert covered.min() >= stats.binom.ppf(0.005, 40, 0.95)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_inspections_give_the_fits_of_scipy(tmp_path):
    log = inspected(TRUTHS["weibull"][0], np.random.default_rng(1)).head(80)
    data = stats.CensoredData.interval_censored(log["last good"].fillna(0), log["first bad"].fillna(np.inf))
    result = fit_of(log, tmp_path)
    for name, family in (("weibull", stats.weibull_min), ("lognormal", stats.lognorm), ("gamma", stats.gamma)):
        assert named(result, name).mean == pytest.approx(family(*family.fit(data, floc=0)).mean(), rel=1e-4)
    assert named(result, "exponential").mean == pytest.approx(stats.expon.fit(data, floc=0)[1], rel=1e-4)


def test_the_curve_of_single_inspections_is_the_monotone_share_found_failed(tmp_path):
    # Of ten each, 2, 6, 4 and 9 had failed. The two that are out of order pool to a half.
    rows = [(age, state, n) for age, k in enumerate([2, 6, 4, 9], 1) for state, n in (("left", k), ("right", 10 - k))]
    result = fit_of(pd.DataFrame(rows, columns=["hours", "censoring", "count"]), tmp_path)
    np.testing.assert_allclose(empirical_curve(result.samples[None]).surviving, [0.8, 0.5, 0.5, 0.1], atol=1e-5)


def test_with_late_entry_only_those_under_observation_are_at_risk(tmp_path):
    log = pd.DataFrame({"entry age": [0, 0, 3, 3, 5], "age": [2, 6, 4, 7, 8], "failed": [1, 1, 1, 0, 1]})
    result = fit_of(log, tmp_path)
    np.testing.assert_allclose(
        result.samples[None].kaplan_meier(result.samples[None].ended), np.cumprod([1 / 2, 2 / 3, 2 / 3, 0])
    )
    assert named(result, "exponential").mean == (27 - 11) / 4


@pytest.mark.parametrize("form", [late_entry, inspected])
def test_grouped_rows_equal_the_same_rows_written_out(tmp_path, form):
    rng = np.random.default_rng(2)
    log = form(TRUTHS["gamma"][0], rng).head(12).reset_index(drop=True)
    counts = rng.integers(1, 9, len(log))
    grouped, written_out = fit_of(log.assign(qty=counts), tmp_path), fit_of(log.loc[log.index.repeat(counts)], tmp_path)
    assert grouped.candidates == written_out.candidates
    assert grouped.groups.equals(written_out.groups)
