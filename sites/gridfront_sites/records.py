"""A stored site, and its records in the database."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property, partial
from typing import Any

from sqlalchemy import Connection, RowMapping

from gridfront.live.records import Planned, Term
from gridfront.request.microgrid import Microgrid
from gridfront.series.intervals import Intervals
from gridfront.series.timeline import Timeline
from gridfront.spec.horizon import Horizon
from gridfront.spec.limits import MAX_SERIES_VALUES
from gridfront.spec.result import Plan
from gridfront.spec.state import FRESH, Reading
from gridfront_sites.measuring import merged
from gridfront_store import in_force, measurements, metering, microgrids, results, series

_MOST_REPLAYED = 300  # readings of one asset, to find how it stood at a past moment
_LONGEST_REPLAY = timedelta(days=2)


@dataclass(frozen=True)
class StoredSite:
    connection: Connection
    tenant: str
    id: str
    revision: int
    document: dict[str, Any]
    _plans: dict[str, Planned] = field(default_factory=dict)

    @classmethod
    def read(cls, connection: Connection, tenant: str, site_id: str) -> "StoredSite":
        row = microgrids.get(connection, tenant, site_id)
        return cls(connection, tenant, site_id, row["revision"], json.loads(row["document"]))

    @cached_property
    def site(self) -> Microgrid:
        return Microgrid.model_validate(self.document)

    def series(self, name: str, first: int, last: int) -> Intervals:
        return series.between(self.connection, self.id, name, first, last, most=MAX_SERIES_VALUES + 1)

    def metered(self, asset_id: str, first: int, last: int) -> Intervals:
        return metering.between(self.connection, self.id, asset_id, first, last)

    def readings(self, moment: datetime) -> dict[str, Reading]:
        newest = measurements.newest(self.connection, self.id)
        for spec in self.site.assets:
            if any(each.at > moment + FRESH for each in newest.get(spec.id, {}).values()):
                then: Reading = {}
                span = moment - _LONGEST_REPLAY, moment + timedelta(seconds=1)
                for row in reversed(
                    measurements.history(self.connection, self.id, *span, _MOST_REPLAYED, spec.id)
                ):
                    then = merged(
                        spec, then, json.loads(row["document"]), row["measured_at"], row["received_at"]
                    )
                newest[spec.id] = then or newest[spec.id]
        return newest

    def terms(self, since: datetime, until: datetime) -> Sequence[Term]:
        return [
            Term(
                first,
                last,
                job["created_at"],
                partial(self.planned, job),
                job["microgrid_revision"] == self.revision,
            )
            for first, last, job in in_force.terms(self.connection, self.id, since, until)
        ]

    def zone(self) -> tzinfo:
        """That of its newest plan's horizon."""
        job = in_force.newest(self.connection, self.id)
        if job is None:
            return UTC
        horizon = json.loads(results.request(self.connection, self.tenant, job["id"]))["horizon"]
        return Timeline.of(Horizon.model_validate(horizon)).zone

    def plan(self, job: RowMapping) -> Plan:
        return Plan.model_validate_json(
            results.plan(self.connection, self.tenant, job["id"], job["point_in_force"])
        )

    def planned(self, job: RowMapping, plan: Plan | None = None) -> Planned:
        if job["id"] not in self._plans:
            request = json.loads(results.request(self.connection, self.tenant, job["id"]))
            self._plans[job["id"]] = Planned.of(request, plan or self.plan(job))
        return self._plans[job["id"]]
