"""What a site's health says, as things go wrong one after another."""

from datetime import UTC, datetime, timedelta

from tests.support.requests import grid, load, van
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
    assert health(site) == ("warning", "No measurement has come in for 3 hours.")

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
