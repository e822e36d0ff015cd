"""Requests that run many times: over a range of values, or day after day."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_SERIES, MAX_STEPS, MAX_SWEEP_VALUES
from gridfront.spec.moments import Clock, Timestamp
from gridfront.spec.series import Series
from gridfront.spec.values import WHOLE, Finite, Flag, Name, Number, StepMinutes, Values

Pointer = Annotated[str, Field(strict=True, max_length=300, pattern=r"^/[^\x00-\x1f]*$")]


class Sweep(Spec):
    """One run for each value. Give `values` or `scales`."""

    paths: Annotated[list[Pointer], Field(min_length=1, max_length=100)]
    """JSON Pointers into this request, which all get each value. A stored site is at `/microgrid`."""
    values: (
        Annotated[
            list[Flag | Number | Name | Values | None], Field(min_length=1, max_length=MAX_SWEEP_VALUES)
        ]
        | None
    ) = None
    """What to put there."""
    scales: Annotated[list[Number], Field(min_length=1, max_length=MAX_SWEEP_VALUES)] | None = None
    """Or factors for what is there: a number, a profile or a series."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.values is None) == (self.scales is None):
            raise invalid("Give either 'values' or 'scales', and not both.")
        return self


class RestOfPeriod(Spec):
    """Days that stand for what is left of the billing period. Without `steps`, the horizon itself does."""

    steps: Annotated[int, Field(strict=True, ge=1, le=MAX_STEPS), WHOLE] | None = None
    """How many steps they have. The first is the one on the clock in which the horizon starts."""
    step_minutes: StepMinutes = 60
    """The length of those steps, in minutes."""
    series: Annotated[dict[Name, Series], Field(max_length=MAX_SERIES)] = {}
    """The series that the site names, over those steps."""
    until: Timestamp | None = None
    """When the period ends, if that is before the calendar says."""


class LiveLoop(Spec):
    """Runs a stored site's loop, with only what was known at each moment. A series that is named in neither
    `published` nor `forecasts` is known only from its past, so give it some days before the horizon."""

    replan_minutes: StepMinutes = 60
    """The time between two plans, in minutes. It is rounded up to whole steps."""
    hours: Annotated[Finite, Field(ge=1, le=168)] = 36
    """How far each plan looks ahead."""
    published: Annotated[dict[Name, Clock], Field(max_length=MAX_SERIES)] = {}
    """For series such as prices, the clock time from which the next day's values are known."""
    forecasts: Annotated[dict[Name, Name], Field(max_length=MAX_SERIES)] = {}
    """For a series, the series that the plans get in its place. Its own name means that it is known."""
    modes_only: Flag = False
    """Whether the stores follow only their setpoints' `mode`, as simple inverters do."""


class Backtest(Spec):
    """Plans the horizon piece by piece, each from the state that the last one left, beside `rule_based`."""

    days_per_plan: Annotated[int, Field(strict=True, ge=1, le=31), WHOLE] = 1
    """The local days in each piece."""
    live: LiveLoop | None = None
    """If present, the report also has the saving to expect without foresight."""
