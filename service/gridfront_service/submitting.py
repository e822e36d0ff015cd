"""Accepts a job: commit the row, wake a worker, and only then answer."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, RowMapping

from gridfront_service.http.context import Parts
from gridfront_service.http.idempotency import made_once
from gridfront_sites.limits import require_room
from gridfront_store import jobs, tables
from gridfront_store.jobs import NewJob

log = logging.getLogger("gridfront.service")


def submit(
    parts: Parts, tenant: str, key: str | None, document: Any, prepare: Callable[[Connection], NewJob]
) -> RowMapping:
    """`document` is what the idempotency key stands for."""

    def accept(marks: dict[str, Any]) -> RowMapping:
        with parts.database.reading() as connection:
            job = replace(prepare(connection), **marks)
        with parts.database.writing() as connection:
            require_room(connection, tenant, job, parts.settings)
            row = jobs.create(connection, tenant, job)
        log.info("A job is accepted", extra={"job_id": row["id"], "tenant": tenant})
        for _ in job.runs or [job]:
            parts.queue.wake(row["id"])
        return row

    return made_once(parts.database, tables.jobs, tenant, key, document, accept)
