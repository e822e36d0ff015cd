from typing import ClassVar, Literal, Self

from pydantic import model_validator

from gridfront.spec.assets.common import AssetSpec, require_order
from gridfront.spec.moments import Time
from gridfront.spec.values import Flag, NonNegative


class FlexibleLoadSpec(AssetSpec):
    """A demand for energy that the plan may place anywhere in a window."""

    state_fields: ClassVar[tuple[str, ...]] = ("delivered", "on")

    type: Literal["flexible_load"]
    energy: NonNegative
    """The energy that it needs (kWh or MWh), less `state.delivered`."""
    max_power: NonNegative
    """The highest power (kW or MW)."""
    min_power: NonNegative = 0
    """The lowest power while it runs (kW or MW)."""
    earliest: Time | None = None
    """When the window opens: a timestamp or a clock time. Default: the horizon's start."""
    latest: Time | None = None
    """When the window closes: a timestamp or a clock time. Default: the horizon's end."""
    interruptible: Flag = True
    """If false, it runs once without a break; with `state.on`, that run is under way."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        require_order(self, "min_power", "max_power")
        return self
