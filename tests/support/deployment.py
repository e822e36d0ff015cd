"""Gridfront's own processes, started as an operator would start them."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import psutil
from sqlalchemy import select

from gridfront_store import keys, schedules, tables
from gridfront_store.database import Database, now
from tests.support.servers import wait_until

GRIDFRONT = [sys.executable, "-m", "gridfront_service"]


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GRIDFRONT_")}
    direct = {"NO_PROXY": "*", "no_proxy": "*"}
    settings = {"niceness": 0} | settings  # or a solver would starve beside the other tests
    return inherited | direct | {f"GRIDFRONT_{name.upper()}": str(value) for name, value in settings.items()}


class Deployment:
    """Embedded, or with `database_url` and `broker_url` on Postgres and Celery."""

    def __init__(self, folder, workers=1, **settings):
        self.folder, self.settings = folder, {"data_dir": folder / "data", "concurrency": 2} | settings
        self.log = folder / "log"
        self._worker_count = workers if "broker_url" in settings else 0
        self._processes, self.workers = [], []
        self.api = self.client = self.url = None

    def __enter__(self):
        try:
            for _ in range(self._worker_count):
                self.start_worker()
            self.start_api()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._processes:
            kill_tree(process)
        if self.client:
            self.client.close()

    def spawn(self, *arguments, **options):
        with self.log.open("a") as log:
            options = {
                "stdout": log,
                "stderr": log,
                "env": environment(**self.settings),
                "text": True,
            } | options
            self._processes.append(subprocess.Popen([*GRIDFRONT, *arguments], cwd=self.folder, **options))
        return self._processes[-1]

    def command(self, *arguments):
        env = environment(**self.settings)
        return subprocess.run(
            [*GRIDFRONT, *arguments], cwd=self.folder, env=env, capture_output=True, text=True
        )

    def start_api(self):
        self.api = self.spawn("serve", "--port", "0", stdout=subprocess.PIPE)
        announcement = self.api.stdout.readline()
        assert "serving on" in announcement, self.log.read_text()
        self.url = announcement.split()[-1]
        if self.client:
            self.client.close()
        self.client = httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def start_worker(self):
        self.workers.append(self.spawn("worker"))
        return self.workers[-1]

    @contextmanager
    def writing(self):
        """A transaction on its database."""
        url = self.settings.get("database_url") or f"sqlite:///{self.settings['data_dir']}/gridfront.db"
        database = Database(url)
        try:
            with database.writing() as connection:
                yield connection
        finally:
            database.close()

    def new_key(self, tenant, role=keys.Role.READ_WRITE, **limits):
        with self.writing() as connection:
            if limits:
                keys.set_limits(connection, tenant, json.dumps(limits))
            return keys.create(connection, tenant, role, None)[1]

    def client_with(self, key):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=90, trust_env=False, verify=False)

    def logged(self, **fields):
        """The log's entries that have these fields."""
        lines = self.log.read_text().split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith("{"))
        return [entry for entry in entries if fields.items() <= entry.items()]

    def solvers(self):
        """The solver processes that are alive."""
        found = []
        for process in self._processes:
            for child in descendants(process):
                with suppress(psutil.Error):
                    found += [child] * ("gridfront_worker.solver" in child.cmdline())
        return found

    def submit(self, request, **headers):
        answer = self.client.post("/v1/jobs", json=request, headers=headers)
        assert answer.status_code in (200, 202), answer.text
        return answer.json()

    def job(self, job):
        return self.client.get(f"/v1/jobs/{job['id']}").json()

    def ended(self, job):
        job = self.client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=80"}).json()
        assert job["finished_at"], (job, self.log.read_text())
        return job

    def run(self, request):
        return self.ended(self.submit(request))

    def make_due(self, schedule_id):
        with self.writing() as connection:
            schedules.move_on(connection, schedule_id, now(connection))

    def wait_for_replans(self, site_id):
        """Until the scheduler has taken up what was posted, or put it off, and has had time to act."""
        columns = tables.schedules.c
        pending = select(columns.id).where(columns.microgrid_id == site_id)

        def taken_up():
            with self.writing() as connection:
                return not connection.execute(pending.where(columns.replan_at <= now(connection))).first()

        wait_until(taken_up, "the scheduler has looked")
        time.sleep(0.5)

    def running(self, job):
        return wait_until(lambda: (now := self.job(job))["status"] == "running" and now, "the job runs")


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
    except psutil.NoSuchProcess:
        return []


def signal_tree(process, number):
    children = descendants(process)
    process.send_signal(number)
    for child in children:
        with suppress(psutil.NoSuchProcess):
            child.send_signal(number)


def kill_tree(process):
    signal_tree(process, signal.SIGKILL)
    process.wait()
