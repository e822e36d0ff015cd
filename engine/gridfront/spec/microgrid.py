"""The site: its assets and the rules that span them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfront.spec.assets import AnyAssetSpec
from gridfront.spec.base import Spec, invalid
from gridfront.spec.limits import MAX_ASSETS, MAX_POLLUTANTS
from gridfront.spec.network import Network
from gridfront.spec.values import Name, NonNegative, Profile


class Pollutant(Spec):
    """What a pollutant counts for in `emission_cost`."""

    price: NonNegative = 0
    """Money per kg."""


class Reserve(Spec):
    """Power held back for surprises."""

    up: Profile
    """The least headroom (kW or MW) of running generators and storage together."""


class Microgrid(Spec):
    """A site. Without a network, all its assets share one bus."""

    name: Name | None = None
    """A name for people."""
    power_unit: Literal["kW", "MW"] = "kW"
    """The unit of every power. Energy is this unit times hours, and prices are per that energy."""
    currency: Name | None = None
    """The unit of money, used only as a label."""
    pollutants: Annotated[dict[Name, Pollutant], Field(max_length=MAX_POLLUTANTS)] = {}
    """The prices of pollutants, by name."""
    assets: Annotated[list[AnyAssetSpec], Field(min_length=1, max_length=MAX_ASSETS)]
    """Its loads, sources, stores and grid connection."""
    reserve: Reserve | None = None
    """The reserve to hold in every step."""
    network: Network | None = None
    """The AC network that connects the assets."""

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        first_use: dict[str, int] = {}
        for index, asset in enumerate(self.assets):
            if first_use.setdefault(asset.id, index) != index:
                detail = f"The id '{asset.id}' is already that of asset {first_use[asset.id]}."
                raise invalid(detail, "assets", index, "id")
            if self.network and asset.bus is None:
                raise invalid("Is required, since the site has a network.", "assets", index, "bus")
            if self.network and asset.bus is not None:
                self.network.require_bus(asset.bus, "assets", index, "bus")
        return self
