"""The commands that manage API keys and tenants' limits."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridfront.errors import printable
from gridfront_service.cli.serving import data_dir_option

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from gridfront_worker.settings import Settings


def _tenant_name(_: click.Context, __: click.Parameter, name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,99}", name, re.A):
        raise click.BadParameter("Use up to 100 letters, digits, dots, dashes and underscores.")
    return name


_tenant_option = click.option(
    "--tenant",
    default="default",
    show_default=True,
    callback=_tenant_name,
    help="'default' owns what was made without keys.",
)


@contextmanager
def _store(data_dir: Path | None) -> Iterator[tuple["Connection", "Settings"]]:
    from gridfront_service.cli.setup import load_settings, prepare_database

    settings = load_settings(data_dir)
    prepare_database(settings)
    with settings.open_database().writing() as connection:
        yield connection, settings


@click.group()
def keys() -> None:
    """Manage API keys. Once one has been made, every request needs one."""


@keys.command()
@_tenant_option
@click.option("--name", help="A note on what it is for.")
@click.option("--read-only", is_flag=True, help="It can change nothing.")
@click.option("--monitor", is_flag=True, help="It sees /metrics for all tenants, and nothing else.")
@data_dir_option
def create(tenant: str, name: str | None, read_only: bool, monitor: bool, data_dir: Path | None) -> None:
    """Make a key and print it. It cannot be shown again."""
    from gridfront_store import keys as store

    role = store.Role.MONITOR if monitor else store.Role.READ_ONLY if read_only else store.Role.READ_WRITE
    with _store(data_dir) as (connection, _):
        row, key = store.create(connection, tenant, role, name and printable(name)[:100])
    click.echo(f"A {role} key of the tenant '{tenant}', with the id {row['id']}:", err=True)
    click.echo(key)


@keys.command("list")
@data_dir_option
def list_keys(data_dir: Path | None) -> None:
    """List the keys, without their secrets."""
    from gridfront_store import keys as store

    with _store(data_dir) as (connection, _):
        for key in store.listed(connection):
            role = "revoked" if key["revoked_at"] else key["role"]
            click.echo(
                f"{key['id']}  {key['created_at']:%Y-%m-%d}  {role:10}  {key['tenant']}  "
                + (key["name"] or "")
            )


@keys.command()
@click.argument("key")
@data_dir_option
def revoke(key: str, data_dir: Path | None) -> None:
    """Revoke a key, given its id or the key itself."""
    from gridfront_store import keys as store
    from gridfront_store.errors import NotFoundError

    try:
        with _store(data_dir) as (connection, _):
            store.revoke(connection, printable(key))
    except NotFoundError as error:
        raise click.ClickException(f"{error} `gridfront keys list` shows their ids.") from None
    click.echo("The key is revoked.")


_Positive = click.FloatRange(0, 1e12, min_open=True)


@click.command()
@_tenant_option
@click.option("--requests-per-second", type=_Positive, help="At each API process.")
@click.option("--max-queued-jobs", type=click.IntRange(1, 10**9))
@click.option("--max-time-limit-seconds", type=_Positive, help="For one job.")
@click.option("--solver-seconds-per-day", type=_Positive)
@click.option("--reset", is_flag=True, help="Go back to the service's defaults first.")
@data_dir_option
def limits(tenant: str, reset: bool, data_dir: Path | None, **given: float | None) -> None:
    """Show or set one tenant's limits."""
    from gridfront_sites.limits import limits_from
    from gridfront_store import keys as store

    if any(value != value for value in given.values()):
        raise click.BadParameter("A limit must be a number.")
    with _store(data_dir) as (connection, settings):
        own = {} if reset else json.loads(store.limits_of(connection, tenant) or "{}")
        own |= {name: value for name, value in given.items() if value is not None}
        store.set_limits(connection, tenant, json.dumps(own))
    for name, value in limits_from(json.dumps(own), settings):
        click.echo(
            f"{name}: {'none' if value is None else f'{value:g}'}{'' if name in own else ' (default)'}"
        )
