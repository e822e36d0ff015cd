import signal

import gridfront
from tests.support.deployment import Deployment
from tests.support.requests import slow_request


def test_results_outlive_a_restart_and_an_interrupted_job_runs_again(tmp_path, own_settings):
    with Deployment(tmp_path, drain_seconds=0, concurrency=1, **own_settings) as first:
        done = first.run(gridfront.example("six-units"))
        paths = [f"/v1/jobs/{done['id']}{part}" for part in ("", "/front", "/plans/chosen")]
        before = [first.client.get(path).content for path in paths]
        interrupted = first.running(first.submit(slow_request(seconds=4)))
        for process in (first.api, *first.workers):
            process.send_signal(signal.SIGTERM)
        for process in (first.api, *first.workers):
            process.wait(timeout=60)
    with Deployment(tmp_path, concurrency=1, **own_settings) as second:
        assert [second.client.get(path).content for path in paths] == before
        ended = second.ended(interrupted)
        assert (ended["status"], ended["attempt"]) == ("succeeded", 2)
