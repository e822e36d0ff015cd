"""The commands for a service's stored sites, one by one and together."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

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
_Command = TypeVar("_Command", bound=Callable[..., Any])


def _filter_options(command: _Command) -> _Command:
    for option in (
        click.option("--search", help="Only sites whose name holds this."),
        click.option(
            "--status", multiple=True, type=click.Choice(_SICK_FIRST), help="Only sites in this health."
        ),
        click.option(
            "--label",
            "labels",
            multiple=True,
            metavar="NAME[:TEXT]",
            callback=lambda _, __, given: {
                name: text or None for name, _, text in (each.partition(":") for each in given)
            },
            help="Only sites with this label.",
        ),
    ):
        command = option(command)
    return command


@click.command()
@click.option("--from", "since", help="An RFC 3339 timestamp.  [default: the next step]")
@click.option("--to", "until", help="An RFC 3339 timestamp.  [default: 24 hours later]")
@click.option("--step-minutes", type=int, default=60, show_default=True, help="The length of a step.")
@_filter_options
@url_option
@json_option
def portfolio(url: str, as_json: bool, **query: Any) -> None:
    """Print the sum of the sites' plans in force as CSV, in kW from the grid."""
    with calling(url) as client:
        total = client.portfolio(**query)
    if as_json:
        return print_json(total)
    rows = zip(total["timestamps"], total["grid_power"], total["planned"], strict=True)
    click.echo("\n".join(["time,grid_power,sites", *(",".join(map(str, row)) for row in rows)]))
    left_out = total["unplanned"]
    note = f"{len(left_out)} of {total['sites']} sites have no plan for some or all of this time: "
    return print_notes([note + " ".join(left_out[:20]) + " …" * (len(left_out) > 20)] * bool(left_out))


@click.group()
def sites() -> None:
    """Manage a service's stored sites. SITE is a site's id or its name."""


@sites.command("list")
@_filter_options
@url_option
@json_option
def list_sites(url: str, as_json: bool, **filters: Any) -> None:
    """List the sites with their health, those that need attention first."""
    with calling(url) as client:
        found = sorted(client.sites(**filters), key=lambda site: _SICK_FIRST.index(site["health"]["status"]))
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
@click.option("--label", "labels", multiple=True, metavar="NAME:TEXT", help="Adds a label.")
@url_option
def create_site(file: Path, name: str | None, labels: tuple[str, ...], url: str) -> None:
    """Store a site, and print its id.

    FILE is a JSON or YAML file, - for standard input, or one of the templates house, workshop, island, depot
    and chp-plant.
    """
    with calling(url) as client:
        site = _site_in(file if file.exists() else template_paths().get(str(file), file))
        if labels:
            site["labels"] = (site.get("labels") or {}) | dict(each.partition(":")[::2] for each in labels)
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
