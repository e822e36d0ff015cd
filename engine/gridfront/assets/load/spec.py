from typing import ClassVar, Literal

from gridfront.assets.fields import AssetSpec
from gridfront.spec.overrides import Kind
from gridfront.spec.profiles import Profile
from gridfront.spec.values import NonNegative, Share


class LoadSpec(AssetSpec):
    """A demand that follows a forecast."""

    override_kinds: ClassVar[tuple[Kind, ...]] = ("away",)

    type: Literal["load"]
    power: Profile
    """The demand (kW or MW)."""
    reactive_power: Profile = 0
    """The reactive demand (kvar or Mvar), in a network. It is shed in proportion."""
    shed_cost: NonNegative | None = None
    """Money per kWh or MWh not served. If absent, the load must be served."""
    max_shed_fraction: Share = 1
    """With `shed_cost`, the share of each step's demand that may be shed. The rest is critical."""

    @property
    def feeds(self) -> tuple[str, int] | None:
        return (self.power, -1) if isinstance(self.power, str) else None

    def held_at(self, power: list[float]) -> "LoadSpec":
        return self.model_copy(update={"power": [-each for each in power], "reactive_power": 0})
