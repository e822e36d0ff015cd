"""HTTP clients so light that they leave the cores to the service."""

import asyncio
import json
import random
import time
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

POLL_SECONDS = 0.5
_ARRIVAL_SECONDS = 2.0  # about one round of submitting, waiting and fetching


class Client:
    """One kept-alive connection."""

    def __init__(self, url: str, key: str) -> None:
        self._address, self._key = urlsplit(url), key

    async def __aenter__(self) -> "Client":
        self._reader, self._writer = await asyncio.open_connection(self._address.hostname, self._address.port)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._writer.close()

    async def send(self, method: str, path: str, body: bytes = b"") -> tuple[float, Any]:
        """The seconds that it took, and the answer."""
        head = f"{method} {path} HTTP/1.1\r\nHost: {self._address.netloc}\r\nContent-Length: {len(body)}\r\n"
        started = time.perf_counter()
        self._writer.write(f"{head}Authorization: Bearer {self._key}\r\n\r\n".encode() + body)
        headers = (await self._reader.readuntil(b"\r\n\r\n")).lower()
        answer = await self._reader.readexactly(int(headers.partition(b"content-length:")[2].split()[0]))
        seconds = time.perf_counter() - started
        if not headers.startswith(b"http/1.1 2"):
            raise RuntimeError(f"{method} {path}: {answer.decode()}")
        return seconds, json.loads(answer)


@dataclass
class Crowd:
    """Each client submits a job, polls its status until it ends, fetches its plan, and begins again."""

    request: bytes
    left: int
    reads: list[float] = field(default_factory=list)
    submissions: list[float] = field(default_factory=list)
    ended: list[dict[str, Any]] = field(default_factory=list)

    async def work(self, url: str, key: str, seed: int) -> None:
        chance = random.Random(seed)  # or they would all poll in step
        await asyncio.sleep(chance.uniform(0, _ARRIVAL_SECONDS))
        async with Client(url, key) as client:
            while self.left > 0:
                self.left -= 1
                seconds, job = await client.send("POST", "/v1/jobs", self.request)
                self.submissions.append(seconds)
                while not job["finished_at"]:
                    await asyncio.sleep(chance.uniform(0.5, 1.5) * POLL_SECONDS)
                    seconds, job = await client.send("GET", f"/v1/jobs/{job['id']}")
                    self.reads.append(seconds)
                if job["status"] == "succeeded":
                    await client.send("GET", f"/v1/jobs/{job['id']}/plans/chosen")
                self.ended.append(job)
