from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update
from sqlalchemy.exc import IntegrityError

from gridfront_store import jobs, leases, results
from gridfront_store.errors import ConflictError
from gridfront_store.outcome import Outcome, Status
from gridfront_store.tables import jobs as job_table
from gridfront_store.turns import Worker, owes_its_slot

EXPIRED = -1
WORKER = Worker("w", long_slots=1)


def do(database, operation, *arguments):
    with database.writing() as connection:
        return operation(connection, *arguments)


def submit(database, tenant="a"):
    return do(database, jobs.create, tenant, jobs.NewJob("{}", None, "auto", 60))["id"]


def claim(database, seconds=60):
    return do(database, leases.claim_next, WORKER, seconds)


def success(text):
    return Outcome(Status.SUCCEEDED, front=text, plans=[text])


def test_each_job_is_claimed_once_however_many_try(database):
    submitted = [submit(database) for _ in range(20)]
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda _: claim(database), range(40)))
    assert sorted(each.lease.job_id for each in claims if each) == sorted(submitted)


def test_a_worker_that_lost_its_lease_cannot_store_a_result(database):
    job_id = submit(database)
    frozen = claim(database, EXPIRED).lease
    assert do(database, leases.recover_expired) == [job_id]
    successor = claim(database).lease
    assert not do(database, leases.renew, frozen, 60, 0.5)
    assert not do(database, leases.finish, frozen, success("stale"))
    assert do(database, leases.finish, successor, success("fresh"))
    assert not do(database, leases.finish, successor, success("again"))
    assert do(database, results.front, "a", job_id) == "fresh"


def test_a_renewed_lease_is_not_recovered(database):
    submit(database)
    assert do(database, leases.renew, claim(database, EXPIRED).lease, 60, 0.5)
    assert do(database, leases.recover_expired) == []


def test_a_job_fails_after_three_attempts_but_a_shutdown_is_none(database):
    job_id = submit(database)
    do(database, leases.hand_back, claim(database).lease)
    for status in ("queued", "queued", "failed"):
        claim(database, EXPIRED)
        do(database, leases.recover_expired)
        assert do(database, jobs.get, "a", job_id)["status"] == status


def test_a_cancelled_job_stays_cancelled(database):
    job_id = submit(database)
    lease = claim(database).lease
    do(database, jobs.cancel, "a", job_id)
    assert not do(database, leases.finish, lease, success("late"))
    with pytest.raises(ConflictError, match="cancelled"):
        do(database, results.front, "a", job_id)


def test_the_tenant_with_the_fewest_running_jobs_goes_first(database):
    small, large = ([submit(database, name) for _ in range(count)] for name, count in (("s", 3), ("l", 9)))
    assert [claim(database).lease.job_id for _ in range(4)] == [small[0], large[0], small[1], large[1]]


def test_deep_queues_do_not_hold_up_a_tenant_with_one_job(database):
    for tenant in "aaabbbccc":
        submit(database, tenant)
    single = submit(database, "d")
    assert claim(database).lease.job_id == single


def test_long_jobs_leave_a_slot_for_short_ones(database):
    long_jobs = [submit(database), submit(database)]
    first, second = claim(database).lease, claim(database).lease
    assert [do(database, leases.go_long, each, WORKER) for each in (first, second)] == [True, False]
    assert do(database, leases.renew, second, 60, 0)  # nobody waits, so it may go on
    short = submit(database)
    do(database, leases.go_long, second, WORKER)
    assert (claim(database).lease.job_id, claim(database)) == (short, None)
    do(database, leases.finish, first, success("done"))
    assert claim(database).lease.job_id == long_jobs[1]


def test_only_the_newest_long_job_of_a_tenant_with_two_slots_more_owes_its_slot(database):
    worker = Worker("w", long_slots=2)
    held = [submit(database, "busy") for _ in range(2)]
    for _ in held:
        do(database, leases.go_long, claim(database).lease, worker)
    submit(database, "other")
    theirs = claim(database).lease
    assert [do(database, owes_its_slot, each) for each in held] == [False, False]
    submit(database, "busy")
    do(database, leases.go_long, theirs, worker)
    assert [do(database, owes_its_slot, each) for each in held] == [False, True]
    do(database, jobs.cancel, "busy", held[0])
    assert not do(database, owes_its_slot, held[1])


def test_the_database_refuses_a_running_job_without_a_lease(database):
    submit(database)
    with pytest.raises(IntegrityError), database.writing() as connection:
        connection.execute(update(job_table).values(status="running"))
