"""The command as a process of its own: proxies, its standard output, and Ctrl-C."""

import json
import signal
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.support.deployment import GRIDFRONT, environment
from tests.support.receivers import Receiver
from tests.support.requests import slow_request
from tests.support.servers import wait_until

INTERRUPT_AT_IMPORT = """
import signal, sys

signal.signal(signal.SIGINT, signal.default_int_handler)  # the tests may run as a background job

def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        signal.raise_signal(signal.SIGINT)

sys.addaudithook(interrupt)
"""


def run(*arguments, **variables):
    return subprocess.run(
        [*GRIDFRONT, *arguments], env=environment() | variables, capture_output=True, text=True
    )


def test_only_other_machines_are_reached_through_the_proxy(embedded):
    with Receiver(400) as proxy:
        address = proxy.url.partition("/hook")[0]
        variables = {"http_proxy": address, "no_proxy": "", "NO_PROXY": ""}
        for url in (embedded.url, embedded.url.replace("http://127.0.0.1", "localhost")):
            assert run("solve", "six-units", "--points", "2", "--url", url, **variables).returncode == 0
        assert not proxy.calls
        run("solve", "six-units", "--url", "http://gridfront.invalid", **variables)
        assert [call[0] for call in proxy.calls] == ["http://gridfront.invalid/v1/jobs"]


def test_an_idle_connection_outlasts_the_five_seconds_after_which_clients_drop_it(embedded):
    with closing(HTTPConnection(embedded.url.removeprefix("http://"))) as connection:
        for pause in (0, 6):
            time.sleep(pause)
            connection.request("GET", "/healthz")
            answer = connection.getresponse()
            assert (answer.status, bool(answer.read())) == (200, True)


def test_help_loads_none_of_the_slow_libraries():
    done = run("--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert ("setpoints" in done.stdout, "click" in loaded) == (True, True)
    assert not loaded & {"numpy", "pydantic", "httpx", "rich", "sqlalchemy"}


def test_native_code_writes_nothing_into_the_json():
    assert json.loads(run("solve", "home", "--points", "2", "--json", "-").stdout)["status"] == "succeeded"


@pytest.mark.parametrize("module", ["click", "uvicorn"])
def test_ctrl_c_while_it_loads_prints_no_traceback(tmp_path, module):
    (tmp_path / "sitecustomize.py").write_text(INTERRUPT_AT_IMPORT.format(module=module))
    path = f"{tmp_path}:{environment().get('PYTHONPATH', tmp_path)}"
    done = run("serve", "--port", "0", "--data-dir", tmp_path, PYTHONPATH=path)
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")


def test_ctrl_c_cancels_the_job_at_the_service(embedded, tmp_path):
    (tmp_path / "slow.json").write_text(json.dumps(slow_request()))
    with subprocess.Popen(
        [*GRIDFRONT, "solve", tmp_path / "slow.json", "--url", embedded.url],
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        assert command.stderr.readline().startswith("Solving")
        job = {"id": embedded.logged(message="A job is accepted")[-1]["job_id"]}
        command.send_signal(signal.SIGINT)
        assert "Traceback" not in command.stderr.read()
    wait_until(lambda: embedded.job(job)["status"] == "cancelled", "the job is cancelled", 20)
