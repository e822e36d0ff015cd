"""Data sets as each schema version wrote them, with the answers that they gave.

`python -m tests.production.stored_data` writes the present version's. A released one is never rewritten.
"""

import hashlib
import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from alembic import command
from alembic.runtime.migration import MigrationContext
from sqlalchemy import DateTime, MetaData, func, select, update

from gridfront_store import publishing, tables
from gridfront_store.columns import new_id
from gridfront_store.migrating import alembic_config
from tests.support.deployment import Deployment
from tests.support.receivers import Receiver
from tests.support.requests import genset, grid, request
from tests.support.requests import load as load_asset
from tests.support.servers import wait_until
from tests.support.stocking import WAIT, address, stock

FOLDER = Path(__file__).parent / "stored"
KEY = "the-key-of-the-stored-data"


def load(connection, stored):
    """Into an empty database of either kind, at the schema that it was written with."""
    command.upgrade(alembic_config(connection), stored["revision"])
    (schema := MetaData()).reflect(connection)
    for table in schema.sorted_tables:
        moments = {column.name for column in table.c if isinstance(column.type, DateTime)}
        for row in stored["tables"].get(table.name, []):
            parsed = {name: datetime.fromisoformat(row[name]) for name in moments if row[name]}
            parsed |= {
                each.name: bytes.fromhex(row[each.name]) for each in table.c if each.type.python_type is bytes
            }
            connection.execute(table.insert(), row | parsed)
        if "number" in table.c and connection.dialect.name == "postgresql":
            sequence = func.pg_get_serial_sequence(table.name, "number")
            connection.execute(select(func.setval(sequence, func.max(table.c.number))))


def _as_text(value):
    return value.hex() if isinstance(value, bytes) else value.astimezone(UTC).isoformat()


def write():
    with (
        tempfile.TemporaryDirectory() as folder,
        Receiver() as receiver,
        Deployment(
            Path(folder), webhook_networks="127.0.0.1", feed_networks="127.0.0.1", sweep_seconds=0.2
        ) as service,
    ):
        client = service.client_with(service.new_key("depot", max_queued_jobs=50))
        made = stock(client, receiver.url)
        front = request(
            load_asset(5), grid(0.1), genset(), objectives=["cost", "peak_import"], solver={"points": 2}
        )
        front = client.post("/v1/jobs", json=front, headers=WAIT).json()
        log = f"/v1/webhooks/{made['webhook_id']}/deliveries"
        wait_until(
            lambda: [each["status"] for each in client.get(log).json()["items"]] == ["delivered"] * 4,
            "all is delivered",
        )
        routes = client.get("/openapi.json").json()["paths"]
        paths = [address(path, made) for path in routes if path.startswith("/v1/") and "get" in routes[path]]
        paths += [f"/v1/jobs/{front['id']}/plans/{point}" for point in (0, 1)]
        answers = {
            path: client.get(path).raise_for_status().json()
            for path in paths
            if "/examples" not in path and ".csv" not in path
        }
        with service.writing() as connection:
            connection.execute(update(tables.keys).values(digest=hashlib.sha256(KEY.encode()).hexdigest()))
            connection.execute(update(tables.webhooks).values(secret="whsec_" + "A" * 32))
            publishing.note_deleted(connection, "depot", new_id(), '["battery"]')
            revision = MigrationContext.configure(connection).get_current_revision()
            rows = {
                table.name: list(
                    map(dict, connection.execute(select(table).order_by(*table.primary_key)).mappings())
                )
                for table in tables.metadata.sorted_tables
            }
    stored = {"revision": revision, "tables": rows, "answers": answers}
    text = json.dumps(stored, indent=1, default=_as_text)
    (FOLDER / f"{revision}.json").write_text(text + "\n")


if __name__ == "__main__":
    write()
