"""A stored site over days and months, on past dates."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.support.requests import battery, genset, grid, load, pump, pv, van
from tests.support.servers import wait_until
from tests.support.sites import BATTERY_SITE, EXACT, StoredSite, hour

JUNE = datetime(2026, 6, 1, tzinfo=UTC)
DIESEL = genset(max_power=60, cost={"linear": 0.45})
SINGLE, MONTHLY = {"demand_charge": {"price": 12}}, {"demand_charges": [{"id": "monthly", "price": 12}]}


def at(hours):
    return (JUNE + timedelta(hours=hours)).isoformat()


def post(site, when, **state):
    answer = site.client.post(f"{site.path}/state", json={"state": state, "measured_at": when})
    assert answer.status_code == 200, answer.text
    return answer.json()


def commuter(repeat="daily"):
    car = van("18:00", "07:00", arrival_soc=0.3, target_soc=0.9, charge_efficiency=1)
    car["sessions"][0]["repeat"] = repeat
    return car


def charged(site, start, steps=16):
    plan = site.result(site.run(start=at(start), steps=steps), "plans/chosen")
    return -np.array(plan["assets"]["van"]["power"])


@pytest.mark.parametrize("tariff", [SINGLE, MONTHLY], ids=["single", "monthly"])
def test_a_monthly_charge_is_weighed_against_the_month(embedded, tariff):
    site = StoredSite(embedded, {"assets": [load(60), grid(0.25, **tariff), DIESEL]})
    for day in (0, 1, 29):
        job = site.run(start=at(24 * day), steps=24)
        front, plan = site.result(job, "front"), site.result(job, "plans/chosen")
        assert plan["assets"]["grid"]["power"] == pytest.approx([60] * 24)
        assert front["baseline"]["savings"]["cost"] == pytest.approx(0, abs=1e-6)
        assert any("60 kW anyway" in each for each in front["assumptions"]) == (day == 0)
        post(site, at(24 * 29), grid={"peak": 60, "peaks": {"monthly": 60}})


def test_two_days_before_the_month_ends_a_first_peak_is_not_worth_it(embedded):
    site = StoredSite(embedded, {"assets": [load(60), grid(0.25, **SINGLE), DIESEL]})
    plan = site.result(site.run(start=at(24 * 28), steps=24), "plans/chosen")
    assert plan["totals"]["peak_import"] == pytest.approx(0, abs=1e-6)


def test_the_weeks_before_say_what_a_quiet_day_may_draw(embedded):
    site = StoredSite(embedded, {"assets": [load("demand"), grid(0.25, **SINGLE), DIESEL]})
    site.upload([60] * 24 * 14 + [20] * 24, start=at(-24 * 14), name="demand")
    first, second = (site.run(start=at(each), steps=24 - each) for each in (0, 1))
    assert site.result(first, "plans/chosen")["expected"] == {"grid": {"demand_charge": 60}}
    again = site.result(second, "request")
    assert (again["state"]["grid"]["expected"], "rest_of_period" in again) == ({"demand_charge": 60}, False)


def test_a_month_s_block_that_will_be_passed_counts_from_the_first_day(embedded):
    block = {"id": "bulk", "above": 5000, "surcharge": -0.3}
    site = StoredSite(embedded, {"assets": [load(60), grid(0.5, blocks=[block]), DIESEL]})
    assert site.result(site.run(steps=24), "plans/chosen")["assets"]["genset"]["power"] == [0] * 24


def test_a_peak_ends_with_its_month_even_within_a_horizon(embedded):
    site = StoredSite(embedded, {"assets": [load(60), grid(0.25, **SINGLE), DIESEL]})
    post(site, at(-3), grid={"peak": 200})
    across = site.result(site.run(start=at(-2), steps=24), "plans/chosen")
    assert across["expected"] == {"grid": {"demand_charge": 60}}
    assert site.result(site.run(start=at(1), steps=4), "request")["state"]["grid"]["peak"] == 60


def test_a_metered_peak_counts_without_being_posted(embedded):
    site = StoredSite(embedded, {"assets": [load(10), grid(0.25, **SINGLE)]})
    site.run(horizon={"start": hour(0), "step_minutes": 15, "steps": 8})
    for minute, power in ((0, 10), (15, 44), (30, 10), (59, 10)):
        post(site, hour(0, minute), grid={"power": power})
    assert site.result(site.run(start=hour(1)), "request")["state"]["grid"]["peak"] == 44


@pytest.mark.parametrize("repeat", ["daily", None])
def test_a_reading_belongs_to_one_stay(embedded, repeat):
    site = StoredSite(embedded, {"assets": [commuter(repeat), grid(0.1)]})
    post(site, at(6.5), van={"soc": 0.9})
    assert charged(site, 18).sum() == pytest.approx(30)
    post(site, at(19), van={"soc": 0.8})
    assert charged(site, 19).sum() == pytest.approx(5)


def test_a_reading_belongs_to_one_run(embedded):
    washer = pump(earliest="01:00", latest="06:00", repeat="daily", energy=4, max_power=2)
    site = StoredSite(embedded, {"assets": [washer, grid(0.1)]})
    post(site, at(5), pump={"delivered": 4})
    assert site.result(site.run(start=at(25)), "plans/chosen")["assets"]["pump"]["power"] == [-2, -2, 0, 0]


def test_a_vehicle_s_events_change_this_stay_and_not_the_next(embedded):
    site = StoredSite(embedded, {"assets": [commuter(), grid(0.1)]})
    post(site, at(18.5), van={"plugged": False})
    away = charged(site, 20, steps=36)
    assert (away[:22].sum(), away[22:].sum()) == (0, pytest.approx(30))

    post(site, at(21), van={"plugged": True, "soc": 0.5, "departure": "23:00", "target_soc": 0.7})
    assert charged(site, 21)[:3] == pytest.approx([10, 0, 0])
    post(site, at(22), van={"soc": 0.6})  # it charged more slowly than planned
    assert charged(site, 22).tolist() == pytest.approx([5] + [0] * 15)

    post(site, at(23), van={"plugged": False})
    post(site, at(39), van={"plugged": True, "soc": 0.7})  # three hours early
    assert charged(site, 39, steps=17).tolist() == pytest.approx([10] + [0] * 16)


def test_a_reading_is_rolled_forward_through_each_plan_since(site):
    site.run(**EXACT)
    site.run(start=hour(2), steps=2, **EXACT)
    site.measure(0.2, at=hour(0, 30))  # arrives late
    job = site.run(start=hour(3), steps=1, in_force=False)
    assert site.result(job, "request")["state"]["battery"]["soc"] == 0  # + 0.25 − 0.5, and no less than empty
    site.measure(0.9, at=hour(1, 30))
    assert site.result(site.run(start=hour(3), steps=1), "request")["state"]["battery"]["soc"] == 0.4


def test_a_job_on_a_past_date_starts_from_what_was_known_then(site):
    site.measure(0.3, at=hour(0))
    site.measure(0.9, at=at(100))
    assert site.result(site.run(), "request")["state"]["battery"]["soc"] == 0.3


def test_a_late_vehicle_does_not_stop_a_schedule(embedded):
    site = StoredSite(embedded, {"assets": [commuter(), grid(0.1)]})
    leaves = (datetime.now(UTC) + timedelta(minutes=61)).isoformat()
    post(site, None, van={"plugged": True, "soc": 0.1, "departure": leaves})
    horizon = {"start": "now", "hours": 6, "step_minutes": 15}
    body = {"microgrid_id": site.id, "cron": "0 0 1 1 *", "timezone": "UTC", "horizon": horizon}
    schedule = site.client.post("/v1/schedules", json=body).json()
    job = site.client.post(f"/v1/schedules/{schedule['id']}/run").json()
    job = site.client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=30"}).json()
    found = site.client.get(f"{site.path}/setpoints").json()
    assert (job["status"], found["assets"]["van"]["power"]) == ("succeeded", -10)
    assert "'van'" in found["warnings"][0]


def test_now_starts_with_what_is_left_of_the_step(embedded):
    site, before = StoredSite(embedded, {"assets": [load(1), grid(0.1)]}), datetime.now(UTC)
    plan = site.result(site.run(horizon={"start": "now", "hours": 3}), "plans/chosen")
    start = datetime.fromisoformat(plan["timestamps"][0])
    assert before - timedelta(minutes=1) < start <= datetime.now(UTC)
    assert plan["durations"] == [60 - start.minute, 60, 60]


def test_a_series_that_ends_too_soon(service):
    site = StoredSite(service).upload([0.1, 0.5] * 14, start=at(-24))
    refusal = site.client.post("/v1/jobs", json=site.request(steps=8)).json()
    assert "on_missing" in refusal["errors"][0]["detail"]

    short = site.run(steps=8, on_missing="shorten")
    assert len(site.result(short, "plans/chosen")["timestamps"]) == 4
    assert any("'price'" in each for each in site.result(short, "front")["warnings"])

    site.upload([0.7], start=at(6))
    long = site.run(steps=8, on_missing="forecast")
    assert site.result(long, "request")["series"]["price"]["values"] == [0.1, 0.5] * 3 + [0.7, 0.5]
    assert "'price' is a forecast" in " ".join(site.setpoints(hour(0))["assumptions"])


def test_too_little_past_is_refused_with_its_cause(site):
    refusal = site.client.post("/v1/jobs", json=site.request(steps=8, on_missing="forecast")).json()
    assert "the last 28 days hold 4 hours" in refusal["errors"][0]["detail"]


def test_measured_powers_feed_a_load_s_series_in_any_order(service):
    site = StoredSite(service, {"assets": [load("demand"), grid(0.1)]})
    for number in np.random.default_rng(0).permutation(25).tolist():
        post(site, at(number - 24), load={"power": -99})
        post(site, at(number - 24), load={"power": -(number % 24)})
    job = site.run(on_missing="forecast")
    assert site.result(job, "plans/chosen")["assets"]["load"]["power"] == [0, -1, -2, -3]
    made = site.client.get(f"{site.path}/series/demand/forecast", params={"from": hour(0), "hours": 2}).json()
    assert [value for _, value in made["points"]] == [0] * 4 + [1] * 4
    history = site.client.get(f"{site.path}/measurements", params={"from": at(-1)}).json()
    assert [each["state"] for each in history["items"]] == [{"power": 0}, {"power": -23}]


def test_a_power_leaves_the_state_of_charge_and_a_wrong_sign_is_pointed_out(site):
    site.measure(0.4, at=hour(0))
    answer = post(site, hour(0, 1), battery={"power": 2}, load={"power": 5})
    assert answer["state"]["battery"] == {"soc": 0.4, "power": 2}
    assert "'load' is above 0" in answer["warnings"][0]


def test_setpoints_carry_the_front_s_warnings_and_stop_what_is_disabled(service):
    site = StoredSite(service).upload([100, 200, 500, 400])
    site.run()
    assert "per MWh" in site.setpoints(hour(2))["warnings"][0]
    *others, store = BATTERY_SITE["assets"]
    site.client.put(site.path, json={"assets": [*others, store | {"enabled": False}]}).raise_for_status()
    found = site.setpoints(hour(2))
    assert (found["assets"]["battery"]["power"], found["assets"]["battery"]["grid_max"]) == (0, None)
    assert "'battery' is disabled" in found["warnings"][-1]


def test_setpoints_have_a_rule_for_stores_and_a_limit_for_renewables(embedded):
    assets = [load(2), pv([9, 0]), battery(initial_soc=0.1, min_soc=0.1, max_charge=3), grid(0.3)]
    site = StoredSite(embedded, {"assets": assets})
    site.run(steps=2)
    noon, night = (site.setpoints(hour(each))["assets"] for each in (0, 1))
    rule = {name: night["battery"][name] for name in ("power", "grid_min", "grid_max", "min_soc", "mode")}
    assert rule == {"power": 2, "grid_min": 0, "grid_max": 0, "min_soc": 0.1, "mode": "balance"}
    assert (noon["pv"]["limit"], night["pv"]["limit"]) == (noon["pv"]["power"], None)


def test_plan_against_actual_gives_the_real_cost_and_saving(service):
    site = StoredSite(service).upload([0.1, 0.2, 0.5, 0.4])
    site.measure(0.5, at=hour(0))
    site.run(**EXACT)
    for number, (demand, stored) in enumerate([(5, -5), (7, 0), (5, 5), (6, 5), (5, 0)]):
        post(site, hour(number), load={"power": -demand}, battery={"power": stored})
    report = site.client.get(f"{site.path}/performance", params={"from": hour(0), "to": hour(4)}).json()
    [day] = report["days"]
    assert (day["planned_cost"], day["cost"]) == pytest.approx((1 + 1, 1 + 1.4 + 0.4))
    # Without a plan, the battery's 5 kWh go in the first hour.
    assert (day["baseline_cost"], report["saving"]) == pytest.approx((1.4 + 2.5 + 2.4, 3.5))
    assert report["assets"]["load"]["planned"][4:6] == [-5, -5]
    assert (report["assets"]["load"]["actual"][4], report["assets"]["grid"]["actual"][4]) == (-7, None)


def test_a_vehicle_s_saving_is_against_charging_at_once(embedded):
    car = van("00:00", "03:00", charge_efficiency=1)
    site = StoredSite(embedded, {"assets": [car, grid("price")]}).upload([0.5, 0.5, 0.1, 0.5])
    site.run()
    for number, power in enumerate([0, 0, 10, 0, 0]):
        post(site, hour(number), grid={"power": power}, van={"power": -power})
    report = site.client.get(f"{site.path}/performance", params={"to": hour(4)}).json()
    assert (report["cost"], report["saving"]) == pytest.approx((1, 4))


def test_a_schedule_plans_again_when_a_measurement_departs_and_no_oftener_than_it_may(service):
    site = StoredSite(service, {"assets": [load(1), grid(0.1), battery()]})
    horizon = {"start": "now", "hours": 3}
    body = {"microgrid_id": site.id, "cron": "0 0 1 1 *", "timezone": "UTC", "horizon": horizon, "replan": {}}
    path = site.client.post("/v1/schedules", json=body).headers["Location"]
    site.run(horizon=horizon, in_force=True)

    def runs():
        return site.client.get(f"{path}/runs").json()["items"]

    site.measure(0.51)
    service.wait_for_replans(site.id)
    assert runs() == []
    site.measure(0.9)
    [run] = wait_until(lambda: [each for each in runs() if each["status"] == "succeeded"], "it has run")
    assert "The soc of 'battery' is not as planned." in " ".join(site.result(run, "front")["assumptions"])
    site.measure(0.1)
    service.wait_for_replans(site.id)
    assert len(runs()) == 1
    site.client.delete(path)
