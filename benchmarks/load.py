"""The deployment on Postgres and Celery under load, on loopback.

`python -m benchmarks.load [steady] [kills] [lists] [sites] [--jobs N] [--sites N]` runs single parts.
"""

import argparse
import asyncio
import gc
import json
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import func, select

import gridfront
from benchmarks.load_client import POLL_SECONDS, Crowd
from benchmarks.load_lists import compare_lists
from benchmarks.load_sites import add_earlier_plans, plan_all, portfolio_seconds, stock
from benchmarks.measuring import MISSED, machine, report
from gridfront_store import tables
from gridfront_store.database import Database
from gridfront_worker.settings import Settings
from tests.support.deployment import Deployment, descendants, kill_tree
from tests.support.servers import Postgres, Redis, wait_until

JOBS, CLIENTS, WORKERS, STORED = 2000, 50, 2, 1000
WARM_UP_JOBS = 100
JOBS_A_KILL = 200
KILLS_UNTIL = 0.75  # of the jobs; after a later kill the run would end idle, waiting for one lease to run out
SITES, REPLAN_SECONDS, HEADROOM = 10_000, 900, 0.7
NICENESS = Settings.model_fields["niceness"].default
REQUEST = json.dumps(gridfront.example("four-units-day")).encode()

Sideshow = Callable[[Crowd], Awaitable[None]]


class Rig:
    """One API process and two workers of two slots, with keys, and a database that syncs to disk."""

    def __init__(self, service: Deployment, postgres: Postgres, redis: Redis) -> None:
        self.service, self.key = service, service.new_key("load")
        self._servers = {"Postgres": postgres.process, "Redis": redis.process}
        # Connecting afresh for each query would hold up the clients, and count as the service's time.
        self.database = Database(service.settings["database_url"])

    def drive(self, jobs: int, sideshow: Sideshow | None = None) -> tuple[Crowd, float]:
        crowd = Crowd(REQUEST, jobs)

        async def everyone() -> None:
            side = asyncio.ensure_future(sideshow(crowd) if sideshow else asyncio.sleep(0))
            clients = asyncio.gather(
                *(crowd.work(self.service.url, self.key, each) for each in range(CLIENTS))
            )
            await asyncio.wait_for(clients, 120 + jobs / 5)
            if not side.cancel():
                side.result()

        started = time.perf_counter()
        asyncio.run(everyone())
        return crowd, time.perf_counter() - started

    def processes(self) -> dict[str, list[psutil.Process]]:
        def trees(*roots):
            alive = [root for root in roots if root.poll() is None]
            return [each for root in alive for each in (psutil.Process(root.pid), *descendants(root))]

        solvers = self.service.solvers()
        workers = [each for each in trees(*self.service.workers) if each not in solvers]
        servers = {name: trees(process) for name, process in self._servers.items()}
        return {"API": trees(self.service.api), "workers": workers, "solvers": solvers, **servers}

    def total(self, measure: Callable[[psutil.Process], float]) -> Counter[str]:
        sums: Counter[str] = Counter()
        for part, processes in self.processes().items():
            for process in processes:
                with suppress(psutil.Error):
                    sums[part] += measure(process)
        return sums

    def scalar(self, query) -> float:
        with self.database.reading() as connection:
            return float(connection.scalar(query))


@contextmanager
def rig() -> Iterator[Rig]:
    with Postgres(durable=True) as postgres, Redis() as redis, tempfile.TemporaryDirectory() as folder:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
        with Deployment(Path(folder), workers=WORKERS, concurrency=1, niceness=NICENESS, **urls) as service:
            running = Rig(service, postgres, redis)
            gc.freeze()  # as would the clients' own full collections
            with closing(running.database):
                yield running


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:4])


@contextmanager
def reporting_steal(name: str) -> Iterator[None]:
    """A virtual machine's host may take the cores away, and the figures then say little about the service."""
    psutil.cpu_times_percent()
    yield
    report(f"{name}: time that the host took away", getattr(psutil.cpu_times_percent(), "steal", 0), "%")


def megabytes(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def judge(rig: Rig, name: str, jobs: int, sideshow: Sideshow) -> Crowd:
    stored = select(func.count()).select_from(tables.fronts)
    before = rig.scalar(stored)
    with reporting_steal(name):
        crowd, seconds = rig.drive(jobs, sideshow)
    succeeded = {job["id"] for job in crowd.ended if job["status"] == "succeeded"}
    report(f"{name}: {jobs} jobs from {CLIENTS} clients", jobs / seconds, "jobs/s", least=20)
    report(f"{name}: jobs lost or failed", jobs - len(succeeded), most=0)
    report(f"{name}: results too many or too few", abs(rig.scalar(stored) - before - jobs), most=0)
    what = f"{name}: {len(crowd.reads)} status reads, one in {POLL_SECONDS} s a client"
    report(f"{what}, median", 1e3 * np.median(crowd.reads), "ms")
    report(f"{what}, 99th percentile", 1e3 * np.percentile(crowd.reads, 99), "ms", most=50)
    report(f"{name}: submissions, 99th percentile", 1e3 * np.percentile(crowd.submissions, 99), "ms")
    return crowd


def steady(rig: Rig, jobs: int) -> None:
    early: Counter[str] = Counter()

    async def note_memory(crowd: Crowd) -> None:
        while len(crowd.ended) < jobs / 4:
            await asyncio.sleep(0.2)
        early.update(await asyncio.to_thread(rig.total, megabytes))

    size = select(func.pg_database_size(func.current_database()))
    cpu_before, bytes_before = rig.total(cpu_seconds), rig.scalar(size)
    judge(rig, "steady", jobs, note_memory)
    cpu, late = rig.total(cpu_seconds) - cpu_before, rig.total(megabytes)
    for part in ("API", "workers", "solvers"):
        report(f"memory of the {part} at the end", late[part], "MB")
        report(
            f"memory of the {part}, growth since a quarter of the jobs",
            100 * (late[part] / early[part] - 1),
            "%",
            most=5,
        )
    for part, seconds in cpu.items():
        report(f"CPU a job: {part}", 1e3 * seconds / jobs, "ms")
    each_stored = (rig.scalar(size) - bytes_before) / jobs
    report("stored a job", each_stored / 1e3, "kB")


def sites(rig: Rig, count: int) -> None:
    ids = stock(rig, count)
    report(f"sites: {count} first plans", plan_all(rig, ids, with_traffic=False)[0], "s")
    size = select(func.pg_database_size(func.current_database()))
    cpu_before, bytes_before = rig.total(cpu_seconds), rig.scalar(size)
    with reporting_steal("sites"):
        seconds, planned, reads = plan_all(rig, ids, with_traffic=True)
    cpu, each_stored = rig.total(cpu_seconds) - cpu_before, (rig.scalar(size) - bytes_before) / count
    report(f"sites: {count} new plans, with posts and reads meanwhile", seconds, "s", most=120)
    report("sites: runs lost or failed", count - planned, most=0)
    report(f"sites: {len(reads)} setpoint reads, median", 1e3 * np.median(reads), "ms")
    report(
        f"sites: {len(reads)} setpoint reads, 99th percentile", 1e3 * np.percentile(reads, 99), "ms", most=50
    )
    for part, used in cpu.items():
        report(f"sites: CPU a site: {part}", 1e3 * used / count, "ms")
    report("sites: stored a run, with the posts", each_stored / 1e3, "kB")
    rate, what = SITES / REPLAN_SECONDS, f"{SITES:,} sites every {REPLAN_SECONDS // 60} minutes"
    planning = (cpu.total() - cpu["API"]) / count * rate
    serving = cpu["API"] / seconds * SITES / count
    report(f"{what}: cores for plans and the database, {HEADROOM:.0%} busy", planning / HEADROOM, "cores")
    report(f"{what}: cores for the API, {HEADROOM:.0%} busy", serving / HEADROOM, "cores")
    report(f"{what}: storage a day", rate * 86_400 * each_stored / 1e9, "GB")
    add_earlier_plans(rig)
    seconds, summed = portfolio_seconds(rig)
    report(f"sites: the portfolio of {summed} sites, each with a day's plans behind it", seconds, "s", most=1)


def kills(rig: Rig, jobs: int) -> None:
    chance, killed = random.Random(0), []

    def kill_one() -> None:
        """In turn a whole worker (started again, as by a supervisor), a Celery child, and a solver."""
        if len(killed) % 3 == 0:
            kill_tree(victim := chance.choice([each for each in rig.service.workers if each.poll() is None]))
            rig.service.start_worker()
        else:
            solver = chance.choice(wait_until(rig.service.solvers, "a solver exists"))
            (victim := solver.parent() if len(killed) % 3 == 1 else solver).kill()
        killed.append(victim)

    async def keep_killing(crowd: Crowd) -> None:
        for share in sorted(chance.uniform(0, KILLS_UNTIL) for _ in range(max(jobs // JOBS_A_KILL, 3))):
            while len(crowd.ended) < share * jobs:
                await asyncio.sleep(0.1)
            await asyncio.to_thread(kill_one)

    crowd = judge(rig, "with kills", jobs, keep_killing)
    took = [
        datetime.fromisoformat(job["finished_at"]) - datetime.fromisoformat(job["created_at"])
        for job in crowd.ended
    ]
    report("with kills: the longest from acceptance to result", max(took).total_seconds(), "s", most=30)
    report(
        f"with kills: processes killed during the first {KILLS_UNTIL:.0%} of the jobs", len(killed), least=1
    )
    report("with kills: jobs that ran again", sum(job["attempt"] > 1 for job in crowd.ended))


def run(
    parts: tuple[str, ...] = ("steady", "kills", "lists", "sites"), jobs: int = JOBS, count: int = STORED
) -> None:
    if loads := [part for part in (steady, kills) if part.__name__ in parts]:
        with rig() as running:
            running.drive(WARM_UP_JOBS)
            for part in loads:
                part(running, jobs)
    if "lists" in parts:
        compare_lists()
    if "sites" in parts:
        with rig() as running:
            sites(running, count)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="steady|kills|lists|sites")
    parser.add_argument("--jobs", type=int, default=JOBS)
    parser.add_argument("--sites", type=int, default=STORED)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {"steady", "kills", "lists", "sites"}:
        parser.error(f"no such part: {', '.join(unknown)}")
    print(machine())
    run(tuple(arguments.parts) or ("steady", "kills", "lists", "sites"), arguments.jobs, arguments.sites)
    sys.exit(f"\nMissed: {'; '.join(MISSED)}" if MISSED else 0)
