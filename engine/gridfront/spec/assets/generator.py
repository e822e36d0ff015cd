import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.spec.assets.common import AssetSpec, require_order
from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_CURVE_POINTS, MAX_POLLUTANTS
from gridfront.spec.values import Name, NonNegative, Number, Points, Positive, Profile

_MOST_RIPPLES = 50


class CurveSpec(Spec):
    """Money or kg per hour while running at power P: constant + linear·P + quadratic·P², or `points`."""

    constant: Number = 0
    """Per hour of running."""
    linear: Profile = 0
    """Per kWh or MWh."""
    quadratic: Number = 0
    """Per hour and squared kW or MW. Not negative: give a curve that bends down as `points`."""
    points: Points | None = None
    """Pairs of power and amount per hour, joined by lines, from `min_power` to `max_power`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.points is not None and (self.constant or self.linear or self.quadratic):
            raise invalid("Give either 'points' or coefficients, and not both.")
        if self.quadratic < 0:
            raise invalid("Must not be negative. Give a curve that bends down as 'points'.", "quadratic")
        return self


class ValvePoint(Spec):
    """Adds |amplitude·sin(frequency·(min_power − P))| to the cost per hour."""

    amplitude: NonNegative
    """Money per hour."""
    frequency: NonNegative
    """Radians per kW or MW."""


class ColdStart(Spec):
    """Adds cost·(1 − e^(−hours off ÷ cooling_hours)) to each start (Lagouir et al., equation 4)."""

    cost: NonNegative
    """The extra money for a start from fully cold."""
    cooling_hours: Positive
    """The time constant of cooling, in hours."""


class StartupTier(Spec):
    """A start-up cost that replaces the one before it after a longer stop."""

    after_hours: NonNegative
    """The hours off from which this cost applies."""
    cost: NonNegative
    """Money per start."""


class CommitmentSpec(Spec):
    """Lets the plan switch a generator on and off."""

    min_up_hours: NonNegative = 0
    """The shortest run, in hours."""
    min_down_hours: NonNegative = 0
    """The shortest stop, in hours."""
    startup_cost: NonNegative = 0
    """Money per hot start."""
    shutdown_cost: NonNegative = 0
    """Money per stop."""
    cold_start: ColdStart | None = None
    """A start-up cost that grows smoothly with the time off."""
    startup_tiers: Annotated[list[StartupTier], Field(max_length=10)] = []
    """Start-up costs that grow in steps with the time off, shortest stop first."""

    @model_validator(mode="after")
    def _check_tiers(self) -> Self:
        if self.cold_start and self.startup_tiers:
            raise invalid("Give either 'cold_start' or 'startup_tiers', and not both.")
        hours, cost = -1.0, self.startup_cost
        for index, tier in enumerate(self.startup_tiers):
            if tier.after_hours <= hours:
                raise invalid("Must be above that of the tier before.", "startup_tiers", index, "after_hours")
            if tier.cost < cost:
                detail = f"A colder start must not cost less than a warmer one ({cost:g})."
                raise invalid(detail, "startup_tiers", index, "cost")
            hours, cost = tier.after_hours, tier.cost
        return self


class GeneratorSpec(AssetSpec):
    """A dispatchable source. Without `commitment` it runs whenever it is available."""

    state_fields: ClassVar[tuple[str, ...]] = ("on", "hours", "power")

    type: Literal["generator"]
    min_power: NonNegative = 0
    """The lowest output while running (kW or MW)."""
    max_power: NonNegative
    """The highest output (kW or MW)."""
    cost: CurveSpec = Field(default_factory=CurveSpec)
    """The fuel cost, in money per hour."""
    valve_point: ValvePoint | None = None
    """A ripple on the fuel cost, from steam valves that open one after another."""
    om_cost: Number = 0
    """Operation and maintenance, in money per kWh or MWh."""
    emissions: Annotated[dict[Name, CurveSpec], Field(max_length=MAX_POLLUTANTS)] = {}
    """For each pollutant, kg per hour."""
    ramp_up: NonNegative | None = None
    """The fastest rise (kW or MW per hour) between two steps in which it runs."""
    ramp_down: NonNegative | None = None
    """The fastest fall (kW or MW per hour) between two steps in which it runs."""
    available: Profile = 1
    """1 in the steps in which it can run, else 0."""
    prohibited_zones: Annotated[
        list[tuple[NonNegative, NonNegative]], Field(max_length=MAX_CURVE_POINTS)
    ] = []
    """Pairs of low and high power (kW or MW) between which it must not run."""
    min_reactive_power: Number = 0
    """In a network, the lowest reactive output while running (kvar or Mvar)."""
    max_reactive_power: Number = 0
    """In a network, the highest reactive output while running (kvar or Mvar)."""
    reactive_cost: CurveSpec = Field(default_factory=CurveSpec)
    """In a network, money per hour as a curve over |reactive output|, which must not fall."""
    commitment: CommitmentSpec | None = None
    """If present, even as `{}`, the plan decides when it runs."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        require_order(self, "min_power", "max_power")
        require_order(self, "min_reactive_power", "max_reactive_power")
        for index, (low, high) in enumerate(self.prohibited_zones):
            if low >= high:
                raise invalid("The low end must be below the high end.", "prohibited_zones", index)
        if (
            self.valve_point
            and self.valve_point.frequency * (self.max_power - self.min_power) > _MOST_RIPPLES * math.pi
        ):
            raise invalid(
                f"Makes over {_MOST_RIPPLES} ripples between min_power and max_power.",
                "valve_point",
                "frequency",
            )
        curves = {("cost",): self.cost} | {("emissions", name): c for name, c in self.emissions.items()}
        for place, curve in curves.items():
            if curve.points and (curve.points[0][0] > self.min_power or curve.points[-1][0] < self.max_power):
                span = f"min_power ({self.min_power:g}) to max_power ({self.max_power:g})"
                raise invalid(f"The points must cover every output from {span}.", *place, "points")
        return self
