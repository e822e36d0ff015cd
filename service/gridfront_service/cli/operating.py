"""The commands that run a stored site: its state, its setpoints and its schedules."""

import json
import sys
from typing import Any

import click

from gridfront_service.cli.remote import (
    EXIT_INFEASIBLE,
    calling,
    json_option,
    print_json,
    print_notes,
    print_rows,
    schedule_id,
    site_id,
    url_option,
    value_of,
)


@click.command(short_help="Show or post a stored site's measured state.")
@click.argument("site")
@click.argument("readings", nargs=-1, metavar="[ASSET.FIELD=VALUE]...")
@click.option("--at", help="When they were measured, as an RFC 3339 timestamp.  [default: now]")
@url_option
@json_option
def state(site: str, readings: tuple[str, ...], at: str | None, url: str, as_json: bool) -> None:
    """Show a stored site's measured state, or post readings such as battery.soc=0.6."""
    if at and not readings:
        raise click.UsageError(
            "--at dates the readings that you post. Without it, the latest state is shown."
        )
    given: dict[str, dict[str, Any]] = {}
    for reading in readings:
        place, equals, text = reading.rpartition("=")
        asset, _, field = place.rpartition(".")
        if not (equals and asset):
            raise click.BadParameter(
                f"'{reading}' is not of the form battery.soc=0.6.", param_hint="READINGS"
            )
        given.setdefault(asset, {})[field] = value_of(text)
    with calling(url) as client:
        found = site_id(client, site)
        answer = client.post_state(found, given, at) if given else client.state(found)
    if as_json:
        return print_json(answer)
    # An old charge must not look as fresh as the power beside it.
    by_time: dict[tuple[str, str], list[str]] = {}
    for asset, values in answer["state"].items():
        for name, each in values.items():
            measured_at = answer["fields_measured_at"][asset][name]
            by_time.setdefault((asset, measured_at), []).append(f"{name}={json.dumps(each)}")
    rows = ((*place, " ".join(fields)) for place, fields in by_time.items())
    print_rows(("ASSET", "MEASURED AT", "STATE"), *rows)
    return print_notes(answer["warnings"])


@click.command()
@click.argument("site")
@click.option("--at", help="Another moment than now, as an RFC 3339 timestamp.")
@url_option
@json_option
def setpoints(site: str, at: str | None, url: str, as_json: bool) -> None:
    """Show what each asset of a stored site is to do now. Power into the site is positive."""
    with calling(url) as client:
        answer = client.setpoints(site_id(client, site), at)
    if as_json:
        return print_json(answer)
    rows = (
        (asset, f"{each['power']:.6g}", each["mode"], each["until"])
        for asset, each in answer["assets"].items()
    )
    print_rows(("ASSET", f"POWER ({answer['power_unit']})", "MODE", "UNTIL"), *rows)
    return print_notes(answer["warnings"])


@click.group()
def schedules() -> None:
    """Manage the schedules that plan stored sites. SCHEDULE is a schedule's id or its name."""


@schedules.command("create")
@click.argument("site")
@click.option("--timezone", required=True, help="The site's IANA zone, such as Europe/Berlin.")
@click.option("--cron", default="*/15 * * * *", show_default=True, help="When it runs.")
@click.option(
    "--start",
    type=click.Choice(["now", "today", "next_day"]),
    default="now",
    show_default=True,
    help="When each plan begins.",
)
@click.option("--hours", type=float, help="The length of each plan.  [default: 24 from now, or else the day]")
@click.option("--step-minutes", type=int, default=15, show_default=True, help="The length of a step.")
@click.option(
    "--job",
    help=(
        "Further fields of each request, as JSON.  [default: the least cost, with forecasts where data "
        "is missing; a plan from midnight waits for its prices]"
    ),
)
@click.option("--name", help="A name for people.")
@url_option
def create_schedule(
    site: str,
    job: str | None,
    url: str,
    start: str,
    hours: float | None,
    step_minutes: int,
    **fields: str | None,
) -> None:
    """Store a schedule, and print its id. It also plans again when measurements or series depart."""
    further = value_of(job or "{}")
    if not isinstance(further, dict):
        raise click.BadParameter("It must be a JSON object.", param_hint="--job")
    rolls = start == "now"
    on_missing = "forecast" if rolls else {"*prices": "await", "*": "forecast"}
    schedule = fields | {
        "horizon": {
            "start": start,
            "hours": 24 if hours is None and rolls else hours,
            "step_minutes": step_minutes,
        },
        "job": {"objectives": ["cost"], "on_missing": on_missing, "correct_forecasts": True} | further,
        "replan": {}
        if further.get("in_force", True) and not further.keys() & {"sweep", "backtest"}
        else None,
    }
    with calling(url) as client:
        click.echo(client.create_schedule(schedule | {"microgrid_id": site_id(client, site)}))


@schedules.command("list")
@click.argument("site", required=False)
@url_option
@json_option
def list_schedules(site: str | None, url: str, as_json: bool) -> None:
    """List the schedules of one site, or of all."""
    with calling(url) as client:
        found = client.schedules(site and site_id(client, site))
    if as_json:
        return print_json(found)
    rows = (
        (each["id"], each["name"], each["microgrid_id"], each["cron"], each["next_due_at"] or "paused")
        for each in found
    )
    return print_rows(("ID", "NAME", "SITE", "CRON", "NEXT RUN"), *rows)


@schedules.command()
@click.argument("schedule")
@url_option
def run(schedule: str, url: str) -> None:
    """Run a schedule now, and wait for its result."""
    from gridfront_service.cli.display import progress_on_stderr, show_result

    with calling(url) as client, progress_on_stderr() as on_progress:
        result = client.result(client.run_schedule(schedule_id(client, schedule)), on_progress=on_progress)
    show_result(result)
    if result.status == "infeasible":
        sys.exit(EXIT_INFEASIBLE)


@schedules.command()
@click.argument("schedule")
@url_option
def pause(schedule: str, url: str) -> None:
    """Stop a schedule from running."""
    with calling(url) as client:
        client.pause_schedule(schedule_id(client, schedule))
    click.echo("The schedule is paused.")


@schedules.command()
@click.argument("schedule")
@url_option
def resume(schedule: str, url: str) -> None:
    """Let a paused schedule run again."""
    with calling(url) as client:
        resumed = client.resume_schedule(schedule_id(client, schedule))
    click.echo(f"The schedule next runs at {resumed['next_due_at']}.")


@schedules.command("delete")
@click.argument("schedule")
@url_option
def delete_schedule(schedule: str, url: str) -> None:
    """Delete a schedule. Its jobs stay."""
    with calling(url) as client:
        client.delete_schedule(schedule_id(client, schedule))
    click.echo("The schedule is deleted.")
