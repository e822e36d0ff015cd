"""The scheduler on both databases, with due times moved into the past instead of waited for."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import select, update

from gridfront_sites.limits import Limits
from gridfront_sites.scheduling import Scheduler
from gridfront_store import backlog, leases, microgrids, schedules, tables
from gridfront_store.schedules import SCHEDULES
from gridfront_store.turns import Worker
from tests.support.requests import grid, load

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)


def create(database, price, due, cron="0 12 * * *"):
    with database.writing() as connection:
        site = microgrids.create(connection, "t", None, json.dumps({"assets": [load(1), grid(price)]}))
        document = json.dumps({"microgrid_id": site["id"], "cron": cron, "timezone": "UTC"})
        fields = {"microgrid_id": site["id"], "document": document, "next_due_at": due, "look_at": due}
        return SCHEDULES.create(connection, "t", **fields)["id"]


def look(database, moment):
    with database.writing() as connection:
        row = schedules.claim_due(connection, moment, timedelta(seconds=30), [])
    return row and Scheduler(database, lambda _: None, Limits(), 4).fire(row, moment)


def standing(database, schedule_id):
    with database.reading() as connection:
        return SCHEDULES.get(connection, "t", schedule_id)


def test_each_due_time_fires_once_however_many_look(database):
    due, woken = datetime(2026, 1, 1, tzinfo=UTC), []
    made = [create(database, 0.1, due, cron="0 0 1 1 *") for _ in range(12)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: Scheduler(database, woken.append, Limits(), 4)(), range(8)))
    with database.reading() as connection:
        fired = connection.execute(select(tables.jobs.c.schedule_id)).scalars().all()
    assert (sorted(fired), len(woken)) == (sorted(made), 12)


def test_the_api_leaves_schedules_to_the_workers_while_one_shows_that_it_is_alive(database):
    def unattended(patience_minutes=1):
        with database.reading() as connection:
            return backlog.is_unattended(connection, timedelta(minutes=patience_minutes))

    assert not unattended()
    moment = datetime.now(UTC)
    for _ in range(2):
        create(database, 0.1, moment - timedelta(minutes=2), cron="* * * * *")
    assert (unattended(3), unattended(1)) == (False, True)
    look(database, moment)
    with database.writing() as connection:
        claim = leases.claim_next(connection, Worker("w", 1), 60)
    assert not unattended()
    with database.writing() as connection:
        leases.renew(connection, claim.lease, -1, 0)
    assert unattended()


def test_after_downtime_only_the_latest_missed_run_is_made_up(database):
    schedule_id, back = create(database, 0.1, NOON), NOON + timedelta(days=3, hours=2)
    job = look(database, back)
    assert (job["due_at"], job["horizon_start"]) == (NOON + timedelta(days=3), NOON + timedelta(days=3.5))
    assert look(database, back) is None
    assert standing(database, schedule_id)["next_due_at"] == NOON + timedelta(days=4)


@pytest.mark.parametrize(("cron", "deadline"), [("0 12 * * *", 30), ("*/15 * * * *", 15)])
def test_a_late_forecast_is_waited_for_and_then_named(database, cron, deadline):
    schedule_id = create(database, "spot", NOON, cron)
    for minutes in (0, deadline - 1):
        assert look(database, NOON + timedelta(minutes=minutes)) is None
        assert "'spot'" in standing(database, schedule_id)["waiting_for"]
    job = look(database, NOON + timedelta(minutes=deadline))
    assert (job["status"], job["due_at"], "'spot'" in job["error"]) == ("failed", NOON, True)
    assert standing(database, schedule_id)["waiting_for"] is None


def test_a_run_that_raises_fails_and_does_not_hold_up_the_others(database):
    broken, sound = create(database, 0.1, NOON), create(database, 0.1, NOON + timedelta(days=1))
    with database.writing() as connection:
        revisions = tables.microgrid_revisions
        site_id = SCHEDULES.get(connection, "t", broken)["microgrid_id"]
        connection.execute(update(revisions).where(revisions.c.microgrid_id == site_id).values(document="{"))
    fired = [look(database, NOON + timedelta(days=1)) for _ in range(2)]
    assert [(job["schedule_id"], job["status"]) for job in fired] == [(broken, "failed"), (sound, "queued")]
