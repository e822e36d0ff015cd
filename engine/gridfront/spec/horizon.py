"""The stretch of time to plan."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_STEPS
from gridfront.spec.moments import Start, Zone, parse_stamp
from gridfront.spec.values import WHOLE, Finite, StepMinutes


class Horizon(Spec):
    """The time to plan, cut into steps. Give one of `steps`, `hours`, `days` and `durations`."""

    start: Start
    """An RFC 3339 timestamp. With `timezone`, a date or a local time will do. Or `now`: the first step is
    then what is left of the one that is under way."""
    step_minutes: StepMinutes = 60
    """The length of a step, in minutes."""
    timezone: Zone | None = None
    """The IANA zone of local days and clock times. Default: the offset of `start`."""
    steps: Annotated[int, Field(strict=True, ge=1, le=MAX_STEPS), WHOLE] | None = None
    """The number of steps."""
    hours: Annotated[Finite, Field(gt=0, le=24 * MAX_STEPS)] | None = None
    """The length in hours, which must be a whole number of steps."""
    durations: (
        Annotated[list[StepMinutes], Field(min_length=1, max_length=MAX_STEPS, fail_fast=True)] | None
    ) = None
    """The minutes of each step, for steps of uneven length. It replaces `step_minutes` too."""
    days: Annotated[int, Field(strict=True, ge=1, le=366), WHOLE] | None = None
    """The number of local days, each of 23, 24 or 25 hours."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(length is not None for length in (self.steps, self.hours, self.days, self.durations)) != 1:
            raise invalid("Give either 'steps', 'hours', 'days' or 'durations', and only one of them.")
        if self.durations and self.step_minutes != 60 and set(self.durations) != {self.step_minutes}:
            raise invalid("Is replaced by 'durations'. Leave it out.", "step_minutes")
        if self.timezone is None and self.start != "now" and parse_stamp(self.start).tzinfo is None:
            raise invalid("Has no offset: add one, as in 2026-06-01T00:00:00Z, or give 'timezone'.", "start")
        return self
