from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query

from gridfront.errors import refusal
from gridfront_service.http.context import Service
from gridfront_service.http.moments import Moment
from gridfront_service.http.site_filters import SelectedSites
from gridfront_sites.health import with_fresh_health
from gridfront_sites.portfolio import Portfolio, portfolio
from gridfront_store.database import now

router = APIRouter(prefix="/v1/portfolio", tags=["microgrids"])

_MOST_STEPS = 3000


@router.get("")
def get_portfolio(
    service: Service,
    sites: SelectedSites,
    since: Annotated[
        Moment | None, Query(alias="from", description="Default: the next step's start.")
    ] = None,
    until: Annotated[Moment | None, Query(alias="to", description="Default: 24 hours later.")] = None,
    step_minutes: Annotated[int, Query(ge=1, le=1440, description="The length of a step.")] = 60,
) -> Portfolio:
    """Adds up the grid power of the sites' plans in force."""
    step = timedelta(minutes=step_minutes)
    with service.database.reading() as connection:
        moment = now(connection)
        since = since or moment + (moment.replace(hour=0, minute=0, second=0, microsecond=0) - moment) % step
        steps, rest = divmod(until - since, step) if until else (-(-timedelta(days=1) // step), None)
        if rest or not 0 < steps <= _MOST_STEPS:
            detail = f"Must be 1 to {_MOST_STEPS:,} whole steps of {step_minutes} minutes after 'from'."
            raise refusal(("query", "to"), detail)
        return portfolio(connection, with_fresh_health(connection, sites), since, steps, step_minutes)
