from datetime import datetime
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Depends, HTTPException, Path, Response
from sqlalchemy import Connection, RowMapping

from gridfront.errors import refusal
from gridfront.series.files.understood import Understood
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import Parts, Service, SiteFilter, checked_id
from gridfront_service.http.idempotency import IdempotencyKey, made_once
from gridfront_service.http.paging import Paged, PageWindow, next_cursor
from gridfront_service.http.problems import problems
from gridfront_service.routes.series import points_of
from gridfront_sites.feeds.answers import Fetched, FetchError
from gridfront_sites.feeds.feed import Feed
from gridfront_sites.feeds.recording import address_of
from gridfront_sites.uploading import Address, notes_on
from gridfront_store import feeds, health, microgrids, tables
from gridfront_store.database import now
from gridfront_store.errors import NotFoundError
from gridfront_store.feeds import FEEDS
from gridfront_worker.outbound.targets import (
    ForbiddenTargetError,
    parsed_target,
    permitted_addresses,
    without_lookup,
)

router = APIRouter(prefix="/v1/feeds", tags=["feeds"], responses=problems(404))

_MOST_POINTS = 1000
_BODY = takes(
    Feed,
    {
        "preset": {"series": "price", "preset": {"name": "awattar", "area": "DE", "fees": 0.15, "tax": 0.19}},
        "url": {"series": "price", "url": "https://prices.example/{tomorrow}.csv", "cron": "0 13 * * *"},
    },
)


async def _feed_id(feed_id: Annotated[str, Path(description="The feed's id.")]) -> str:
    return checked_id(feed_id, "feed")


FeedId = Annotated[str, Depends(_feed_id)]


class FeedStanding(Answer):
    id: str
    """The feed's id."""
    next_due_at: datetime | None
    """Its next due time. Null while it is paused."""
    retry_at: datetime | None
    """After a failure, when it tries again."""
    fetched_at: datetime | None
    """When it last had a whole answer."""
    error: str | None
    """Why its last try failed. Null if it did not."""


class StoredFeed(Feed, FeedStanding):
    """A feed, with *** for its secrets. It can be sent back as it is, and then keeps them."""

    @classmethod
    def of(cls, row: RowMapping) -> "StoredFeed":
        standing = FeedStanding.model_validate({**row, "retry_at": row["look_at"] if row["error"] else None})
        return cls.model_validate(Feed.model_validate_json(row["document"]).shown() | standing.model_dump())


class FeedPage(Paged):
    """Feeds, newest first."""

    items: list[StoredFeed]
    """This page's feeds."""


class FeedPreview(Understood):
    """What a feed would store."""

    points: list[tuple[str, float]]
    """The start of each of the last 1,000 intervals in UTC, and its value."""


@router.post("", status_code=201, openapi_extra=_BODY, responses=problems(413))
async def create_feed(
    service: Service, tenant: Tenant, body: Body, response: Response, idempotency_key: IdempotencyKey = None
) -> StoredFeed:
    """Stores a feed, which keeps a series fresh. Unless it is run, it first fetches when it is due."""

    def create(data: bytes) -> RowMapping:
        def store(marks: dict[str, Any]) -> RowMapping:
            feed = _checked(service, data, None)
            with service.database.writing() as connection:
                fields = _columns(connection, tenant, feed) | marks
                return FEEDS.create(connection, tenant, **fields, look_at=fields["next_due_at"], failures=0)

        return made_once(service.database, tables.feeds, tenant, idempotency_key, load_json(data), store)

    row = await body.handled_by(create)
    response.headers["Location"] = f"{router.prefix}/{row['id']}"
    return StoredFeed.of(row)


@router.post("/preview", openapi_extra=_BODY, responses=problems(413, 502))
async def preview_feed(service: Service, tenant: Tenant, body: Body) -> FeedPreview:
    """Fetches what a feed would, and stores nothing."""
    feed = await body.handled_by(lambda data: _checked(service, data, None))

    def preview() -> FeedPreview:
        address = Address(tenant, feed.microgrid_id, feed.series)
        with service.database.reading() as connection:
            moment = now(connection)
        try:
            fetched = service.feeder.fetch(feed, address, moment, by_hand=True)
        except FetchError as error:
            raise HTTPException(502, str(error)) from None
        understood = _understood(service, feed, address, fetched)
        return FeedPreview(**understood.model_dump(), points=points_of(fetched.values)[-_MOST_POINTS:])

    return await to_thread.run_sync(preview, limiter=service.fetches.turn(tenant))


@router.get("")
def list_feeds(
    service: Service, tenant: Tenant, window: PageWindow, microgrid_id: SiteFilter = None
) -> FeedPage:
    """Lists feeds, newest first."""
    with service.database.reading() as connection:
        page = FEEDS.listed(connection, tenant, window, microgrid_id=microgrid_id)
    return FeedPage(items=list(map(StoredFeed.of, page.rows)), next_cursor=next_cursor(page))


@router.get("/{feed_id}")
def get_feed(service: Service, tenant: Tenant, feed_id: FeedId) -> StoredFeed:
    """Gives a feed, with how its last fetch went."""
    with service.database.reading() as connection:
        return StoredFeed.of(FEEDS.get(connection, tenant, feed_id))


@router.put("/{feed_id}", openapi_extra=_BODY, responses=problems(413))
async def replace_feed(service: Service, tenant: Tenant, feed_id: FeedId, body: Body) -> StoredFeed:
    """Changes a feed. Its next fetch is at the first due time from now."""

    def change(data: bytes) -> StoredFeed:
        with service.database.writing() as connection:
            row = FEEDS.get(connection, tenant, feed_id)
            feed = _checked(service, data, Feed.model_validate_json(row["document"]))
            _forget_failure(connection, row)
            feeds.move_on(connection, feed_id, **_columns(connection, tenant, feed))
            return StoredFeed.of(FEEDS.get(connection, tenant, feed_id))

    return await body.handled_by(change)


@router.delete("/{feed_id}", status_code=204)
def delete_feed(service: Service, tenant: Tenant, feed_id: FeedId) -> None:
    """Removes a feed. Its series stays."""
    with service.database.writing() as connection:
        _forget_failure(connection, FEEDS.get(connection, tenant, feed_id))
        FEEDS.remove(connection, tenant, feed_id)


@router.post("/{feed_id}/run", responses=problems(502))
async def run_feed(service: Service, tenant: Tenant, feed_id: FeedId) -> Understood:
    """Fetches now, and answers as an upload does. The answer is 502 if the service gives no values."""

    def run() -> Understood:
        with service.database.reading() as connection:
            row = FEEDS.get(connection, tenant, feed_id)
        if isinstance(outcome := service.feeder.run(row, by_hand=True), FetchError):
            raise HTTPException(502, str(outcome))
        return _understood(
            service, Feed.model_validate_json(row["document"]), address_of(row), outcome, feed_id
        )

    return await to_thread.run_sync(run, limiter=service.fetches.turn(tenant))


def _checked(service: Parts, data: bytes, stored: Feed | None) -> Feed:
    document = load_json(data)
    if isinstance(document, dict) and "next_due_at" in document:  # an earlier answer, sent back
        document = {
            field: value for field, value in document.items() if field not in FeedStanding.model_fields
        }
    feed = parse(Feed, document)
    try:
        # A name is looked up at each fetch. An address can be judged at once.
        url = parsed_target(feed.url_on(datetime.now(feed.zone).date()))
        permitted_addresses(url, service.settings.feed_networks, without_lookup, "FEED")
    except ForbiddenTargetError as error:
        raise refusal(("url",) if feed.url else ("preset", "origin"), str(error)) from None
    return feed.with_secrets_of(stored)


def _columns(connection: Connection, tenant: str, feed: Feed) -> dict[str, Any]:
    try:
        if feed.microgrid_id:
            microgrids.lock(connection, tenant, feed.microgrid_id)
    except NotFoundError as error:
        raise refusal(("microgrid_id",), str(error)) from None
    return {
        "microgrid_id": feed.microgrid_id,
        "series": feed.series,
        "origin": feed.origin,
        "document": feed.model_dump_json(exclude_unset=True),
        "next_due_at": None if feed.paused else feed.times.due_after(now(connection)),
    }


def _forget_failure(connection: Connection, row: RowMapping) -> None:
    if row["error"]:
        users = address_of(row).lock_users(connection)
        health.mark_due(connection, [each.id for each in users], now(connection))


def _understood(
    service: Parts, feed: Feed, address: Address, fetched: Fetched, own_id: str | None = None
) -> Understood:
    understood = fetched.understood
    with service.database.reading() as connection:
        notes = notes_on(connection, address, fetched.values, understood.unit, feed.read_options)
        notes += [
            f"The feed {other} fills this series too, and the later fetch wins. Change or delete that one."
            for other in feeds.ids_for(connection, address.tenant, feed.microgrid_id, feed.series)
            if other != own_id
        ]
    understood.notes[:0] = [str(fetched.error), *notes] if fetched.error else notes
    return understood
