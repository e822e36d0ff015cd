import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront_sites.timetable import Schedule

at = datetime.fromisoformat


def schedule(cron, timezone="Europe/Berlin", **fields):
    return Schedule.model_validate({"microgrid_id": "x", "cron": cron, "timezone": timezone, **fields})


def due_times(timetable, moment, count):
    return [moment := timetable.times.due_after(moment) for _ in range(count)]


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ("2026-03-28T12:00Z", ["2026-03-29T01:00Z", "2026-03-30T00:30Z"]),  # 02:30 is skipped
        ("2026-10-24T12:00Z", ["2026-10-25T00:30Z", "2026-10-26T01:30Z"]),  # 02:30 comes twice
        ("2026-10-25T01:10Z", ["2026-10-26T01:30Z", "2026-10-27T01:30Z"]),  # asked between the two
    ],
)
def test_a_daily_time_fires_once_on_the_day_of_a_clock_change(after, expected):
    assert due_times(schedule("30 2 * * *"), at(after), 2) == list(map(at, expected))


@pytest.mark.parametrize("day", ["2026-03-28T22:00Z", "2026-10-24T22:00Z"])
def test_a_quarter_hourly_line_keeps_its_rhythm_through_a_clock_change(day):
    times = due_times(schedule("*/15 * * * *"), at(day), 30)
    assert {later - earlier for earlier, later in pairwise(times)} == {timedelta(minutes=15)}


def test_the_latest_due_time_is_the_last_of_all_that_were_missed():
    rng = random.Random(0)
    for _ in range(60):
        timetable = schedule(rng.choice(["*/20 * * * *", "30 2 * * *", "0 6,7 * * 1", "0 0 1 * *"]))
        times = due_times(timetable, datetime(2026, rng.choice([3, 10]), 23, tzinfo=UTC), rng.randint(2, 200))
        moment = times[-2] + (times[-1] - times[-2]) * rng.choice([0, 0.5, 0.999])
        assert timetable.times.last_due(times[0], moment) == times[-2]


@pytest.mark.parametrize(
    ("horizon", "moment", "start", "steps"),
    [
        ({}, "2026-03-28T12:30Z", "2026-03-28T23:00Z", 23),
        ({"step_minutes": 15}, "2026-10-24T11:30Z", "2026-10-24T22:00Z", 100),
        ({"start": "today", "days": 2}, "2026-06-01T22:30Z", "2026-06-01T22:00Z", 48),
        ({"start": "now", "hours": 24, "step_minutes": 15}, "2026-10-25T01:20Z", "2026-10-25T01:20Z", 96),
    ],
)
def test_the_horizon_is_relative_to_the_run(horizon, moment, start, steps):
    request = schedule("* * * * *", horizon=horizon).request(at(moment), at(moment))
    timeline = Timeline.of(Horizon.model_validate(request["horizon"]))
    assert (timeline.start.timestamp(), timeline.steps) == (at(start).timestamp(), steps)
