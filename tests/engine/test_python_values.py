"""numpy and pandas objects going in, and frames coming out."""

import subprocess
import sys
from datetime import datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import gridfront
from tests.support.requests import START, battery, grid, load, request, van

BERLIN = "Europe/Berlin"


def hourly(values, start=START, freq="h", **options):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, **options))


def demand_met(job):
    return gridfront.solve(job).plans[0].assets["grid"].power


def test_arrays_scalars_and_times_mean_what_their_plain_forms_do():
    stay = {"arrival": "00:00", "departure": "02:30", "arrival_soc": 0.5, "target_soc": 0.75}
    plain = request(load([1, 2, 3]), grid([0.5, 0.25, 1]), van(sessions=[stay]), steps=3)
    native = request(
        load(np.arange(1, 4)),
        grid(pd.Series(np.float32([0.5, 0.25, 1]))),
        van(sessions=(stay | {"departure": time(2, 30), "target_soc": np.float32(0.75)},)),
        horizon={"start": datetime.fromisoformat(START), "steps": np.int64(3)},
    )
    assert gridfront.solve(native).plans == gridfront.solve(plain).plans
    assert isinstance(native["microgrid"]["assets"][0]["power"], np.ndarray)


@pytest.mark.parametrize(
    ("series", "means"),
    [
        (hourly([9, 1, 2, 9], "2026-05-31T23:00Z"), [1, 2]),
        (hourly([9, 1, 2], "2026-06-01 01:00", tz=BERLIN), [1, 2]),
        (hourly([1, 3, 4, 6], freq="30min"), [2, 5]),
        (hourly([1, 2])[::-1], [1, 2]),
        (hourly([1, 2, np.nan]), [1, 2]),
        (hourly([1, 2, None]).astype("Int64"), [1, 2]),
        (hourly([7], freq="D"), [7, 7]),
        (hourly([1, 2, 3, 4, 5, 6]).drop(pd.Timestamp("2026-06-01T03:00Z")), [1, 2]),
    ],
    ids=["earlier", "zoned", "finer", "reversed", "nan later", "nullable", "one value", "gap later"],
)
def test_a_series_goes_by_its_timestamps_wherever_it_stands(series, means):
    assert demand_met(request(load(series), grid(1), steps=2)) == means
    assert demand_met(request(load({"sum": [series, 0]}), grid(1), steps=2)) == means
    assert demand_met(request(load("x"), grid(1), steps=2, series=series.to_frame("x"))) == means


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (hourly([1]), "no values from 2026-06-01T01:00"),
        (hourly([1, np.nan, 3]), "no values from 2026-06-01T01:00"),
        (hourly([1, 2, 3, 4, 5]).drop(pd.Timestamp("2026-06-01T01:00Z")), "no values from 2026-06-01T01:00"),
        (hourly([1, 2]).tz_localize(None), "no time zone"),
        (hourly(["a", "b"]), "must hold numbers"),
        (hourly([1, np.inf]), "infinite at 2026-06-01T01:00"),
        (pd.concat([hourly([1, 2])] * 2), "two values for"),
        (hourly([1])[:0], "empty"),
    ],
    ids=["short", "nan", "missing row", "naive", "text", "infinite", "twice", "empty"],
)
def test_a_series_that_does_not_say_enough_is_refused_at_its_place(series, words):
    with pytest.raises(gridfront.RequestError, match=words) as refused:
        gridfront.solve(request(load(series), grid(1), steps=2))
    assert refused.value.faults[0].pointer == "/microgrid/assets/0/power"


def test_a_zoned_start_and_naive_timestamps_follow_the_clock_change_into_the_frame():
    series = hourly(np.arange(25.0), "2026-10-25", tz=BERLIN)
    for start in (series.index[0], datetime(2026, 10, 25, tzinfo=ZoneInfo(BERLIN))):
        job = request(load(series.tz_localize(None)), grid(1), horizon={"start": start, "days": 1})
        frame = gridfront.solve(job).plans[0].to_frame()
        assert (str(frame.index.tz), (frame["grid.power"] - series).abs().max(), len(frame)) == (
            BERLIN,
            0,
            25,
        )


@pytest.mark.parametrize("written", [str, lambda moment: moment.to_pydatetime()])
def test_timestamps_that_pandas_left_as_text_or_objects_count_too(written):
    series = hourly([1, 2, 3])[::-1]
    series.index = pd.Index(map(written, series.index), dtype=object)
    assert demand_met(request(load(series), grid(1), steps=2)) == pytest.approx([1, 2])


def test_fronts_and_studies_are_frames():
    result = gridfront.solve(gridfront.example("home"))
    front, plan = result.to_frame(), result.plans[result.front.chosen]
    assert front[front.chosen].cost.to_dict() == {result.front.chosen: plan.objectives["cost"]}
    assert plan.to_frame()["car.soc"].isna().tolist() == [each is None for each in plan.assets["car"].soc]
    assert plan.start_soc == {"battery": [(0, 0.6)], "car": [(6, 0.4)]}

    sweep = {"paths": ["/microgrid/assets/0/power"], "values": [3, 9]}
    rows = gridfront.solve(request(load(1), grid(2, max_import=5), sweep=sweep)).sweep.to_frame()
    assert (rows.status.to_dict(), rows.cost[3], rows.cost.dtype) == (
        {3: "succeeded", 9: "infeasible"},
        6,
        float,
    )

    days = gridfront.solve(request(load(1), grid(2), battery(), steps=48, backtest={})).to_frame()
    assert days.cost.to_dict() == pytest.approx(hourly([48, 48], freq="D").to_dict())
    with pytest.raises(ValueError, match="diagnosis"):
        gridfront.solve(request(load(1))).to_frame()


def test_only_frames_need_pandas():
    code = (
        "import sys; sys.modules['pandas'] = None; import gridfront; "
        "gridfront.solve(gridfront.example('home')).to_frame()"
    )
    assert (
        "to_frame() needs pandas"
        in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    )
