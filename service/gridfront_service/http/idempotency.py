"""Makes a POST safe to repeat: the same key and body give the row that they gave before."""

import hashlib
import json
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Header
from sqlalchemy import RowMapping, Table
from sqlalchemy.exc import IntegrityError

from gridfront.errors import refusal
from gridfront_store.database import Database
from gridfront_store.owned import with_key

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="idempotency-key",
        pattern="^[ -~]{1,255}$",
        description="A request that is sent again with the same key and body makes nothing new.",
    ),
]


def made_once(
    database: Database,
    table: Table,
    tenant: str,
    key: str | None,
    document: Any,
    make: Callable[[dict[str, Any]], RowMapping],
) -> RowMapping:
    """`make` gets the columns by which the row is found again."""
    if key is None:
        return make({})
    fingerprint = _fingerprint(document)

    def made_before() -> RowMapping | None:
        with database.reading() as connection:
            row = with_key(connection, table, tenant, key)
        if row and row["fingerprint"] != fingerprint:
            what = f"{table.name.removesuffix('s')} {row['id']}"
            raise refusal(("header", "Idempotency-Key"), f"Was used for a different request, that of {what}.")
        return row

    try:
        return made_before() or make({"idempotency_key": key, "fingerprint": fingerprint})
    except IntegrityError:
        if row := made_before():
            return row  # the same request, sent twice at once
        raise


def _fingerprint(document: Any) -> str:
    """The same for the same JSON, however it is spaced and ordered."""
    try:
        return hashlib.sha256(json.dumps(document, sort_keys=True, default=repr).encode()).hexdigest()
    except RecursionError:
        raise refusal((), "Is nested too deeply.") from None
