"""Stored sites whose equipment, sensors and uploads fail them. Past dates stand in for a clock."""

from datetime import UTC, datetime, timedelta

import pytest

import gridfront
from tests.support.deployment import Deployment
from tests.support.requests import START, battery, genset, grid, load, pump, pv, van
from tests.support.sites import StoredSite

NIGHT_RATE = {"default": 0.3, "periods": [{"from": "00:00", "to": "05:00", "value": 0.1}]}
NIGHTLY = {"arrival": "18:00", "departure": "07:00", "arrival_soc": 0.3, "target_soc": 0.8, "repeat": "daily"}
CAR = van(sessions=[NIGHTLY])
DAY = [0.5] * 17 + [2] * 7


def at(hours):
    return (datetime.fromisoformat(START) + timedelta(hours=hours)).isoformat()


def post(site, hours, **state):
    answer = site.client.post(f"{site.path}/state", json={"state": state, "measured_at": at(hours)})
    assert answer.status_code == 200, answer.text
    return answer.json()["warnings"]


def run(site, hours, steps=12, **fields):
    job = site.run(start=at(hours), steps=steps, on_missing="forecast", on_infeasible="best_effort", **fields)
    assert job["status"] == "succeeded", job
    return job


def start_of(site, hours, **fields):
    return site.result(run(site, hours, **fields), "request").get("state", {})


@pytest.mark.parametrize("planned", [True, False])
def test_a_charge_is_rolled_forward_with_the_measured_power(service, planned):
    site = StoredSite(service, {"assets": [load(1), battery(charge_efficiency=0.9), grid(NIGHT_RATE)]})
    post(site, 0, battery={"soc": 0.2})
    if planned:
        run(site, 0)
    for quarter in range(9):
        post(site, quarter / 4, battery={"power": -1})
    assert start_of(site, 2)["battery"]["soc"] == pytest.approx(0.2 + 2 * 0.9 / 10)


def test_the_plan_counts_only_where_no_power_was_measured(embedded):
    site = StoredSite(embedded, {"assets": [battery(initial_soc=0, final_soc=1, max_charge=2.5), grid(0.3)]})
    run(site, 0, steps=4)
    for hours in (0, 0.5, 1):
        post(site, hours, battery={"power": 0})
    assert start_of(site, 3)["battery"]["soc"] == pytest.approx(0.5)


def test_a_battery_that_rests_is_not_credited_with_the_minutes_since_its_last_post(embedded):
    site = StoredSite(embedded, {"assets": [battery(final_soc=1, max_charge=2), grid(0.3)]})
    post(site, 0, battery={"soc": 0.1, "power": 0})
    for hours in range(3):
        post(site, hours + 0.5, battery={"power": 0})
        soc = start_of(site, hours + 1, steps=4)["battery"]["soc"]
    assert soc == pytest.approx(0.1)


def test_watts_are_kept_out_at_a_house_s_scale_and_from_dawn(embedded):
    site = StoredSite(
        embedded, {"assets": [load(1), pv("sun"), CAR, battery(), grid(0.3, max_import=14, export_price=0.1)]}
    )
    site.upload([0] * 8 + [6] * 8 + [0] * 8, name="sun")
    assert [len(post(site, 30 + each / 4, pv={"power": 15 * 2**each})) for each in range(6)] == [
        0,
        0,
        0,
        1,
        1,
        1,
    ]
    assert [
        len(post(site, 33, **{name: {"power": each}}))
        for name, each in (("load", -180), ("grid", 250), ("grid", 25))
    ] == [1, 1, 0]


def test_a_controller_knows_a_limit_that_is_a_series_without_any_plan(embedded):
    site = StoredSite(embedded, {"assets": [load(1), van(), grid(0.3, max_import="limit")]}).upload(
        [20, 6], name="limit"
    )
    with gridfront.Client(embedded.url) as client:
        (controller := gridfront.Controller(client, site.id)).refresh(datetime.fromisoformat(START))
    told = [
        controller.powers({"load": {"power": -1}}, datetime.fromisoformat(at(each))) for each in (0, 1, 9)
    ]
    assert [each["van"] for each in told] == [-10, -5, -5]


def test_fuel_energy_and_a_vehicle_s_charge_follow_what_really_ran(embedded):
    unit = genset(fuel={"use": {"linear": 0.25}, "stock": 100}, cost={"linear": 0.9})
    heater = pump(earliest="00:00", latest="06:00", repeat="daily", max_power=2, daily_limits={"energy": 20})
    site = StoredSite(embedded, {"assets": [unit, heater, CAR, grid(NIGHT_RATE)]})
    post(site, 18, van={"plugged": True, "soc": 0.3})
    run(site, 18, steps=24)
    for quarter in range(13):
        post(site, 24 + quarter / 4, van={"power": 0}, pump={"power": -1}, genset={"power": 8})
    state = start_of(site, 27)
    found = (
        state["van"]["soc"],
        state["pump"]["delivered"],
        state["pump"]["today"]["energy"],
        state["genset"]["fuel"],
    )
    assert found == pytest.approx((0.3, 3, 3, 94))


STAYS = {
    "it reports again after its departure": ([(18, True), (31.1, True)], 31.25, True),
    "it reports all morning": ([(18, True), (31.5, True), (34, True), (37, True)], 37, True),
    "its charger reports only changes": ([(7, False), (18, True)], 33, True),
    "it reported a minute before": ([(30.98, True)], 31, True),
    "it left and came back": ([(18, True), (31, False), (31.5, True)], 31.5, False),
    "it comes early, and its charger never reports a departure": ([(18, True), (40, True)], 40, False),
    "nothing has been heard since it came": ([(18, True)], 31.25, False),
}


@pytest.mark.parametrize(("reports", "hours", "charges"), STAYS.values(), ids=STAYS)
def test_a_vehicle_that_stays_under_its_target_charges_at_once(embedded, reports, hours, charges):
    site = StoredSite(embedded, {"assets": [CAR, grid(NIGHT_RATE)]})
    for moment, plugged in reports:
        post(site, moment, van={"plugged": plugged} | ({"soc": 0.4} if plugged else {}))
    plan = site.result(run(site, hours, steps=24), "plans/chosen")
    assert plan["assets"]["van"]["power"][:2] == pytest.approx([-10 * charges] * 2)


@pytest.mark.parametrize(
    ("reports", "is_planned"),
    [
        ([], True),
        ([(7, False)], True),
        ([(18, True)], False),
        ([(18, True), (31, False)], False),
        ([(31, False), (47, True)], True),
    ],
)
def test_an_overdue_vehicle_is_left_out_if_its_charger_reports_arrivals(service, reports, is_planned):
    site = StoredSite(service, {"assets": [load(1), CAR, grid(NIGHT_RATE)]})
    for moment, plugged in reports:
        post(site, moment, van={"plugged": plugged})
    assert any(site.result(run(site, 48), "plans/chosen")["assets"]["van"]["power"]) == is_planned


def test_tomorrow_s_plan_does_not_take_tonight_s_vehicle_for_overdue(embedded):
    now = datetime.now(UTC)
    stay = {
        "arrival": (now + timedelta(hours=5)).isoformat(),
        "departure": (now + timedelta(hours=20)).isoformat(),
    }
    site = StoredSite(embedded, {"assets": [van(**stay), grid(0.3)]})
    for hours, plugged in ((-9, True), (-3, False)):
        post(
            site, (now - datetime.fromisoformat(START)) / timedelta(hours=1) + hours, van={"plugged": plugged}
        )
    job = site.run(start=(now + timedelta(hours=10)).isoformat(timespec="minutes"), steps=12)
    assert any(site.result(job, "plans/chosen")["assets"]["van"]["power"])


def workshop(service):
    tariff = grid(0.2, max_import=250, demand_charges=[{"id": "m", "price": 12, "interval_minutes": 60}])
    site = StoredSite(
        service,
        {
            "assets": [
                load("demand"),
                pv("sun"),
                battery(capacity=100, max_charge=50, max_discharge=50),
                tariff,
            ]
        },
    )
    return site.upload([60] * 60 + [140] + [60] * 179, name="demand").upload([10] * 400, name="sun")


def test_a_peak_from_before_the_first_plan_is_paid_and_a_later_one_is_the_plans_own(service):
    site = workshop(service)
    assert start_of(site, 240)["grid"]["peaks"] == {"m": 130}
    site.upload([200], start=at(241), name="demand")
    assert start_of(site, 243)["grid"]["peaks"] == {"m": 130}


def test_a_posted_peak_and_a_measured_power_win_over_the_uploaded_loads(embedded):
    posted, measured = workshop(embedded), workshop(embedded)
    post(posted, 239, grid={"peaks": {"m": 90}})
    for hours in (60, 61):
        post(measured, hours, grid={"power": 100})
    assert [start_of(each, 240)["grid"]["peaks"]["m"] for each in (posted, measured)] == [90, 100]
    assert not [each for each in posted.result(run(posted, 245), "front")["warnings"] if "stale" in each]


def test_a_peak_goes_with_the_wrong_upload_that_it_came_from(embedded):
    site = workshop(embedded).upload([900], start=at(30), name="demand")
    assert start_of(site, 240)["grid"]["peaks"] == {"m": 890}
    assert start_of(site.upload([90], start=at(30), name="demand"), 241)["grid"]["peaks"] == {"m": 130}


def test_an_interval_that_is_under_way_has_what_the_meter_measured(embedded):
    site = workshop(embedded)
    for minutes, power in ((0, 60), (20, 180), (39, 180)):
        post(site, 240 + minutes / 60, grid={"power": power})
    assert start_of(site, 240 + 40 / 60)["grid"]["interval"] == {"m": pytest.approx(20 + 60)}


def test_a_post_in_watts_is_named_and_kept_out_but_an_overload_is_a_reading(service):
    site = workshop(service)
    post(site, 240, grid={"power": 50}, load={"power": -60})
    warnings = post(
        site, 240.25, grid={"power": 100_000}, load={"power": -900}, battery={"soc": 0.4, "power": 0}
    )
    assert [("'grid'" in each, "'load'" in each) for each in warnings] == [(True, False), (False, True)]
    assert not post(site, 240.5, grid={"power": 400}, load={"power": -410}) + post(
        site, 241, grid={"power": 50}
    )
    state = start_of(site, 241)
    assert (state["grid"]["peaks"], state["battery"]["soc"]) == ({"m": (50 + 400) / 2}, 0.4)
    items = site.client.get(f"{site.path}/measurements").json()["items"]
    assert [each["set_aside"] for each in items if each["set_aside"]] == [{"power": -900}, {"power": 100_000}]


def test_without_a_limit_the_site_s_own_past_tells_what_it_can_produce(embedded):
    site = StoredSite(embedded, {"assets": [load("demand"), grid(0.3)]})
    assert not post(site, 0, load={"power": -0.05}) + post(site, 0.1, load={"power": -11})
    site.upload(DAY * 3, name="demand")
    assert [
        len(post(site, 72 + index, load={"power": -each})) for index, each in enumerate((25, 1, 800))
    ] == [0, 0, 1]


def test_removed_readings_leave_nothing_behind(service):
    site, clean = workshop(service), workshop(service)
    for each in (site, clean):
        post(each, 240, grid={"power": 50}, battery={"soc": 0.3})
        run(each, 240)
    for hours in (240.25, 240.5, 240.75):
        post(site, hours, grid={"power": 600}, battery={"soc": 0.9}, load={"power": -600})
    for each in (site, clean):
        post(each, 241, grid={"power": 50})
    assert start_of(site, 241)["grid"]["peaks"]["m"] > 400
    with gridfront.Client(service.url) as client:
        client.delete_measurements(site.id, at(240.1), at(241))
        assert client.state(site.id) == client.state(clean.id)
        actual = [client.performance(each.id, at(240), at(242))["assets"] for each in (site, clean)]
    assert all(actual[0][name]["actual"] == actual[1][name]["actual"] for name in ("grid", "load"))
    after = start_of(site, 241)
    assert after["grid"]["peaks"] == {"m": 130}
    assert after["battery"] == pytest.approx(start_of(clean, 241)["battery"])


def test_last_year_s_meter_file_is_noted_and_stands_in_with_a_warning(embedded):
    site = StoredSite(embedded, {"assets": [load("demand"), grid(0.3)]})
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    body = {
        "start": (today - timedelta(days=400)).isoformat(),
        "step_minutes": 60,
        "values": DAY * 60 + [9] * 24 * 60,
    }
    for query in ("?dry_run=true", ""):
        assert (
            "too old to forecast from"
            in site.client.put(f"{site.path}/series/demand{query}", json=body).json()["notes"][0]
        )
    job = site.run(start=today.isoformat(), steps=24, on_missing="forecast")
    assert site.result(job, "plans/chosen")["assets"]["load"]["power"] == pytest.approx(
        [-each for each in DAY]
    )
    assert "stand in" in site.result(job, "front")["warnings"][0]


def test_a_roof_in_watts_is_noted_by_the_house_s_own_demand(embedded):
    site = StoredSite(embedded, {"assets": [load("demand"), pv("sun"), grid(0.3, export_price=0.08)]})
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0).isoformat()
    site.upload(DAY, start=now, name="demand")

    def notes(values):
        body = {"start": now, "step_minutes": 60, "values": values}
        return site.client.put(f"{site.path}/series/sun", json=body).json()["notes"]

    assert (notes([-0.004] * 4), notes([0, 9, 4, 0]), "0.001" in notes([0, 796, 400, 0])[0]) == ([], [], True)
    site.run(start=now)
    assert site.client.get(f"{site.path}/health").json()["findings"][0]["kind"] == "out_of_scale"


BIG = {"capacity": 400, "max_charge": 100, "max_discharge": 100, "initial_soc": 0, "final_soc": 1}
CHANGES = {
    "its own limit": ([battery(**BIG | {"max_charge": 20}), grid(0.3)], []),
    "the connection": ([battery(**BIG), grid(0.3, max_import=30)], []),
    "a new fuse": ([battery(**BIG, circuit="fuse"), grid(0.3)], [{"id": "fuse", "max_in": 20}]),
    "its ceiling": ([battery(**BIG | {"max_soc": 0.05, "final_soc": 0}), grid(0.3)], []),
}


@pytest.mark.parametrize(("assets", "circuits"), CHANGES.values(), ids=CHANGES)
def test_a_limit_that_is_lowered_holds_at_once(embedded, assets, circuits):
    site = StoredSite(embedded, {"assets": [load(10), battery(**BIG), grid(0.3)]})
    run(site, 0, steps=4)
    assert site.setpoints(at(0.5))["assets"]["battery"]["power"] == -100
    site.client.put(site.path, json={"assets": [load(10), *assets], "circuits": circuits}).raise_for_status()
    told = site.setpoints(at(0.5))["assets"]
    assert (told["battery"]["power"], told["grid"]["power"]) == pytest.approx((-20, 30))


def test_so_does_one_that_is_uploaded_and_it_holds_for_any_asset(service):
    site = StoredSite(service, {"assets": [load(1), van(target_soc=0.8), grid(0.3, max_import="limit")]})
    run(site.upload([20] * 2, name="limit"), 0, steps=2)
    site.upload([5], start=at(1), name="limit")
    assert [site.setpoints(at(each))["assets"]["van"]["power"] for each in (0.5, 1.5)] == [-10, -4]


def test_the_schedule_has_every_answer_that_the_setpoints_will_give(site):
    site.run()
    site.upload([0.3] * 8, start=at(4))
    for hours in (2.5, 8):
        site.run(start=at(hours), steps=2)
    items = site.client.get(f"{site.path}/setpoints/schedule", params={"at": at(0.5)}).json()["items"]
    assert [each["at"][11:16] for each in items] == [
        "00:30",
        "01:00",
        "02:00",
        "02:30",
        "03:30",
        "08:00",
        "09:00",
    ]
    assert items == [site.setpoints(each["at"]) for each in items]
    assert site.client.get(f"{site.path}/setpoints/schedule").json()["items"] == []


def test_a_controller_goes_on_through_a_day_without_the_service(tmp_path):
    with Deployment(tmp_path, concurrency=1) as service:
        site = StoredSite(
            service, {"assets": [load(1), battery(initial_soc=0, max_charge=2), grid(NIGHT_RATE)]}
        )
        run(site, 0, steps=12, forecast_errors=None)
        controller = gridfront.Controller(
            gridfront.Client(service.url, retry_seconds=0), site.id, hold_seconds=900
        )
        assert controller.refresh(datetime.fromisoformat(START))
        with pytest.raises(gridfront.ServiceError):
            gridfront.Controller(gridfront.Client(service.url), "0" * 36).refresh()
    soc, energy, power, bill = 0.0, 0.0, 0.0, 0.0
    for quarter in range(96):
        assert quarter % 24 or not controller.refresh()
        measured = {"battery": {"soc": soc, "power": power}, "grid": {"power": 1 - power}}
        power = controller.powers(measured, datetime.fromisoformat(at(quarter / 4)))["battery"]
        energy, bill = energy - power / 4, bill + (1 - power) / 4 * (0.1 if quarter < 20 else 0.3)
        soc = energy / 10
        assert -1e-9 <= soc <= 1
    assert bill == pytest.approx(15 * 0.1 + 9 * 0.3)  # it fills up, also for the hours after its plan


def test_the_saving_starts_from_the_measured_charge_and_the_peak_that_was_paid(embedded):
    """The battery only covers the load, as it would with no planner. That saves nothing."""
    site = workshop(embedded)
    for quarter in range(13):
        power, soc = 50 * (quarter < 8), max(1 - quarter / 8, 0)
        state = {"battery": {"power": power, "soc": soc}, "load": {"power": -60}, "pv": {"power": 10}}
        post(site, 250 + quarter / 4, grid={"power": 50 - power}, **state)
    report = site.client.get(f"{site.path}/performance", params={"from": at(240), "to": at(253)}).json()
    assert (report["cost"], report["saving"], report["days"][0]["stored_energy"]) == pytest.approx((10, 0, 0))
