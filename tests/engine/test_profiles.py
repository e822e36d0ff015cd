"""Uneven steps, sums and time-of-use rules."""

import pytest

import gridfront
from tests.support.requests import START, battery, genset, grid, load, plan, request

NIGHT = {"default": 1, "periods": [{"from": "22:00", "to": "06:00", "days": ["fri"], "value": 5}]}


def demand(profile, start, **horizon):
    found = plan(load(profile), grid(1), horizon={"start": start, "timezone": "Europe/Berlin", **horizon})
    return [-power for power in found.assets["load"].power]


def test_a_period_that_passes_midnight_goes_by_the_day_on_which_it_opens():
    assert demand(NIGHT, "2026-06-05T00:00", step_minutes=360, days=2) == pytest.approx(
        [1, 1, 1, 14 / 6, 5, 1, 1, 1]
    )


def test_a_later_period_wins_and_months_count():
    rules = {
        "default": 0,
        "periods": [{"value": 1}, {"from": "00:30", "to": "01:00", "months": [7], "value": 3}],
    }
    assert demand(rules, "2026-06-30T23:00", hours=3) == [1, 2, 1]


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 3), ("2026-10-25", 5)])
def test_periods_follow_the_clock_when_it_changes(day, hours):
    early = {"default": 0, "periods": [{"to": "04:00", "value": 1}]}
    assert demand(early, day, days=1)[:6] == [1] * hours + [0] * (6 - hours)


def test_a_sum_adds_any_profiles_and_then_scales():
    price = {"sum": [{"sum": ["spot"], "scale": 0.001}, [0.1, 0.2], 0.05], "scale": 2}
    found = plan(load(1), grid(price), steps=2, series={"spot": [100, -50]})
    assert found.marginal_price == pytest.approx([0.5, 0.4])


def test_uneven_steps_weigh_energy_prices_and_timestamps():
    found = plan(load(6), grid([0.1, 0.3]), horizon={"start": START, "durations": [10, 120]})
    assert (found.durations, found.timestamps[1]) == ([10, 120], "2026-06-01T00:10:00+00:00")
    assert (found.objectives["cost"], found.marginal_price) == (pytest.approx(3.7), [0.1, 0.3])


def test_a_ramp_takes_the_later_steps_length():
    assets = genset(ramp_up=12), load(50), grid(1)
    found = plan(*assets, horizon={"start": START, "durations": [5, 30, 60]}, state={"genset": {"power": 0}})
    assert found.assets["genset"].power == pytest.approx([1, 7, 19])


def test_a_least_run_time_counts_hours_and_not_steps():
    unit = genset(min_power=10, commitment={"min_up_hours": 1})
    found = plan(
        unit, load(10), grid([9, 0.1, 0.1, 0.1]), horizon={"start": START, "durations": [15, 15, 30, 60]}
    )
    assert found.assets["genset"].on == [True, True, True, False]


@pytest.mark.parametrize("method", ["nsga2", "rule_based"])
def test_the_other_methods_take_uneven_steps_and_a_band_that_varies(method):
    store = battery(min_soc=[0.1, 0.8, 0.1], self_discharge=0.05)
    horizon, solver = (
        {"start": START, "durations": [20, 45, 90]},
        {"method": method, "polish": False, "generations": 20},
    )
    found = plan(store, genset(ramp_up=9), load(4), grid([0.3, 0.1, 0.5]), horizon=horizon, solver=solver)
    assert found.assets["battery"].soc[1] >= 0.8 - 1e-6


def test_a_sweep_scales_sums_and_rules():
    job = request(load(NIGHT), grid({"sum": [1, 2]}))
    job["sweep"] = {
        "paths": ["/microgrid/assets/0/power", "/microgrid/assets/1/import_price"],
        "scales": [1, 2],
    }
    assert [row.objectives["cost"] for row in gridfront.solve(job).sweep] == [3, 12]


def test_a_backtest_cuts_the_arrays_within_sums_and_circuits():
    site = {"circuits": [{"id": "fuse", "max_in": [9] * 24 + [2] * 24}]}
    assets = load(3, circuit="fuse", shed_cost=10), grid({"sum": [[1] * 24 + [2] * 24]})
    report = gridfront.solve(request(*assets, steps=48, site=site, backtest={})).backtest
    assert [period.objectives["cost"] for period in report.periods] == pytest.approx([72, 24 * 14])
