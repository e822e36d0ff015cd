"""Fields that several asset types share."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from gridfront.spec.base import Spec, invalid
from gridfront.spec.network import BusId
from gridfront.spec.values import Efficiency, Flag, Name, NonNegative, Positive, Share


class AssetSpec(Spec):
    state_fields: ClassVar[tuple[str, ...]] = ()

    id: Name
    """A name that is unique in the microgrid."""
    enabled: Flag = True
    """If false, the asset is left out and its power is 0."""
    bus: BusId | None = None
    """The bus that it is connected to. Required if the site has a network."""
    conversion_loss: Annotated[Share, Field(le=0.9)] = 0
    """The share of |power| lost in its converter, drawn on top of the demand."""


class BatterySpec(AssetSpec):
    state_fields: ClassVar[tuple[str, ...]] = ("soc",)

    capacity: Positive
    """The energy held at a state of charge of 1 (kWh or MWh)."""
    max_charge: NonNegative
    """The highest charging power (kW or MW)."""
    charge_efficiency: Efficiency = 1
    """The share of the charging energy that is stored."""
    discharge_efficiency: Efficiency = 1
    """The share of the energy taken from the store that is delivered."""
    min_soc: Share = 0
    """The lowest state of charge, 0 to 1."""
    max_soc: Share = 1
    """The highest state of charge, 0 to 1."""

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        require_order(self, "min_soc", "max_soc")
        return self


def require_order(spec: Spec, lower: str, upper: str) -> None:
    low, high = getattr(spec, lower), getattr(spec, upper)
    if low is not None and low > high:
        raise invalid(f"Is {low:g}, which is above {upper} ({high:g}).", lower)
