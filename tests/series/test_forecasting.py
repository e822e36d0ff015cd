from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from gridfront.series.calendar import is_holiday_in
from gridfront.series.forecasting import Past, corrected, forecast
from gridfront.series.intervals import GapError, Intervals

BERLIN = ZoneInfo("Europe/Berlin")
DAY = 86_400


def history(end, days, value, minutes=60):
    edges = int(end.timestamp()) + 60 * minutes * np.arange(-days * 1440 // minutes, 1)
    local = [datetime.fromtimestamp(each, BERLIN) for each in edges[:-1].tolist()]
    return Intervals(edges[:-1], edges[1:], np.array([value(each) for each in local], dtype=float))


def workshop(moment):
    return 10 + 50 * (moment.weekday() < 5 and 7 <= moment.hour < 17)


def sunshine(moment):
    return 6 * max(np.sin((moment.hour - 6) / 14 * np.pi), 0)


def next_days(past, start, days=2, country=None):
    past, first = past if isinstance(past, Past) else Past(past), int(start.timestamp())
    made = forecast(past, first, first + days * DAY, BERLIN, is_holiday_in(country))
    return made, [datetime.fromtimestamp(each, BERLIN) for each in made.values.starts.tolist()]


@pytest.mark.parametrize("day", ["2026-03-28", "2026-03-30", "2026-10-24", "2026-10-26", "2026-06-05"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_shifts_keep_to_the_clock_and_to_the_working_week(day, minutes):
    start = datetime.fromisoformat(day).replace(tzinfo=BERLIN)
    made, moments = next_days(history(start, 28, workshop, minutes), start, days=3)
    assert made.values.values == pytest.approx([workshop(each) for each in moments], abs=0.1)
    assert made.error < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_gaps_leave_no_trace(seed):
    start = datetime(2026, 6, 3, tzinfo=BERLIN)
    past, dice = history(start, 28, lambda each: each.hour), np.random.default_rng(seed)
    kept = np.repeat(dice.random(28 * 4) > 0.4, 6)
    made, moments = next_days(Intervals(*(each[kept] for each in past)), start)
    assert made.values.values == pytest.approx([each.hour for each in moments])


def test_a_noisy_load_is_forecast_better_than_by_yesterday():
    start, dice = datetime(2026, 6, 3, tzinfo=BERLIN), np.random.default_rng(0)
    past = history(start, 28, lambda each: each.hour + dice.normal(0, 3))
    as_yesterday = np.abs(past.values[24:] - past.values[:-24]).mean()
    assert next_days(past, start)[0].error < 0.85 * as_yesterday


def test_a_price_that_wanders_is_forecast_from_yesterday():
    start = datetime(2026, 6, 3, tzinfo=BERLIN)
    made, _ = next_days(history(start, 28, lambda each: each.toordinal() - start.toordinal()), start, days=1)
    assert made.values.values == pytest.approx(-1, abs=0.05)


def test_the_sun_gives_nothing_at_night_whatever_the_last_hour_s_error():
    start, dice = datetime(2026, 6, 3, 16, tzinfo=BERLIN), np.random.default_rng(1)
    skies = dice.uniform(0.2, 1, 32)
    made, moments = next_days(history(start, 28, lambda each: skies[each.day] * (6 < each.hour < 19)), start)
    assert {
        value for value, each in zip(made.values.values, moments, strict=True) if not 6 < each.hour < 19
    } == {0}


def test_one_day_is_enough_and_less_is_refused():
    start = datetime(2026, 6, 3, 9, tzinfo=UTC)
    past = history(start, 1, lambda each: each.hour)
    made, moments = next_days(past, start)
    assert (made.values.values.tolist(), made.error) == ([each.hour for each in moments], None)
    with pytest.raises(GapError, match=r"at least a whole day .* 12 hours"):
        next_days(Intervals(*(each[12:] for each in past)), start)
    with pytest.raises(GapError, match="0 hours"):
        next_days(past, start + timedelta(days=40))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("weeks", [1, 4], ids=["once", "every week"])
def test_an_odd_hour_is_forgotten_and_a_weekly_habit_is_learnt(seed, weeks):
    start, dice = datetime(2026, 6, 3, tzinfo=BERLIN), np.random.default_rng(seed)
    sauna = {start + timedelta(weeks=-week - 1, hours=19) for week in range(weeks)}
    past = history(start, 28, lambda each: 15 if each in sauna else dice.uniform(0.8, 1.2))
    evenings = next_days(past, start)[0].values.values[[19, 43]]
    assert evenings == pytest.approx([1 if weeks == 1 else 15, 1], rel=0.25)


@pytest.mark.parametrize(("country", "noon"), [("DE-BY", 10), ("DE-HH", 60), (None, 60)])
def test_a_public_holiday_is_a_day_off(country, noon):
    corpus_christi = datetime(2026, 6, 4, tzinfo=BERLIN)
    is_holiday = is_holiday_in(country) or (lambda day: False)
    past = history(corpus_christi, 28, lambda each: 10 if is_holiday(each.toordinal()) else workshop(each))
    made, _ = next_days(past, corpus_christi, country=country)
    assert made.values.values[[12, 36]] == pytest.approx([noon, 60], abs=0.5)


def test_curtailment_is_not_taken_for_weak_sun():
    start = datetime(2026, 6, 3, tzinfo=BERLIN)
    sun = history(start, 14, sunshine)
    held = (sun.starts >= sun.starts[-48]) & (sun.values > 2)
    measured = sun._replace(values=np.where(held, 2, sun.values))
    told, untold = Past(measured, Intervals(*(each[held] for each in sun))), Past(measured)
    assert next_days(told, start)[0].values.values == pytest.approx(sun.values[:48], abs=0.01)
    assert next_days(untold, start)[0].values.values.sum() < 0.8 * sun.values[:48].sum()


@pytest.mark.parametrize("factor", [0.5, 1, 1.5])
def test_an_uploaded_forecast_is_moved_towards_what_is_measured(factor):
    now = datetime(2026, 6, 3, 11, tzinfo=BERLIN)
    first, uploaded = int(now.timestamp()), history(now + timedelta(days=1), 15, sunshine)
    measured = history(now, 14, lambda each: factor * sunshine(each))
    made = corrected(uploaded, Past(measured), first, first + DAY, scales=True)
    truth = factor * uploaded.values[-24:]
    assert made.error == pytest.approx(abs(1 - factor) * uploaded.values.mean(), rel=0.01)
    assert np.abs(made.values.values - truth).sum() <= 0.5 * np.abs(uploaded.values[-24:] - truth).sum()
    assert (made.values.values[truth == 0] == 0).all()
