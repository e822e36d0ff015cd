from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gridfront.assets.common.battery.spec import BatterySpec
from gridfront.assets.common.windows import Repeat, is_daily
from gridfront.spec.base import Spec, invalid
from gridfront.spec.circuit import Carrier
from gridfront.spec.moments import Time
from gridfront.spec.overrides import Kind
from gridfront.spec.values import Flag, NonNegative, Number, Share


class SessionSpec(Spec):
    """One stay at the charger, or with `repeat` one on each of some days."""

    arrival: Time
    """A timestamp, or a clock time at its first occurrence from the horizon's start."""
    departure: Time
    """A timestamp, or a clock time at its first occurrence after the arrival."""
    arrival_soc: Share
    """The state of charge on arrival, 0 to 1. For a stay under way at the start, `state.soc` wins."""
    target_soc: Share
    """The lowest state of charge at departure, 0 to 1."""
    exact_target: Flag = False
    """If true, it leaves with exactly `target_soc`."""
    repeat: Repeat | None = None
    """The days on which it arrives, given clock times. A stay that is under way at the start counts too."""
    defer: Flag = False
    """If true and it leaves after the horizon ends, only the charging that cannot wait is planned."""

    @model_validator(mode="after")
    def _check_repeat(self) -> Self:
        if self.repeat and not is_daily(self.arrival, self.departure):
            raise invalid("Needs clock times, such as 18:30, as the arrival and the departure.", "repeat")
        return self


class EvSpec(BatterySpec):
    """An electric vehicle whose charging the plan controls (Saffari et al., equations 3 to 7)."""

    state_fields: ClassVar[tuple[str, ...]] = ("soc", "plugged", "departure", "target_soc", "urgent_soc")
    carriers: ClassVar[tuple[Carrier, ...]] = ("electricity",)
    override_kinds: ClassVar[tuple[Kind, ...]] = ("power", "min_soc", "away")

    type: Literal["ev"]
    max_charge: NonNegative
    """The highest charging power (kW or MW)."""
    max_discharge: NonNegative = 0
    """The highest vehicle-to-grid power (kW or MW)."""
    min_soc: Share = 0
    """The lowest state of charge, 0 to 1. If it arrives with less, it charges to this at once."""
    max_soc: Share = 1
    """The highest state of charge, 0 to 1."""
    charge_tariff: Number = 0
    """Money that the site earns per kWh or MWh charged."""
    discharge_tariff: Number = 0
    """Money that the site pays per kWh or MWh discharged."""
    sessions: Annotated[list[SessionSpec], Field(max_length=1000)]
    """Its stays, which must not overlap."""

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        for index, session in enumerate(self.sessions):
            if session.target_soc > max(self.max_soc, session.arrival_soc):
                raise invalid(f"Is above max_soc ({self.max_soc:g}).", "sessions", index, "target_soc")
        return self
