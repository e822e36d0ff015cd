import base64
import json
import secrets
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path, Response
from pydantic import Field
from sqlalchemy import RowMapping

from gridfront.errors import refusal
from gridfront.spec.base import Spec
from gridfront.spec.parsing import load_json, parse
from gridfront.spec.result import Answer
from gridfront.spec.values import Name
from gridfront_service.http.access import Tenant
from gridfront_service.http.bodies import Body, takes
from gridfront_service.http.context import Service, checked_id
from gridfront_service.http.paging import Paged, PageWindow, next_cursor
from gridfront_service.http.problems import problems
from gridfront_store import microgrids
from gridfront_store.webhooks import DELIVERIES, WEBHOOKS
from gridfront_worker.outbound.targets import (
    ForbiddenTargetError,
    parsed_target,
    permitted_addresses,
    without_lookup,
)

router = APIRouter(prefix="/v1/webhooks", tags=["webhooks"], responses=problems(404))


async def _webhook_id(webhook_id: Annotated[str, Path(description="The webhook's id.")]) -> str:
    return checked_id(webhook_id, "webhook")


Event = Literal["job", "health"]
WebhookId = Annotated[str, Depends(_webhook_id)]


class NewWebhook(Spec):
    """Where to post when a job ends, or a site's health changes."""

    url: Annotated[str, Field(strict=True, max_length=2000, pattern="^[!-~]+$")]
    """An http or https URL. Private addresses are refused unless the operator allows them."""
    microgrid_id: Name | None = None
    """Only for this stored site. Default: for all sites and jobs."""
    events: Annotated[list[Event], Field(min_length=1, max_length=2)] = ["job"]
    """What it hears of: `job` for a job's end, and `health` for a change of a stored site's health."""


class Webhook(Answer):
    """A webhook. Its path and query are not shown again, since they often hold a token."""

    id: str
    """Its id."""
    origin: str
    """The scheme, host and port of its URL."""
    microgrid_id: str | None
    """The stored site that it is limited to."""
    events: list[Event]
    """What it hears of."""
    created_at: datetime
    """When it was made."""


class CreatedWebhook(Webhook):
    """A new webhook."""

    secret: str
    """The key of its signatures, for any Standard Webhooks library. It is shown only here."""


class WebhookPage(Paged):
    """Webhooks, newest first."""

    items: list[Webhook]
    """This page's webhooks."""


class Attempt(Answer):
    """One try to deliver."""

    at: datetime
    """When."""
    status_code: int | None
    """The receiver's answer, if there was one."""
    error: str | None
    """What went wrong."""


class Delivery(Answer):
    """One event for one webhook."""

    id: str
    """Its `webhook-id`, the same in every attempt."""
    type: str
    """The event's type, such as `job.succeeded` or `health.warning`."""
    job_id: str | None
    """The job that ended. Null for a change of health."""
    status: Literal["pending", "delivered", "failed"]
    """`failed` once the retries are used up."""
    next_attempt_at: datetime | None
    """When it is tried next."""
    attempts: list[Attempt]
    """The tries so far."""


class DeliveryPage(Paged):
    """Deliveries, newest first."""

    items: list[Delivery]
    """This page's deliveries."""


@router.post(
    "",
    status_code=201,
    openapi_extra=takes(NewWebhook, {"all jobs": {"url": "https://ems.example/hooks/gridfront"}}),
    responses=problems(413),
)
async def create_webhook(service: Service, tenant: Tenant, body: Body, response: Response) -> CreatedWebhook:
    """Posts a signed event to a URL whenever a job ends, or a site's health changes."""

    def create(data: bytes) -> CreatedWebhook:
        new, secret = (
            parse(NewWebhook, load_json(data)),
            f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}",
        )
        try:
            # A name is looked up at each delivery. An address can be judged at once.
            permitted_addresses(parsed_target(new.url), service.settings.webhook_networks, without_lookup)
        except ForbiddenTargetError as error:
            raise refusal(("url",), str(error)) from None
        with service.database.writing() as connection:
            if new.microgrid_id:
                microgrids.lock(connection, tenant, new.microgrid_id)
            row = WEBHOOKS.create(
                connection,
                tenant,
                url=new.url,
                secret=secret,
                microgrid_id=new.microgrid_id,
                hears_jobs="job" in new.events,
                hears_health="health" in new.events,
            )
        return CreatedWebhook(**_shown(row).model_dump(), secret=secret)

    created = await body.handled_by(create)
    response.headers["Location"] = f"{router.prefix}/{created.id}"
    return created


@router.get("")
def list_webhooks(service: Service, tenant: Tenant, window: PageWindow) -> WebhookPage:
    """Lists webhooks, newest first."""
    with service.database.reading() as connection:
        page = WEBHOOKS.listed(connection, tenant, window)
    return WebhookPage(items=list(map(_shown, page.rows)), next_cursor=next_cursor(page))


@router.get("/{webhook_id}")
def get_webhook(service: Service, tenant: Tenant, webhook_id: WebhookId) -> Webhook:
    """Gives a webhook."""
    with service.database.reading() as connection:
        return _shown(WEBHOOKS.get(connection, tenant, webhook_id))


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(service: Service, tenant: Tenant, webhook_id: WebhookId) -> None:
    """Removes a webhook, with its deliveries."""
    with service.database.writing() as connection:
        WEBHOOKS.remove(connection, tenant, webhook_id)


@router.get("/{webhook_id}/deliveries")
def list_deliveries(
    service: Service, tenant: Tenant, webhook_id: WebhookId, window: PageWindow
) -> DeliveryPage:
    """Gives the delivery log, newest first."""
    with service.database.reading() as connection:
        WEBHOOKS.get(connection, tenant, webhook_id)
        page = DELIVERIES.listed(connection, tenant, window, webhook_id=webhook_id)
    items = [
        Delivery.model_validate(
            {**row, "attempts": json.loads(row["attempts"]), "type": json.loads(row["payload"])["type"]}
        )
        for row in page.rows
    ]
    return DeliveryPage(items=items, next_cursor=next_cursor(page))


def _shown(row: RowMapping) -> Webhook:
    url = parsed_target(row["url"])
    events = [name for name, hears in (("job", row["hears_jobs"]), ("health", row["hears_health"])) if hears]
    return Webhook.model_validate(
        {**row, "events": events, "origin": f"{url.scheme}://{url.netloc.decode()}"}
    )
