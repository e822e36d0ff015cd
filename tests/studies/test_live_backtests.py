import numpy as np
import pytest

import gridfront
from gridfront.admission import admit
from gridfront.live.accounting import Account
from gridfront.live.equipment import Equipment
from gridfront.live.records import Planned
from gridfront.live.steering import Steering
from gridfront.rule.following import Rule
from tests.support.random_equipment import random_equipped_request
from tests.support.requests import START, battery, genset, grid, load, pv, request
from tests.support.sites import StoredSite

WEEK_BEFORE = "2026-05-25T00:00:00Z"
HOUSE = [load("demand"), pv("sun"), battery(), grid("price", export_price=0.03)]
LOOP = {"replan_minutes": 180, "hours": 24, "published": {"price": "13:00"}}


def history(noise, days=10):
    dice, clock = np.random.default_rng(0), np.arange(24 * days) % 24
    values = {
        "demand": (1 + (clock > 17)) * dice.lognormal(0, noise, len(clock)),
        "sun": 2 * np.maximum(np.sin((clock - 6) / 12 * np.pi), 0),
        "price": np.where(clock < 5, 0.1, 0.4),
    }
    return {
        name: {"start": WEEK_BEFORE, "step_minutes": 60, "values": each.tolist()}
        for name, each in values.items()
    }


def backtest(series, assets=HOUSE, **loop):
    return gridfront.solve(request(*assets, steps=72, series=series, backtest={"live": LOOP | loop})).backtest


@pytest.mark.parametrize(
    "tariff", [{"demand_charge": {"price": 12}}, {"demand_charges": [{"id": "m", "price": 12}]}]
)
def test_thirty_daily_plans_have_the_month_s_least_bill(tariff):
    assets = load(60), grid(0.25, **tariff), genset(max_power=60, cost={"linear": 0.45})
    report = gridfront.solve(request(*assets, steps=720, backtest={})).backtest
    assert (report.objectives["cost"], report.savings["cost"]) == pytest.approx((11_520, 0), abs=1e-4)


def test_the_saving_to_expect_is_under_that_of_foresight_and_well_above_nothing():
    report = backtest(history(noise=0.5))
    assert 0.6 * report.savings["cost"] < report.live.savings["cost"] < report.savings["cost"]
    assert (report.live.plans, report.live.violations) == (24, 0)


@pytest.mark.parametrize("seed", range(3))
def test_when_evenings_vary_the_loop_is_no_dearer_than_a_timer_that_fills_the_battery(seed):
    dice, clock = np.random.default_rng(seed), np.arange(24 * 28) % 24
    demand = np.where(clock >= 17, np.repeat(dice.uniform(0.2, 1.6, 28), 24), 0.1)
    demand[-7:] = 1.6  # so that both end empty
    price = np.where(clock < 5, 0.08, 0.4)
    series = {
        name: {"start": "2026-05-18T00:00:00Z", "step_minutes": 60, "values": each.tolist()}
        for name, each in (("demand", demand), ("price", price))
    }
    store = battery(initial_soc=0, charge_efficiency=1, discharge_efficiency=1)
    job = request(load("demand"), store, grid("price"), steps=14 * 24, series=series)
    bill = gridfront.solve(job | {"backtest": {"live": {}}}).backtest.live.objectives["cost"]
    days = demand[14 * 24 :].reshape(14, 24)
    from_the_battery = np.minimum(days[:, 5:].sum(axis=1), 10)
    timer = days.ravel() @ price[: 14 * 24] - from_the_battery.sum() * (0.4 - 0.08)
    assert bill <= timer + 1e-6


def test_an_inverter_that_has_only_modes_keeps_most_of_the_saving():
    whole, by_modes = (backtest(history(noise=0.5), modes_only=each).live for each in (False, True))
    assert 0.8 * whole.savings["cost"] < by_modes.savings["cost"] != whole.savings["cost"]


def test_the_loop_does_not_see_the_future():
    series = history(noise=0.3)
    changed = history(noise=0.3)
    changed["demand"]["values"][-24:] = [9] * 24
    first, second = (backtest(each).periods for each in (series, changed))
    assert [each.live for each in first[:2]] == [each.live for each in second[:2]]
    assert first[2].live != second[2].live


def test_an_island_s_generator_takes_what_its_battery_cannot():
    island = [load("demand"), pv("sun"), battery(), genset()]
    report = backtest(history(noise=0.3), island, published={})
    assert report.live.objectives["cost"] == pytest.approx(report.objectives["cost"], rel=0.15)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"series": {"demand": [1] * 72}}, "/series/demand"),
        ({"loop": {"published": {"prise": "13:00"}}}, "/backtest/live/published/prise"),
        ({"loop": {"forecasts": {"sun": "sunn"}}}, "/backtest/live/forecasts/sun"),
    ],
)
def test_what_the_loop_cannot_know_is_refused(embedded, change, pointer):
    series, loop = history(0) | change.get("series", {}), LOOP | change.get("loop", {})
    answer = embedded.client.post(
        "/v1/jobs", json=request(*HOUSE, steps=72, series=series, backtest={"live": loop})
    )
    assert answer.json()["errors"][0]["pointer"] == pointer


def test_a_stored_site_gives_the_loop_its_past(embedded):
    site, series = StoredSite(embedded, {"assets": HOUSE}), history(noise=0.5)
    for name, each in series.items():
        site.upload(each["values"], start=WEEK_BEFORE, name=name)
    report = site.result(site.run(start=START, steps=72, backtest={"live": LOOP}), "backtest")
    assert report["live"]["objectives"]["cost"] == pytest.approx(backtest(series).live.objectives["cost"])


@pytest.mark.parametrize("seed", range(40))
def test_with_a_true_forecast_the_equipment_does_just_what_was_planned(seed):
    job = random_equipped_request(seed) | {"objectives": ["cost"]}
    result, problem = gridfront.solve(job), admit(job)
    if result.status != "succeeded" or result.plans[0].violations:
        assert result.diagnosis or result.plans[0].violations
        return
    plan, equipment = result.plans[0], Equipment(problem, Rule(problem.site))
    steering = Steering(Planned(problem, plan))
    steps = [equipment.follow(steering.orders(step), step) for step in range(problem.timeline.steps)]
    power = {name: np.array([each[name] for each in steps]) for name in plan.assets}
    for name, row in plan.assets.items():
        assert power[name] == pytest.approx(row.power, abs=1e-3 * problem.typical_power), name
    assert Account(problem, power).total("peak_import") == pytest.approx(plan.totals["peak_import"], abs=1e-2)
