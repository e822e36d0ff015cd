import pytest

import gridfront
from tests.support.requests import chosen_plan, grid, load, plan, pump, request


def local_day(date, zone="Europe/Berlin", minutes=15, *assets):
    horizon = {"start": date, "timezone": zone, "step_minutes": minutes, "days": 1}
    return request(*(assets or [load(10)]), grid(0.2), horizon=horizon)


@pytest.mark.parametrize(
    ("date", "zone", "hours"),
    [
        ("2026-03-29", "Europe/Berlin", 23),
        ("2026-10-25", "Europe/Berlin", 25),
        ("2026-06-01", "Asia/Kathmandu", 24),
        ("2026-09-06", "America/Santiago", 23),  # the day has no midnight
        ("2026-10-04", "Australia/Lord_Howe", 23.5),
    ],
)
def test_a_local_day_has_its_true_length(date, zone, hours):
    found = chosen_plan(local_day(date, zone))
    assert len(found.timestamps) == 4 * hours
    assert found.objectives["cost"] == pytest.approx(2 * hours)
    assert {stamp[:10] for stamp in found.timestamps} == {date}


def test_the_repeated_hour_is_told_apart_by_its_offset():
    stamps = chosen_plan(local_day("2026-10-25", minutes=60)).timestamps
    assert stamps[2:4] == ["2026-10-25T02:00:00+02:00", "2026-10-25T02:00:00+01:00"]


def test_a_clock_time_follows_the_clock_change():
    flexible = pump(energy=20, earliest="04:00", latest="06:00")
    power = chosen_plan(local_day("2026-03-29", "Europe/Berlin", 60, flexible)).assets["pump"].power
    assert [step for step, value in enumerate(power) if value] == [3, 4]


def test_a_window_may_close_at_24_00_and_cover_part_of_a_step():
    found = plan(pump(energy=15, earliest="22:30", latest="24:00"), grid(0.2), steps=26)
    assert found.assets["pump"].power[21:25] == [0, -5, -10, 0]


@pytest.mark.parametrize(
    ("series", "means"),
    [
        ({"start": "2026-06-01T00:00:00Z", "step_minutes": 15, "values": [1, 2, 3, 6] + [8] * 4}, [3, 8]),
        ({"start": "2026-05-31T23:30:00Z", "step_minutes": 60, "values": [2, 4, 8]}, [3, 6]),
        ({"start": "2026-06-01T02:00:00+02:00", "step_minutes": 1440, "values": [7]}, [7, 7]),
        ({"points": [["2020-01-01T00:00:00Z", 4], ["2026-06-01T01:45:00Z", 0]]}, [4, 3]),
        ({"points": [["2026-06-01T00:00:00Z", 5], ["2030-01-01T00:00:00Z", 1e12]]}, [5, 5]),
    ],
)
def test_a_series_is_resampled_by_time_weighted_mean(series, means):
    assert plan(load("x"), grid(1), steps=2, series={"x": series}).assets["grid"].power == means


def test_a_wrong_length_on_a_short_day_says_why():
    job = local_day("2026-03-29", "Europe/Berlin", 15, load("x")) | {"series": {"x": [1] * 96}}
    with pytest.raises(gridfront.RequestError, match=r"/series/x: Has 96 values.*92 steps.*23 hours"):
        gridfront.solve(job)
