import numpy as np
import pytest

from gridfront.series.error_model import EVEN_CHANCES, fit, quantile_means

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
