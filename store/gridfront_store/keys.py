"""API keys, of which only a digest is kept, and the limits set for single tenants."""

import hashlib
import secrets
from collections.abc import Sequence
from enum import StrEnum

from sqlalchemy import Connection, RowMapping, bindparam, delete, insert, select, update

from gridfront_store.database import now
from gridfront_store.errors import NotFoundError
from gridfront_store.owned import Owned
from gridfront_store.tables import keys, tenant_limits

DEFAULT_TENANT = "default"  # it owns what was made while there were no keys

# Built once, since every request runs some of them.
_ANY = select(keys.c.id).limit(1)
_LIMITS = select(tenant_limits.c.document).where(tenant_limits.c.tenant == bindparam("tenant"))
_FIND = (
    select(keys.c.tenant, keys.c.role, tenant_limits.c.document.label("limits"))
    .outerjoin(tenant_limits, keys.c.tenant == tenant_limits.c.tenant)
    .where(keys.c.digest == bindparam("digest"), keys.c.revoked_at.is_(None))
)


class Role(StrEnum):
    READ_WRITE = "read-write"
    READ_ONLY = "read-only"
    MONITOR = "monitor"  # sees the metrics of all tenants, and nothing else


def create(connection: Connection, tenant: str, role: Role, name: str | None) -> tuple[RowMapping, str]:
    key = f"gf_{secrets.token_urlsafe(32)}"
    return Owned(keys, "key").create(connection, tenant, name=name, role=role, digest=_digest(key)), key


def find(connection: Connection, key: str) -> RowMapping | None:
    """A key that has not been revoked, with its tenant's limits."""
    return connection.execute(_FIND, {"digest": _digest(key)}).mappings().first()


def any_made(connection: Connection) -> bool:
    """Revoked ones count, so that revoking the last key does not open the service."""
    return connection.execute(_ANY).first() is not None


def listed(connection: Connection) -> Sequence[RowMapping]:
    return connection.execute(select(keys).order_by(keys.c.number)).mappings().all()


def revoke(connection: Connection, id_or_key: str) -> None:
    which = (keys.c.id == id_or_key) | (keys.c.digest == _digest(id_or_key))
    if not connection.execute(update(keys).where(which).values(revoked_at=now(connection))).rowcount:
        raise NotFoundError("key")


def limits_of(connection: Connection, tenant: str) -> str | None:
    return connection.execute(_LIMITS, {"tenant": tenant}).scalar()


def set_limits(connection: Connection, tenant: str, document: str) -> None:
    connection.execute(delete(tenant_limits).where(tenant_limits.c.tenant == tenant))
    connection.execute(insert(tenant_limits), {"tenant": tenant, "document": document})


def _digest(key: str) -> str:
    """A key is 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
