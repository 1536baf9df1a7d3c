import numpy as np
import pytest
from scipy import stats

from limbload.edge.reports.loading.trend import by_week, student_t, weekly_change


@pytest.mark.parametrize("degrees", [1, 2, 3, 4, 6, 12, 100])
def test_t_matches_scipy(degrees):
    assert student_t(degrees) == pytest.approx(stats.t.ppf(0.975, degrees), rel=0.002)


def test_weeks_and_slope_match_scipy_and_skip_gaps():
    daily = np.random.default_rng(0).normal(np.arange(45) / 70, 0.1)
    daily[[1, 14, 15, 16, 17, 18]] = np.nan
    weeks = by_week(daily)
    assert np.isnan(weeks.mean).tolist() == [False, False, True, False, False, False, False]
    first = daily[[0, 2, 3, 4, 5, 6]]
    low, high = stats.t.interval(0.95, 5, first.mean(), stats.sem(first))
    assert (weeks.mean[0], weeks.margin[0]) == pytest.approx(
        (first.mean(), (high - low) / 2), rel=0.002
    )
    known = np.isfinite(weeks.mean)
    fit = stats.linregress(weeks.day[known] / 7, weeks.mean[known])
    expected = (fit.slope, fit.stderr * stats.t.ppf(0.975, 4))
    assert weekly_change(daily) == pytest.approx(expected, rel=0.002)


def test_two_weeks_give_no_trend():
    assert np.isnan(weekly_change(np.arange(16.0))).all()


def test_a_shift_that_lasts_a_week_is_rarely_called_a_trend():
    random = np.random.default_rng(0)
    changes = [
        weekly_change(np.repeat(random.normal(size=8), 7) + random.normal(size=56))
        for _ in range(400)
    ]
    assert 0.02 < np.mean([abs(slope) > margin for slope, margin in changes]) < 0.08
