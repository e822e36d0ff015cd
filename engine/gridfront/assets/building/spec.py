from typing import ClassVar, Literal, Self

from pydantic import model_validator

from gridfront.assets.fields import AssetSpec, require_order
from gridfront.spec.circuit import Carrier
from gridfront.spec.profiles import Profile
from gridfront.spec.values import Positive, Temperature


class BuildingSpec(AssetSpec):
    """A building on a heat circuit. Its mass stores heat, so it can be warmed before the dear hours."""

    state_fields: ClassVar[tuple[str, ...]] = ("temperature",)
    carriers: ClassVar[tuple[Carrier, ...]] = ("heat",)

    type: Literal["building"]
    capacity: Positive
    """The heat that warms it by one degree (kWh or MWh per K)."""
    loss: Positive
    """The heat that it loses for each degree above the outdoor temperature (kW or MW per K)."""
    initial_temperature: Temperature
    """The indoor temperature at the start (°C), unless `state` gives one."""
    ambient: Profile
    """The outdoor temperature (°C)."""
    gains: Profile = 0
    """The heat from the sun, people and appliances (kW or MW)."""
    min_temperature: Profile
    """The lowest indoor temperature at each step's end (°C)."""
    max_temperature: Profile
    """The temperature above which it is never heated (°C). The weather may take it higher."""

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        require_order(self, "min_temperature", "max_temperature")
        return self
