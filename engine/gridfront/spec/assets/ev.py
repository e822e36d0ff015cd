from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gridfront.spec.assets.common import BatterySpec
from gridfront.spec.base import Spec, invalid
from gridfront.spec.moments import Time
from gridfront.spec.values import Flag, NonNegative, Number, Share


class SessionSpec(Spec):
    """One stay at the charger."""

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


class EvSpec(BatterySpec):
    """An electric vehicle whose charging the plan controls (Saffari et al., equations 3 to 7)."""

    type: Literal["ev"]
    max_discharge: NonNegative = 0
    """The highest vehicle-to-grid power (kW or MW)."""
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
