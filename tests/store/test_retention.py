from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

from sqlalchemy import func, select, update

from gridfront_store import in_force, jobs, leases, microgrids, retention, tables
from gridfront_store.outcome import Kind, Outcome, Status
from gridfront_store.turns import Worker
from gridfront_store.webhooks import WEBHOOKS
from gridfront_worker.housekeeping import start_housekeeping
from gridfront_worker.settings import Settings
from tests.support.servers import wait_until

NOW, DAY = datetime.now(UTC), timedelta(days=1)


def job(name, **fields):
    return jobs.NewJob("{}", name, "auto", 60, **fields)


def add_ended(connection, new, days_ago=40):
    row = jobs.create(connection, "a", new)
    while claim := leases.claim_next(connection, Worker("w", 1), 60):
        leases.finish(connection, claim.lease, Outcome(Status.SUCCEEDED, front="{}", plans=["{}"]))
    ours = (tables.jobs.c.id == row["id"]) | (tables.jobs.c.parent_id == row["id"])
    connection.execute(update(tables.jobs).where(ours).values(finished_at=NOW - days_ago * DAY))


def names(connection):
    return set(connection.execute(select(tables.jobs.c.name)).scalars())


def test_old_jobs_go_but_no_plan_that_is_or_will_be_in_force(database):
    with database.writing() as connection:
        site = microgrids.create(connection, "a", None, "{}")["id"]
        plans = {
            "past": (-9, -8, True),
            "now": (-1, 1, True),
            "next": (1, 2, True),
            "what-if": (-1, 1, False),
        }
        for name, (start, end, serves) in plans.items():
            span = {"horizon_start": NOW + start * DAY, "horizon_end": NOW + end * DAY}
            add_ended(connection, job(name, microgrid_id=site, in_force=serves, **span))
        add_ended(connection, job("recent"), days_ago=29)
        add_ended(connection, job("sweep", kind=Kind.SWEEP, runs=(job("run", sweep_value="1"),)))
        jobs.create(connection, "a", job("queued"))
        connection.execute(update(tables.jobs).values(created_at=NOW - 50 * DAY))
        retention.remove_old(connection, 30 * DAY)
        assert names(connection) == {"now", "next", "recent", "queued"}
        assert in_force.plan_at(connection, site, NOW)["name"] == "now"
        assert connection.execute(select(func.count()).select_from(tables.plans)).scalar() == 3


def test_old_deliveries_go_unless_they_are_pending(database):
    deliveries = tables.deliveries
    with database.writing() as connection:
        WEBHOOKS.create(connection, "a", url="http://127.0.0.1/", secret="s")
        add_ended(connection, job("first"))
        connection.execute(update(deliveries).values(status="delivered", next_attempt_at=None))
        add_ended(connection, job("second"))
        connection.execute(update(deliveries).values(created_at=NOW - 40 * DAY))
        retention.remove_old(connection, 30 * DAY)
        assert list(connection.execute(select(deliveries.c.status)).scalars()) == ["pending"]


def test_the_setting_turns_it_on(database):
    def remaining():
        with database.reading() as connection:
            return names(connection)

    with database.writing() as connection:
        add_ended(connection, job("old"))
        add_ended(connection, job("recent"), days_ago=1)
    chores = start_housekeeping(database, Mock(), Settings(retention_days=30))
    wait_until(lambda: "old" not in remaining(), "the old job has gone")
    for chore in chores:
        chore.stop()
    assert remaining() == {"recent"}
