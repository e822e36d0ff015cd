from datetime import UTC, datetime

import pytest

from tests.support.sites import StoredSite


def definition(site, **fields):
    horizon = {"start": "now", "hours": 2}
    return {"microgrid_id": site.id, "cron": "0 0 29 2 *", "timezone": "UTC", "horizon": horizon} | fields


def test_run_now_history_pause_and_change(service):
    site, client = StoredSite(service), service.client
    path = client.post("/v1/schedules", json=definition(site)).headers["Location"]
    assert client.post(f"{path}/run").json()["errors"][0]["pointer"] == "/series/price"
    site.upload([0.1] * 5, start=datetime.now(UTC).strftime("%Y-%m-%dT%H:00:00Z"))
    job = service.ended(client.post(f"{path}/run").json())
    assert [each["id"] for each in client.get(f"{path}/runs").json()["items"]] == [job["id"]]

    by_hand = site.run(start=datetime.now(UTC).isoformat(timespec="seconds"), steps=1)
    assert by_hand["status"] == "succeeded"
    assert client.get(f"{site.path}/setpoints").json()["job_id"] == job["id"]

    paused = client.post(f"{path}/pause").json()
    assert (paused["paused"], paused["next_due_at"]) == (True, None)
    assert client.put(path, json=paused | {"cron": "5 4 29 2 *"}).json()["next_due_at"] is None
    assert client.post(f"{path}/resume").json()["next_due_at"].endswith("-02-29T04:05:00Z")
    assert len(client.get("/v1/schedules", params={"microgrid_id": site.id}).json()["items"]) == 1
    client.delete(site.path)
    assert (client.get(path).status_code, service.job(job)["status"]) == (404, "succeeded")


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"cron": "0 0 31 2 *"}, "/cron"),
        ({"cron": "* * * * * *"}, "/cron"),
        ({"timezone": "Mars/Olympus"}, "/timezone"),
        ({"horizon": {"hours": 1.5}}, "/horizon/hours"),
        ({"job": {"objectives": ["cots"]}}, "/job/objectives/0"),
        ({"job": {"horizon": {}}}, "/job/horizon"),
        ({"microgrid_id": "0b9c6c7e-3a0e-4f0b-9d53-0d6f1f6d2c11"}, "/microgrid_id"),
    ],
)
def test_a_schedule_that_cannot_work_is_refused_at_once(site, fields, pointer):
    answer = site.client.post("/v1/schedules", json=definition(site, **fields))
    assert answer.json()["errors"][0]["pointer"] == pointer
