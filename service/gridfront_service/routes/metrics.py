from collections.abc import Iterator, Sequence
from itertools import accumulate

from fastapi import APIRouter, Response
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from sqlalchemy import Connection

from gridfront_service.http.access import Authenticated
from gridfront_service.http.context import Service
from gridfront_store import backlog, health, tallies
from gridfront_store.keys import Role
from gridfront_store.outcome import UNFINISHED, Status

router = APIRouter(tags=["health"])


class _FromDatabase(Collector):
    """Every API process gives the same figures, whichever processes did the work."""

    def __init__(self, connection: Connection, tenant: str | None) -> None:
        self._connection, self._tenant = connection, tenant

    def collect(self) -> Iterator[Metric]:
        # In this order, what a scrape counts as done it does not also show as waiting.
        yield from self._done()
        yield from self._waiting()
        sites = GaugeMetricFamily("gridfront_sites", "Stored sites by their health.", labels=["status"])
        counts = health.counts(self._connection, self._tenant)
        for status in health.STATUSES:
            sites.add_metric([status], counts.get(status, 0))
        yield sites
        meaning = "Changes of a site's health, by the status that it came to."
        yield self._counter(
            "gridfront_health_changes", meaning, tallies.HEALTH_CHANGES, health.STATUSES, "status"
        )

    def _waiting(self) -> Iterator[Metric]:
        now = backlog.measure(self._connection, self._tenant)
        yield GaugeMetricFamily("gridfront_jobs_queued", "Jobs that wait for a worker.", now.queued)
        yield GaugeMetricFamily("gridfront_jobs_running", "Jobs that are being solved.", now.running)
        yield GaugeMetricFamily(
            "gridfront_queue_age_seconds", "The age of the oldest queued job.", now.oldest_seconds
        )
        yield GaugeMetricFamily(
            "gridfront_deliveries_pending", "Webhook deliveries still to be made.", now.deliveries
        )
        late = backlog.lateness(self._connection, self._tenant)
        yield GaugeMetricFamily(
            "gridfront_schedules_late", "Schedules whose run is over a minute overdue.", late.schedules
        )
        yield GaugeMetricFamily(
            "gridfront_schedule_lateness_seconds", "How overdue the worst of those is.", late.worst_seconds
        )

    def _done(self) -> Iterator[Metric]:
        endings = [status.value for status in Status if status not in UNFINISHED]
        yield self._counter("gridfront_jobs_ended", "Jobs by how they ended.", tallies.ENDED, endings)
        yield self._counter(
            "gridfront_deliveries",
            "Webhook attempts by result.",
            tallies.DELIVERIES,
            ["delivered", "retried", "failed"],
        )
        solves = HistogramMetricFamily(
            "gridfront_solve_seconds", "A job's last attempt, by the method asked for.", labels=["method"]
        )
        counts = tallies.totals(self._connection, tallies.SOLVES, self._tenant)
        for method, seconds in sorted(
            tallies.totals(self._connection, tallies.SOLVE_SECONDS, self._tenant).items()
        ):
            up_to = accumulate(counts.get(f"{method} {limit}", 0) for limit in tallies.SOLVE_BUCKETS)
            solves.add_metric(
                [method], list(zip(map(floatToGoString, tallies.SOLVE_BUCKETS), up_to, strict=True)), seconds
            )
        yield solves

    def _counter(
        self, name: str, meaning: str, tally: str, outcomes: Sequence[str], label: str = "outcome"
    ) -> Metric:
        counter, totals = (
            CounterMetricFamily(name, meaning, labels=[label]),
            tallies.totals(self._connection, tally, self._tenant),
        )
        for outcome in outcomes:
            counter.add_metric([outcome], totals.get(outcome, 0))
        return counter


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}},
)
def get_metrics(service: Service, caller: Authenticated) -> Response:
    """Gives Prometheus metrics: those of the key's tenant, or for a monitor key those of all."""
    with service.database.reading() as connection:
        registry = CollectorRegistry()
        registry.register(_FromDatabase(connection, None if caller.role == Role.MONITOR else caller.tenant))
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")
