"""Lists with 1,000 stored jobs and with 100,000, on two services that are asked in turn."""

import asyncio
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from sqlalchemy import text

from benchmarks.load_client import Client
from benchmarks.measuring import report, timed
from gridfront_store.turns import Worker, next_in_turn
from tests.support.deployment import Deployment
from tests.support.servers import Postgres, Redis

SIZES, REPEATS = (1_000, 100_000), 60
SITE = "00000000-0000-0000-0000-000000000007"
# Ten sites; the 60 oldest jobs failed, so a filter finds its page only at the far end.
_FILL = text("""
    INSERT INTO jobs (id, tenant, created_at, finished_at, status, progress, method, time_limit_seconds,
                      kind, is_long, attempt, setbacks, microgrid_id)
    SELECT gen_random_uuid(), 'load', now(), now(), CASE WHEN n <= 60 THEN 'failed' ELSE 'succeeded' END,
           1, 'auto', 60, 'plan', false, 1, 0, '00000000-0000-0000-0000-00000000000' || n % 10
    FROM generate_series(1, :size) AS n
""")
_QUEUE = text("UPDATE jobs SET status = 'queued', finished_at = NULL WHERE number > :stored")
DEEP_QUEUE = 10_000
QUERIES = {
    "the first page": "",
    "a page near the end": "?cursor=c64",
    "by a rare status": "?status=failed",
    "by the usual status": "?status=succeeded",
    "by site": f"?microgrid_id={SITE}",
}


def compare_lists() -> None:
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis())
        clients = []
        for size in SIZES:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
            service = stack.enter_context(Deployment(folder, workers=0, **urls))
            with service.writing() as connection:
                connection.execute(_FILL, {"size": size})
                connection.execute(text("ANALYZE"))
            clients.append((service.url, service.new_key("load")))
        for name, query in QUERIES.items():
            few, many = np.median(asyncio.run(_in_turn(clients, f"/v1/jobs{query}")), axis=0)
            report(f"list, {name}: {SIZES[1]:,} stored jobs", 1e3 * many, "ms")
            report(f"list, {name}: against {SIZES[0]:,}", many / few, "×", most=1.25)
        _claims_from_a_deep_queue(service)


def _claims_from_a_deep_queue(service: Deployment) -> None:
    """Sites that re-plan on the quarter hour are all queued at once."""
    with service.writing() as connection:
        connection.execute(_QUEUE, {"stored": SIZES[1] - DEEP_QUEUE})
        connection.execute(text("ANALYZE"))
        seconds, _ = timed(lambda: next_in_turn(connection, Worker("w", 1)), REPEATS)
    report(f"picking the next of {DEEP_QUEUE:,} queued jobs among {SIZES[1]:,}", 1e3 * seconds, "ms")


async def _in_turn(clients: list[tuple[str, str]], path: str) -> list[list[float]]:
    async with Client(*clients[0]) as few, Client(*clients[1]) as many:
        return [[(await client.send("GET", path))[0] for client in (few, many)] for _ in range(REPEATS)]
