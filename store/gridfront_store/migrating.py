"""Brings a database to this version's schema, with Alembic."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from gridfront_store.database import Database, wait_without_limit

_PACKAGED = Path(__file__).parent / "migrations"
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "migrations"
_LOCK = 0x67726964  # any number, as long as every process takes the same


class NewerSchemaError(Exception):
    """The data was written by a later version."""


def migrate(database: Database) -> None:
    """Safe to call from several processes at once."""
    with database.writing() as connection:
        wait_without_limit(connection)
        if not database.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in _revisions():
            raise NewerSchemaError(
                f"The database has schema {current}, from a later Gridfront. Upgrade this one."
            )
        command.upgrade(alembic_config(connection), "head")


def is_current(connection: Connection) -> bool:
    return MigrationContext.configure(connection).get_current_revision() == _revisions()[0]


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    return config


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions()]
