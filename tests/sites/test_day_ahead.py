"""Runs for tomorrow whose prices come late, for one site and for two hundred."""

import signal
from collections import Counter
from datetime import UTC, datetime, time, timedelta

import pytest
from sqlalchemy import select, update

from gridfront_store import feeds, schedules, tables
from tests.support.deployment import Deployment, signal_tree
from tests.support.publishers import Publisher
from tests.support.requests import battery, grid, load
from tests.support.servers import Redis, wait_until
from tests.support.sites import StoredSite

HOUSE = {"assets": [load("demand"), grid("price"), battery()]}
AWAITING_PRICES = {"objectives": ["cost"], "on_missing": {"price": "refuse", "*": "forecast"}}
PRICES = [0.4] * 12 + [0.1] * 2 + [0.4] * 10
# In this zone it is about noon, so no test runs over its midnight.
_OFFSET = 12 - datetime.now(UTC).hour
ZONE = f"Etc/GMT{-_OFFSET:+d}"


def midnight(days=0):
    local = datetime.now(UTC) + timedelta(hours=_OFFSET)
    return datetime.combine(local.date() + timedelta(days), time(), UTC) - timedelta(hours=_OFFSET)


def house(service, **schedule):
    site = StoredSite(service, HOUSE)
    site.upload([1] * 72, midnight(-3).isoformat(), "demand").upload([0.2] * 96, midnight(-3).isoformat())
    body = {"microgrid_id": site.id, "cron": "0 3 29 2 *", "timezone": ZONE, "job": AWAITING_PRICES}
    site.schedule = service.client.post("/v1/schedules", json=body | schedule).raise_for_status().json()["id"]
    return site


def runs(site, count):
    """Oldest first, once that many have ended."""

    def ended():
        items = site.client.get(f"/v1/schedules/{site.schedule}/runs").json()["items"]
        return len(items) >= count and all(each["finished_at"] for each in items) and items[::-1]

    return wait_until(ended, f"{count} runs have ended")


def let_the_least_pause_pass(site):
    with site.service.writing() as connection:
        own = tables.jobs.c.microgrid_id == site.id
        for job, made in connection.execute(
            select(tables.jobs.c.id, tables.jobs.c.created_at).where(own)
        ).all():
            earlier = update(tables.jobs).where(tables.jobs.c.id == job)
            connection.execute(earlier.values(created_at=made - timedelta(minutes=5)))
        connection.execute(
            update(tables.schedules).where(tables.schedules.c.id == site.schedule).values(replan_at=None)
        )


def test_a_run_waits_for_the_price_and_forecasts_the_load(service):
    site = house(service)
    service.make_due(site.schedule)
    path = f"/v1/schedules/{site.schedule}"
    awaited = wait_until(lambda: site.client.get(path).json()["waiting_for"], "it waits")
    assert ("'price'" in awaited, "demand" in awaited) == (True, False)
    site.upload(PRICES, midnight(1).isoformat())
    [run] = runs(site, 1)
    assert site.result(run, "request")["series"]["price"]["values"] == PRICES


@pytest.mark.parametrize("start", ["next_day", "today", "now"])
def test_a_run_that_failed_for_want_of_a_series_is_made_again_once_when_it_has_all_come(service, start):
    days = 1 if start == "next_day" else 2
    site = house(service, wait_minutes=0, horizon={"start": start, "days": days})
    service.make_due(site.schedule)
    assert [each["status"] for each in runs(site, 1)] == ["failed"]
    site.upload(PRICES[:6], midnight(1).isoformat())
    service.wait_for_replans(site.id)
    assert len(runs(site, 1)) == 1
    site.upload(2 * PRICES, midnight(1).isoformat())
    again = runs(site, 2)[1]
    site.upload([0.3] * 48, midnight(1).isoformat())
    service.wait_for_replans(site.id)
    assert [each["status"] for each in runs(site, 2)] == ["failed", "succeeded"]
    plan = site.result(again, "plans/chosen")
    begins = datetime.fromisoformat(plan["timestamps"][0])
    assert (
        begins == midnight(1)
        if start == "next_day"
        else abs(begins - datetime.now(UTC)) < timedelta(minutes=3)
    )
    assert start == "now" or begins + timedelta(minutes=sum(plan["durations"])) == midnight(2)
    assert site.client.get(f"{site.path}/health").json()["status"] != "failing"


def test_real_prices_take_the_place_of_guessed_ones_even_if_they_hardly_differ(service):
    site = house(service, job={"objectives": ["cost"], "on_missing": "forecast"}, replan={})
    service.make_due(site.schedule)
    runs(site, 1)
    let_the_least_pause_pass(site)
    site.upload([0.21] * 24, midnight(1).isoformat())
    again = runs(site, 2)[1]
    assert "have taken the place of forecast ones" in str(site.result(again, "front")["assumptions"])
    assert site.result(again, "request")["series"]["price"]["values"] == [0.21] * 24


def test_a_measurement_has_the_rest_of_today_planned_again_and_then_tomorrow(service):
    site = house(service, replan={"min_minutes": 1}, horizon={"start": "today"})
    site.upload([0.2] * 24 + PRICES, midnight().isoformat())
    site.client.put(
        site.path,
        json={"assets": [*HOUSE["assets"][:2], battery(initial_soc=0, max_charge=0.01, max_discharge=0.01)]},
    )
    service.make_due(site.schedule)
    runs(site, 1)
    path = f"/v1/schedules/{site.schedule}"
    site.client.put(path, json=site.client.get(path).json() | {"horizon": {"start": "next_day"}})
    service.make_due(site.schedule)
    runs(site, 2)
    let_the_least_pause_pass(site)
    site.measure(0.9)
    today = site.result(runs(site, 3)[2], "plans/chosen")
    begins = datetime.fromisoformat(today["timestamps"][0])
    assert begins + timedelta(minutes=sum(today["durations"])) == midnight(1)
    assert abs(begins - datetime.now(UTC)) < timedelta(minutes=3)
    let_the_least_pause_pass(site)
    site.measure(0.9)
    tomorrow = site.result(runs(site, 4)[3], "plans/chosen")
    assert datetime.fromisoformat(tomorrow["timestamps"][0]) == midnight(1)
    assert tomorrow["start_soc"]["battery"][0][1] == pytest.approx(0.9, abs=0.02)


def test_prices_can_be_named_together_and_an_unknown_name_draws_a_warning(embedded):
    site = house(embedded)
    job = site.request(midnight(1).isoformat(), 24)
    refused = site.client.post("/v1/jobs", json=job | {"on_missing": {"*prices": "refuse", "*": "forecast"}})
    assert [each["pointer"] for each in refused.json()["errors"]] == ["/series/price"]
    guessed = embedded.run(job | {"on_missing": {"prise": "refuse", "*": "forecast"}})
    assert "Did you mean 'price'?" in site.result(guessed, "front")["warnings"][0]
    site.upload(PRICES[:5], midnight(1).isoformat())
    shortened = embedded.run(job | {"on_missing": {"price": "shorten", "demand": "forecast"}})
    assert len(site.result(shortened, "plans/chosen")["timestamps"]) == 5


@pytest.mark.long
def test_two_hundred_sites_share_a_late_feed_and_each_gets_one_plan_though_a_worker_is_killed(
    tmp_path, postgres
):
    answers = [(503, {}, ""), {"start": midnight(1).isoformat(), "step_minutes": 60, "values": PRICES}]
    settings = {"sweep_seconds": 0.3, "lease_seconds": 2, "feed_networks": "127.0.0.1", "concurrency": 1}
    with (
        Redis() as redis,
        Publisher(lambda *_: answers.pop(0)) as publisher,
        Deployment(
            tmp_path, 2, database_url=postgres.new_database(), broker_url=redis.url, **settings
        ) as service,
    ):
        client = service.client
        for name, values in (("price", [0.2] * 96), ("demand", [1] * 72)):
            past = {"start": midnight(-3).isoformat(), "step_minutes": 60, "values": values}
            client.put(f"/v1/series/{name}", json=past).raise_for_status()
        feed = {
            "series": "price",
            "url": f"{publisher.url}/{{tomorrow}}",
            "cron": "0 3 29 2 *",
            "timezone": ZONE,
        }
        feed_id = client.post("/v1/feeds", json=feed).json()["id"]
        made = []
        for number in range(200):
            body = {"microgrid_id": StoredSite(service, HOUSE).id, "cron": feed["cron"], "timezone": ZONE}
            # Half have given up by the time that the prices come, and half are still waiting.
            body |= {"job": AWAITING_PRICES, "wait_minutes": 30 * (number % 2)}
            made.append(client.post("/v1/schedules", json=body).raise_for_status().json()["id"])

        def ends():
            with service.writing() as connection:
                return Counter(connection.execute(select(tables.jobs.c.status)).scalars())

        with service.writing() as connection:
            for each in made:
                schedules.move_on(connection, each, datetime.now(UTC))
        wait_until(lambda: ends()["failed"] == 100, "half have failed")
        with service.writing() as connection:
            feeds.move_on(connection, feed_id, datetime.now(UTC))
        wait_until(lambda: ends()["succeeded"] >= 20, "the first plans are made")
        signal_tree(service.workers[0], signal.SIGKILL)
        assert ends()["succeeded"] < 200
        wait_until(lambda: ends()["succeeded"] >= 200, "all are planned", 180)
        wait_until(lambda: not _pending(service), "no schedule has more to do", 120)
        with service.writing() as connection:
            planned = select(tables.jobs.c.schedule_id, tables.requests.c.document).join(tables.requests)
            rows = connection.execute(planned.where(tables.jobs.c.status != "failed")).all()
        times = {"from": midnight(1).isoformat(), "to": midnight(2).isoformat()}
        total = client.get("/v1/portfolio", params=times).json()
    assert sorted(schedule for schedule, _ in rows) == sorted(made)
    assert all(str(PRICES).replace(" ", "") in document for _, document in rows)
    assert len(publisher.calls) == 2  # once too early, and once for all
    assert (total["unplanned"], total["grid_power"][12:14]) == ([], [1200, 1200])


def _pending(service):
    with service.writing() as connection:
        columns = tables.schedules.c
        busy = columns.replan_at.is_not(None) | columns.waiting_since.is_not(None)
        return connection.execute(select(columns.id).where(busy)).first()


def test_awaited_prices_may_end_before_the_day_of_a_site_to_the_west(embedded):
    site = house(embedded, job={"objectives": ["cost"], "on_missing": {"*prices": "await", "*": "forecast"}})
    site.upload(PRICES[:21], midnight(1).isoformat())
    embedded.make_due(site.schedule)
    path = f"/v1/schedules/{site.schedule}"
    awaited = wait_until(lambda: site.client.get(path).json()["waiting_for"], "it waits")
    assert ("not be published yet" in awaited, "on_missing" in awaited) == (True, False)
    site.upload(PRICES[:23], midnight(1).isoformat())
    [run] = runs(site, 1)
    prices = site.result(run, "request")["series"]["price"]["values"]
    assert (prices[:23], len(prices)) == (PRICES[:23], 24)
    assert "'price'" in str(site.result(run, "front")["assumptions"])
