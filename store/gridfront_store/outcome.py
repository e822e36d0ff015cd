"""How a job ends. Solver processes import this, so it needs no database."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    INFEASIBLE = "infeasible"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Kind(StrEnum):
    PLAN = "plan"
    SWEEP = "sweep"
    BACKTEST = "backtest"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


@dataclass(frozen=True)
class Outcome:
    """The documents are JSON text."""

    status: Status
    front: str | None = None
    chosen: int = 0
    chosen_objectives: str = "{}"
    report: str | None = None
    plans: list[str] = field(default_factory=list)
    diagnosis: str | None = None
    error: str | None = None
    rules: str | None = None
    grid_power: bytes | None = None
    cost: float | None = None
    covered_until: datetime | None = None  # for a backtest that ran out of time
