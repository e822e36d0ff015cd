"""A worker whose children are fresh interpreters, as they are on macOS."""

import os

import pytest

from tests.support.deployment import Deployment, descendants
from tests.support.requests import slow_request
from tests.support.servers import Redis

SPAWNING = """
import os, signal, sys

if "--billiard-fork" in sys.orig_argv:
    if "CHILDREN_FAIL" in os.environ:
        os._exit(1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if "--check" not in os.environ.get("COMMAND", ""):
        signal.raise_signal(signal.SIGINT)  # a Ctrl-C that finds the child still loading
elif "worker" in sys.orig_argv:
    import billiard

    billiard.set_start_method("spawn")
    os.environ["COMMAND"] = " ".join(sys.orig_argv)
"""


@pytest.fixture
def spawning(tmp_path, monkeypatch, postgres):
    (tmp_path / "sitecustomize.py").write_text(SPAWNING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Redis() as redis:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
        with Deployment(tmp_path, concurrency=1, drain_seconds=0, **urls) as deployment:
            yield deployment


def test_it_runs_jobs_drains_and_checks_its_children(spawning, monkeypatch):
    [worker] = spawning.workers
    job = spawning.running(spawning.submit(slow_request()))
    assert sum("--billiard-fork" in child.cmdline() for child in descendants(worker)) == 2
    worker.terminate()
    assert worker.wait(30) == 0
    assert spawning.job(job)["status"] == "queued"
    assert spawning.logged(job_id=job["id"], logger="gridfront.worker")
    assert "Traceback" not in spawning.log.read_text()
    assert not spawning.logged(level="error")

    assert spawning.command("worker", "--check").returncode == 0
    monkeypatch.setenv("CHILDREN_FAIL", "1")
    assert "cannot take jobs" in spawning.command("worker", "--check").stderr
