from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.assets.fields import AssetSpec
from gridfront.spec.base import Spec, invalid
from gridfront.spec.overrides import Kind
from gridfront.spec.profiles import Profile
from gridfront.spec.values import Finite, Flag, NonNegative, Number, Points, Positive, Share


class PvModel(Spec):
    """PV output from the weather (Zhang et al., equation 1)."""

    rated_power: NonNegative
    """The output at 1000 W/m² and a cell temperature of 25 °C (kW or MW)."""
    irradiance: Profile
    """The irradiance on the plane of the panels (W/m²)."""
    air_temperature: Profile = 20
    """The air temperature (°C)."""
    wind_speed: Profile = 1
    """The wind speed at the panels (m/s)."""
    temperature_coefficient: Annotated[Finite, Field(ge=-0.02, le=0.02)] = -0.0045
    """The change in output per °C of the cell, as a share: −0.45 %/°C is −0.0045."""
    derating: Share = 1
    """The share left after soiling, wiring and ageing."""


class WindModel(Spec):
    """Wind power from a turbine's power curve."""

    speed: Profile
    """The wind speed (m/s), at hub height unless the two heights are given."""
    power_curve: Points
    """Pairs of speed (m/s) and power (kW or MW), joined by lines. Outside them the output is 0."""
    measured_height: Positive | None = None
    """The height at which `speed` holds (m)."""
    hub_height: Positive | None = None
    """The height of the hub (m)."""
    shear_exponent: Share = 1 / 7
    """The exponent of the power law between the two heights. The default suits open land."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.measured_height is None) != (self.hub_height is None):
            raise invalid("Give both 'measured_height' and 'hub_height', or neither.")
        for index, (_, power) in enumerate(self.power_curve):
            if power < 0:
                raise invalid("Must not be negative.", "power_curve", index, 1)
        return self


class RenewableSpec(AssetSpec):
    """A source whose output the weather limits. Give one of `available`, `pv` and `wind`."""

    takes_power: ClassVar[bool] = False
    follows_weather: ClassVar[bool] = True
    override_kinds: ClassVar[tuple[Kind, ...]] = ("power",)

    type: Literal["renewable"]
    available: Profile | None = None
    """The power that it could deliver (kW or MW). A little under 0, such as standby, counts as 0."""
    pv: PvModel | None = None
    """Computes the available power from irradiance, temperature and wind."""
    wind: WindModel | None = None
    """Computes the available power from the wind speed."""
    curtailable: Flag = True
    """Whether it may deliver less than is available."""
    curtailment_cost: Number = 0
    """Money per kWh or MWh available and not used."""
    energy_cost: Number = 0
    """Money per kWh or MWh used."""

    @property
    def feeds(self) -> tuple[str, int] | None:
        return (self.available, 1) if isinstance(self.available, str) else None

    def held_at(self, power: list[float]) -> "RenewableSpec":
        return self.model_copy(
            update={"available": [max(each, 0) for each in power], "pv": None, "wind": None}
        )

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if sum(source is not None for source in (self.available, self.pv, self.wind)) != 1:
            raise invalid("Give exactly one of 'available', 'pv' and 'wind'.")
        return self
