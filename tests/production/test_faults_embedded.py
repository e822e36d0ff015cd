import pytest

import gridfront
from gridfront_sites.intake import prepare
from gridfront_store import jobs, leases, results
from gridfront_store.migrating import migrate
from gridfront_store.turns import Worker
from gridfront_worker.runner import Runner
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
from tests.support.deployment import Deployment, kill_tree
from tests.support.requests import battery, grid, load, request, slow_request
from tests.support.servers import wait_until


def test_killed_restarted_and_drained(tmp_path):
    with Deployment(tmp_path, **BRISK) as site:
        with solvers_paused(site):
            accepted = [site.submit(QUICK) for _ in range(4)]
            site.running(accepted[0])
            kill_tree(site.api)
        site.start_api()
        assert [succeeds_once(site, job)["attempt"] for job in accepted][::3] == [2, 1]
        with solvers_paused(site):
            last = site.running(site.submit(QUICK))
            site.api.terminate()
            await_log(site, message="The worker is draining")
        site.api.wait(timeout=60)
        assert site.logged(message="A job has ended", job_id=last["id"], attempt=1, status="succeeded")


def test_a_job_that_outgrows_its_memory_cap_fails_and_the_next_one_runs(tmp_path):
    assets = [battery(id=f"battery{number}") for number in range(14)]
    large = request(load(5), grid([0.1, 0.3] * 4380), *assets, steps=8760)
    with Deployment(tmp_path, memory_limit_mb=250, concurrency=1) as site:
        ended = site.run(large)
        assert (ended["status"], ended["attempt"]) == ("failed", 1)
        assert "250 MB" in ended["error"]
        succeeds_once(site, site.submit(QUICK))


def test_long_jobs_starve_neither_short_ones_nor_another_tenant(tmp_path):
    with Deployment(tmp_path, concurrency=2, sweep_seconds=0.1, long_job_seconds=0.5) as site:
        other = site.client_with(site.new_key("other"))
        site.client.headers["Authorization"] = f"Bearer {site.new_key('busy')}"
        long_jobs = [site.submit(slow_request(seconds=600)) for _ in range(3)]
        for job in long_jobs:
            site.running(job)
        assert site.run(QUICK)["status"] == "succeeded"
        theirs = other.post("/v1/jobs", json=slow_request(seconds=600)).json()
        solver_of(site, theirs)
        assert site.run(QUICK)["status"] == "succeeded"  # it takes the slot that their job had
        solver_of(site, theirs, attempt=2)
        assert sorted(site.job(job)["status"] for job in long_jobs) == ["queued", "queued", "running"]
        solvers = site.solvers()
        site.api.kill()
        wait_until(lambda: not any(map(is_alive, solvers)), "the solvers have gone with the service")


def test_after_an_error_in_the_runner_the_next_job_gets_its_own_result(tmp_path, monkeypatch):
    settings = Settings(data_dir=tmp_path)
    database = settings.open_database()
    migrate(database)
    with database.writing() as connection:
        _, second = (
            jobs.create(connection, "a", prepare(connection, "a", each))["id"]
            for each in (slow_request(seconds=2), QUICK)
        )
    runner = Runner(database, settings, Worker("w", 1), lambda: False)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(leases, "renew", lambda *_: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                runner.run_next()
        assert runner.run_next()
    finally:
        runner.close()
    with database.reading() as connection:
        assert results.plan(connection, "a", second, 0) == gridfront.solve(QUICK).plans[0].model_dump_json()
    database.close()
