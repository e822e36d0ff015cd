"""The commands for a stored site's overrides."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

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
@click.option("--from", "since", help="A time, as for --until.  [default: now]")
@click.option(
    "--until", help="Such as 18:00 or 2030-06-01T18:00, by the site's clock unless it has an offset."
)
@click.option("--hours", type=click.FloatRange(0, 1e5, min_open=True), help="Or how long it lasts.")
@url_option
def create_override(
    site: str, since: str | None, until: str | None, hours: float | None, url: str, **fields: Any
) -> None:
    """Store an override, and print its id."""
    if (hours is None) == (until is None):
        raise click.UsageError("Give either --until or --hours.")
    with calling(url) as client:
        site = site_id(client, site)

        def zone() -> str:
            return str(client.setpoint_schedule(site)["timezone"])

        begins = _moment("--from", since, datetime.now(UTC), zone) if since else datetime.now(UTC)
        ends = (
            begins.astimezone(UTC) + timedelta(hours=hours)
            if hours
            else _moment("--until", until or "", begins, zone)
        )
        times = {"from": since and begins.isoformat(), "until": ends.isoformat(timespec="seconds")}
        click.echo(client.create_override(site, fields | times | {"away": fields["away"] or None}))


def _moment(option: str, text: str, after: datetime, zone: Callable[[], str]) -> datetime:
    """A clock time is the next such time."""
    try:
        is_clock = re.fullmatch(r"\d\d:\d\d", text)
        written = datetime.fromisoformat(f"2000-01-01T{text}" if is_clock else text)
        if not 1970 < written.year < 2200:
            raise ValueError
    except ValueError:
        raise click.UsageError(f"{option} must be a time such as 18:00 or 2030-06-01T18:00.") from None
    if written.tzinfo:
        return written
    name = zone()
    local = datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else ZoneInfo(name)
    if not is_clock:
        return written.replace(tzinfo=local)
    today = datetime.combine(after.astimezone(local).date(), written.time(), local)
    return today if today > after else today + timedelta(days=1)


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
