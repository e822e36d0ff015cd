"""What the commands that use the database share."""

import logging
import time
from pathlib import Path

import click
from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError

from gridfront_store import keys
from gridfront_store.database import OUTAGES, Database
from gridfront_store.migrating import NewerSchemaError, is_current, migrate
from gridfront_worker.logs import log_as_json
from gridfront_worker.settings import Settings

log = logging.getLogger("gridfront.service")


def load_settings(data_dir: Path | None) -> Settings:
    log_as_json()
    try:
        settings = Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        faults = (f"GRIDFRONT_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        raise click.ClickException(" ".join(faults)) from None
    if settings.broker_url:
        from gridfront_worker.queues.broker import is_usable  # Celery is slow to load

        if not is_usable(settings.broker_url.get_secret_value()):
            raise click.ClickException(
                "GRIDFRONT_BROKER_URL: its port, database number or options cannot be read. "
                "The form is redis://:password@host:6379/0."
            )
    return settings


def prepare_database(settings: Settings, patience_seconds: float = 0) -> None:
    """Applies the migrations, and leaves no connection open."""
    database = _open(settings)
    give_up_at = time.monotonic() + (0 if database.is_sqlite else patience_seconds)
    while True:
        try:
            return migrate(database)
        except NewerSchemaError as error:
            raise click.ClickException(str(error)) from None
        except OUTAGES as error:
            if time.monotonic() > give_up_at:
                raise _unopened(error) from None
            log.warning("Waiting for the database: %s", _cause(error))
            time.sleep(1)
        except (DBAPIError, UnicodeError) as error:  # such as an unknown option, which no waiting mends
            raise _unopened(error) from None
        finally:
            database.close()


def check_connections(settings: Settings, broker_url: str) -> None:
    from gridfront_worker.queues.broker import BrokerQueue  # Celery is slow to load

    try:
        with _open(settings).reading() as connection:
            if not is_current(connection):
                raise click.ClickException("The database's schema is not this version's.")
    except (DBAPIError, UnicodeError, *OUTAGES) as error:
        raise click.ClickException(f"The database is unreachable: {_cause(error)}") from None
    queue = BrokerQueue(broker_url)
    if queue.backlog() is None:
        raise click.ClickException(f"The broker is unreachable: {queue.last_failure}")


def require_keys(settings: Settings, host: str) -> None:
    database = settings.open_database()
    with database.reading() as connection:
        if not keys.any_made(connection):
            raise click.ClickException(
                f"Without API keys the service listens only on loopback, and not on {host}. "
                "Make a key first: gridfront keys create"
            )
    database.close()


def _open(settings: Settings) -> Database:
    try:
        return settings.open_database()
    except (ValueError, OSError) as error:
        raise click.ClickException(str(error)) from None


def _unopened(error: Exception) -> click.ClickException:
    return click.ClickException(f"The database cannot be opened: {_cause(error)}")


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]
