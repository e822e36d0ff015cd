"""The `gridfront` command. Each subcommand loads its heavy parts only when it runs."""

import click

from gridfront_service.cli.access import keys, limits
from gridfront_service.cli.feeds import feeds
from gridfront_service.cli.importing import import_network, import_tariff
from gridfront_service.cli.operating import schedules, setpoints, state
from gridfront_service.cli.overrides import overrides
from gridfront_service.cli.series import series, shared
from gridfront_service.cli.serving import migrate, serve, warm, worker
from gridfront_service.cli.sites import portfolio, sites
from gridfront_service.cli.solving import examples, solve


@click.group(
    commands=[
        serve,
        worker,
        migrate,
        warm,
        keys,
        limits,
        solve,
        examples,
        import_network,
        import_tariff,
        sites,
        portfolio,
        series,
        shared,
        feeds,
        state,
        setpoints,
        overrides,
        schedules,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="gridfront")
def main() -> None:
    """Dispatch for microgrids: the trade-off between cost, emissions, losses and reliability."""
