"""What was measured on a stored site, and how that compares with its plans."""

import json
from datetime import datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query
from pydantic import Field

from gridfront.errors import refusal
from gridfront.problem.resolving import check_state
from gridfront.spec.base import Spec, suggest
from gridfront.spec.limits import MAX_ASSETS
from gridfront.spec.moments import Timestamp, Zone, parse_stamp
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer, StateValues
from gridfront.spec.state import AssetState, Reading
from gridfront.spec.values import Name
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import MicrogridId, Service
from gridfront_service.http.moments import Moment
from gridfront_service.http.problems import problems
from gridfront_sites.curtailment import mark_curtailment
from gridfront_sites.measuring import record
from gridfront_sites.performance import Performance, performance
from gridfront_sites.plausibility import Screening
from gridfront_sites.records import StoredSite
from gridfront_sites.retracting import remove_readings
from gridfront_store import measurements, microgrids, schedules
from gridfront_store.database import now

router = APIRouter(prefix="/v1/microgrids/{microgrid_id}", tags=["operation"], responses=problems(404))

_CLOCKS_MAY_DIFFER = timedelta(minutes=10)
_PAGE = 2 * MAX_ASSETS  # so that a page can end between two moments

Since = Annotated[Moment | None, Query(alias="from", description="The first moment.")]
Until = Annotated[Moment | None, Query(alias="to", description="The moment before which it ends.")]


class Measurement(Spec):
    """What was measured on some of a site's assets."""

    state: Annotated[dict[Name, AssetState], Field(min_length=1, max_length=MAX_ASSETS)]
    """By asset id, as in a job request. It replaces what was measured on those assets before. A `power`, and
    a vehicle's `plugged`, `departure` and `target_soc`, may be posted by themselves, and leave the rest."""
    measured_at: Timestamp | None = None
    """When. Default: now."""


class MeasuredState(Answer):
    """The latest measurement of each asset."""

    state: dict[str, StateValues]
    """By asset id."""
    measured_at: dict[str, datetime]
    """When each was made."""
    fields_measured_at: dict[str, dict[str, datetime]]
    """The same for each field, since a power is often newer than the state of charge beside it."""
    warnings: list[str] = []
    """Likely slips in what was just posted, and each value that was set aside as impossible."""


class PastMeasurement(Answer):
    """One asset's state, as it was posted."""

    asset: str
    """The asset's id."""
    measured_at: datetime
    """When it was measured."""
    state: StateValues
    """What was measured."""
    set_aside: StateValues | None = None
    """What was posted too, but is more than the site can produce. Nothing uses it."""


class MeasurementPage(Answer):
    """Measurements, newest first."""

    items: list[PastMeasurement]
    """At most 1,000."""
    next_to: datetime | None
    """The `to` that gives the older ones. Null if there are none."""


@router.post(
    "/state",
    openapi_extra=takes(Measurement, {"battery": {"state": {"battery": {"soc": 0.62}}}}),
    responses=problems(413),
)
async def post_state(service: Service, tenant: Tenant, site_id: MicrogridId, body: Body) -> MeasuredState:
    """Stores measured state. The site's next job starts from it."""

    def store(data: bytes) -> MeasuredState:
        given = parse(Measurement, load_json(data))
        states = {name: state.model_dump(exclude_none=True) for name, state in given.state.items()}
        with service.database.writing() as connection:
            microgrids.lock(connection, tenant, site_id)
            stored = StoredSite.read(connection, tenant, site_id)
            site, received = stored.site, stored.now
            check_state(given.state, site)
            moment = parse_stamp(given.measured_at) if given.measured_at else received
            if moment > received + _CLOCKS_MAY_DIFFER:
                raise refusal(
                    ("measured_at",), "Lies in the future, so it would hide every later measurement."
                )
            newest = measurements.newest(connection, site_id)
            post = Screening(stored, newest, states, moment)
            before = dict(newest)
            record(connection, site_id, site, newest, post.kept, post.set_aside, moment, received)
            mark_curtailment(stored, before, post.kept, moment)
            schedules.mark_changed(connection, [site_id], received)
            return _answer(newest, measurements.last_times(connection, site_id), post.warnings())

    return await body.handled_by(store)


@router.get("/state")
def get_state(service: Service, tenant: Tenant, site_id: MicrogridId) -> MeasuredState:
    """Gives the latest measured state."""
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        return _answer(
            measurements.newest(connection, site_id), measurements.last_times(connection, site_id), []
        )


@router.get("/measurements")
def list_measurements(
    service: Service, tenant: Tenant, site_id: MicrogridId, since: Since = None, until: Until = None
) -> MeasurementPage:
    """Gives the history of what was posted, newest first."""
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        rows = measurements.history(connection, site_id, since, until, _PAGE + 1)
    more = len(rows) > _PAGE
    items = [
        PastMeasurement(
            asset=row["asset"],
            measured_at=row["measured_at"],
            state=json.loads(row["document"]),
            set_aside=json.loads(row["set_aside"] or "null"),
        )
        for row in rows
        if not more or row["measured_at"] > rows[-1]["measured_at"]
    ]
    return MeasurementPage(items=items, next_to=items[-1].measured_at if more and items else None)


@router.delete("/measurements", status_code=204)
def delete_measurements(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    since: Since = None,
    until: Until = None,
    asset: Annotated[Name | None, Query(description="Only this asset's.")] = None,
) -> None:
    """Removes readings, and all that was worked out from them. Without a time, it removes them all."""
    if since and until and since >= until:
        raise refusal(("query", "from"), "Must be before 'to'.")
    with service.database.writing() as connection:
        microgrids.lock(connection, tenant, site_id)
        stored = StoredSite.read(connection, tenant, site_id)
        known = {*measurements.last_times(connection, site_id), *(each.id for each in stored.site.assets)}
        if asset and asset not in known:
            raise refusal(("query", "asset"), f"There is no such asset. {suggest(asset, known)}")
        remove_readings(stored, since, until, asset)
        schedules.mark_changed(connection, [site_id], stored.now)


@router.get("/performance", responses=problems(409))
def get_performance(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    since: Annotated[
        Moment | None, Query(alias="from", description="In the first day. Default: the month's first.")
    ] = None,
    until: Annotated[Moment | None, Query(alias="to", description="The end. Default: now.")] = None,
    timezone: Annotated[
        Zone | None, Query(description="Of the days. Default: that of the site's plans.")
    ] = None,
) -> Performance:
    """Gives plan against actual, with the realised cost and saving by day."""
    with service.database.reading() as connection:
        stored = StoredSite.read(connection, tenant, site_id)
        return performance(
            stored, since, until or now(connection), ZoneInfo(timezone) if timezone else stored.zone()
        )


def _answer(newest: dict[str, Reading], times: dict[str, datetime], warnings: list[str]) -> MeasuredState:
    state = {asset: {name: each.value for name, each in reading.items()} for asset, reading in newest.items()}
    by_field = {asset: {name: each.at for name, each in reading.items()} for asset, reading in newest.items()}
    return MeasuredState(state=state, measured_at=times, fields_measured_at=by_field, warnings=warnings)
