"""Accepts a job: commit the row, wake a worker, and only then answer."""

import hashlib
import json
import logging
from dataclasses import replace
from typing import Any

from sqlalchemy import RowMapping
from sqlalchemy.exc import IntegrityError

from gridfront.errors import refusal
from gridfront.spec.parsing import load_json
from gridfront_service.http.context import Parts
from gridfront_sites.intake import prepare
from gridfront_sites.limits import require_room
from gridfront_store import jobs
from gridfront_store.jobs import NewJob

log = logging.getLogger("gridfront.service")


def submit(parts: Parts, tenant: str, body: bytes, idempotency_key: str | None) -> RowMapping:
    document = load_json(body)
    fingerprint = _fingerprint(document) if idempotency_key else None
    if earlier := _submitted_before(parts, tenant, idempotency_key, fingerprint):
        return earlier
    with parts.database.reading() as connection:
        job = replace(
            prepare(connection, tenant, document), idempotency_key=idempotency_key, fingerprint=fingerprint
        )
    try:
        return accept(parts, tenant, job)
    except IntegrityError:
        if earlier := _submitted_before(parts, tenant, idempotency_key, fingerprint):
            return earlier  # the same request, sent twice at once
        raise


def accept(parts: Parts, tenant: str, job: NewJob) -> RowMapping:
    with parts.database.writing() as connection:
        require_room(connection, tenant, job, parts.settings)
        row = jobs.create(connection, tenant, job)
    log.info("A job is accepted", extra={"job_id": row["id"], "tenant": tenant})
    for _ in job.runs or [job]:
        parts.queue.wake(row["id"])
    return row


def _submitted_before(
    parts: Parts, tenant: str, key: str | None, fingerprint: str | None
) -> RowMapping | None:
    if key is None:
        return None
    with parts.database.reading() as connection:
        earlier = jobs.with_key(connection, tenant, key)
    if earlier and earlier["fingerprint"] != fingerprint:
        raise refusal(
            ("header", "Idempotency-Key"), f"Was used for a different request, that of job {earlier['id']}."
        )
    return earlier


def _fingerprint(document: Any) -> str:
    """The same for the same JSON, however it is spaced and ordered."""
    try:
        return hashlib.sha256(json.dumps(document, sort_keys=True, default=repr).encode()).hexdigest()
    except RecursionError:
        raise refusal((), "Is nested too deeply.") from None
