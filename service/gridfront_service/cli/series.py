"""The commands for series: a site's own, and the shared ones."""

from pathlib import Path
from typing import Any

import click

from gridfront_service.cli.remote import (
    InputFile,
    calling,
    json_option,
    print_json,
    print_notes,
    print_rows,
    read_bytes,
    site_id,
    url_option,
)

_options_argument = click.argument("options", nargs=-1, metavar="[OPTION=VALUE]...")
_from_option = click.option("--from", "since", help="An RFC 3339 timestamp.")
_to_option = click.option("--to", "until", help="An RFC 3339 timestamp.")


@click.group()
def series() -> None:
    """Manage a stored site's prices, forecasts and meter data."""


@series.command("put")
@click.argument("site")
@click.argument("name")
@click.argument("file", type=InputFile)
@_options_argument
@url_option
@json_option
def put_series(site: str, name: str, file: Path, options: tuple[str, ...], url: str, as_json: bool) -> None:
    """Upload FILE, or - for standard input, into the series NAME.

    The options are those of an upload, such as scale=0.001, column=Price or dry_run=true.
    """
    given = _upload_options(options)
    with calling(url) as client:
        read = client.put_series(site_id(client, site), name, read_bytes(file), **given)
    print_reading(read, as_json, _is_a_dry_run(given))


@series.command("list")
@click.argument("site")
@url_option
@json_option
def list_series(site: str, url: str, as_json: bool) -> None:
    """List a site's series, with the time that each covers."""
    with calling(url) as client:
        _print_list(client.list_series(site_id(client, site)), as_json)


@series.command("show")
@click.argument("site")
@click.argument("name")
@_from_option
@_to_option
@url_option
def show_series(site: str, name: str, since: str | None, until: str | None, url: str) -> None:
    """Print a series as CSV."""
    with calling(url) as client:
        _print_values(client.series(site_id(client, site), name, since, until))


@series.command("delete")
@click.argument("site")
@click.argument("name")
@url_option
@click.confirmation_option(prompt="Delete all values of the series?")
def delete_series(site: str, name: str, url: str) -> None:
    """Delete a series."""
    with calling(url) as client:
        client.delete_series(site_id(client, site), name)
    click.echo("The series is deleted.")


@click.group()
def shared() -> None:
    """Manage the series that all sites share, such as prices."""


@shared.command("put")
@click.argument("name")
@click.argument("file", type=InputFile)
@_options_argument
@url_option
@json_option
def put_shared(name: str, file: Path, options: tuple[str, ...], url: str, as_json: bool) -> None:
    """Upload FILE, or - for standard input, into the shared series NAME, with an upload's options."""
    given = _upload_options(options)
    with calling(url) as client:
        read = client.put_shared_series(name, read_bytes(file), **given)
    print_reading(read, as_json, _is_a_dry_run(given))


@shared.command("list")
@url_option
@json_option
def list_shared(url: str, as_json: bool) -> None:
    """List the shared series, with the time that each covers."""
    with calling(url) as client:
        _print_list(client.list_shared_series(), as_json)


@shared.command("show")
@click.argument("name")
@_from_option
@_to_option
@url_option
def show_shared(name: str, since: str | None, until: str | None, url: str) -> None:
    """Print a shared series as CSV."""
    with calling(url) as client:
        _print_values(client.shared_series(name, since, until))


@shared.command("delete")
@click.argument("name")
@url_option
@click.confirmation_option(prompt="Delete all values of the series, for all sites?")
def delete_shared(name: str, url: str) -> None:
    """Delete a shared series."""
    with calling(url) as client:
        client.delete_shared_series(name)
    click.echo("The series is deleted.")


def print_reading(read: dict[str, Any], as_json: bool, is_a_dry_run: bool) -> None:
    if as_json:
        return print_json(read)
    print_rows((summary_of(read),))
    return print_notes(read["notes"] + ["This was a dry run, so nothing is stored."] * is_a_dry_run)


def summary_of(read: dict[str, Any]) -> str:
    return (
        f"Read {read['values']:,} values of {read['step_minutes']:g} minutes from the column "
        f"'{read['column']}', from {read['first']} to {read['end']}. Gaps: {read['gap_count']}. "
        f"Rows skipped: {read['rows_skipped']}."
    )


def _upload_options(options: tuple[str, ...]) -> dict[str, list[str]]:
    given: dict[str, list[str]] = {}
    for option in options:
        key, equals, value = option.partition("=")
        if not equals or key in ("site_id", "name", "values", "self"):
            raise click.BadParameter(
                f"'{option}' is not an upload's option, such as scale=0.001.", param_hint="OPTION"
            )
        given.setdefault(key, []).append(value)
    return given


def _is_a_dry_run(options: dict[str, list[str]]) -> bool:
    return options.get("dry_run", [""])[-1].lower() in ("true", "1", "yes", "on")


def _print_list(found: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        return print_json(found)
    rows = ((each["name"], each["first"], each["end"], each["values"]) for each in found)
    return print_rows(("NAME", "FROM", "UNTIL", "VALUES"), *rows)


def _print_values(stored: dict[str, Any]) -> None:
    click.echo("\n".join(["time,value", *(f"{start},{value}" for start, value in stored["points"])]))
