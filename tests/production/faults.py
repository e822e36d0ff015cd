"""Catching a job in the middle of its work, and checking how it ended."""

from contextlib import contextmanager, suppress

import psutil
from sqlalchemy import func, select

import gridfront
from gridfront_store import tables, tallies
from tests.support.servers import wait_until

QUICK = gridfront.example("six-units") | {"solver": {"points": 3}}
BRISK = {"concurrency": 1, "lease_seconds": 2, "sweep_seconds": 0.2}
SLOTS = 2


@contextmanager
def solvers_paused(service):
    """Until the block is left, a job that starts stays running, however quick it is."""
    expected = SLOTS * max(sum(worker.poll() is None for worker in service.workers), 1)
    solvers = wait_until(lambda: len(found := service.solvers()) == expected and found, "the solvers exist")
    for solver in solvers:
        solver.suspend()
    try:
        yield
    finally:
        for solver in solvers:
            with suppress(psutil.NoSuchProcess):
                solver.resume()


def await_log(service, **fields):
    return wait_until(lambda: service.logged(**fields), f"the log has {fields}")[0]


def await_idle(service):
    """Until no solver is still to be replaced on account of a deleted job."""

    def count(message):
        return len(service.logged(message=message))

    wait_until(
        lambda: (
            count("A job has ended") + count("The job is no longer this worker's")
            == count("An attempt has begun")
        ),
        "every attempt is over",
    )


def solver_of(service, job, attempt=1):
    entry = await_log(service, message="An attempt has begun", job_id=job["id"], attempt=attempt)
    return psutil.Process(entry["solver_pid"])


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def succeeds_once(service, job):
    """It has one result, and no job of this service has been counted as ended twice."""
    ended = service.ended(job)
    assert ended["status"] == "succeeded", ended
    points = service.client.get(f"/v1/jobs/{job['id']}/front").json()["points"]
    finished = select(func.count(tables.jobs.c.finished_at)).scalar_subquery()
    counted = select(func.sum(tables.tallies.c.value)).where(tables.tallies.c.name == tallies.ENDED)
    plans = select(func.count()).where(tables.plans.c.job_id == job["id"]).scalar_subquery()
    with service.writing() as connection:
        found = connection.execute(select(plans, counted.scalar_subquery() - finished)).one()
    assert tuple(found) == (1, 0)
    assert (
        service.client.get(f"/v1/jobs/{job['id']}/plans/{len(points) - 1}").json()["index"] == len(points) - 1
    )
    return ended
