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

from gridfront_store import tables
from gridfront_store.migrating import alembic_config
from tests.support.deployment import Deployment
from tests.support.receivers import Receiver
from tests.support.stocking import address, stock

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
            connection.execute(table.insert(), row | parsed)
        if "number" in table.c and connection.dialect.name == "postgresql":
            sequence = func.pg_get_serial_sequence(table.name, "number")
            connection.execute(select(func.setval(sequence, func.max(table.c.number))))


def write():
    with (
        tempfile.TemporaryDirectory() as folder,
        Receiver() as receiver,
        Deployment(Path(folder), webhook_networks="127.0.0.1", sweep_seconds=0.2) as service,
    ):
        client = service.client_with(service.new_key("depot", max_queued_jobs=50))
        made = stock(client, receiver.url)
        routes = client.get("/openapi.json").json()["paths"]
        paths = [address(path, made) for path in routes if path.startswith("/v1/") and "get" in routes[path]]
        answers = {
            path: client.get(path).raise_for_status().json() for path in paths if "/examples" not in path
        }
        with service.writing() as connection:
            connection.execute(update(tables.keys).values(digest=hashlib.sha256(KEY.encode()).hexdigest()))
            connection.execute(update(tables.webhooks).values(secret="whsec_" + "A" * 32))
            revision = MigrationContext.configure(connection).get_current_revision()
            rows = {
                table.name: list(
                    map(dict, connection.execute(select(table).order_by(*table.primary_key)).mappings())
                )
                for table in tables.metadata.sorted_tables
            }
    stored = {"revision": revision, "tables": rows, "answers": answers}
    text = json.dumps(stored, indent=1, default=lambda moment: moment.astimezone(UTC).isoformat())
    (FOLDER / f"{revision}.json").write_text(text + "\n")


if __name__ == "__main__":
    write()
