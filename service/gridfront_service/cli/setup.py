"""What the commands that use the database share."""

import logging
import time
from pathlib import Path

import click
from pydantic import ValidationError

from gridfront_store import keys
from gridfront_store.database import OUTAGES
from gridfront_store.migrating import NewerSchemaError, is_current, migrate
from gridfront_worker.logs import log_as_json
from gridfront_worker.settings import Settings

log = logging.getLogger("gridfront.service")


def load_settings(data_dir: Path | None) -> Settings:
    log_as_json()
    try:
        return Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        faults = (f"GRIDFRONT_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        raise click.ClickException(" ".join(faults)) from None


def prepare_database(settings: Settings, patience_seconds: float = 0) -> None:
    """Applies the migrations, and leaves no connection open."""
    try:
        database = settings.open_database()
    except (ValueError, OSError) as error:
        raise click.ClickException(str(error)) from None
    give_up_at = time.monotonic() + (0 if database.is_sqlite else patience_seconds)
    while True:
        try:
            return migrate(database)
        except NewerSchemaError as error:
            raise click.ClickException(str(error)) from None
        except OUTAGES as error:
            cause = str(getattr(error, "orig", error)).partition("\n")[0]
            if time.monotonic() > give_up_at:
                raise click.ClickException(f"The database cannot be opened: {cause}") from None
            log.warning("Waiting for the database: %s", cause)
            time.sleep(1)
        finally:
            database.close()


def check_connections(settings: Settings, broker_url: str) -> None:
    from gridfront_worker.queues.broker import BrokerQueue  # Celery is slow to load

    try:
        with settings.open_database().reading() as connection:
            if not is_current(connection):
                raise click.ClickException("The database's schema is not this version's.")
    except (ValueError, *OUTAGES):
        raise click.ClickException("The database is unreachable.") from None
    if BrokerQueue(broker_url).backlog() is None:
        raise click.ClickException("The broker is unreachable.")


def require_keys(settings: Settings, host: str) -> None:
    database = settings.open_database()
    with database.reading() as connection:
        if not keys.any_made(connection):
            raise click.ClickException(
                f"Without API keys the service listens only on loopback, and not on {host}. "
                "Make a key first: gridfront keys create"
            )
    database.close()
