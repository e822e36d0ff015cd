"""What the commands that call a running service share."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gridfront
from gridfront.errors import printable

if TYPE_CHECKING:
    from gridfront import Client

EXIT_BAD_REQUEST = 2
EXIT_INFEASIBLE = 3
STANDARD_STREAM = Path("-")
InputFile = click.Path(dir_okay=False, allow_dash=True, path_type=Path)

_RETRY_SECONDS = 4  # someone is waiting at the terminal

url_option = click.option(
    "--url",
    envvar="GRIDFRONT_URL",
    default="http://127.0.0.1:8000",
    show_default=True,
    help="The service, unless GRIDFRONT_URL names it. A key is read from GRIDFRONT_API_KEY.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the service's answer as JSON.")


def client_for(url: str, retry_seconds: float = _RETRY_SECONDS) -> "Client":
    return gridfront.Client(url, os.environ.get("GRIDFRONT_API_KEY"), retry_seconds=retry_seconds)


@contextmanager
def calling(url: str) -> Iterator["Client"]:
    with explaining("The request"), client_for(url) as client:
        yield client


@contextmanager
def explaining(subject: object) -> Iterator[None]:
    try:
        yield
    except gridfront.RequestError as error:
        click.echo(f"{subject} cannot be used:\n{error}", err=True)
        sys.exit(EXIT_BAD_REQUEST)
    except gridfront.SolveError as error:
        raise click.ClickException(str(error)) from None


def site_id(client: "Client", site: str) -> str:
    return _id_of(site, "site", client.sites)


def schedule_id(client: "Client", schedule: str) -> str:
    return _id_of(schedule, "schedule", client.schedules)


def _id_of(given: str, noun: str, listing: Callable[[], list[dict[str, Any]]]) -> str:
    if len(given) == 36 and given.count("-") == 4 and not given.strip("0123456789abcdef-"):
        return given
    named = [each["id"] for each in listing() if each["name"] == given]
    if len(named) != 1:
        which = f"Several {noun}s are" if named else f"No {noun} is"
        raise click.BadParameter(
            f"{which} called '{printable(given)}'. `gridfront {noun}s list` shows their ids.",
            param_hint=noun.upper(),
        )
    return str(named[0])


def read_bytes(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if file == STANDARD_STREAM else file.read_bytes()
    except OSError as error:
        raise click.BadParameter(f"{file}: {error.strerror}.", param_hint="FILE") from None


def print_json(answer: Any) -> None:
    click.echo(json.dumps(answer, indent=2))


def print_rows(*rows: tuple[object, ...]) -> None:
    """As columns that a script can still cut, with names made safe for a terminal."""
    cells = [["-" if cell is None else printable(str(cell), 600) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def print_notes(notes: list[str]) -> None:
    for note in notes:
        click.echo(printable(note, 2000), err=True)


def value_of(text: str) -> Any:
    """Text that is no JSON, such as a clock time, stays text."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
