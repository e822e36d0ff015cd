from typing import ClassVar, Literal, Self

from pydantic import model_validator

from gridfront.assets.common.switching.spec import CommitmentSpec, DailyLimits, require_limits_within_range
from gridfront.assets.fields import AssetSpec, Layout, require_order
from gridfront.spec.circuit import Carrier
from gridfront.spec.overrides import Kind
from gridfront.spec.profiles import NonNegativeProfile
from gridfront.spec.values import Name, NonNegative


class HeatPumpSpec(AssetSpec):
    """A heat pump or a heating rod. It takes electricity where it stands,
    and gives heat to a heat circuit."""

    state_fields: ClassVar[tuple[str, ...]] = ("on", "hours", "today")
    carriers: ClassVar[tuple[Carrier, ...]] = ("electricity",)
    override_kinds: ClassVar[tuple[Kind, ...]] = ("power",)

    type: Literal["heat_pump"]
    max_power: NonNegative
    """The highest electric power (kW or MW)."""
    min_power: NonNegative = 0
    """The lowest electric power while it runs (kW or MW)."""
    cop: NonNegativeProfile = 1
    """The heat that it gives for each unit of electricity, from 0 to 50. A heating rod has 1."""
    to: Name
    """The heat circuit that it heats."""
    commitment: CommitmentSpec | None = None
    """Least run and rest times, and the cost of starts."""
    daily_limits: DailyLimits | None = None
    """The most that it may run on each local day. The energy is electric."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        require_order(self, "min_power", "max_power")
        require_limits_within_range(self.commitment, self.min_power)
        return self

    def check_references(self, layout: Layout, *place: str | int) -> None:
        super().check_references(layout, *place)
        layout.require_circuit(self.to, "heat", *place, "to")
