"""Alembic's entry point. Gridfront passes its connection; the `alembic` command reads the URL setting."""

import os

from alembic import context
from sqlalchemy import Connection

from gridfront_store.database import Database
from gridfront_store.tables import metadata


def run_migrations(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run_migrations(given)
else:
    with Database(os.environ["GRIDFRONT_DATABASE_URL"]).writing() as opened:
        run_migrations(opened)
