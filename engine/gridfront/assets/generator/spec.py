import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.assets.common.switching.spec import CommitmentSpec, DailyLimits, require_limits_within_range
from gridfront.assets.fields import AssetSpec, Layout, require_order
from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_CURVE_POINTS, MAX_POLLUTANTS
from gridfront.spec.overrides import Kind
from gridfront.spec.profiles import Profile
from gridfront.spec.values import Finite, Name, NonNegative, Number, Points

_MOST_RIPPLES = 50


class CurveSpec(Spec):
    """Money, kg or fuel per hour while running at power P: constant + linear·P + quadratic·P²,
    or `points`."""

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


class HeatSpec(Spec):
    """Combined heat and power."""

    to: Name
    """The heat circuit that gets the heat."""
    ratio: Annotated[Finite, Field(ge=0.001, le=100)]
    """The heat that it gives for each unit of electricity."""


class FuelSpec(Spec):
    """A limited stock of fuel, in any unit, such as litres."""

    use: CurveSpec
    """The fuel that it uses per hour."""
    stock: NonNegative
    """The most that it may use over the horizon, unless `state` gives what is left."""


class GeneratorSpec(AssetSpec):
    """A dispatchable source; on a heat circuit, a boiler. Without `commitment` it runs whenever it
    is available."""

    state_fields: ClassVar[tuple[str, ...]] = ("on", "hours", "power", "fuel", "today")
    takes_power: ClassVar[bool] = False
    override_kinds: ClassVar[tuple[Kind, ...]] = ("power",)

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
    heat: HeatSpec | None = None
    """If present, it gives heat as well as electricity."""
    fuel: FuelSpec | None = None
    """If present, its fuel is limited."""
    daily_limits: DailyLimits | None = None
    """The most that it may run on each local day. `hours` and `starts` need `commitment`."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        require_order(self, "min_power", "max_power")
        require_order(self, "min_reactive_power", "max_reactive_power")
        require_limits_within_range(self.commitment, self.min_power)
        if self.daily_limits and self.daily_limits.count_runs and self.commitment is None:
            raise invalid(
                "Hours and starts can be limited only with 'commitment'. Add it, even as {}.", "daily_limits"
            )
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
        curves |= {("fuel", "use"): self.fuel.use} if self.fuel else {}
        for place, curve in curves.items():
            if curve.points and (curve.points[0][0] > self.min_power or curve.points[-1][0] < self.max_power):
                span = f"min_power ({self.min_power:g}) to max_power ({self.max_power:g})"
                raise invalid(f"The points must cover every output from {span}.", *place, "points")
        return self

    def check_references(self, layout: Layout, *place: str | int) -> None:
        super().check_references(layout, *place)
        if self.heat and layout.carrier_of(self) == "heat":
            raise invalid(
                "Does not apply: on a heat circuit, all that a generator gives is heat.", *place, "heat"
            )
        if self.heat:
            layout.require_circuit(self.heat.to, "heat", *place, "heat", "to")
