"""The commands for feeds."""

import os
from typing import Any

import click

from gridfront_service.cli.remote import (
    calling,
    json_option,
    print_json,
    print_notes,
    print_rows,
    site_id,
    url_option,
    value_of,
)
from gridfront_service.cli.series import print_reading, summary_of

_TEXTS = ("area", "token", "product", "column", "time_column", "where", "sheet", "encoding")


@click.group()
def feeds() -> None:
    """Manage the feeds that keep series fresh. FEED is a feed's id."""


@feeds.command("create")
@click.argument("series")
@click.argument("source")
@click.argument("settings", nargs=-1, metavar="[SETTING=VALUE]...")
@click.option("--site", help="The site whose series it is.  [default: the series is shared]")
@click.option("--header", "headers", multiple=True, metavar="NAME:VALUE", help="Sent with each request.")
@click.option("--cron", help="When it fetches.  [default: the preset's, or every hour]")
@click.option("--timezone", help="The IANA zone of the cron line and the dates.")
@click.option(
    "--covers", type=click.Choice(["today", "tomorrow", "any"]), help="How far a whole answer reaches."
)
@click.option("--dry-run", is_flag=True, help="Fetch once, and store nothing.")
@url_option
def create_feed(
    source: str,
    settings: tuple[str, ...],
    site: str | None,
    headers: tuple[str, ...],
    dry_run: bool,
    url: str,
    **fields: str | None,
) -> None:
    """Store a feed for SERIES, print its id, and fetch at once.

    SOURCE is a URL, whose settings are an upload's options. Or it is one of the presets entsoe, nord_pool,
    awattar, octopus, energi_data_service, forecast_solar and open_meteo, with settings such as area=DE.
    A preset's token is also read from GRIDFRONT_FEED_TOKEN.
    """
    if any("=" not in each for each in settings) or any(":" not in each for each in headers):
        raise click.UsageError("A setting is written as area=DE, and a header as Name:value.")
    pairs = (each.partition("=")[::2] for each in settings)
    given = {name: text if name in _TEXTS else value_of(text) for name, text in pairs}
    feed: dict[str, Any] = {name: value for name, value in fields.items() if value}
    feed["headers"] = {name: value.strip() for name, _, value in (each.partition(":") for each in headers)}
    if "://" in source:
        feed |= {"url": source, "options": given}
    else:
        token = (
            os.environ.get("GRIDFRONT_FEED_TOKEN")
            if source in ("entsoe", "forecast_solar", "open_meteo")
            else None
        )
        feed["preset"] = ({"token": token} if token else {}) | given | {"name": source}
    with calling(url) as client:
        feed["microgrid_id"] = site and site_id(client, site)
        if dry_run:
            return print_reading(client.preview_feed(feed), False, True)
        click.echo(feed_id := client.create_feed(feed))
        read = client.run_feed(feed_id)
    return print_notes([summary_of(read), *read["notes"]])


@feeds.command("list")
@click.argument("site", required=False)
@url_option
@json_option
def list_feeds(site: str | None, url: str, as_json: bool) -> None:
    """List the feeds of one site, or all, with the cause of any failure."""
    with calling(url) as client:
        found = client.feeds(site and site_id(client, site))
    if as_json:
        return print_json(found)
    rows = (
        (
            each["id"],
            each["series"],
            each["microgrid_id"] or "shared",
            each["url"] or each["preset"]["name"],
            each["retry_at"] or each["next_due_at"] or "paused",
            each["error"],
        )
        for each in found
    )
    return print_rows(("ID", "SERIES", "SITE", "SOURCE", "NEXT FETCH", "ERROR"), *rows)


@feeds.command("run")
@click.argument("feed")
@url_option
@json_option
def run_feed(feed: str, url: str, as_json: bool) -> None:
    """Fetch now."""
    with calling(url) as client:
        print_reading(client.run_feed(feed), as_json, False)


@feeds.command("pause")
@click.argument("feed")
@url_option
def pause_feed(feed: str, url: str) -> None:
    """Stop a feed from fetching by itself."""
    with calling(url) as client:
        client.replace_feed(feed, client.feed(feed) | {"paused": True})
    click.echo("The feed is paused.")


@feeds.command("resume")
@click.argument("feed")
@url_option
def resume_feed(feed: str, url: str) -> None:
    """Let a paused feed fetch again."""
    with calling(url) as client:
        resumed = client.replace_feed(feed, client.feed(feed) | {"paused": False})
    click.echo(f"The feed next fetches at {resumed['next_due_at']}.")


@feeds.command("delete")
@click.argument("feed")
@url_option
def delete_feed(feed: str, url: str) -> None:
    """Delete a feed. Its series stays."""
    with calling(url) as client:
        client.delete_feed(feed)
    click.echo("The feed is deleted.")
