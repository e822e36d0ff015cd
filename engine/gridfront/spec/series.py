"""The three ways to write a named series."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_SERIES_VALUES
from gridfront.spec.moments import Timestamp, parse_stamp
from gridfront.spec.values import WHOLE, Number, Values


class RegularSeries(Spec):
    """Values on a time grid of their own, resampled by time-weighted mean."""

    start: Timestamp
    """When the first value begins to hold."""
    step_minutes: Annotated[int, Field(strict=True, ge=1, le=527_040), WHOLE]
    """How long each value holds, in minutes."""
    values: Values
    """The values, in the unit of the field that names the series."""


class PointSeries(Spec):
    """Values that each hold until the next one; the last holds to the horizon's end."""

    points: Annotated[
        list[tuple[Timestamp, Number]], Field(min_length=1, max_length=MAX_SERIES_VALUES, fail_fast=True)
    ]
    """Pairs of timestamp and value, oldest first."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        moments = [parse_stamp(stamp) for stamp, _ in self.points]
        for index in range(1, len(moments)):
            if moments[index] <= moments[index - 1]:
                raise invalid("Must be later than the point before it.", "points", index, 0)
        return self


def _form(value: Any) -> str | None:
    if isinstance(value, list | tuple):
        return "<array>"
    if isinstance(value, dict):
        return "<points>" if "points" in value else "<regular>"
    if isinstance(value, PointSeries):
        return "<points>"
    return "<regular>" if isinstance(value, RegularSeries) else None


Series = Annotated[
    Annotated[Values, Tag("<array>")]
    | Annotated[RegularSeries, Tag("<regular>")]
    | Annotated[PointSeries, Tag("<points>")],
    Discriminator(
        _form,
        custom_error_type="series",
        custom_error_message="Must be an array, {start, step_minutes, values} or {points}",
    ),
]


def series_from(document: dict[str, Any]) -> RegularSeries | PointSeries:
    return (PointSeries if "points" in document else RegularSeries).model_validate(document)
