"""The commands for a stored site's overrides."""

from datetime import UTC, datetime, timedelta
from typing import Any

import click

from gridfront_service.cli.remote import calling, json_option, print_json, print_rows, site_id, url_option


@click.group()
def overrides() -> None:
    """Tell a stored site what to do for a while."""


@overrides.command("create")
@click.argument("site")
@click.argument("asset", required=False)
@click.option("--power", type=float, help="Run at this power. Charging is negative, and 0 holds.")
@click.option("--min-soc", type=float, help="Get to this state of charge, 0 to 1, and stay there.")
@click.option("--away", is_flag=True, help="Nobody is there. Without ASSET, it is for the whole site.")
@click.option("--from", "since", help="An RFC 3339 timestamp.  [default: now]")
@click.option("--until", help="An RFC 3339 timestamp.")
@click.option("--hours", type=click.FloatRange(0, 1e5, min_open=True), help="Or how long it lasts.")
@url_option
def create_override(site: str, since: str | None, hours: float | None, url: str, **fields: Any) -> None:
    """Store an override, and print its id."""
    if (hours is None) == (fields["until"] is None):
        raise click.UsageError("Give either --until or --hours.")
    if hours:
        try:
            begins = datetime.fromisoformat(since) if since else datetime.now(UTC)
            fields["until"] = (begins + timedelta(hours=hours)).isoformat(timespec="seconds")
        except (ValueError, OverflowError):
            raise click.UsageError("--from must be an RFC 3339 timestamp, and --hours a number.") from None
    with calling(url) as client:
        override = fields | {"from": since, "away": fields["away"] or None}
        click.echo(client.create_override(site_id(client, site), override))


@overrides.command("list")
@click.argument("site")
@click.option("--all", "with_past", is_flag=True, help="Also those that are over.")
@url_option
@json_option
def list_overrides(site: str, with_past: bool, url: str, as_json: bool) -> None:
    """List a site's overrides."""
    with calling(url) as client:
        found = client.overrides(site_id(client, site), None if with_past else datetime.now(UTC))
    if as_json:
        return print_json(found)
    rows = (
        (each["id"], each["asset"], _wish(each), each["from"], each["until"], each["status"])
        for each in found
    )
    return print_rows(("ID", "ASSET", "WISH", "FROM", "UNTIL", "STATUS"), *rows)


@overrides.command("delete")
@click.argument("site")
@click.argument("override")
@url_option
def delete_override(site: str, override: str, url: str) -> None:
    """End an override, by its id."""
    with calling(url) as client:
        client.delete_override(site_id(client, site), override)
    click.echo("The override has ended.")


def _wish(override: dict[str, Any]) -> str:
    given = (f"{name}={override[name]:g}" for name in ("power", "min_soc") if override[name] is not None)
    return next(given, "away")
