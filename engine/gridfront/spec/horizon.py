"""The stretch of time to plan."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_STEPS
from gridfront.spec.moments import Start, Zone, parse_stamp
from gridfront.spec.values import WHOLE, StepMinutes


class Horizon(Spec):
    """The time to plan, cut into equal steps. Give `steps` or `days`."""

    start: Start
    """An RFC 3339 timestamp. With `timezone`, a date or a local time will do."""
    step_minutes: StepMinutes = 60
    """The length of a step, in minutes."""
    timezone: Zone | None = None
    """The IANA zone of local days and clock times. Default: the offset of `start`."""
    steps: Annotated[int, Field(strict=True, ge=1, le=MAX_STEPS), WHOLE] | None = None
    """The number of steps."""
    days: Annotated[int, Field(strict=True, ge=1, le=366), WHOLE] | None = None
    """The number of local days, each of 23, 24 or 25 hours."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.steps is None) == (self.days is None):
            raise invalid("Give either 'steps' or 'days', and not both.")
        if self.timezone is None and parse_stamp(self.start).tzinfo is None:
            raise invalid("Has no offset: add one, as in 2026-06-01T00:00:00Z, or give 'timezone'.", "start")
        return self
