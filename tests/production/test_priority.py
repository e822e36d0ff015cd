"""Solvers yield the processor to the API, with no `nice` by hand."""

import os

import psutil

from gridfront_worker.settings import Settings
from tests.support.deployment import Deployment
from tests.support.servers import wait_until


def test_solvers_run_at_a_lower_priority_than_the_api(tmp_path, own_settings):
    niceness = Settings.model_fields["niceness"].default
    assert niceness > 0
    with Deployment(tmp_path, concurrency=1, niceness=niceness, **own_settings) as service:
        lower = {min(os.nice(0) + niceness, 19)}
        wait_until(lambda: {each.nice() for each in service.solvers()} == lower, "the solvers yield")
        assert psutil.Process(service.api.pid).nice() == os.nice(0)
