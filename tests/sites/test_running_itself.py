"""Sites that run themselves on Postgres and Celery, with webhooks and MQTT."""

import re
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from gridfront_store import schedules
from tests.support.deployment import Deployment, environment
from tests.support.receivers import Mosquitto, Receiver
from tests.support.requests import grid, load
from tests.support.servers import Redis, program, wait_until
from tests.support.sites import StoredSite

GUIDE = Path(__file__).parents[2] / "docs/ems.md"


@pytest.fixture(scope="module")
def broker():
    with Mosquitto() as server:
        yield server


@pytest.fixture(scope="module")
def service(tmp_path_factory, postgres, broker):
    with Redis() as redis:
        settings = {
            "database_url": postgres.new_database(),
            "broker_url": redis.url,
            "mqtt_url": f"mqtt://127.0.0.1:{broker.port}/plant",
            "webhook_networks": "127.0.0.1",
        }
        with Deployment(tmp_path_factory.mktemp("sites"), sweep_seconds=0.2, concurrency=1, **settings) as up:
            yield up


def this_hour():
    return datetime.now(UTC).replace(minute=0, second=0, microsecond=0)


def listen(site, receiver):
    return site.client.post("/v1/webhooks", json={"url": receiver.url, "microgrid_id": site.id}).json()


def make_due(service, schedule_id):
    with service.writing() as connection:
        schedules.move_on(connection, schedule_id, datetime(2026, 1, 1, tzinfo=UTC))


def test_from_a_price_file_through_a_schedule_and_a_webhook_to_setpoints(service):
    site, client = StoredSite(service), service.client
    horizon = {"start": "now", "hours": 4}
    schedule = {"microgrid_id": site.id, "cron": "0 0 1 1 *", "timezone": "UTC", "horizon": horizon}
    schedule = client.post("/v1/schedules", json=schedule | {"job": {"objectives": ["cost"]}}).json()
    path = f"/v1/schedules/{schedule['id']}"
    # Ever cheaper, so whatever is in the battery is used at once.
    rows = [f"{this_hour() + timedelta(hours=n):%d.%m.%Y %H:%M};{500 - 50 * n},00" for n in range(8)]
    file, query = "\n".join(["Zeit;Preis [EUR/MWh]", *rows]), {"timezone": "UTC", "scale": 0.001}

    with Receiver() as receiver:
        secret = listen(site, receiver)["secret"]
        make_due(service, schedule["id"])
        assert "'price'" in wait_until(lambda: client.get(path).json()["waiting_for"], "the run waits")
        assert client.put(f"{site.path}/series/price", content=file, params=query).json()["values"] == 8
        [(_, headers, body)] = receiver.called()
        event = Webhook(secret).verify(body, headers)
        assert (event["type"], event["data"]["schedule_id"]) == ("job.succeeded", schedule["id"])
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(body.replace(b"succeeded", b"failed"), headers)

        def first_setpoint(job):
            found = site.setpoints(site.result(job, "plans/chosen")["timestamps"][0])
            return found["job_id"], found["assets"]["battery"]["power"]

        assert first_setpoint(event["data"]) == (event["data"]["id"], 5)
        site.measure(0.2)
        again = client.post(f"{path}/run").json()
        receiver.called(2)
        hours = site.result(again, "plans/chosen")["durations"][0] / 60
        assert first_setpoint(again) == (again["id"], pytest.approx(min(2 / hours, 5)))


def test_a_delivery_is_retried_and_logged_and_no_redirect_is_followed(service, site):
    with Receiver(307) as receiver:
        hook = listen(site, receiver)
        job = site.run()
        first, second = receiver.called(2)
    assert (first[0], first[1]["webhook-id"]) == (second[0], second[1]["webhook-id"])

    def delivered():
        [delivery] = service.client.get(f"/v1/webhooks/{hook['id']}/deliveries").json()["items"]
        return delivery["status"] == "delivered" and delivery

    delivery = wait_until(delivered, "the delivery is on record")
    assert (delivery["job_id"], [each["status_code"] for each in delivery["attempts"]]) == (
        job["id"],
        [307, 204],
    )
    shown = service.client.get("/v1/webhooks").text + service.log.read_text()
    assert (hook["id"] in shown, hook["secret"] in shown, "hush" in shown) == (True, False, False)


def test_a_private_target_is_refused_unless_it_is_allowed(embedded):
    with Receiver() as receiver:
        answer = embedded.client.post("/v1/webhooks", json={"url": receiver.url})
    assert (answer.status_code, answer.json()["errors"][0]["pointer"]) == (422, "/url")


def test_setpoints_are_retained_for_each_asset_and_cleared_when_it_goes(service, broker):
    site = StoredSite(service, {"assets": [load(3), load(1, id="a/#+"), grid(0.1)]})

    def retained():
        return {
            topic.rpartition("/")[2]: each for topic, each in broker.retained().items() if site.id in topic
        }

    job = site.run(start=this_hour().isoformat())
    found = wait_until(lambda: len(now := retained()) == 3 and now, "the setpoints are published")
    assert {name: each["power"] for name, each in found.items()} == {"load": -3, "a%2F%23%2B": -1, "grid": 4}
    assert found["grid"]["job_id"] == job["id"]
    service.client.put(site.path, json={"assets": [load(2), grid(0.1)]})
    site.run(start=this_hour().isoformat())
    expected = {"load": -2, "grid": 2}
    wait_until(lambda: {name: each["power"] for name, each in retained().items()} == expected, "they change")


def test_the_guide_s_commands_run(service, tmp_path):
    program("curl", "curl"), program("jq", "jq")
    script = "".join(re.findall(r"^```sh\n(.*?)^```", GUIDE.read_text(), re.S | re.M))
    with Receiver() as receiver:
        names = environment() | {"API": service.url, "HOOK": receiver.url}
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            env=names,
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        receiver.called(2)
        for hook in service.client.get("/v1/webhooks").json()["items"]:
            service.client.delete(f"/v1/webhooks/{hook['id']}")
    assert done.stdout.split()[-1] == "0.9"
    assert '"until"' in done.stdout
