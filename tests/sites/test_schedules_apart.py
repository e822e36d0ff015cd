"""Nothing that befalls one schedule holds up another, and a late one shows."""

import json
import threading
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import insert, select, text

from gridfront_sites import scheduling
from gridfront_sites.limits import Limits
from gridfront_sites.scheduling import Scheduler
from gridfront_store import backlog, microgrids, schedules, tables
from gridfront_store.backlog import Lateness
from gridfront_store.schedules import SCHEDULES
from tests.support.requests import grid, load
from tests.support.servers import wait_until

NEW_YEAR = datetime(datetime.now(UTC).year, 1, 1, tzinfo=UTC)
EARLIER = NEW_YEAR.replace(year=NEW_YEAR.year - 1)


def create(owner, tenant, due=NEW_YEAR, price=0.1, **fields):
    with owner.writing() as connection:
        site = microgrids.create(connection, tenant, None, json.dumps({"assets": [load(1), grid(price)]}))
        document = json.dumps({"microgrid_id": site["id"], "cron": "0 0 1 1 *", "timezone": "UTC"})
        usual = {"microgrid_id": site["id"], "document": document, "next_due_at": due, "look_at": due}
        return SCHEDULES.create(connection, tenant, **usual | fields)["id"]


def fired(database):
    with database.reading() as connection:
        return sorted(connection.execute(select(tables.jobs.c.schedule_id)).scalars())


def lateness(database, tenant=None):
    with database.reading() as connection:
        return backlog.lateness(connection, tenant)


@pytest.fixture
def scheduler(database):
    return Scheduler(database, lambda _: None, Limits(), 4)


def settle(scheduler):
    scheduler()
    for thread in scheduler._slow:
        thread.join()


@pytest.fixture
def release(monkeypatch):
    """Until this is set, checking a run of the tenant `slow` does not end."""
    released, prepare = threading.Event(), scheduling.prepare

    def slowly(connection, tenant, request):
        if tenant == "slow":
            released.wait(60)
        return prepare(connection, tenant, request)

    monkeypatch.setattr(scheduling, "prepare", slowly)
    monkeypatch.setattr(scheduling, "_PATIENCE_SECONDS", 0.02)
    yield released
    released.set()


def test_a_due_time_that_a_put_writes_back_fires_no_second_time(database, scheduler):
    changed = create(database, "a")
    settle(scheduler)
    with database.writing() as connection:
        schedules.move_on(connection, changed, NEW_YEAR)
    other = create(database, "b")
    settle(scheduler)
    assert (fired(database), lateness(database)) == (sorted([changed, other]), Lateness(0, 0))


def test_one_tenants_slow_checks_hold_no_transaction_and_no_other_tenant(database, scheduler, release):
    slow, other = [create(database, "slow", EARLIER) for _ in range(9)], create(database, "b")
    scheduler()
    assert wait_until(lambda: fired(database), "the other has fired", 10) == [other]
    if not database.is_sqlite:
        idling = text(
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'"
        )
        with database.reading() as connection:
            assert connection.execute(idling).all() == []
    assert lateness(database).schedules == len(slow)
    release.set()
    wait_until(lambda: settle(scheduler) or not lateness(database).schedules, "all have fired")
    assert fired(database) == sorted([*slow, other])


def test_a_schedule_that_is_paused_during_its_check_does_not_run(database, scheduler, release):
    schedule_id = create(database, "slow")
    scheduler()
    with database.writing() as connection:
        schedules.move_on(connection, schedule_id, None)
    release.set()
    settle(scheduler)
    assert fired(database) == []


def test_a_database_error_makes_only_its_own_schedule_late(database, scheduler, monkeypatch):
    broken, other, store = create(database, "a", EARLIER), create(database, "b"), scheduling.jobs.create

    def refused_for_a(connection, tenant, new):
        if tenant == "a":
            connection.execute(insert(tables.jobs).values(id=None))
        return store(connection, tenant, new)

    with monkeypatch.context() as patch:
        patch.setattr(scheduling.jobs, "create", refused_for_a)
        settle(scheduler)
    assert fired(database) == [other]
    assert [lateness(database, tenant).schedules for tenant in ("a", "b", None)] == [1, 0, 1]
    with database.writing() as connection:
        schedules.change(connection, broken, look_at=NEW_YEAR)  # its lease has ended
    settle(scheduler)
    assert (fired(database), lateness(database).schedules) == (sorted([broken, other]), 0)


def test_a_run_over_the_tenants_time_limit_fails_on_record(database):
    create(database, "a")
    settle(Scheduler(database, lambda _: None, Limits(max_time_limit_seconds=1), 4))
    with database.reading() as connection:
        job = connection.execute(select(tables.jobs)).one()
    assert (job.status, "tenant's limit" in job.error, lateness(database).schedules) == ("failed", True, 0)


@pytest.mark.parametrize("empty_url", ["postgres"], indirect=True)
def test_a_failing_run_does_not_deadlock_with_a_change_to_its_site(database):
    schedule_id = create(database, "a", replans=True)
    scheduler = Scheduler(database, lambda _: None, Limits(max_time_limit_seconds=1), 4)
    blocked = text("SELECT 1 FROM pg_locks WHERE NOT granted")
    with database.writing() as changing, database.reading() as watching:
        site_id = SCHEDULES.get(changing, "a", schedule_id)["microgrid_id"]
        microgrids.lock(changing, "a", site_id)
        scheduler()
        wait_until(lambda: watching.scalar(blocked), "the run waits for the site")
        schedules.mark_changed(changing, [site_id], NEW_YEAR + timedelta(days=400))
    settle(scheduler)
    assert fired(database) == [schedule_id]


def test_waiting_for_a_forecast_is_not_late_while_somebody_looks(database, scheduler):
    waiting = create(database, "a", EARLIER, price="spot")
    settle(scheduler)
    assert (fired(database), lateness(database).schedules) == ([], 0)
    with database.writing() as connection:
        schedules.change(connection, waiting, look_at=EARLIER)
    assert lateness(database).schedules == 1


def test_runs_that_wait_for_forecasts_leave_room_for_replanning(database, monkeypatch):
    waiting, order = create(database, "a", price="spot"), []
    create(database, "b", None, replan_at=NEW_YEAR)
    scheduler = Scheduler(database, lambda _: None, Limits(), recheck_seconds=0)
    fire = scheduler.fire

    def look(row, moment):
        order.append("look")
        fire(row, moment)
        if len(order) > 3:
            with database.writing() as connection:
                schedules.move_on(connection, waiting, None)

    monkeypatch.setattr(scheduling, "_PATIENCE_SECONDS", 60)
    monkeypatch.setattr(scheduler, "fire", look)
    monkeypatch.setattr(scheduler, "replan", lambda *_: order.append("replan"))
    settle(scheduler)
    assert order == ["look", "look", "replan", "look"]


def test_a_late_schedule_shows_in_readiness_and_metrics(service):
    late = create(service, "default", datetime.now(UTC) - timedelta(hours=1), document="{")
    try:
        ready, metrics = service.client.get("/readyz"), service.client.get("/metrics").text
    finally:
        service.client.delete(f"/v1/schedules/{late}").raise_for_status()
    figures = dict(line.rsplit(" ", 1) for line in metrics.splitlines())
    assert (ready.status_code, ready.json()["status"], ready.json()["late_schedules"]) == (200, "degraded", 1)
    assert float(figures["gridfront_schedules_late"]) == 1
    assert 3600 <= float(figures["gridfront_schedule_lateness_seconds"]) < 3700
    assert service.client.get("/readyz").json()["status"] == "ok"
