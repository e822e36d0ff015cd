"""What webhooks are sent, for the OpenAPI document."""

from datetime import datetime
from typing import Literal

from gridfront.spec.result import Answer
from gridfront_sites.health import SiteHealth


class EndedJob(Answer):
    """The job that has ended."""

    id: str
    """Its id."""
    status: Literal["succeeded", "infeasible", "failed", "cancelled"]
    """How it ended."""
    kind: Literal["plan", "sweep", "backtest"]
    """What it was."""
    microgrid_id: str | None
    """Its stored site."""
    schedule_id: str | None
    """The schedule that made it."""
    error: str | None
    """Why it failed."""


class JobEvent(Answer):
    """A job has ended."""

    type: Literal["job.succeeded", "job.infeasible", "job.failed", "job.cancelled"]
    """How."""
    timestamp: datetime
    """When."""
    data: EndedJob
    """Which job."""


class ChangedHealth(SiteHealth):
    """A site's health, as it is now."""

    microgrid_id: str
    """The site's id."""
    name: str | None
    """The site's name."""
    previous_status: Literal["failing", "warning", "idle", "ok"]
    """What it was before."""


class HealthEvent(Answer):
    """A stored site's status has changed, or what is wrong with it."""

    type: Literal["health.failing", "health.warning", "health.idle", "health.ok"]
    """Its new status."""
    timestamp: datetime
    """When that was found."""
    data: ChangedHealth
    """Which site, and why."""
