"""`Prefer: wait`. One query at a time serves everyone who waits, whichever process runs their jobs."""

import asyncio
import re
import time
from contextlib import suppress
from typing import Annotated

from anyio import to_thread
from fastapi import Depends, Header, Request

from gridfront_store import jobs
from gridfront_store.database import OUTAGES, Database

MAX_WAIT_SECONDS = 120
_LONGEST_PAUSE = 0.05
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]+)?)', re.I)


async def _wait_seconds(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            description=f"`wait=N` holds the answer until the job ends, for up to N ≤ {MAX_WAIT_SECONDS} s."
        ),
    ] = None,
) -> float | None:
    asked = None if prefer is None else _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(asked[1]), MAX_WAIT_SECONDS) if asked else None


WaitSeconds = Annotated[float | None, Depends(_wait_seconds)]


class Watcher:
    """If it `is_told` when jobs end, it looks by itself only for those that end in another way."""

    def __init__(self, database: Database, is_told: bool) -> None:
        self._database, self._is_told = database, is_told
        self._loop, self._news = asyncio.get_running_loop(), asyncio.Event()
        self._waiting: dict[asyncio.Event, str] = {}
        self._newest = 0.0
        self._task: asyncio.Task[None] | None = None
        self.closing = False  # once set, everyone is answered with the job as it stands

    def tell(self) -> None:
        """From any thread, after a job has ended."""
        if self._waiting:
            self._loop.call_soon_threadsafe(self._news.set)

    async def until_ended(self, job_id: str, seconds: float) -> None:
        ended = asyncio.Event()
        self._waiting[ended], self._newest = job_id, time.monotonic()
        if self._is_told:
            self._news.set()  # it may have ended already
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._watch())
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), seconds)
        finally:
            del self._waiting[ended]

    async def _watch(self) -> None:
        while self._waiting:
            # Brisk for a job that may take milliseconds; slower as jobs age, and in a crowd.
            age = time.monotonic() - self._newest
            pause = min(max(age / 10, 0.004 * len(self._waiting) ** 0.5), _LONGEST_PAUSE)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _LONGEST_PAUSE if self._is_told else pause)
            self._news.clear()
            watched = dict(self._waiting)
            unfinished = (
                set() if self.closing else await to_thread.run_sync(self._unfinished, set(watched.values()))
            )
            for ended, job_id in watched.items():
                if job_id not in unfinished:
                    ended.set()

    def _unfinished(self, job_ids: set[str]) -> set[str]:
        try:
            with self._database.reading() as connection:
                return jobs.unfinished_among(connection, job_ids)
        except OUTAGES:
            return job_ids
