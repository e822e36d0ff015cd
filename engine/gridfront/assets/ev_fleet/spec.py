from typing import Annotated, ClassVar, Literal

from pydantic import Field

from gridfront.assets.fields import AssetSpec
from gridfront.spec.circuit import Carrier
from gridfront.spec.overrides import Kind
from gridfront.spec.values import WHOLE, Efficiency, Finite, Positive, Seed


class EvFleetSpec(AssetSpec):
    """Vehicles that charge on arrival, drawn by Monte Carlo (Zhang et al., equations 5 to 7)."""

    carriers: ClassVar[tuple[Carrier, ...]] = ("electricity",)
    override_kinds: ClassVar[tuple[Kind, ...]] = ("away",)

    type: Literal["ev_fleet"]
    vehicles: Annotated[int, Field(strict=True, ge=0, le=10_000), WHOLE]
    """The number of vehicles. Each arrives once a day."""
    charge_power: Positive
    """The power of one charger (kW or MW)."""
    charge_efficiency: Efficiency = 0.9
    """The share of the charging energy that is stored."""
    kwh_per_100_km: Annotated[Finite, Field(gt=0, le=1000)] = 15
    """A vehicle's consumption, in kWh per 100 km whatever the site's `power_unit`."""
    distance_log_mean: Annotated[Finite, Field(ge=-5, le=8)] = 3.2
    """The mean of ln(daily km). The default gives a median of 24.5 km."""
    distance_log_deviation: Annotated[Finite, Field(ge=0, le=3)] = 0.88
    """The standard deviation of ln(daily km)."""
    arrival_hour: Annotated[Finite, Field(ge=0, le=24)] = 17.6
    """The mean local hour of arrival."""
    arrival_deviation_hours: Annotated[Finite, Field(ge=0, le=12)] = 3.4
    """The standard deviation of the arrival, in hours."""
    seed: Seed = 0
    """Fixes the draw. A calendar day has the same trips in every job."""
