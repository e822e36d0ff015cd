"""Each part of the deployment on Postgres and Celery is broken in turn, and each test leaves it whole."""

import signal

import pytest
import redis

from gridfront_worker.queues.broker import QUEUE, BrokerQueue
from gridfront_worker.settings import Settings
from tests.production.faults import (
    BRISK,
    QUICK,
    await_log,
    is_alive,
    solver_of,
    solvers_paused,
    succeeds_once,
)
from tests.support.deployment import Deployment, kill_tree, signal_tree
from tests.support.requests import slow_request
from tests.support.servers import Postgres, Redis, wait_until


@pytest.fixture(scope="module")
def database():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def broker():
    with Redis() as server:
        yield server


@pytest.fixture(scope="module")
def site(tmp_path_factory, database, broker):
    urls = {"database_url": database.new_database(), "broker_url": broker.url}
    with Deployment(tmp_path_factory.mktemp("faults"), **BRISK, **urls) as deployment:
        yield deployment


def test_a_solver_killed(site):
    job = site.submit(slow_request(seconds=2))
    solver = solver_of(site, job)
    solver.kill()
    assert succeeds_once(site, job)["attempt"] == 2


def test_a_celery_child_killed_takes_its_solver_with_it(site):
    job = site.submit(slow_request())
    solver = solver_of(site, job)
    wait_until(lambda: site.job(job)["progress"] > 0, "it is mid-solve")
    solver.parent().kill()
    successor = solver_of(site, job, attempt=2)
    wait_until(lambda: not is_alive(solver), "the orphan has gone")
    assert site.client.post(f"/v1/jobs/{job['id']}/cancel").json()["status"] == "cancelled"
    wait_until(lambda: not successor.is_running(), "the second attempt has stopped")


def test_a_job_that_always_crashes_fails_and_harms_no_other(site):
    job = site.submit(slow_request())
    wait_until(lambda: site.job(job)["progress"] > 0, "it is mid-solve")
    for attempt in (1, 2, 3):
        solver_of(site, job, attempt).kill()
    ended = site.ended(job)
    assert (ended["status"], ended["attempt"]) == ("failed", 3)
    assert "SIGKILL" in ended["error"]
    succeeds_once(site, site.submit(QUICK))


def test_a_message_delivered_twice(site, broker):
    queue = BrokerQueue(broker.url)
    with solvers_paused(site):
        job = site.running(site.submit(QUICK))
        for _ in range(3):
            queue.wake(job["id"])
        wait_until(lambda: queue.backlog() == 0, "the messages are taken")
    site.ended(job)
    queue.wake(job["id"])
    succeeds_once(site, site.submit(QUICK))
    queue.close()
    assert succeeds_once(site, job)["attempt"] == 1


def test_jobs_are_accepted_while_redis_is_down_and_run_once_it_is_back_empty(site, broker):
    with solvers_paused(site):
        jobs = [site.submit(QUICK) for _ in range(6)]
        site.running(jobs[0])
        with redis.Redis.from_url(broker.url) as client:
            assert client.llen(QUEUE) > 0
        broker.stop()
    try:
        jobs += [site.submit(QUICK) for _ in range(3)]
        assert site.client.get("/readyz").json()["status"] == "degraded"
        succeeds_once(site, jobs[0])
    finally:
        broker.start()
    for job in jobs:
        succeeds_once(site, job)
    wait_until(lambda: site.client.get("/readyz").json()["status"] == "ok", "the service is ready")


def test_postgres_restarted(site, database):
    with solvers_paused(site):
        jobs = [site.submit(QUICK) for _ in range(4)]
        site.running(jobs[0])
        database.stop()
    try:
        answers = [site.client.get(path) for path in ("/v1/jobs", f"/v1/jobs/{jobs[0]['id']}", "/readyz")]
        for answer in (*answers, site.client.post("/v1/jobs", json=QUICK)):
            assert (answer.status_code, answer.headers["Retry-After"]) == (503, "2")
        assert site.client.get("/healthz").status_code == 200
    finally:
        database.start()
    for job in jobs:
        succeeds_once(site, job)
    assert "a0test0password" not in site.log.read_text()


def test_the_api_killed(site):
    with solvers_paused(site):
        jobs = [site.submit(QUICK, **{"Idempotency-Key": f"k{number}"}) for number in range(4)]
        kill_tree(site.api)
    await_log(site, message="A job has ended", job_id=jobs[-1]["id"])
    site.start_api()
    assert site.submit(QUICK, **{"Idempotency-Key": "k0"})["id"] == jobs[0]["id"]
    for job in jobs:
        succeeds_once(site, job)


def test_a_worker_frozen_past_its_lease_and_resumed(site):
    frozen = site.workers[-1]
    with solvers_paused(site):
        job = site.submit(QUICK)
        solver_of(site, job)
        signal_tree(frozen, signal.SIGSTOP)
    try:
        site.start_worker()
        before = succeeds_once(site, job), site.client.get(f"/v1/jobs/{job['id']}/front").content
    finally:
        signal_tree(frozen, signal.SIGCONT)
    await_log(site, message="The job is no longer this worker's", job_id=job["id"], attempt=1)
    assert (succeeds_once(site, job), site.client.get(f"/v1/jobs/{job['id']}/front").content) == before
    assert before[0]["attempt"] == 2


def test_a_worker_killed(site):
    if sum(worker.poll() is None for worker in site.workers) < 2:
        site.start_worker()
    with solvers_paused(site):
        job = site.submit(QUICK)
        owner = solver_of(site, job).parent().ppid()
        kill_tree(next(worker for worker in site.workers if worker.pid == owner))
    assert succeeds_once(site, job)["attempt"] == 2


def test_sigterm_lets_the_running_job_end_and_takes_no_other(site):
    [worker] = [worker for worker in site.workers if worker.poll() is None]
    with solvers_paused(site):
        job = site.running(site.submit(QUICK))
        worker.terminate()
        await_log(site, message="The worker is draining")
        later = site.submit(QUICK)
    assert worker.wait(timeout=60) == 0
    assert succeeds_once(site, job)["attempt"] == 1
    assert (site.job(later)["status"], site.job(later)["attempt"]) == ("queued", 0)
    site.start_worker()
    succeeds_once(site, later)


def test_by_default_recovery_starts_within_30_seconds():
    defaults = Settings.model_construct()
    assert defaults.lease_seconds + 2 * defaults.sweep_seconds <= 30
