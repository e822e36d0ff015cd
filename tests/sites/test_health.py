"""What a site's health says, as things go wrong one after another."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.deployment import Deployment
from tests.support.receivers import Receiver
from tests.support.requests import battery, grid, load, pv, van
from tests.support.servers import wait_until
from tests.support.sites import StoredSite


def health(site):
    found = site.client.get(f"{site.path}/health").json()
    return found["status"], " ".join(found["reasons"])


def scheduled(site, **fields):
    schedule = {"microgrid_id": site.id, "cron": "0 0 29 2 *", "timezone": "UTC", "horizon": {"start": "now"}}
    return site.client.post("/v1/schedules", json=schedule | fields).json()["id"]


def test_it_follows_the_runs_and_the_measurements(service):
    site = StoredSite(service, {"currency": "EUR", "assets": [load(2), grid(0.5, max_import=3)]})
    assert health(site) == ("idle", "It has no plan in force and no running schedule.")
    now = datetime.now(UTC).replace(second=0, microsecond=0)
    job = site.run(start=now.isoformat(), steps=4)
    assert (job["cost"], job["currency"], datetime.fromisoformat(job["horizon_end"])) == (
        4,
        "EUR",
        now + timedelta(hours=4),
    )
    assert health(site) == ("ok", "")

    reading = {"state": {"load": {"power": -2}}, "measured_at": (now - timedelta(hours=3)).isoformat()}
    site.client.post(f"{site.path}/state", json=reading)
    assert health(site) == (
        "warning",
        "No measurement has come in for 3 hours. Check that the EMS posts 'load'.",
    )

    site.client.put(site.path, json={"assets": [load(5), grid(0.5, max_import=3)]})
    failed = site.run(start=now.isoformat())
    listed = site.client.get("/v1/microgrids", params={"health": True}).json()["items"]
    [found] = (each["health"] for each in listed if each["id"] == site.id)
    assert (found["status"], found["failed_job_id"]) == ("failing", failed["id"])
    assert failed["diagnosis"][0]["detail"] in found["reasons"][0]


def test_a_scheduled_site_whose_plans_have_run_out_is_failing(site):
    site.run()
    assert health(site)[0] == "idle"
    scheduled(site)
    status, reasons = health(site)
    assert (status, reasons.startswith("Its last plan ended")) == ("failing", True)


def test_a_missed_target_is_a_warning(service):
    stay = {
        "arrival": "2020-01-01T00:00:00Z",
        "departure": (datetime.now(UTC) + timedelta(hours=1)).isoformat(),
    }
    car = van(max_charge=1, sessions=[stay | {"arrival_soc": 0, "target_soc": 1}])
    site = StoredSite(service, {"assets": [car, grid(0.5)]})
    site.client.post(f"/v1/schedules/{scheduled(site)}/run")
    wait_until(lambda: health(site)[0] != "idle", "the run has ended")
    status, reasons = health(site)
    assert (status, "cannot meet every need" in reasons, "'van'" in reasons) == ("warning", True, True)


def ago(**length):
    return (datetime.now(UTC) - timedelta(**length)).isoformat()


def post(site, when=None, **state):
    site.client.post(f"{site.path}/state", json={"state": state, "measured_at": when}).raise_for_status()


def findings(site):
    return [
        (each["kind"], each["subject"]) for each in site.client.get(f"{site.path}/health").json()["findings"]
    ]


def running(service, price=0.3):
    """For five hours its battery has been told to charge at 20 kW."""
    store = battery(capacity=200, max_charge=20, max_discharge=20, initial_soc=0, final_soc=0.8)
    site = StoredSite(service, {"assets": [load(100), pv(0), store, grid(price, max_import=250)]})
    return site if isinstance(price, str) else planned(site)


def planned(site):
    start = (datetime.now(UTC) - timedelta(hours=5)).replace(second=0, microsecond=0)
    assert site.run(start=start.isoformat(), steps=8, on_missing="forecast")["status"] == "succeeded"
    return site


def test_a_sound_site_is_ok_with_an_old_peak_a_sleeping_inverter_and_a_brief_excess(service):
    site = running(service)
    post(site, ago(hours=14), pv={"power": 0})
    post(site, ago(hours=5), grid={"peak": 130})
    assert health(site) == ("ok", "")
    for quarter in range(16, -1, -1):
        post(
            site,
            ago(hours=quarter / 4),
            battery={"soc": 0.5 - quarter / 40, "power": -20},
            grid={"power": 120},
        )
    post(site, grid={"power": 260})
    assert health(site) == ("ok", "")


@pytest.mark.parametrize(("days", "found"), [(20, [("stale_series", "price")]), (-0.1, [])])
def test_prices_that_have_stopped_are_named(embedded, days, found):
    site = running(embedded, "price").upload([0.3] * 48, start=ago(days=days + 2)[:16] + "Z")
    assert findings(planned(site)) == found


def test_a_silent_battery_is_named_while_the_meter_still_posts(service):
    site = running(service)
    post(site, ago(days=3), battery={"soc": 0.5})
    post(site, grid={"power": 120})
    assert health(site)[1].startswith("The state of charge of 'battery' has not been reported for 3 days.")


@pytest.mark.parametrize(("meter", "found"), [(120, [("stuck_sensor", "load")]), (20, [])])
def test_a_load_that_reads_0_is_named_if_the_meter_says_otherwise(embedded, meter, found):
    site = running(embedded)
    for half in range(9, -1, -1):
        powers = {"load": 0, "pv": 0, "battery": -20, "grid": meter}
        post(site, ago(hours=half / 2), **{name: {"power": power} for name, power in powers.items()})
    assert findings(site) == found


def test_a_site_that_posts_once_a_day_is_not_silent_in_between(embedded):
    site = running(embedded)
    for hours in (44, 20):
        post(site, ago(hours=hours), battery={"soc": 0})
    assert findings(site) == []


def test_an_overload_is_named_until_it_ends(service):
    site = running(service)
    post(site, grid={"power": 400})
    assert health(site)[1].startswith("'grid' imports 400 kW, where its limit is 250 kW.")
    post(site, grid={"power": 120})
    assert findings(site) == []


def test_a_circuit_that_is_overloaded_is_named_with_or_without_a_plan(embedded):
    site = StoredSite(
        embedded, {"assets": [load(5, circuit="shed"), grid(0.3)], "circuits": [{"id": "shed", "max_in": 9}]}
    )
    post(site, load={"power": -14})
    assert findings(site) == findings(planned(site)) == [("overload", "shed")]


@pytest.mark.parametrize(
    ("state", "hours", "is_named"),
    [
        ({"soc": 0.1, "power": 0}, 4, True),
        ({"soc": 0.1}, 4, True),
        ({"soc": 0.1, "power": 0}, 0.5, False),
        ({"soc": 1, "power": 0}, 4, False),
    ],
)
def test_a_battery_that_does_not_follow_is_named(embedded, state, hours, is_named):
    site = running(embedded)
    for quarter in range(int(4 * hours), -1, -1):
        post(site, ago(hours=quarter / 4), battery=state)
    assert findings(site) == [("not_following", "battery")] * is_named


@pytest.mark.parametrize(
    "state",
    [lambda hours: {"power": 15}, lambda hours: {"soc": 0.2 + hours / 20}],
    ids=["it discharges", "its charge falls"],
)
@pytest.mark.parametrize("pause", [0.25, 2])
def test_so_is_one_that_does_the_opposite(embedded, state, pause):
    site = running(embedded)
    for index in range(int(4 / pause), -1, -1):
        post(site, ago(hours=index * pause), battery=state(index * pause))
    assert findings(site) == [("not_following", "battery")]


def test_so_is_an_inverter_that_sells_at_a_loss(embedded):
    site = planned(StoredSite(embedded, {"assets": [load(100), pv(300), grid(0.3, export_price=-0.1)]}))
    for power, found in ((100, []), (300, [("not_following", "pv")])):
        for hours in (2, 1.5, 1, 0.5, 0):
            post(site, ago(hours=hours), pv={"power": power})
        assert findings(site) == found


def test_an_export_that_is_not_allowed_and_a_load_that_the_connection_cannot_carry_are_overloads(embedded):
    exporting, loaded = running(embedded), running(embedded)
    for _ in range(2):
        post(exporting, grid={"power": -7})
    post(loaded, load={"power": -400}, battery={"power": 0}, pv={"power": 0})
    assert findings(exporting) == findings(loaded) == [("overload", "grid")]


def test_an_impossible_reading_is_named_until_a_sound_one_comes(embedded):
    site = running(embedded)
    post(site, grid={"power": 100_000})
    assert findings(site) == [("impossible_reading", "grid")]
    post(site, grid={"power": 100})
    assert findings(site) == []


def test_a_change_is_one_event_for_those_who_ask_and_a_metric(tmp_path, own_settings):
    settings = {"webhook_networks": "127.0.0.1", "sweep_seconds": 0.2, "concurrency": 1} | own_settings
    with Receiver() as receiver, Deployment(tmp_path, **settings) as service:
        site = running(service)

        def has(line):
            return line in service.client.get("/metrics").text

        def log(hook):
            return [
                each["type"] for each in service.client.get(f"/v1/webhooks/{hook}/deliveries").json()["items"]
            ]

        wait_until(lambda: has('gridfront_sites{status="ok"} 1'), "its health is known")
        asks, older = (
            service.client.post("/v1/webhooks", json={"url": receiver.url} | events).json()["id"]
            for events in ({"events": ["health"]}, {})
        )
        for power in (400, 410, 420):
            post(site, grid={"power": power})
            wait_until(lambda: has('gridfront_sites{status="warning"} 1'), "the overload is seen")
        post(site, grid={"power": 120})
        wait_until(lambda: len(receiver.calls) == 2, "both events have come")
        assert (log(asks), log(older)) == (["health.ok", "health.warning"], [])
        assert has('gridfront_health_changes_total{status="warning"} 1')
        events = sorted((json.loads(each[2]) for each in receiver.calls), key=lambda each: each["timestamp"])
    data = events[0]["data"]
    assert (data["microgrid_id"], data["previous_status"], data["findings"][0]["subject"]) == (
        site.id,
        "ok",
        "grid",
    )
