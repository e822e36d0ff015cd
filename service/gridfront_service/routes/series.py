from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from gridfront.errors import refusal
from gridfront.live.outlook import Outlook
from gridfront.request.references import series_of_limits
from gridfront.series.calendar import DAY
from gridfront.series.files.options import ReadOptions
from gridfront.series.files.understood import Gap, Understood
from gridfront.series.forecasting import PAST_DAYS
from gridfront.series.intervals import OPEN_END, GapError, Intervals, stamp
from gridfront.spec.limits import MAX_SERIES_VALUES
from gridfront.spec.result import Answer
from gridfront.spec.values import Name
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, stored_json
from gridfront_service.http.context import MicrogridId, Service
from gridfront_service.http.moments import Moment
from gridfront_service.http.problems import problems
from gridfront_sites.intake import compact
from gridfront_sites.records import StoredSite
from gridfront_sites.retracting import note_replaced
from gridfront_sites.upload_notes import upload_notes
from gridfront_store import microgrids, schedules, series
from gridfront_store.database import now
from gridfront_store.errors import ConflictError, NotFoundError

router = APIRouter(prefix="/v1/microgrids/{microgrid_id}/series", tags=["series"], responses=problems(404))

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
    """A site's stored series."""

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


@router.get("")
def list_series(service: Service, tenant: Tenant, site_id: MicrogridId) -> SeriesList:
    """Lists a site's stored series."""
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        rows = series.listed(connection, site_id)
    return SeriesList(
        items=[
            SeriesSummary(
                name=row["name"], first=stamp(row["first"]), end=_end(row["last"]), values=row["values"]
            )
            for row in rows
        ]
    )


@router.put(
    "/{name}", openapi_extra={"requestBody": {"required": True, "content": _UPLOAD}}, responses=problems(413)
)
async def put_series(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    name: SeriesName,
    body: Body,
    options: Annotated[UploadOptions, Query()],
) -> Understood:
    """Merges a file or a service's answer, by time, into what is stored, and says how it was read."""

    def merge(data: bytes) -> Understood:
        from gridfront.series.files.reading import read_series  # slow to load

        with service.database.reading() as connection:
            microgrids.get(connection, tenant, site_id)
        reading = ReadOptions(**options.model_dump(exclude={"dry_run", "used_as"}, exclude_defaults=True))
        file = read_series(data, reading)
        intervals, understood = Intervals(file.starts, file.ends, file.values), file.understood
        with service.database.reading() as connection:
            stored = StoredSite.read(connection, tenant, site_id)
            understood.notes[:0] = upload_notes(
                stored, name, intervals, understood.unit, reading, options.used_as
            )
        if options.dry_run:
            return understood
        with service.database.writing() as connection:
            microgrids.lock(connection, tenant, site_id)
            _before_a_change(StoredSite.read(connection, tenant, site_id), name, intervals)
            series.merge(connection, site_id, name, intervals)
        return understood

    return await body.handled_by(merge)


@router.get("/{name}", response_model=StoredSeries)
def get_series(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    name: SeriesName,
    since: Annotated[
        Moment | None, Query(alias="from", description="Only values that hold at or after this time.")
    ] = None,
    until: Annotated[
        Moment | None, Query(alias="to", description="Only values that begin before this time.")
    ] = None,
) -> Response:
    """Gives a stored series."""
    first, last = (
        int(since.timestamp()) if since else -OPEN_END,
        int(until.timestamp()) if until else OPEN_END,
    )
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        if not series.exists(connection, site_id, name):
            raise NotFoundError("series")
        found = series.between(connection, site_id, name, first, last, most=MAX_SERIES_VALUES + 1)
    if len(found.starts) > MAX_SERIES_VALUES:
        raise refusal(
            ("query", "to"), f"Spans more than {MAX_SERIES_VALUES:,} values. Narrow 'from' and 'to'."
        )
    points = list(zip(map(stamp, found.starts.tolist()), found.values.tolist(), strict=True))
    gaps = [{"start": stamp(start), "end": stamp(end)} for start, end in found.gaps()]
    return stored_json(
        compact({"points": points, "end": _end(found.ends[-1]) if points else None, "gaps": gaps})
    )


@router.get("/{name}/forecast", responses=problems(409))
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
        points=list(zip(map(stamp, made.values.starts.tolist()), made.values.values.tolist(), strict=True)),
        error=made.error,
        typical=float(abs(values) @ (ends - starts) / (ends - starts).sum()) if len(values) else made.typical,
        uploaded_error=uploaded.error if uploaded else None,
    )


@router.delete("/{name}", status_code=204)
def delete_series(service: Service, tenant: Tenant, site_id: MicrogridId, name: SeriesName) -> None:
    """Removes a stored series. Jobs keep their snapshots."""
    with service.database.writing() as connection:
        microgrids.lock(connection, tenant, site_id)
        _before_a_change(StoredSite.read(connection, tenant, site_id), name, None)
        series.remove(connection, site_id, name)


def _before_a_change(stored: StoredSite, name: str, new: Intervals | None) -> None:
    note_replaced(stored, name, new)
    if name in series_of_limits(stored.site):
        microgrids.mark_limits_changed(stored.connection, stored.id)
    schedules.mark_changed(stored.connection, stored.id, stored.now)


def _end(seconds: int) -> str | None:
    return None if seconds >= OPEN_END else stamp(seconds)
