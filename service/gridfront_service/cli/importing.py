"""The commands that turn other tools' files into parts of a request."""

import json
import sys
from pathlib import Path
from typing import NoReturn

import click

from gridfront.errors import RequestError
from gridfront_service.cli.remote import EXIT_BAD_REQUEST


@click.command("import-network", short_help="Turn a pandapower or MATPOWER file into a request.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--output",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="Write the request to this file.  [default: print it]",
)
@click.option(
    "--part",
    type=click.IntRange(min=1),
    help="Take only this separately fed part; 1 is the largest.  [default: all]",
)
@click.option("--all-notes", is_flag=True, help="Name every element in the notes, not only the first few.")
def import_network(file: Path, output: Path | None, part: int | None, all_notes: bool) -> None:
    """Print a request for a pandapower JSON file or a MATPOWER case (.m or .mat).

    Standard error names what was dropped, approximated or made up. Exits with 2 for a bad file.
    """
    from gridfront.importing import reading

    if output and output.exists() and output.samefile(file):
        raise click.UsageError("The output needs a file of its own, other than the network's.")
    try:
        imported = reading.import_network(file, part)
    except RequestError as error:
        _refuse(file, error)
    except OSError as error:
        raise click.BadParameter(f"{file}: {error.strerror}.", param_hint="FILE") from None
    request = {
        "microgrid": imported.microgrid,
        # The files hold one moment and no date, so any hour serves.
        "horizon": {"start": "2026-01-01T00:00:00Z", "steps": 1},
        "objectives": ["cost", "losses"],
    }
    text = json.dumps(request, indent=2) + "\n"
    if output is None or output == Path("-"):
        click.echo(text, nl=False)
    else:
        try:
            output.write_text(text, encoding="utf-8", newline="")
        except OSError as error:
            raise click.FileError(str(output), error.strerror) from None
    for note in imported.all_notes if all_notes else imported.notes:
        click.echo(note, err=True)


@click.command("import-tariff", short_help="Turn a URDB tariff into a grid asset.")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def import_tariff(file: Path) -> None:
    """Print a grid asset for a tariff in the JSON format of the Utility Rate Database (URDB).

    Standard error names what was left out or approximated. Exits with 2 for a bad file.
    """
    from gridfront.importing import urdb

    try:
        imported = urdb.import_tariff(file.read_bytes())
    except RequestError as error:
        _refuse(file, error)
    except OSError as error:
        raise click.BadParameter(f"{file}: {error.strerror}.", param_hint="FILE") from None
    click.echo(json.dumps(imported.grid, indent=2))
    for note in imported.notes:
        click.echo(note, err=True)


def _refuse(file: Path, error: RequestError) -> NoReturn:
    causes = (f"{fault.pointer}: {fault.detail}".removeprefix(": ") for fault in error.faults)
    click.echo("\n".join([f"{file} cannot be imported:", *causes]), err=True)
    sys.exit(EXIT_BAD_REQUEST)
