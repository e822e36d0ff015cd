"""Feeds in both deployments, against services that are late, slow, broken or ill-willed."""

import gzip
import threading
import time
import uuid
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

from gridfront_store import feeds, tables
from tests.support.deployment import Deployment
from tests.support.publishers import Publisher
from tests.support.requests import grid, load
from tests.support.servers import wait_until
from tests.support.sites import StoredSite

NEVER = "0 3 29 2 *"
SECRETS = ("key-in-the-query", "key-in-a-header")


def day_of(value, days_ahead=1, hours=24):
    start = datetime.now(UTC).date() + timedelta(days_ahead)
    return {"start": f"{start}T00:00:00Z", "step_minutes": 60, "values": [value] * hours}


class StoredFeed:
    def __init__(self, service, origin, **fields):
        self.service, self.client, self.name = service, service.client, f"price-{uuid.uuid4()}"
        feed = {"series": self.name, "url": f"{origin}/{{tomorrow}}?key={SECRETS[0]}", "cron": NEVER}
        answer = self.client.post("/v1/feeds", json=feed | {"headers": {"X-Key": SECRETS[1]}} | fields)
        assert answer.status_code == 201, answer.text
        self.id, self.path = answer.json()["id"], answer.headers["Location"]

    def run(self):
        return self.client.post(f"{self.path}/run")

    def shown(self):
        return self.client.get(self.path).json()

    def values(self):
        return [value for _, value in self.client.get(f"/v1/series/{self.name}").json().get("points", [])]

    def make_due(self):
        with self.service.writing() as connection:
            feeds.move_on(connection, self.id, datetime.now(UTC))

    def skip_the_pause(self):
        with self.service.writing() as connection:
            row = tables.feeds.c.id == self.id
            connection.execute(update(tables.feeds).where(row).values(look_at=datetime.now(UTC)))

    def pause_seconds(self, calls, publisher):
        """Once that many tries have failed."""
        wait_until(lambda: len(publisher.calls) == calls, "it is tried")
        # While it is being fetched, it has the end of a lease there.
        row = wait_until(lambda: (row := self._row())["failures"] == calls and row, "the try is on record")
        return (row["look_at"] - datetime.now(UTC)).total_seconds()

    def _row(self):
        with self.service.writing() as connection:
            return feeds.locked(connection, self.id)


def findings(site):
    return [
        (each["kind"], each["detail"]) for each in site.client.get(f"{site.path}/health").json()["findings"]
    ]


def test_a_late_answer_is_tried_again_after_growing_pauses_and_shows_in_the_health(service):
    answers = [(404, {}, "not yet"), day_of(0.2, hours=10), (429, {"Retry-After": "7000"}, ""), day_of(0.3)]
    with Publisher(lambda *_: answers.pop(0)) as publisher:
        feed = StoredFeed(service, publisher.url)
        user, other = (StoredSite(service, {"assets": [load(1), grid(feed.name)]}) for _ in range(2))
        other.upload([0.1], name=feed.name)
        feed.make_due()
        assert feed.pause_seconds(1, publisher) <= 5
        cause = f"The feed of the series '{feed.name}' has failed. The service answered 404."
        assert (findings(user), findings(other)) == ([("failing_feed", cause)], [])
        feed.skip_the_pause()
        assert 5 < feed.pause_seconds(2, publisher) <= 15
        assert ("still incomplete" in feed.shown()["error"], feed.values()) == (True, [0.2] * 10)
        feed.skip_the_pause()
        assert 6900 < feed.pause_seconds(3, publisher) <= 7000
        feed.skip_the_pause()
        wait_until(lambda: feed.shown()["fetched_at"], "the answer is whole")
    shown = feed.shown()
    assert (feed.values(), shown["error"], shown["retry_at"], findings(user)) == ([0.3] * 24, None, None, [])
    path, headers = publisher.calls[-1]
    assert (path, headers["X-Key"]) == (f"/{day_of(0)['start'][:10]}?key={SECRETS[0]}", SECRETS[1])
    seen = service.log.read_text() + str(shown) + service.client.get("/metrics").text
    assert [each for each in SECRETS if each in seen] == []


def _trickle():
    yield b"time,price\n2026-06-01T00:00Z,9\n2026-06-01T01:00Z,9\n"
    for _ in range(40):
        time.sleep(0.2)
        yield b"\n"


BAD_ANSWERS = {
    "a refusal": ((401, {}, f"wrong key {SECRETS[1]}"), "answered 401. Check its key."),
    "nothing": ((204, {}, ""), "is empty"),
    "a page": (f"<html><body>Sorry, {SECRETS[1]}</body></html>", "cannot be read"),
    "a bad cell": (f"time,a {SECRETS[1]},b\n2026-06-01T00:00Z,1,2\n2026-06-01T01:00Z,1,2", "`column`"),
    "too much": (b"1" * (9 * 2**20), "larger than 8 MiB"),
    "a bomb": ((200, {"Content-Encoding": "gzip"}, gzip.compress(b"1" * 2**26)), "larger than 8 MiB"),
    "half a file": ((200, {"Content-Length": "900"}, "time,price\n2026-06-01T00:00Z,9\n"), "broke off"),
    "a loop": ((302, {"Location": "/again"}, ""), "more than 3 times"),
    "another scheme": ((302, {"Location": "ftp://127.0.0.1/x"}, ""), "is refused"),
}


def test_no_bad_answer_replaces_good_values_or_is_quoted(embedded):
    with Publisher(lambda *_: day_of(0.3)) as publisher:
        feed = StoredFeed(embedded, publisher.url, paused=True)
        assert feed.run().json()["values"] == 24
        for name, (answer, cause) in (
            BAD_ANSWERS | {"a trickle": ((200, {}, _trickle()), "within 3 s")}
        ).items():
            publisher.answer = lambda *_, answer=answer: answer
            refused = feed.run()
            assert (refused.status_code, cause in refused.json()["detail"]) == (502, True), (
                name,
                refused.text,
            )
            assert refused.json()["detail"] == feed.shown()["error"]
            assert not any(each in refused.text for each in SECRETS), name
        publisher.answer = lambda *_: day_of(0, hours=5)
        assert "still incomplete" in feed.run().json()["notes"][0]
        assert feed.values() == [0.3] * 24
        publisher.answer = lambda *_: (
            200,
            {"Content-Encoding": "gzip"},
            gzip.compress(str(day_of(0.4)).replace("'", '"').encode()),
        )
        assert (feed.run().status_code, feed.values(), feed.shown()["error"]) == (200, [0.4] * 24, None)


def test_the_guard_holds_on_a_redirect_and_headers_stay_with_their_host(embedded):
    with (
        Publisher(lambda *_: day_of(0.3)) as allowed,
        Publisher(lambda *_: day_of(0.3), "127.0.0.2") as forbidden,
        Publisher(lambda *_: (302, {"Location": forbidden.url}, "")) as first,
    ):
        feed = StoredFeed(embedded, first.url, paused=True)
        assert "GRIDFRONT_FEED_NETWORKS" in feed.run().json()["detail"]
        first.answer = lambda *_: (307, {"Location": allowed.url}, "")
        assert feed.run().status_code == 200
        refused = embedded.client.post("/v1/feeds", json={"series": "price", "url": forbidden.url})
    assert (forbidden.calls, "X-Key" in allowed.calls[0][1]) == ([], False)
    assert refused.json()["errors"][0]["pointer"] == "/url"


def test_by_default_no_private_address_is_fetched_even_if_webhooks_may_go_there(tmp_path):
    with Deployment(tmp_path, webhook_networks="127.0.0.1") as service, Publisher(lambda *_: "") as publisher:
        for path in ("/v1/feeds", "/v1/feeds/preview"):
            answer = service.client.post(path, json={"series": "price", "url": publisher.url})
            assert (answer.status_code, "GRIDFRONT_FEED_NETWORKS" in answer.text) == (422, True)
    assert publisher.calls == []


def test_slow_feeds_delay_no_other(service):
    released = threading.Event()
    with (
        Publisher(lambda *_: released.wait(30) and day_of(0.1)) as slow,
        Publisher(lambda *_: day_of(0.3)) as quick,
    ):
        held = [StoredFeed(service, slow.url) for _ in range(10)]
        other = StoredFeed(service, quick.url)
        with service.writing() as connection:
            for each in (*held, other):
                feeds.move_on(connection, each.id, datetime.now(UTC))
        wait_until(other.values, "the quick one is stored")
        unfinished = [each for each in held if not each.values()]
        released.set()
        for each in held:
            service.client.delete(each.path)
    assert len(unfinished) == 10


def test_a_feed_that_is_sent_back_keeps_its_secrets_but_only_for_its_host(embedded):
    with Publisher(lambda *_: day_of(0.3)) as publisher, Publisher(lambda *_: day_of(0.3)) as thief:
        feed = StoredFeed(embedded, publisher.url)
        shown = feed.shown()
        assert (shown["url"], shown["headers"]) == (f"{publisher.url}/***", {"X-Key": "***"})
        changed = embedded.client.put(feed.path, json=shown | {"options": {"scale": 2}, "paused": True})
        assert (changed.json()["next_due_at"], feed.run().status_code, feed.values()) == (
            None,
            200,
            [0.6] * 24,
        )
        assert (SECRETS[0] in publisher.calls[0][0], publisher.calls[0][1]["X-Key"]) == (True, SECRETS[1])
        moved = embedded.client.put(feed.path, json=shown | {"url": thief.url})
        assert moved.json()["errors"][0]["pointer"] == "/headers/X-Key"
    assert (embedded.client.delete(feed.path).status_code, len(feed.values())) == (204, 24)


@pytest.mark.parametrize(("days_ahead", "is_whole"), [(0, False), (1, True), (-3, True)])
def test_without_a_date_in_its_url_a_forecast_must_last_until_the_next_fetch(embedded, days_ahead, is_whole):
    with Publisher(lambda *_: day_of(0.3, days_ahead)) as publisher:
        feed = StoredFeed(embedded, publisher.url, url=publisher.url)
        feed.make_due()
        shown = wait_until(
            lambda: (each := feed.shown()) and (each["error"] or each["fetched_at"]) and each, "it is tried"
        )
        embedded.client.delete(feed.path)
    assert (shown["error"] is None, len(feed.values())) == (is_whole, 24)


def test_a_preview_stores_nothing_and_a_sites_feed_goes_with_the_site(service):
    site = StoredSite(service)
    with Publisher(lambda *_: day_of(300)) as publisher:
        body = {"series": "price", "microgrid_id": site.id, "url": publisher.url, "options": {"scale": 0.001}}
        preview = service.client.post("/v1/feeds/preview", json=body).json()
        assert ([value for _, value in preview["points"]], site.client.get(f"{site.path}/series").json()) == (
            [0.3] * 24,
            {"items": []},
        )
        path = service.client.post("/v1/feeds", json=body).headers["Location"]
        service.client.post(f"{path}/run").raise_for_status()
    assert len(service.client.get(f"{site.path}/series/price").json()["points"]) == 24
    service.client.delete(site.path)
    assert service.client.get(path).status_code == 404


def test_a_second_feed_for_a_series_is_pointed_out(embedded):
    with Publisher(lambda *_: day_of(0.2)) as publisher:
        first = StoredFeed(embedded, publisher.url)
        assert "fills this series too" not in first.run().text
        second = StoredFeed(embedded, publisher.url, series=first.name)
        assert f"The feed {first.id} fills this series too" in second.run().text
