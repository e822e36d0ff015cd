import json
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query, Response
from sqlalchemy import RowMapping

from gridfront.errors import refusal
from gridfront.request.overrides import check_override
from gridfront.spec.moments import parse_stamp
from gridfront.spec.overrides import Override
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import MicrogridId, Service, checked_id
from gridfront_service.http.idempotency import IdempotencyKey, made_once
from gridfront_service.http.moments import Moment
from gridfront_service.http.paging import Paged, PageWindow, next_cursor
from gridfront_service.http.problems import problems
from gridfront_sites.records import StoredSite
from gridfront_store import microgrids, overrides, tables
from gridfront_store.database import now

router = APIRouter(
    prefix="/v1/microgrids/{microgrid_id}/overrides", tags=["operation"], responses=problems(404)
)

_MOST_AHEAD = 200
_EXAMPLES = {
    "charge now": {"asset": "car", "until": "2030-06-01T20:00:00+02:00", "power": -11},
    "away": {"from": "2030-08-01T00:00:00+02:00", "until": "2030-08-08T00:00:00+02:00", "away": True},
}


async def _override_id(override_id: Annotated[str, Path(description="The override's id.")]) -> str:
    return checked_id(override_id, "override")


OverrideId = Annotated[str, Depends(_override_id)]


class OverrideStanding(Answer):
    id: str
    """The override's id."""
    status: Literal["ahead", "active", "over"]
    """Where the present lies."""


class StoredOverride(Override, OverrideStanding):
    """An override of a stored site."""

    @classmethod
    def of(cls, row: RowMapping, moment: datetime) -> "StoredOverride":
        status = "ahead" if moment < row["starts"] else "active" if moment < row["ends"] else "over"
        return cls.model_validate(json.loads(row["document"]) | {"id": row["id"], "status": status})


class OverridePage(Paged):
    """Overrides, newest first."""

    items: list[StoredOverride]
    """This page's overrides."""


@router.post("", status_code=201, openapi_extra=takes(Override, _EXAMPLES), responses=problems(413))
async def create_override(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    body: Body,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> StoredOverride:
    """Stores a wish for a while. It shows in the setpoints at once, and the next plans work around it."""

    def create(data: bytes) -> StoredOverride:
        override = parse(Override, document := load_json(data))

        def store(marks: dict[str, Any]) -> RowMapping:
            with service.database.writing() as connection:
                microgrids.lock(connection, tenant, site_id)
                stored = StoredSite.read(connection, tenant, site_id)
                check_override(override, stored.site, ())
                since = override.since or stored.now.isoformat(timespec="seconds")
                if (ends := parse_stamp(override.until)) <= (starts := parse_stamp(since)):
                    raise refusal(("until",), f"Is over already: it is now {since}.")
                if overrides.count_ahead(connection, site_id) >= _MOST_AHEAD:
                    raise refusal((), f"The site has {_MOST_AHEAD} overrides that are not over. Delete some.")
                written = json.dumps(override.model_dump(by_alias=True, exclude_none=True) | {"from": since})
                return overrides.create(
                    connection, tenant, site_id, ends, starts=starts, document=written, **marks
                )

        row = made_once(
            service.database, tables.overrides, tenant, idempotency_key, [site_id, document], store
        )
        return StoredOverride.of(row, row["created_at"])

    created = await body.handled_by(create)
    response.headers["Location"] = f"/v1/microgrids/{site_id}/overrides/{created.id}"
    return created


@router.get("")
def list_overrides(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    window: PageWindow,
    since: Annotated[
        Moment | None, Query(alias="from", description="Only those that end after this.")
    ] = None,
) -> OverridePage:
    """Lists a site's overrides, newest first."""
    with service.database.reading() as connection:
        microgrids.get(connection, tenant, site_id)
        page, moment = overrides.listed(connection, site_id, window, since), now(connection)
    return OverridePage(
        items=[StoredOverride.of(row, moment) for row in page.rows], next_cursor=next_cursor(page)
    )


@router.get("/{override_id}")
def get_override(
    service: Service, tenant: Tenant, site_id: MicrogridId, override_id: OverrideId
) -> StoredOverride:
    """Gives an override."""
    with service.database.reading() as connection:
        return StoredOverride.of(overrides.get(connection, tenant, site_id, override_id), now(connection))


@router.delete("/{override_id}", status_code=204)
def delete_override(service: Service, tenant: Tenant, site_id: MicrogridId, override_id: OverrideId) -> None:
    """Ends an override. Forecasts still leave out the part of a time away that is over."""
    with service.database.writing() as connection:
        microgrids.lock(connection, tenant, site_id)
        overrides.cancel(connection, overrides.get(connection, tenant, site_id, override_id))
