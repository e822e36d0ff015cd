import random
from datetime import datetime

import pytest

import gridfront
from gridfront import pipeline
from tests.support.requests import START, battery, genset, grid, load, pump, pv, request, van
from tests.support.sites import BATTERY_SITE, StoredSite

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0}


def backtest(*assets, days, **fields):
    return gridfront.solve(request(*assets, steps=24 * days, backtest={}) | fields).backtest


def test_the_state_of_charge_is_carried_from_day_to_day():
    report = backtest(load(1), grid(1), battery(initial_soc=1, final_soc=0, **LOSSLESS), days=3)
    assert [period.objectives["cost"] for period in report.periods] == pytest.approx([14, 24, 24])
    assert report.objectives["cost"] == pytest.approx(62)


def test_a_generator_that_runs_through_midnight_starts_once():
    unit = genset(min_power=1, commitment={"startup_cost": 7})
    report = backtest(load(5), unit, days=2)
    assert [period.objectives["cost"] for period in report.periods] == pytest.approx([31, 24])


def test_days_are_local_days():
    horizon = {"start": "2026-03-28T00:00:00+01:00", "timezone": "Europe/Berlin", "days": 3}
    report = backtest(load(1), grid(1, emissions={"co2": 0.5}), days=3, horizon=horizon)
    assert [period.objectives for period in report.periods] == [
        {"cost": hours, "emissions": hours / 2} for hours in (24, 23, 24)
    ]


@pytest.mark.parametrize("seed", range(4))
def test_rolling_is_no_cheaper_than_one_plan_for_all_the_days(seed):
    rng = random.Random(seed)

    def draw(most):
        return [rng.uniform(0.05, most) for _ in range(96)]

    assets = load(draw(6)), pv(draw(5)), grid(draw(0.5)), battery(final_soc=0.5)
    report, whole = backtest(*assets, days=4), gridfront.solve(request(*assets, steps=96)).plans[0]
    assert whole.objectives["cost"] - 1e-6 <= report.objectives["cost"] < report.baseline["cost"]
    assert report.savings["cost"] == pytest.approx(report.baseline["cost"] - report.objectives["cost"])


def test_a_day_that_cannot_be_served_is_counted_and_warned_of():
    report = backtest(load([1] * 24 + [9] * 24), grid(1, max_import=5), days=2)
    assert [period.violations > 0 for period in report.periods] == [False, True]
    assert "in 1 of 2 periods" in report.warnings[0]


def test_a_service_rolls_over_stored_history(service):
    prices = [0.1] * 12 + [0.3] * 12
    site = StoredSite(service).upload(prices * 3)
    job = site.run(steps=72, backtest={})
    report = site.result(job, "backtest")
    table = service.client.get(f"/v1/jobs/{job['id']}/backtest?format=csv").text.splitlines()
    assert [row.split(",")[1] for row in table] == ["cost", "21.5", "22.0", "22.0"]
    here = request(*BATTERY_SITE["assets"], steps=72, series={"price": prices * 3}, backtest={})
    assert report["periods"] == gridfront.solve(here).backtest.model_dump(mode="json")["periods"]
    assert report["objectives"]["cost"] == pytest.approx(3 * (24 - 2) - 0.5)


def test_overnight_windows_go_on_past_midnight():
    car = van("22:00", "06:00", arrival_soc=0.2, target_soc=0.8, charge_efficiency=1)
    washer = pump(earliest="23:00", latest="03:00", energy=4, max_power=2)
    report = backtest(car, washer, load(0), grid(1), days=3)
    first, *later = (period.objectives["cost"] for period in report.periods)
    assert (first, later) == (pytest.approx(0), pytest.approx([34, 34]))


def test_running_out_of_time_in_the_last_piece_is_warned_of(monkeypatch):
    run = pipeline.run

    def out_of_time_on_the_second_day(problem, control, **options):
        if problem.timeline.start.day == 2:
            control.ran_out.set()
            raise gridfront.SolveError("No plan within the time limit.")
        return run(problem, control, **options)

    monkeypatch.setattr(pipeline, "run", out_of_time_on_the_second_day)
    report = backtest(load(1), grid(1), days=2)
    assert len(report.periods) == 1
    assert report.cut_short_at == "2026-06-02T00:00:00+00:00"
    assert report.warnings[0].startswith("The time limit ran out after 1 of its pieces")


EVENINGS = {"default": 0.2, "periods": [{"from": "17:00", "to": "24:00", "value": 2}]}
NOON = {"default": 0, "periods": [{"from": "10:00", "to": "14:00", "value": 4}]}


@pytest.mark.parametrize("loop", [{}, {"live": {"replan_minutes": 360}}], ids=["by day", "live"])
@pytest.mark.parametrize("stated", [{}, {"final_soc": 0.5}])
def test_the_baseline_never_buys_to_refill_its_battery(loop, stated):
    """The sun fills it each noon, and by midnight it is empty. Each night buys 10 hours of 0.2 kW."""
    assets = load(EVENINGS), pv(NOON), grid(0.3, demand_charge={"price": 10}), battery(**stated)
    report = backtest(*assets, days=3, backtest=loop)
    evening, night, missing_at_the_end = 14 + 0.6 - 10, 2, 5
    bought = 3 * evening + 2 * night + missing_at_the_end
    assert report.baseline["cost"] == pytest.approx(0.3 * bought + 10 * 2)
    assert report.baseline["cost"] == pytest.approx(sum(each.baseline["cost"] for each in report.periods))


def test_a_battery_that_can_gain_nothing_shows_no_saving_however_it_ends():
    report = backtest(load(1), grid(0.3), battery(initial_soc=0.9), days=2, backtest={"live": {}})
    assert (report.savings["cost"], report.live.savings["cost"]) == pytest.approx((0, 0), abs=1e-6)
    assert report.baseline["cost"] == pytest.approx(48 * 0.3)


def test_a_backtest_that_runs_out_of_time_bills_its_days_as_the_whole_one_does(embedded):
    job = gridfront.example("workshop-month") | {"backtest": {"live": {}}}
    ended = embedded.run(job | {"solver": {"time_limit_seconds": 1}})
    part = embedded.client.get(f"/v1/jobs/{ended['id']}/backtest").json()
    assert (ended["cut_short"], ended["cost"]) == (True, part["live"]["objectives"]["cost"])
    assert datetime.fromisoformat(ended["horizon_end"]) == datetime.fromisoformat(part["cut_short_at"])
    further = gridfront.solve(job | {"solver": {"time_limit_seconds": 3}}).backtest.model_dump(mode="json")
    done = min(len(part["periods"]), len(further["periods"]))
    assert part["periods"][:done] == further["periods"][:done] != []


@pytest.mark.parametrize("interval", [{"interval_minutes": 15}, {}])
def test_steps_that_hide_the_meter_s_peaks_are_warned_of_with_the_money(interval):
    demand = {"start": START, "step_minutes": 15, "values": [10, 10, 10, 50] * 24}
    tariff = grid(0.1, demand_charges=[{"id": "peak", "price": 12} | interval])
    report = backtest(load("demand"), tariff, days=1, series={"demand": demand})
    assert "30 kW higher" in report.warnings[-1]
    assert "about 360 more for 'peak'" in report.warnings[-1]


def test_an_outage_within_a_step_is_not_averaged_away():
    limit = {"points": [[START, 50], ["2026-06-02T16:30:00Z", 0], ["2026-06-02T17:30:00Z", 50]]}
    report = backtest(load(10, shed_cost=5), grid(0.2, max_import="limit"), days=2, series={"limit": limit})
    assert report.objectives["cost"] == pytest.approx(46 * 2 + 100)
