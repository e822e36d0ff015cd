"""How wrong a request's forecasts may be."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_ASSETS
from gridfront.spec.values import Finite, Name, NonNegative, Number, Positive

MOST_STEPS = 400  # for which rules are worked out
_MOST_OUTCOMES = 16

_Chance = Annotated[Finite, Field(ge=1e-6, le=1)]
_Outcomes = Annotated[list[Number], Field(min_length=1, max_length=_MOST_OUTCOMES)]


class ForecastErrors(Spec):
    """By how much the loads less the renewables may exceed their forecast. The stores' rules are chosen for
    these errors. `{}` assumes a modest spread."""

    assets: Annotated[list[Name], Field(max_length=MAX_ASSETS)] = []
    """The loads and renewables whose errors these are. For any other, a modest spread is assumed."""
    chances: Annotated[list[_Chance], Field(max_length=_MOST_OUTCOMES)] = []
    """The probability of each outcome. They sum to 1."""
    outcomes: Annotated[list[_Outcomes], Field(max_length=MOST_STEPS, fail_fast=True)] = []
    """For each step, a power (kW or MW) for each of the chances. A step's error is one of these, plus what
    lasts of the recent error. The last row also holds for all later steps."""
    persistence: Annotated[list[Annotated[Finite, Field(ge=0, le=2)]], Field(max_length=MOST_STEPS)] = []
    """For each row of the outcomes, the share of the recent error that lasts into that step."""
    memory_hours: Positive = 1
    """The recent error is a mean of the earlier ones, whose weights fade with this time constant."""
    later_peaks: Annotated[list[NonNegative], Field(max_length=_MOST_OUTCOMES)] = []
    """Equally likely peaks of the import (kW or MW) in what is left of the billing period after the horizon.
    They say how uncertain the grid's `expected` peak is."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.outcomes and abs(sum(self.chances) - 1) > 1e-6:
            raise invalid(f"Must sum to 1, not {sum(self.chances):g}.", "chances")
        if self.assets and not self.outcomes:
            raise invalid("Is needed, since 'assets' names those whose errors it gives.", "outcomes")
        for step, row in enumerate(self.outcomes):
            if len(row) != len(self.chances):
                detail = f"Has {len(row)} values, but there are {len(self.chances)} chances."
                raise invalid(detail, "outcomes", step)
        if len(self.persistence) != len(self.outcomes):
            detail = f"Has {len(self.persistence)} values, but the outcomes have {len(self.outcomes)} rows."
            raise invalid(detail, "persistence")
        return self
