"""Forecasts that may be wrong: listed scenarios, or errors to sample."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_ASSETS, MAX_SAMPLES, MAX_SCENARIOS, MAX_SERIES
from gridfront.spec.series import Series
from gridfront.spec.values import WHOLE, Finite, Name, NonNegative, Number

Hours = Annotated[Finite, Field(ge=0, le=24)]


class Scenario(Spec):
    """One way that things may turn out."""

    probability: Annotated[Finite, Field(ge=1e-6, le=1)]
    """Its probability. Those of all scenarios sum to 1."""
    series: Annotated[dict[Name, Series], Field(max_length=MAX_SERIES)] = {}
    """The series that differ from the request's."""


class Source(Spec):
    """A normal forecast error, of a series or of an asset."""

    series: Name | None = None
    """The series that is uncertain."""
    asset: Name | None = None
    """Or an asset: a load's demand, a renewable's available power, a grid's prices, or a vehicle's times."""
    model: Literal["relative", "sqrt"] = "relative"
    """The standard deviation is `deviation` times the forecast, or times its root (Kumar et al., 2.6)."""
    deviation: NonNegative = 0
    """That factor: 0.1 is 10 % if `relative`."""
    correlation_hours: NonNegative = 0
    """Errors this many hours apart have a correlation of 1/e. With 0 they are independent."""
    min: Number | None = None
    """The lowest value. Default: 0, except for a price or a forecast that is itself negative."""
    max: Number | None = None
    """The highest value. Default: a weather model's rating, and else none."""
    arrival_deviation_hours: Hours = 0
    """For a vehicle: the standard deviation of each arrival, in hours."""
    departure_deviation_hours: Hours = 0
    """For a vehicle: the standard deviation of each departure, in hours."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.series is None) == (self.asset is None):
            raise invalid("Give either 'series' or 'asset', and not both.")
        if self.model == "relative" and self.deviation > 2:
            raise invalid("A relative deviation is a share, not a percentage: 10 % is 0.1.", "deviation")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise invalid("Is above max.", "min")
        return self


class Uncertainty(Spec):
    """A two-stage programme. Give `scenarios`, or `sources` to sample them from."""

    scenarios: Annotated[list[Scenario], Field(min_length=1, max_length=MAX_SCENARIOS)] | None = None
    """The scenarios, if they are listed."""
    sources: Annotated[list[Source], Field(min_length=1, max_length=MAX_ASSETS)] | None = None
    """The errors to sample, by Latin hypercube with `solver.seed`."""
    samples: Annotated[int, Field(strict=True, ge=1, le=MAX_SAMPLES), WHOLE] = 1000
    """How many samples to draw."""
    keep: Annotated[int, Field(strict=True, ge=1, le=MAX_SCENARIOS), WHOLE] = 10
    """How many of them to keep as scenarios, by Kantorovich distance."""
    out_of_sample: Annotated[int, Field(strict=True, ge=0, le=MAX_SAMPLES), WHOLE] = 50
    """How many fresh samples the chosen first stage is replayed on. 0 skips that check."""
    first_stage: Literal["power", "commitment"] = "power"
    """What is the same in every scenario: the generators' output and on/off, or only on/off."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.scenarios is None) == (self.sources is None):
            raise invalid("Give either 'scenarios' or 'sources', and not both.")
        total = sum(scenario.probability for scenario in self.scenarios or [])
        if self.scenarios and abs(total - 1) > 1e-6 * len(self.scenarios):
            raise invalid(f"The probabilities sum to {total:.9g}, not to 1.", "scenarios")
        if "keep" in self.model_fields_set and self.keep > self.samples:
            raise invalid(f"Is more than the {self.samples} samples.", "keep")
        return self

    @property
    def scenario_count(self) -> int:
        return len(self.scenarios) if self.scenarios else min(self.keep, self.samples)
