from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from gridfront.errors import refusal
from gridfront.live.outlook import Outlook
from gridfront.series.calendar import DAY
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.understood import Gap, Understood
from gridfront.series.forecasting import PAST_DAYS, Past, forecast
from gridfront.series.intervals import OPEN_END, GapError, Intervals, stamp
from gridfront.spec.limits import MAX_SERIES_VALUES
from gridfront.spec.result import Answer
from gridfront.spec.values import Name
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, stored_json
from gridfront_service.http.context import MicrogridId, Parts, Service
from gridfront_service.http.moments import Moment
from gridfront_service.http.problems import problems
from gridfront_sites import uploading
from gridfront_sites.intake import compact
from gridfront_sites.records import StoredSite
from gridfront_sites.uploading import Address
from gridfront_store.database import now
from gridfront_store.errors import ConflictError, NotFoundError
from gridfront_store.series import Shelf

router = APIRouter(prefix="/v1", tags=["series"], responses=problems(404))

_OWN, _SHARED = "/microgrids/{microgrid_id}/series", "/series"

SeriesName = Annotated[Name, Path(description="The name by which the site's profiles refer to it.")]
_FILE = {"schema": {"type": "string", "format": "binary"}}
_EXAMPLE = {"start": "2026-06-01T00:00:00+02:00", "step_minutes": 60, "values": [0.25, 0.22, 0.21]}
_UPLOAD: dict[str, Any] = {
    "application/json": {
        "schema": {
            "oneOf": [{"$ref": f"#/components/schemas/{name}"} for name in ("RegularSeries", "PointSeries")]
        },
        "examples": {"prices": {"value": _EXAMPLE}},
    },
    "application/octet-stream": _FILE,
}
_PUT: dict[str, Any] = {
    "openapi_extra": {"requestBody": {"required": True, "content": _UPLOAD}},
    "responses": problems(413),
}
_Since = Annotated[
    Moment | None, Query(alias="from", description="Only values that hold at or after this time.")
]
_Until = Annotated[Moment | None, Query(alias="to", description="Only values that begin before this time.")]


class UploadOptions(ReadOptions):
    dry_run: bool = False
    """If true, the answer says how the file is read, and nothing is stored."""
    used_as: Name | None = None
    """The field that is going to name the series, such as `power`. Its unit and size are checked for that
    use."""


class SeriesSummary(Answer):
    """The extent of a stored series."""

    name: str
    """Its name."""
    first: str
    """When its first value begins to hold."""
    end: str | None
    """When its last value ends. Null if that holds until further notice."""
    values: int
    """How many values it has."""


class SeriesList(Answer):
    """A site's own series, or the shared ones."""

    items: list[SeriesSummary]
    """By name."""


class StoredSeries(Answer):
    """A stored series, or the part asked for."""

    points: list[tuple[str, float]]
    """The start of each interval in UTC, and its value."""
    end: str | None
    """When the last of them ends. Null if it holds until further notice, or if there is none."""
    gaps: list[Gap]
    """The times between them that no value covers."""


class SeriesForecast(Answer):
    """How a series goes on, going by its own past."""

    points: list[tuple[str, float]]
    """The start of each interval in UTC, and its value."""
    error: float | None
    """The mean absolute error of such forecasts over the last 14 days, a day ahead. Null with only one
    day."""
    typical: float
    """The mean magnitude of the series, to compare the error with."""
    uploaded_error: float | None
    """The mean absolute difference between uploaded values and measured powers over those days, if it has
    both."""


@router.get(_OWN)
def list_series(service: Service, tenant: Tenant, site_id: MicrogridId) -> SeriesList:
    """Lists a site's own series."""
    return _listed(service, Address(tenant, site_id, ""))


@router.get(_SHARED)
def list_shared_series(service: Service, tenant: Tenant) -> SeriesList:
    """Lists the shared series. A site that has no series of a name uses the shared one."""
    return _listed(service, Address(tenant, None, ""))


@router.put(_OWN + "/{name}", **_PUT)
async def put_series(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    name: SeriesName,
    body: Body,
    options: Annotated[UploadOptions, Query()],
) -> Understood:
    """Merges a file or a service's answer, by time, into what is stored, and says how it was read."""
    return await body.handled_by(partial(_merged, service, Address(tenant, site_id, name), options))


@router.put(_SHARED + "/{name}", **_PUT)
async def put_shared_series(
    service: Service, tenant: Tenant, name: SeriesName, body: Body, options: Annotated[UploadOptions, Query()]
) -> Understood:
    """Merges a file or a service's answer, by time, into a shared series, and says how it was read."""
    return await body.handled_by(partial(_merged, service, Address(tenant, None, name), options))


@router.get(_OWN + "/{name}", response_model=StoredSeries)
def get_series(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    name: SeriesName,
    since: _Since = None,
    until: _Until = None,
) -> Response:
    """Gives a site's own series."""
    return _values(service, Address(tenant, site_id, name), since, until)


@router.get(_SHARED + "/{name}", response_model=StoredSeries)
def get_shared_series(
    service: Service, tenant: Tenant, name: SeriesName, since: _Since = None, until: _Until = None
) -> Response:
    """Gives a shared series."""
    return _values(service, Address(tenant, None, name), since, until)


@router.get(_OWN + "/{name}/forecast", responses=problems(409))
def get_forecast(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    name: SeriesName,
    since: Annotated[Moment | None, Query(alias="from", description="Its start. Default: now.")] = None,
    hours: Annotated[int, Query(ge=1, le=168, description="Its length.")] = 24,
) -> SeriesForecast:
    """Forecasts a series from what is known of the time before, and says how well that has worked lately."""
    with service.database.reading() as connection:
        stored = StoredSite.read(connection, tenant, site_id)
        outlook, first = Outlook(stored, stored.site), int((since or now(connection)).timestamp())
        try:
            made = outlook.forecast(name, first, first + 3600 * hours, stored.zone(), past_only=True)
        except GapError as reason:
            raise ConflictError(f"The series '{name}' {reason}.") from None
        uploaded = outlook.compared(name, first, first + 3600)
        past = (first - PAST_DAYS * DAY, first)
        starts, ends, values = outlook.known(name, *past).within(*past, cut=True)
    return SeriesForecast(
        points=points_of(made.values),
        error=made.error,
        typical=float(abs(values) @ (ends - starts) / (ends - starts).sum()) if len(values) else made.typical,
        uploaded_error=uploaded.error if uploaded else None,
    )


@router.get(_SHARED + "/{name}/forecast", responses=problems(409))
def get_shared_forecast(
    service: Service,
    tenant: Tenant,
    name: SeriesName,
    since: Annotated[Moment | None, Query(alias="from", description="Its start. Default: now.")] = None,
    hours: Annotated[int, Query(ge=1, le=168, description="Its length.")] = 24,
) -> SeriesForecast:
    """Forecasts a shared series from its past, by the clock of the offset that `from` has."""
    with service.database.reading() as connection:
        since = since or now(connection)
        first = int(since.timestamp())
        past = Shelf.shared(connection, tenant).between(
            name, first - PAST_DAYS * DAY, first, MAX_SERIES_VALUES
        )
    try:
        made = forecast(
            Past(past.within(0, first, cut=True)), first, first + 3600 * hours, since.tzinfo or UTC
        )
    except GapError as reason:
        raise ConflictError(f"The series '{name}' {reason}.") from None
    return SeriesForecast(
        points=points_of(made.values), error=made.error, typical=made.typical, uploaded_error=None
    )


@router.delete(_OWN + "/{name}", status_code=204)
def delete_series(service: Service, tenant: Tenant, site_id: MicrogridId, name: SeriesName) -> None:
    """Removes a site's own series. Jobs keep their snapshots."""
    with service.database.writing() as connection:
        uploading.remove(connection, Address(tenant, site_id, name))


@router.delete(_SHARED + "/{name}", status_code=204)
def delete_shared_series(service: Service, tenant: Tenant, name: SeriesName) -> None:
    """Removes a shared series. Jobs keep their snapshots."""
    with service.database.writing() as connection:
        uploading.remove(connection, Address(tenant, None, name))


def points_of(intervals: Intervals) -> list[tuple[str, float]]:
    return list(zip(map(stamp, intervals.starts.tolist()), intervals.values.tolist(), strict=True))


def _listed(service: Parts, address: Address) -> SeriesList:
    with service.database.reading() as connection:
        rows = address.shelf(connection).listed()
    return SeriesList(
        items=[
            SeriesSummary(
                name=row["name"], first=stamp(row["first"]), end=_end(row["last"]), values=row["values"]
            )
            for row in rows
        ]
    )


def _merged(service: Parts, address: Address, options: UploadOptions, data: bytes) -> Understood:
    from gridfront.series.files.reading import read_series  # slow to load

    with service.database.reading() as connection:
        address.shelf(connection)
    reading = ReadOptions(**options.model_dump(exclude={"dry_run", "used_as"}, exclude_defaults=True))
    file = read_series(data, reading)
    intervals, understood = Intervals(file.starts, file.ends, file.values), file.understood
    with service.database.reading() as connection:
        understood.notes[:0] = uploading.notes_on(
            connection, address, intervals, understood.unit, reading, options.used_as
        )
    if not options.dry_run:
        with service.database.writing() as connection:
            uploading.merge(connection, address, intervals, address.lock_users(connection))
    return understood


def _values(service: Parts, address: Address, since: datetime | None, until: datetime | None) -> Response:
    first, last = (
        int(since.timestamp()) if since else -OPEN_END,
        int(until.timestamp()) if until else OPEN_END,
    )
    with service.database.reading() as connection:
        if not (shelf := address.shelf(connection)).has(address.name):
            raise NotFoundError("series")
        found = shelf.between(address.name, first, last, most=MAX_SERIES_VALUES + 1)
    if len(found.starts) > MAX_SERIES_VALUES:
        raise refusal(
            ("query", "to"), f"Spans more than {MAX_SERIES_VALUES:,} values. Narrow 'from' and 'to'."
        )
    points, gaps = (
        points_of(found),
        [{"start": stamp(start), "end": stamp(end)} for start, end in found.gaps()],
    )
    return stored_json(
        compact({"points": points, "end": _end(found.ends[-1]) if points else None, "gaps": gaps})
    )


def _end(seconds: int) -> str | None:
    return None if seconds >= OPEN_END else stamp(seconds)
