import json
import re
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from sqlalchemy import RowMapping

from gridfront.request.microgrid import Microgrid
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer
from gridfront_service.http import examples
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, stored_json, takes
from gridfront_service.http.context import MicrogridId, Service
from gridfront_service.http.idempotency import IdempotencyKey, made_once
from gridfront_service.http.paging import Paged, PageWindow, next_cursor
from gridfront_service.http.problems import problems
from gridfront_service.http.site_filters import SelectedSites
from gridfront_sites.health import SiteHealth, health_of, with_fresh_health
from gridfront_sites.intake import compact
from gridfront_sites.records import StoredSite
from gridfront_store import microgrids, schedules, selection, tables
from gridfront_store.ending import mark_setpoints_changed
from gridfront_store.errors import NotFoundError

router = APIRouter(prefix="/v1/microgrids", tags=["microgrids"])

_BODY = takes(Microgrid, {"workshop": examples.SITE})
_JUDGED_IN_FULL = 20  # sites on a page
_STRONG_TAG = re.compile(r'"?([0-9]{1,10})"?')


async def _allowed_revisions(
    request: Request,
    if_match: Annotated[str | None, Header(description="Act only if this is still its `ETag`.")] = None,
) -> set[int] | None:
    """None allows any. A weak tag matches none (RFC 9110, section 13.1.1)."""
    tags = [tag.strip() for line in request.headers.getlist("if-match") for tag in line.split(",")]
    if if_match is None or "*" in tags:
        return None
    return {int(found[1]) for tag in tags if (found := _STRONG_TAG.fullmatch(tag))}


AllowedRevisions = Annotated[set[int] | None, Depends(_allowed_revisions)]


class Stamp(Answer):
    id: str
    """The site's id, for a job's `microgrid_id`."""
    revision: int
    """Counts from 1, and rises with each change. It is the `ETag` too."""
    created_at: datetime
    """When the site was first stored."""
    updated_at: datetime
    """When this revision was stored."""


class StoredMicrogrid(Microgrid, Stamp):
    """A stored site, as it was sent. It can be sent back as it is: the four added fields are ignored."""


class MicrogridSummary(Stamp):
    """A stored site, as lists show it."""

    name: str | None
    """Its name."""
    labels: dict[str, str] = {}
    """Its labels."""
    health: SiteHealth | None = None
    """Whether it needs attention. Null unless the list was asked for with `health`."""


class MicrogridPage(Paged):
    """Stored sites, newest first."""

    items: list[MicrogridSummary]
    """This page's sites."""


@router.post(
    "", status_code=201, response_model=StoredMicrogrid, openapi_extra=_BODY, responses=problems(413)
)
async def create_microgrid(
    service: Service, tenant: Tenant, body: Body, idempotency_key: IdempotencyKey = None
) -> Response:
    """Stores a site. Its profiles may name series that each job then gives."""

    def create(data: bytes) -> Response:
        name, document = _checked(data)

        def store(marks: dict[str, Any]) -> RowMapping:
            with service.database.writing() as connection:
                return microgrids.create(connection, tenant, name, document, **marks)

        row = made_once(
            service.database, tables.microgrids, tenant, idempotency_key, json.loads(document), store
        )
        with service.database.reading() as connection:
            return _answer(microgrids.get(connection, tenant, row["id"]), 201)

    return await body.handled_by(create)


@router.get("")
def list_microgrids(
    service: Service,
    tenant: Tenant,
    window: PageWindow,
    sites: SelectedSites,
    health: Annotated[bool, Query(description="Add each site's health.")] = False,
) -> MicrogridPage:
    """Lists stored sites, newest first."""
    with service.database.reading() as connection:
        page = selection.listed(connection, with_fresh_health(connection, sites), window)
        labels = selection.labels_of(connection, [row["id"] for row in page.rows])
        items = [
            MicrogridSummary.model_validate({**row, "health": None, "labels": labels[row["id"]]})
            for row in page.rows
        ]
        for item, row in zip(items, page.rows, strict=True) if health else ():
            with suppress(NotFoundError):  # it has just been deleted
                is_current = row["health_at"] and len(items) > _JUDGED_IN_FULL
                item.health = health_of(
                    StoredSite.read(connection, tenant, item.id), row["findings"] if is_current else None
                )
    return MicrogridPage(items=items, next_cursor=next_cursor(page))


@router.get("/{microgrid_id}", response_model=StoredMicrogrid, responses=problems(404))
def get_microgrid(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    revision: Annotated[int | None, Query(ge=1, le=2**31 - 1, description="An earlier revision.")] = None,
) -> Response:
    """Gives a stored site."""
    with service.database.reading() as connection:
        return _answer(microgrids.get(connection, tenant, site_id, revision))


@router.put(
    "/{microgrid_id}", response_model=StoredMicrogrid, openapi_extra=_BODY, responses=problems(404, 412, 413)
)
async def replace_microgrid(
    service: Service,
    tenant: Tenant,
    site_id: MicrogridId,
    body: Body,
    allowed: AllowedRevisions,
) -> Response:
    """Stores a new revision. Jobs that were already accepted keep their snapshot."""

    def replace(data: bytes) -> Response:
        name, document = _checked(data)
        with service.database.writing() as connection:
            row = microgrids.replace(connection, tenant, site_id, name, document, allowed)
            mark_setpoints_changed(connection, site_id)
            schedules.mark_changed(connection, [site_id], row["updated_at"])
        return _answer(row)

    return await body.handled_by(replace)


@router.delete("/{microgrid_id}", status_code=204, responses=problems(404, 412))
def delete_microgrid(
    service: Service, tenant: Tenant, site_id: MicrogridId, allowed: AllowedRevisions
) -> None:
    """Removes a site with all that belongs to it, such as series, schedules and feeds. Its jobs stay."""
    with service.database.writing() as connection:
        microgrids.remove(connection, tenant, site_id, allowed)


def _checked(data: bytes) -> tuple[str | None, str]:
    document: Any = load_json(data)
    if isinstance(document, dict) and "revision" in document:  # an earlier answer, sent back
        document = {field: value for field, value in document.items() if field not in Stamp.model_fields}
    return parse(Microgrid, document).name, compact(document)


def _answer(row: RowMapping, status: int = 200) -> Response:
    document = Stamp.model_validate(row).model_dump(mode="json") | json.loads(row["document"])
    location = {"Location": f"{router.prefix}/{row['id']}"} if status == 201 else {}
    return stored_json(compact(document), status, ETag=f'"{row["revision"]}"', **location)
