import numpy as np
import pytest

from gridfront.admission import admit
from gridfront.live.error_outlook import PastNeed, forecast_errors
from gridfront.series.error_model import EVEN_CHANCES, fit, quantile_means
from tests.support.requests import grid, load, request

DAY = np.arange(24)


def fitted(errors):
    return fit(errors, np.ones(len(errors)), 1.0, DAY, np.ones(24), EVEN_CHANCES)


@pytest.mark.parametrize("seed", range(10))
def test_the_outcomes_keep_the_mean_and_rise(seed):
    dice = np.random.default_rng(seed)
    values, weights = dice.lognormal(size=(3, 50)), dice.random((3, 50))
    outcomes = quantile_means(values, weights, EVEN_CHANCES)
    assert outcomes @ EVEN_CHANCES == pytest.approx(np.average(values, weights=weights, axis=1))
    assert (np.diff(outcomes) >= 0).all()


def test_the_spread_is_that_of_the_time_of_day():
    errors = np.random.default_rng(0).normal(size=28 * 24) * np.tile(np.where(DAY >= 12, 2, 0.1), 28)
    errors[100:150] = np.nan
    spread = np.sqrt(fitted(errors).outcomes ** 2 @ EVEN_CHANCES)
    assert (spread[3:9].mean(), spread[15:21].mean()) == pytest.approx((0.1, 2), rel=0.2)


def test_errors_that_last_are_told_from_those_that_do_not():
    dice = np.random.default_rng(0)
    noise, spells = dice.normal(size=28 * 24), np.repeat(dice.normal(size=28), 24)
    assert fitted(noise).persistence.mean() < 0.15
    assert fitted(spells).persistence[6:20].min() > 0.9


def test_after_a_shutdown_a_working_day_may_reach_the_old_peak_and_a_day_off_not():
    """The past had no errors at all. The horizon is a week from Monday."""
    days, clock = np.divmod(np.arange(29 * 24), 24)
    past = np.where((days % 7 < 5) & (days < 12) & (clock == 14), 100.0, 10.0)
    need = PastNeed(["load"], 1.0, past, past, np.full(168, 10.0), np.zeros(168))
    problem = admit(request(load(10), grid(0.15, demand_charge={"price": 12}), steps=168))
    rarest = np.array(forecast_errors(need, problem.timeline, problem.site)["outcomes"])[:, -1].reshape(7, 24)
    assert (rarest[:, 14].tolist(), rarest[:, 9].tolist()) == ([90] * 5 + [0] * 2, [0] * 7)
