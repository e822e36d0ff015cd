"""The commands for a service's stored sites and their series."""

from pathlib import Path
from typing import Any

import click

from gridfront.examples import template_paths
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

_SICK_FIRST = ("failing", "warning", "idle", "ok")


@click.group()
def sites() -> None:
    """Manage a service's stored sites. SITE is a site's id or its name."""


@sites.command("list")
@url_option
@json_option
def list_sites(url: str, as_json: bool) -> None:
    """List the sites with their health, those that need attention first."""
    with calling(url) as client:
        found = sorted(client.sites(), key=lambda site: _SICK_FIRST.index(site["health"]["status"]))
    if as_json:
        return print_json(found)
    rows = (
        (each["id"], each["name"], each["health"]["status"], " ".join(each["health"]["reasons"][:1]))
        for each in found
    )
    return print_rows(("ID", "NAME", "HEALTH", "REASON"), *rows)


@sites.command("create")
@click.argument("file", type=InputFile)
@click.option("--name", help="Overrides the site's name.")
@url_option
def create_site(file: Path, name: str | None, url: str) -> None:
    """Store a site, and print its id.

    FILE is a JSON or YAML file, - for standard input, or one of the templates house, workshop, island, depot
    and chp-plant.
    """
    with calling(url) as client:
        site = _site_in(file if file.exists() else template_paths().get(str(file), file))
        click.echo(client.create_site(site | ({"name": name} if name else {})))


@sites.command("show")
@click.argument("site")
@url_option
def show_site(site: str, url: str) -> None:
    """Print a site as JSON, which `update` takes back."""
    with calling(url) as client:
        print_json(client.site(site_id(client, site)))


@sites.command("update")
@click.argument("site")
@click.argument("file", type=InputFile)
@url_option
def update_site(site: str, file: Path, url: str) -> None:
    """Replace a site with the one in FILE."""
    with calling(url) as client:
        stored = client.replace_site(site_id(client, site), _site_in(file))
    click.echo(f"The site is at revision {stored['revision']}.")


@sites.command("delete")
@click.argument("site")
@url_option
@click.confirmation_option(prompt="Delete the site with its series, measurements and schedules?")
def delete_site(site: str, url: str) -> None:
    """Delete a site. Its jobs stay."""
    with calling(url) as client:
        client.delete_site(site_id(client, site))
    click.echo("The site is deleted.")


@click.group()
def series() -> None:
    """Manage a stored site's prices, forecasts and meter data."""


@series.command("put")
@click.argument("site")
@click.argument("name")
@click.argument("file", type=InputFile)
@click.argument("options", nargs=-1, metavar="[OPTION=VALUE]...")
@url_option
@json_option
def put_series(site: str, name: str, file: Path, options: tuple[str, ...], url: str, as_json: bool) -> None:
    """Upload FILE, or - for standard input, into the series NAME.

    The options are those of an upload, such as scale=0.001, column=Price or dry_run=true.
    """
    given: dict[str, list[str]] = {}
    for option in options:
        key, equals, value = option.partition("=")
        if not equals or key in ("site_id", "name", "values", "self"):
            raise click.BadParameter(
                f"'{option}' is not an upload's option, such as scale=0.001.", param_hint="OPTION"
            )
        given.setdefault(key, []).append(value)
    with calling(url) as client:
        read = client.put_series(site_id(client, site), name, read_bytes(file), **given)
    if as_json:
        return print_json(read)
    print_rows(
        (
            f"Read {read['values']:,} values of {read['step_minutes']:g} minutes from the column "
            f"'{read['column']}', "
            f"from {read['first']} to {read['end']}. Gaps: {read['gap_count']}. Rows skipped: "
            f"{read['rows_skipped']}.",
        )
    )
    tried = given.get("dry_run", [""])[-1].lower() in ("true", "1", "yes", "on")
    return print_notes(read["notes"] + ["This was a dry run, so nothing is stored."] * tried)


@series.command("list")
@click.argument("site")
@url_option
@json_option
def list_series(site: str, url: str, as_json: bool) -> None:
    """List a site's series, with the time that each covers."""
    with calling(url) as client:
        found = client.list_series(site_id(client, site))
    if as_json:
        return print_json(found)
    return print_rows(
        ("NAME", "FROM", "UNTIL", "VALUES"),
        *((each["name"], each["first"], each["end"], each["values"]) for each in found),
    )


@series.command("show")
@click.argument("site")
@click.argument("name")
@click.option("--from", "since", help="An RFC 3339 timestamp.")
@click.option("--to", "until", help="An RFC 3339 timestamp.")
@url_option
def show_series(site: str, name: str, since: str | None, until: str | None, url: str) -> None:
    """Print a series as CSV."""
    with calling(url) as client:
        points = client.series(site_id(client, site), name, since, until)["points"]
    click.echo("\n".join(["time,value", *(f"{start},{value}" for start, value in points)]))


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


def _site_in(file: Path) -> dict[str, Any]:
    from gridfront.errors import refusal
    from gridfront.spec.files import decode_document

    document = decode_document(read_bytes(file))
    if isinstance(document, dict) and "microgrid" in document:
        if document.get("series"):
            print_notes(["Only the request's site is stored. Send its series with `gridfront series put`."])
        document = document["microgrid"]
    if not isinstance(document, dict):
        raise refusal((), "Must be an object with 'assets'.")
    return document
