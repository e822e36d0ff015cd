"""MQTT and webhooks when the other end misbehaves."""

import ssl
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest
from pydantic import ValidationError
from sqlalchemy import select, update

from gridfront_store import tables, webhooks
from gridfront_store.database import now
from gridfront_store.ending import mark_setpoints_changed
from gridfront_worker.notifying.broker import Broker
from gridfront_worker.notifying.delivering import Deliverer
from gridfront_worker.settings import Settings
from tests.support.deployment import Deployment
from tests.support.receivers import Mosquitto, Receiver
from tests.support.relay import Relay
from tests.support.requests import battery, grid, load, pv
from tests.support.servers import Redis, program, wait_until
from tests.support.sites import StoredSite

PROCESSES = 3  # that publish and deliver: the API, and the worker's two slots


@pytest.fixture(scope="module")
def broker():
    with Mosquitto("allow_anonymous true\nmax_packet_size 2000") as server:
        yield server


@pytest.fixture(scope="module")
def relay(broker):
    with Relay(broker.port) as network:
        yield network


def certificate(folder):
    """A self-signed one for loopback: its file, and a server's context."""
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key -out pem"
    names = ["-subj", f"/CN={folder.name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [program("openssl", "OpenSSL"), *options.split(), *names]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(folder / "pem", folder / "key")
    return folder / "pem", context


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return certificate(tmp_path_factory.mktemp("authority"))


@pytest.fixture(scope="module")
def service(tmp_path_factory, postgres, relay, authority):
    with Redis() as redis:
        settings = {
            "database_url": postgres.new_database(),
            "broker_url": redis.url,
            "mqtt_url": f"mqtt://127.0.0.1:{relay.port}",
            "webhook_networks": "127.0.0.1",
            "webhook_ca_file": authority[0],
            "webhook_timeout_seconds": 120,
        }
        folder = tmp_path_factory.mktemp("notifying")
        with Deployment(folder, sweep_seconds=0.2, concurrency=1, **settings) as up:
            wait_until(
                lambda: len(up.logged(message="The MQTT broker is connected")) >= PROCESSES, "all publish"
            )
            yield up


def plan(site):
    """No step ends while a test runs, so nothing is published merely because time has passed."""
    start = (datetime.now(UTC) - timedelta(minutes=5)).replace(second=0, microsecond=0)
    job = site.run(start=start.isoformat(), steps=2)
    assert job["status"] == "succeeded", job
    return job


def retained(broker, site):
    return {topic.rpartition("/")[2]: each for topic, each in broker.retained().items() if site.id in topic}


def published(service, broker, *assets):
    plan(site := StoredSite(service, {"assets": list(assets)}))
    wait_until(lambda: len(retained(broker, site)) == len(assets), "the site is published")
    return site


@pytest.mark.parametrize("lose", [False, True], ids=["arrives late", "connection breaks"])
def test_a_delayed_setpoint_never_follows_a_newer_one(service, broker, relay, lose):
    site = StoredSite(service, {"assets": [load(3), grid(0.1)]})
    with broker.listening(f"+/+/{site.id}/load") as seen:
        relay.hold(f"{site.id}/load")
        plan(site)
        assert relay.holding.wait(30)
        service.client.put(site.path, json={"assets": [load(2), grid(0.1)]})
        plan(site)
        wait_until(lambda: seen and seen[-1]["power"] == -2, "the newer setpoint is out")
        relay.release(lose)
        time.sleep(1.5 if lose else 0.3)  # paho reconnects after a second
        powers = [each["power"] for each in seen]
    assert set(powers[powers.index(-2) :]) == {-2}
    assert retained(broker, site)["load"]["power"] == -2


def test_a_restarted_broker_is_filled_again_and_a_deleted_site_is_cleared(service, broker):
    kept, deleted = (published(service, broker, load(power), grid(0.1)) for power in (3, 4))
    before = retained(broker, kept)
    broker.stop()
    broker.start()
    wait_until(lambda: retained(broker, kept) == before and retained(broker, deleted), "it is filled again")
    assert service.logged(message="The MQTT broker has closed the connection")

    def forgotten():
        with service.writing() as connection:
            return not connection.execute(select(tables.deleted_microgrids)).first()

    assert service.client.delete(deleted.path).status_code == 204
    wait_until(forgotten, "the deletion is dealt with")
    assert (retained(broker, deleted), retained(broker, kept)) == ({}, before)


def test_a_site_that_is_deleted_during_its_first_publication_leaves_nothing(service, broker, relay):
    site = StoredSite(service, {"assets": [load(3), grid(0.1)]})
    with broker.listening(f"+/+/{site.id}/load") as seen:
        relay.hold(f"{site.id}/load")
        plan(site)
        assert relay.holding.wait(30)
        service.client.delete(site.path)
        wait_until(lambda: None in seen, "the topic is cleared")
        relay.release()
        time.sleep(0.3)
    assert retained(broker, site) == {}


def test_sites_that_cannot_be_published_hold_up_no_other(service, broker):
    unreadable, too_large, sound = (published(service, broker, load(1), grid(0.1)) for _ in range(3))
    with broker.listening(f"+/+/{sound.id}/load") as seen:
        wait_until(lambda: seen, "the retained one comes")
        count = len(seen)
        with service.writing() as connection:
            for site, assets in ((unreadable, "not JSON"), (too_large, f'["{"x" * 3000}"]')):
                row = update(tables.microgrids).where(tables.microgrids.c.id == site.id)
                connection.execute(row.values(published=assets, publish_at=now(connection)))
            mark_setpoints_changed(connection, sound.id)
        wait_until(lambda: len(seen) > count, "the sound site is published", seconds=15)  # within the lease
    wait_until(lambda: service.logged(message="The publisher raised"), "the one is logged")
    wait_until(lambda: f"{too_large.id} are not published" in service.log.read_text(), "the other is logged")


def test_the_rules_between_plans_arrive_and_a_disabled_battery_gets_0(service, broker):
    others = [load(3), pv(20), grid(0.1, max_export=0)]
    store = battery(initial_soc=0.2, min_soc=0.1, final_soc=1)
    site = published(service, broker, store, *others)
    found, answer = retained(broker, site), service.client.get(f"{site.path}/setpoints").json()["assets"]
    assert {name: {field: found[name][field] for field in each} for name, each in answer.items()} == answer
    assert None not in [found["battery"][field] for field in ("grid_min", "grid_max", "min_soc", "mode")]
    assert found["battery"]["power"] < 0
    assert found["pv"]["limit"] == pytest.approx(3 - found["battery"]["power"])
    service.client.put(site.path, json={"assets": [store | {"enabled": False}, *others]})
    stopped = wait_until(
        lambda: (each := retained(broker, site)["battery"])["power"] == 0 and each, "it stops"
    )
    assert (stopped["mode"], stopped["grid_min"], stopped["grid_max"]) == ("hold", None, None)


def test_a_refused_login_is_logged_without_the_password(caplog):
    with Mosquitto("allow_anonymous false") as strict:
        refused = Broker(f"mqtt://plant:hush@127.0.0.1:{strict.port}")
        wait_until(lambda: "refuses the login: Not authorized" in caplog.text, "the refusal is logged")
        assert (refused.is_up(), "hush" in caplog.text) == (False, False)
        refused.close()


def announce(service, tenant, *urls, events=1, secret="whsec_" + "A" * 32):
    with service.writing() as connection:
        for url in urls:
            webhooks.WEBHOOKS.create(connection, tenant, url=url, secret=secret, microgrid_id=None)
        for _ in range(events):
            webhooks.announce(connection, tenant, "a-job", None, "{}")


def attempts(service, tenant):
    with service.writing() as connection:
        query = select(tables.deliveries.c.attempts).where(tables.deliveries.c.tenant == tenant)
        return "".join(each for each in connection.execute(query).scalars() if each != "[]")


def test_hanging_receivers_hold_up_no_other_webhook_or_tenant(service):
    with Receiver() as hanging, Receiver() as sound:
        hanging.answering.clear()
        announce(service, "one-hangs", hanging.url, events=70)
        hanging.called(PROCESSES * 8)
        announce(service, "all-hang", *[hanging.url] * 10, events=20)
        hanging.called(PROCESSES * (8 + 32))
        announce(service, "one-hangs", sound.url)
        announce(service, "other", sound.url)
        sound.called(2)
        assert (len(hanging.calls), attempts(service, "all-hang")) == (PROCESSES * (8 + 32), "")
        with service.writing() as connection:
            connection.execute(tables.webhooks.delete())


def test_only_the_named_private_authority_is_trusted(service, authority, tmp_path):
    with Receiver(tls=authority[1]) as known, Receiver(tls=certificate(tmp_path)[1]) as unknown:
        announce(service, "known", known.url)
        announce(service, "unknown", unknown.url)
        assert '"status_code": 204' in wait_until(lambda: attempts(service, "known"), "it is delivered")
        assert "WEBHOOK_CA_FILE" in wait_until(lambda: attempts(service, "unknown"), "it is refused")
        assert unknown.calls == []
    with pytest.raises(ValidationError, match="PEM certificates"):
        Settings(webhook_ca_file=tmp_path / "key")


@pytest.mark.parametrize("empty_url", ["sqlite"], indirect=True)
def test_a_receiver_has_the_whole_timeout_and_no_more(database):
    networks = Settings(webhook_networks="127.0.0.1").webhook_networks
    with Receiver() as slow, Receiver() as hanging:
        for tenant, receiver in (("slow", slow), ("hanging", hanging)):
            receiver.answering.clear()
            announce(database, tenant, receiver.url)
        announce(database, "broken", slow.url, secret="whsec_A")
        Deliverer(database, networks, 2, None)()
        slow.called()
        time.sleep(1.1)
        slow.answering.set()
        assert '"status_code": 204' in wait_until(lambda: attempts(database, "slow"), "it is delivered")
        assert "cannot be reached" in wait_until(lambda: attempts(database, "hanging"), "it is cut off")
        assert "could not be sent" in attempts(database, "broken")
