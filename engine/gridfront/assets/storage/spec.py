from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.assets.common.battery.spec import BatterySpec
from gridfront.assets.fields import require_order
from gridfront.spec.base import Spec, invalid
from gridfront.spec.overrides import Kind
from gridfront.spec.profiles import NonNegativeProfile, ShareProfile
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


class DailyDischarge(Spec):
    """A limit that holds for every local day. `state.today` says what is already used on the first."""

    energy: NonNegative | None = None
    """The most energy (kWh or MWh) that it discharges."""


class StorageSpec(BatterySpec):
    """A battery or another store; on a heat circuit, a tank. It never charges and discharges in one step."""

    state_fields: ClassVar[tuple[str, ...]] = ("soc", "charged_last", "today")
    is_buffer: ClassVar[bool] = True
    override_kinds: ClassVar[tuple[Kind, ...]] = ("power", "min_soc")

    type: Literal["storage"]
    max_charge: NonNegativeProfile
    """The highest charging power (kW or MW)."""
    max_discharge: NonNegativeProfile
    """The highest discharging power (kW or MW)."""
    min_soc: ShareProfile = 0
    """The lowest state of charge at each step's end, 0 to 1. Where it rises, it is a target."""
    max_soc: ShareProfile = 1
    """The highest state of charge at each step's end, 0 to 1. Where it falls, it is a target."""
    initial_soc: Share = 0.5
    """The state of charge at the start, 0 to 1, unless `state` gives one."""
    final_soc: Share | None = None
    """The lowest state of charge at the end. Default: what suits the job's `next_day`, or else the starting
    one. That is moved into the last step's band, and lowered as far as it would leave no plan, or shed a
    load that is worth more than the energy."""
    final_value: Number = 0
    """Money credited per kWh or MWh gained over the horizon, and charged per unit lost."""
    self_discharge: Annotated[Share, Field(le=0.99)] = 0
    """The share of the stored energy lost per hour."""
    wear_cost: NonNegative = 0
    """Money per kWh or MWh discharged."""
    switch_cost: NonNegative = 0
    """Money for each turn from charging to discharging, or back."""
    daily_limits: DailyDischarge | None = None
    """The most that it may discharge on each local day."""
    charge_limit: Points | None = None
    """Pairs of state of charge and highest charging power (kW or MW).
    A step gets the mean of what can flow."""
    discharge_limit: Points | None = None
    """Pairs of state of charge and highest discharging power (kW or MW).
    A step gets the mean of what can flow."""
    cell: CellSpec | None = None
    """If present, the state of charge follows the cells' current and not the power."""

    @property
    def has_an_open_end(self) -> bool:
        return self.enabled and self.final_soc is None and not self.final_value

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "final_soc", "max_soc")
        for name in ("charge_efficiency", "discharge_efficiency"):
            if self.cell and isinstance(getattr(self, name), list):
                raise invalid(
                    "Must be one number, since 'cell' already makes the losses depend on the power.", name
                )
        for name in ("charge_limit", "discharge_limit"):
            for index, (soc, power) in enumerate(getattr(self, name) or []):
                if soc > 1:
                    raise invalid("A state of charge is a share from 0 to 1.", name, index, 0)
                if power < 0:
                    raise invalid("Must not be negative.", name, index, 1)
        return self
