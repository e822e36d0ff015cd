"""Requests that run many times: over a range of values, or day after day."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_SWEEP_VALUES
from gridfront.spec.values import WHOLE, Flag, Name, Number, Values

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


class Backtest(Spec):
    """Plans the horizon piece by piece, each from the state that the last one left, beside `rule_based`."""

    days_per_plan: Annotated[int, Field(strict=True, ge=1, le=31), WHOLE] = 1
    """The local days in each piece."""
