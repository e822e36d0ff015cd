"""The commands that run the service."""

from pathlib import Path

import click

from gridfront_worker.loading import loading

_PATIENCE_SECONDS = 15

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where SQLite keeps its file, unless GRIDFRONT_DATABASE_URL is set.  [default: gridfront-data]",
)


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", default=8000, show_default=True, type=click.IntRange(0, 65535), help="0 takes a free one."
)
@data_dir_option
def serve(host: str, port: int, data_dir: Path | None) -> None:
    """Run the HTTP API. Without GRIDFRONT_BROKER_URL it solves the jobs too."""
    with loading():
        from gridfront_service import server
        from gridfront_service.app import create_app
        from gridfront_service.cli.setup import load_settings, prepare_database, require_keys
        from gridfront_service.http.access import is_loopback

    settings = load_settings(data_dir)
    prepare_database(settings, _PATIENCE_SECONDS)
    if not is_loopback(host):
        require_keys(settings, host)
    try:
        listener = server.listen(host, port)
    except OSError as error:
        raise click.ClickException(
            f"Cannot listen on {host}, port {port}: {error.strerror or error}."
        ) from None
    server.serve(create_app(settings, is_loopback(host)), listener)


@click.command()
@click.option(
    "--concurrency", type=click.IntRange(1, 256), help="Long jobs at once.  [default: the cores, up to 4]"
)
@click.option("--check", is_flag=True, help="Only test the database, the broker and the start of a child.")
def worker(concurrency: int | None, check: bool) -> None:
    """Run a Celery worker. Needs GRIDFRONT_DATABASE_URL and GRIDFRONT_BROKER_URL."""
    with loading():
        from gridfront_service.cli.setup import check_connections, load_settings, prepare_database
        from gridfront_worker.celery_worker import children_can_take_jobs, run_worker

    settings = load_settings(None)
    if settings.broker_url is None or settings.database_url is None:
        raise click.ClickException(
            "A worker needs GRIDFRONT_DATABASE_URL and GRIDFRONT_BROKER_URL, the same as the API's. "
            "Without a broker, `gridfront serve` solves the jobs itself."
        )
    if check:
        check_connections(settings, settings.broker_url.get_secret_value())
        if not children_can_take_jobs(settings, settings.broker_url.get_secret_value()):
            raise click.ClickException("A worker's child process cannot take jobs here.")
        return
    prepare_database(settings, _PATIENCE_SECONDS)
    settings.concurrency = concurrency or settings.concurrency
    run_worker(settings, settings.broker_url.get_secret_value())


@click.command()
@data_dir_option
def migrate(data_dir: Path | None) -> None:
    """Bring the database to this version's schema."""
    from gridfront_service.cli.setup import load_settings, prepare_database

    prepare_database(load_settings(data_dir))
    click.echo("The database is up to date.")


@click.command()
def warm() -> None:
    """Compile the solvers' kernels now. A service otherwise does so in the background."""
    from gridfront.solvers.kernels.cache import FAMILIES, is_warm
    from gridfront.solvers.warming import compile_families

    if cold := [family for family in FAMILIES if not is_warm(family)]:
        click.echo("Compiling the solvers' kernels, once; this takes about half a minute")
        compile_families(cold)
