from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfront.spec.assets.common import BatterySpec, require_order
from gridfront.spec.base import Spec, invalid
from gridfront.spec.values import NonNegative, Number, Points, Positive, Share


class CellSpec(Spec):
    """One cell's voltage, U = E0 − K·C ÷ (C − Q) + A·e^(−B·Q) − I·R (Zhang et al., equations 3 and 4).

    Q is the charge taken from a full cell. The pack has as many cells as its `capacity` needs.
    """

    capacity_ah: Positive
    """C, the charge of a full cell (Ah)."""
    nominal_voltage: Positive
    """The voltage at which the pack's `capacity` is stated (V)."""
    constant_voltage: Positive
    """E0 (V)."""
    polarisation_voltage: NonNegative = 0
    """K (V)."""
    exponential_voltage: NonNegative = 0
    """A (V)."""
    exponential_rate: NonNegative = 0
    """B (1/Ah)."""
    resistance_ohm: NonNegative = 0
    """R, the internal resistance (Ω)."""


class StorageSpec(BatterySpec):
    """A battery or another store. It never charges and discharges in one step."""

    type: Literal["storage"]
    max_discharge: NonNegative
    """The highest discharging power (kW or MW)."""
    initial_soc: Share = 0.5
    """The state of charge at the start, 0 to 1, unless `state` gives one."""
    final_soc: Share | None = None
    """The lowest state of charge at the end. Default: the starting one, moved into the band."""
    final_value: Number = 0
    """Money credited per kWh or MWh gained over the horizon, and charged per unit lost."""
    self_discharge: Annotated[Share, Field(le=0.99)] = 0
    """The share of the stored energy lost per hour."""
    wear_cost: NonNegative = 0
    """Money per kWh or MWh discharged."""
    charge_limit: Points | None = None
    """Pairs of state of charge and highest charging power (kW or MW). Holds at both ends of a step."""
    discharge_limit: Points | None = None
    """Pairs of state of charge and highest discharging power (kW or MW). Holds at both ends of a step."""
    cell: CellSpec | None = None
    """If present, the state of charge follows the cells' current and not the power."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "final_soc", "max_soc")
        for name in ("charge_limit", "discharge_limit"):
            for index, (soc, power) in enumerate(getattr(self, name) or []):
                if soc > 1:
                    raise invalid("A state of charge is a share from 0 to 1.", name, index, 0)
                if power < 0:
                    raise invalid("Must not be negative.", name, index, 1)
        return self
